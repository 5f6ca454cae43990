import { anyOf } from "@/db/bulk";
import type { Tx } from "@/db/client";
import { securities } from "@/db/schema/register";
import { indexBy } from "@/lib/collections";
import type { Field } from "@/lib/fields";
import { present } from "@/lib/refusal";
import type { FundStatus } from "@/lib/rulebooks/lof/choices";
import type { FundTerms, OfferingTerms } from "@/lib/rulebooks/lof/types";
import type { IsoDate } from "@/server/engine/dates";
import { loadDirectory } from "@/server/platform/access/organisations";
import type { ActorContext } from "@/server/platform/context/context";
import { describe, form } from "@/server/platform/validation/schema";
import { assetsOf, type Fund, fundWithCode, type Suspension } from "./funds";
import { gatesOn } from "./status";
import { purchaseTiers, termsFields } from "./terms";

export type FundDetail = Pick<
  Fund,
  "code" | "name" | "shortName" | "market" | "listed" | "offeringStart" | "offeringEnd" | "outboundStoppedFrom"
> & {
  manager: string;
  status: FundStatus;
  transfersOpen: boolean;
  /** The operator's, latest first. One that stands has no `resumedAt`. */
  suspensions: Pick<Suspension, "reason" | "suspendedAt" | "resumedAt">[];
  offering: (OfferingTerms & Pick<Fund, "outcome" | "registrationDay"> & { isClosed: boolean }) | null;
  subShares: { a: string; b: string; aPercent: number } | null;
  termFields: Field[];
  offeringFeeFields: Field[];
  /** The terms in force, then any that are still to come. */
  terms: { effectiveFrom: IsoDate; terms: FundTerms }[];
};

async function subSharesOf(tx: Tx, fund: Fund): Promise<FundDetail["subShares"]> {
  if (fund.aPercent === null) return null;
  const rows = await tx
    .select()
    .from(securities)
    .where(anyOf(securities.id, assetsOf(fund)));
  const own = indexBy(rows, ({ id }): number | null => id);
  const codeOf = (id: number | null): string => present(own.get(id), "a sub-share").code;
  return { a: codeOf(fund.aShareId), b: codeOf(fund.bShareId), aPercent: fund.aPercent };
}

export async function fundDetail({ tx, today }: ActorContext, wanted: string): Promise<FundDetail> {
  const fund = await fundWithCode(tx, wanted);
  const directory = await loadDirectory(tx);
  const history = fund.termsHistory
    .map(({ effectiveFrom, terms }) => ({ effectiveFrom, terms }))
    .sort((left, right) => left.effectiveFrom.localeCompare(right.effectiveFrom));
  return {
    code: fund.code,
    name: fund.name,
    shortName: fund.shortName,
    market: fund.market,
    listed: fund.listed,
    offeringStart: fund.offeringStart,
    offeringEnd: fund.offeringEnd,
    outboundStoppedFrom: fund.outboundStoppedFrom,
    ...gatesOn(fund, today),
    suspensions: fund.suspensions
      .map(({ reason, suspendedAt, resumedAt }) => ({ reason, suspendedAt, resumedAt }))
      .reverse(),
    manager: directory.byId(fund.managerOrgId).name,
    offering: fund.offering && {
      ...fund.offering,
      outcome: fund.outcome,
      registrationDay: fund.registrationDay,
      isClosed: fund.offeringClosedAt !== null,
    },
    subShares: await subSharesOf(tx, fund),
    termFields: describe(termsFields),
    offeringFeeFields: describe(
      form({ subscriptionFees: purchaseTiers(), offExchangeSubscriptionFees: purchaseTiers() }),
    ),
    terms: history.slice(history.findLastIndex(({ effectiveFrom }) => effectiveFrom <= today)),
  };
}
