import { and, desc, eq, type SQL, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { applications } from "@/db/schema/applications";
import { corporateActions, entitlements } from "@/db/schema/corporate-actions";
import { etfs } from "@/db/schema/etf";
import { etfOfferings, subscribedParcels } from "@/db/schema/etf-offering";
import { etfGuide } from "@/lib/articles";
import type { ApplicationStatus, Market } from "@/lib/choices";
import { Refusal } from "@/lib/refusal";
import type { FormKey } from "@/lib/rulebooks";
import type { EtfType } from "@/lib/rulebooks/etf/choices";
import { type SubscriptionMethod, subscriptionMethods } from "@/lib/rulebooks/etf-offering/choices";
import { t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import { CASH } from "@/server/engine/instruction";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import { type DepositRate, loadDepositRates } from "@/server/register/reference/deposit-rates";
import { basketMarketsOf, type Etf } from "@/server/rulebooks/etf/funds/funds";

/** §2.1: the ways of subscribing to each type of ETF, unless its application names others. */
export const USUAL_METHODS: Record<EtfType, SubscriptionMethod[]> = {
  single_stock: ["online_cash", "offline_cash", "basket"],
  single_bond: ["online_cash", "offline_cash", "basket"],
  cross_stock: ["online_cash", "offline_cash", "basket"],
  cross_bond: ["online_cash", "offline_cash"],
  cross_border: ["online_cash", "offline_cash", "basket"],
  gold: ["online_cash", "offline_cash", "gold"],
  money: ["online_cash", "offline_cash"],
};

export type Filed = { id: number; number: string; form: FormKey; status: ApplicationStatus; orgIds: (number | null)[] };

/** How far an offering has come. */
type Progress = {
  /** Its applications that are under way or approved, latest first. `orgIds` are the applicant and any co-signer. */
  filed: Filed[];
  /** Whether any subscribed security is frozen, is in the subscription account, or has gone to the fund. */
  hasParcels: boolean;
  /** Whether any cash that those securities earned still waits for the fund. */
  hasIncome: boolean;
};

/** An ETF with the terms and the progress of its offering, and the official rates that its online cash earns. */
export type EtfOffering = Etf & typeof etfOfferings.$inferSelect & Progress & { depositRates: DepositRate[] };

/**
 * A parcel's freeze and its entitlements are recorded under this and its id, as in `subscription:17`. Other
 * entitlements are recorded under a contract's number, which cannot contain a colon, so the two never collide.
 */
export const PARCEL_REFERENCE_PREFIX = "subscription:";

/** A predicate on `entitlements`: those that an offering's subscribed securities earned. */
export const incomeOf = ({ id }: Pick<Etf, "id">): SQL =>
  sql`${entitlements.reference} in (
    select ${PARCEL_REFERENCE_PREFIX}::text || ${subscribedParcels.id}
    from ${subscribedParcels}
    where ${subscribedParcels.etfId} = ${id}
  )`;

/** A predicate on `entitlements`: the cash among that income which has not yet gone to the fund or the subscribers. */
export const retainedCashOf = (etf: Pick<Etf, "id">): SQL =>
  sql`${incomeOf(etf)}
    and ${eq(entitlements.route, "retained")}
    and ${entitlements.actionId} in (
      select ${corporateActions.id} from ${corporateActions} where ${corporateActions.assetId} = ${CASH}
    )`;

/** The keys of this guide's forms all start with it. */
const FORM_KEY_PREFIX = "etf.";

async function loadProgress({ tx }: DepositoryContext, { id, code }: Etf): Promise<Progress> {
  const filed = await tx
    .select({
      id: applications.id,
      number: applications.number,
      form: applications.form,
      status: applications.status,
      orgId: applications.orgId,
      cosignerOrgId: applications.cosignerOrgId,
    })
    .from(applications)
    .where(
      and(
        sql`starts_with(${applications.form}, ${FORM_KEY_PREFIX})`,
        sql`${applications.data} ->> 'fund' = ${code}`,
        anyOf(applications.status, ["cosigning", "submitted", "returned", "approved"]),
      ),
    )
    .orderBy(desc(applications.id));
  const parcelCount = await tx.$count(
    subscribedParcels,
    and(eq(subscribedParcels.etfId, id), anyOf(subscribedParcels.status, ["locked", "done"])),
  );
  const incomeCount = await tx.$count(entitlements, retainedCashOf({ id }));
  return {
    filed: filed.map(({ orgId, cosignerOrgId, ...rest }) => ({ ...rest, orgIds: [orgId, cosignerOrgId] })),
    hasParcels: parcelCount > 0,
    hasIncome: incomeCount > 0,
  };
}

/** `which` is a predicate on `etfs` and `etfOfferings`, both of which every firm may read. */
export async function loadOfferings(ctx: DayContext, which: SQL | undefined): Promise<EtfOffering[]> {
  const rows = await ctx.tx
    .select({ etf: etfs, offering: etfOfferings })
    .from(etfs)
    .innerJoin(etfOfferings, eq(etfOfferings.etfId, etfs.id))
    .where(which)
    .orderBy(etfs.code);
  if (rows.length === 0) return [];
  const depositRates = await loadDepositRates(ctx.tx);
  // Progress is made by the manager, the custodian and the subscribers, none of whom may read all the others' rows.
  return unsafeAsDepository(ctx, async (depository) => {
    const offerings: EtfOffering[] = [];
    for (const { etf, offering } of rows) {
      const progress = await loadProgress(depository, etf);
      offerings.push({ ...etf, ...offering, ...progress, depositRates });
    }
    return offerings;
  });
}

export async function findOffering(ctx: DayContext, code: string, scope: SQL | undefined): Promise<EtfOffering> {
  const [offering] = await loadOfferings(ctx, and(eq(etfs.code, code), scope));
  if (offering) return offering;
  throw new Refusal("UNKNOWN_FUND", t(`找不到 ETF ${code} 的发售。`, `No offering of the ETF ${code} was found.`), {
    field: "fund",
  });
}

export async function updateOffering(
  { tx }: DepositoryContext,
  { id }: Pick<Etf, "id">,
  change: Partial<typeof etfOfferings.$inferInsert>,
): Promise<void> {
  await tx.update(etfOfferings).set(change).where(eq(etfOfferings.etfId, id));
}

export const takes = ({ methods }: Pick<EtfOffering, "methods">, method: SubscriptionMethod): boolean =>
  methods.includes(method);

export function requireMethod(offering: EtfOffering, method: SubscriptionMethod, field: string): void {
  if (takes(offering, method)) return;
  const { zh, en } = subscriptionMethods[method];
  throw new Refusal(
    "METHOD_NOT_OFFERED",
    t(`${offering.code} 不接受${zh}认购。`, `${offering.code} takes no subscription in this way: ${en}.`),
    { field, article: etfGuide("2.1") },
  );
}

/** The markets in which it needs a securities account. */
export function marketsOf(offering: EtfOffering): Market[] {
  const markets = basketMarketsOf(offering.type);
  return markets.length === 0 && takes(offering, "basket") ? ["SZ"] : markets;
}

/** Whether securities of both markets can be subscribed. Their subscribers must then pass the identity check. */
export const spansMarkets = (offering: EtfOffering): boolean =>
  takes(offering, "basket") && marketsOf(offering).includes("SH");

/** L+`days`: that many trading days after the offering's last day. */
export const dayOf = ({ calendar }: DayContext, { endsOn }: Pick<EtfOffering, "endsOn">, days: number): IsoDate =>
  calendar.addTradingDays(endsOn, days);
