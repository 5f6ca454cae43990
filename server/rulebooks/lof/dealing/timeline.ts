import { eq } from "drizzle-orm";
import { unsafeAsDepository } from "@/db/client";
import { lofCashItems } from "@/db/schema/lof";
import { present } from "@/lib/refusal";
import { type Text, t } from "@/lib/text";
import type { TimelineEvent } from "@/lib/timeline";
import type { Moment } from "@/server/engine/dates";
import type { ActorContext } from "@/server/platform/context/context";
import { DAY_END, momentOf, SETTLEMENT_TIME } from "@/server/platform/timetable/timetable";
import { type Fund, termsOn } from "@/server/rulebooks/lof/funds/funds";
import { CONFIRMATION_TIME } from "@/server/rulebooks/lof/hours";
import { isRedemption, type Order } from "./orders";
import { cashCycle, PAYMENT_CYCLE } from "./rules";

type CashDates = Pick<typeof lofCashItems.$inferSelect, "settledAt" | "settlementDate">;

async function cashDatesOf(ctx: ActorContext, { cashItemId }: Order): Promise<CashDates | undefined> {
  if (cashItemId === null) return undefined;
  // Where another participant settles for the seller, the item is that participant's. The seller learns only its dates.
  const [dates] = await unsafeAsDepository(ctx, (depository) =>
    depository.tx
      .select({ settledAt: lofCashItems.settledAt, settlementDate: lofCashItems.settlementDate })
      .from(lofCashItems)
      .where(eq(lofCashItems.id, cashItemId)),
  );
  return dates;
}

/** An event that has happened at `at`, or else is still ahead and expected then. */
function event(label: Text, at: Moment | null | undefined, expected: Moment): TimelineEvent {
  return at ? { at, label } : { at: expected, label, state: "ahead" };
}

const failure = (label: Text, at: Moment): TimelineEvent => ({ at, label, state: "failed" });

const registrationTimeOf = (ctx: ActorContext, { applicationDate }: Order): Moment =>
  momentOf(ctx, CONFIRMATION_TIME, ctx.calendar.next(applicationDate));

function eventsUpToConfirmation(ctx: ActorContext, order: Order): TimelineEvent[] {
  const registration = registrationTimeOf(ctx, order);
  const passedOn = isRedemption(order)
    ? t("锁定份额，送交管理人", "Shares locked, and passed to the manager")
    : t("送交管理人", "Passed to the manager");
  return [
    event(passedOn, order.closedAt, momentOf(ctx, DAY_END, order.applicationDate)),
    event(t("管理人确认", "The manager's confirmation"), order.confirmedAt, registration),
  ];
}

/** A Shenzhen on-exchange subscription, which is the one by shares, is collected on T+1. */
const SHENZHEN_SUBSCRIPTION_CYCLE = 1;

/** What follows a subscription's first confirmation: its payment, and then the registration of the whole offering. */
function eventsOfValidSubscription(ctx: ActorContext, fund: Fund, order: Order): TimelineEvent[] {
  const { calendar } = ctx;
  const { paidOn, registeredAt } = order;
  const cycle = order.byShares ? SHENZHEN_SUBSCRIPTION_CYCLE : PAYMENT_CYCLE;
  const paymentTime = momentOf(ctx, SETTLEMENT_TIME, paidOn ?? calendar.addTradingDays(order.applicationDate, cycle));
  const payment = event(t("认购资金交收", "Payment"), paidOn && paymentTime, paymentTime);
  const registrationDay = fund.registrationDay ?? calendar.next(present(fund.offeringEnd, "an offering"));
  if (order.status !== "failed")
    return [payment, event(t("份额登记", "Registration"), registeredAt, momentOf(ctx, DAY_END, registrationDay))];
  const ending = failure(t("失败，未登记份额", "Failed: nothing was registered"), present(registeredAt, "its end"));
  return paidOn ? [payment, ending] : [ending];
}

async function eventsAfterConfirmation(ctx: ActorContext, fund: Fund, order: Order): Promise<TimelineEvent[]> {
  const { kind, applicationDate, registeredAt } = order;
  if (kind === "subscription" && order.validatedAt) return eventsOfValidSubscription(ctx, fund, order);
  if (order.status === "failed") {
    const label = t("确认失败，未登记份额", "Failed: nothing was registered");
    return [failure(label, present(registeredAt, "a registration time"))];
  }
  const cash = await cashDatesOf(ctx, order);
  const cashDay =
    cash?.settlementDate ??
    ctx.calendar.addTradingDays(applicationDate, cashCycle(kind, termsOn(fund, applicationDate)));
  const label = kind === "subscription" ? t("一次确认生效", "Found valid") : t("份额登记", "Registration");
  return [
    event(label, registeredAt, registrationTimeOf(ctx, order)),
    event(t("资金交收", "Cash settlement"), cash?.settledAt, momentOf(ctx, SETTLEMENT_TIME, cashDay)),
  ];
}

export async function timelineOf(ctx: ActorContext, fund: Fund, order: Order): Promise<TimelineEvent[]> {
  const placed = { at: order.placedAt, label: t("受理", "Accepted") };
  if (order.status === "cancelled" || order.status === "invalid") {
    const label = order.status === "invalid" ? t("日终检查无效", "Found invalid") : t("撤销", "Cancelled");
    return [placed, failure(label, present(order.closedAt, "a closing time"))];
  }
  const earlier = eventsUpToConfirmation(ctx, order);
  const later = await eventsAfterConfirmation(ctx, fund, order);
  return [placed, ...earlier, ...later];
}
