import { eq } from "drizzle-orm";
import { unsafeAsDepository } from "@/db/client";
import { funds, lofCashItems } from "@/db/schema/lof";
import type { Role } from "@/lib/choices";
import type { Field } from "@/lib/fields";
import type { FundStatus } from "@/lib/lof-choices";
import type { FundTerms } from "@/lib/lof-types";
import { present } from "@/lib/refusal";
import { type Text, t } from "@/lib/text";
import type { TimelineEvent } from "@/lib/timeline";
import { loadDirectory } from "@/server/access/organisations";
import type { ActorContext } from "@/server/context/context";
import type { IsoDate } from "@/server/engine/dates";
import { DAY_END, momentOf, SETTLEMENT_TIME } from "@/server/timetable/timetable";
import { describe } from "@/server/validation/schema";
import { type Fund, loadFundFinder, loadFunds, termsOn } from "./funds";
import { CONFIRMATION_TIME } from "./hours";
import { type Order, visibleOrder } from "./orders";
import { cashCycle, editionOf, pricingArticle, statusOn } from "./rules";
import { termsFields } from "./terms";

type Shown =
  | "orderNo"
  | "reference"
  | "kind"
  | "venue"
  | "account"
  | "subAccount"
  | "holderName"
  | "applicationDate"
  | "applied"
  | "confirmed"
  | "status"
  | "reason"
  | "working"
  | "lotDate";

export type OrderDetail = Pick<Order, Shown> & {
  fund: string;
  fundName: string;
  distributor: string;
  article: Text;
  timeline: TimelineEvent[];
};

async function timelineOf(ctx: ActorContext, fund: Fund, order: Order): Promise<TimelineEvent[]> {
  const { tx, calendar } = ctx;
  const { applicationDate, closedAt, confirmedAt, registeredAt, status, cashItemId } = order;
  const event = (label: Text, at: string | null | undefined, expected: string): TimelineEvent =>
    at ? { at, label } : { at: expected, label, state: "ahead" };
  const placed = { at: order.placedAt, label: t("受理", "Accepted") };
  if (status === "cancelled" || status === "invalid") {
    return [
      placed,
      {
        at: present(closedAt, "a closing time"),
        label: status === "invalid" ? t("日终检查无效", "Found invalid") : t("撤销", "Cancelled"),
        state: "failed",
      },
    ];
  }

  const registration = momentOf(ctx, CONFIRMATION_TIME, calendar.next(applicationDate));
  const passedOn =
    order.kind === "purchase"
      ? t("送交管理人", "Passed to the manager")
      : t("锁定份额，送交管理人", "Shares locked, and passed to the manager");
  const opening = [
    placed,
    event(passedOn, closedAt, momentOf(ctx, DAY_END, applicationDate)),
    event(t("管理人确认", "The manager's confirmation"), confirmedAt, registration),
  ];
  if (status === "failed")
    return [
      ...opening,
      {
        at: present(registeredAt, "a registration time"),
        label: t("确认失败，未登记份额", "Failed: nothing was registered"),
        state: "failed",
      },
    ];

  // The item may be another participant's, so only its dates are read.
  const { settledAt, settlementDate } = lofCashItems;
  const [cash] =
    cashItemId === null
      ? []
      : await unsafeAsDepository(tx, () =>
          tx.select({ settledAt, settlementDate }).from(lofCashItems).where(eq(lofCashItems.id, cashItemId)),
        );
  const cashDay =
    cash?.settlementDate ??
    calendar.addTradingDays(applicationDate, cashCycle(order.kind, termsOn(fund, applicationDate)));
  return [
    ...opening,
    event(t("份额登记", "Registration"), registeredAt, registration),
    event(t("资金交收", "Cash settlement"), cash?.settledAt, momentOf(ctx, SETTLEMENT_TIME, cashDay)),
  ];
}

export async function orderDetail(ctx: ActorContext, role: Role, wanted: string): Promise<OrderDetail> {
  const order = await visibleOrder(ctx, role, wanted);
  const fund = present((await loadFunds(ctx.tx, eq(funds.id, order.fundId)))[0], "an order's fund");
  const {
    orderNo,
    reference,
    kind,
    venue,
    account,
    subAccount,
    holderName,
    applicationDate,
    applied,
    confirmed,
    status,
    reason,
    working,
    lotDate,
  } = order;
  return {
    ...{
      orderNo,
      reference,
      kind,
      venue,
      account,
      subAccount,
      holderName,
      applicationDate,
      applied,
      confirmed,
      status,
      reason,
      working,
      lotDate,
    },
    fund: fund.code,
    fundName: fund.name,
    distributor: (await loadDirectory(ctx.tx)).byId(order.orgId).name,
    article: pricingArticle(fund.market, editionOf(fund.market, venue, applicationDate), kind === "purchase"),
    timeline: await timelineOf(ctx, fund, order),
  };
}

export type FundDetail = Pick<
  Fund,
  "code" | "name" | "shortName" | "market" | "listed" | "offeringStart" | "offeringEnd"
> & {
  manager: string;
  status: FundStatus;
  termFields: Field[];
  /** The terms in force, then any that are still to come. */
  terms: { effectiveFrom: IsoDate; terms: FundTerms }[];
};

export async function fundDetail({ tx, today }: ActorContext, wanted: string): Promise<FundDetail> {
  const fund = (await loadFundFinder(tx, eq(funds.code, wanted)))(wanted);
  const { code, name, shortName, market, listed, offeringStart, offeringEnd } = fund;
  const history = fund.termsHistory
    .map(({ effectiveFrom, terms }) => ({ effectiveFrom, terms }))
    .sort((a, b) => a.effectiveFrom.localeCompare(b.effectiveFrom));
  return {
    ...{ code, name, shortName, market, listed, offeringStart, offeringEnd },
    manager: (await loadDirectory(tx)).byId(fund.managerOrgId).name,
    status: statusOn(fund, today),
    termFields: describe(termsFields),
    terms: history.slice(history.findLastIndex(({ effectiveFrom }) => effectiveFrom <= today)),
  };
}
