import { eq } from "drizzle-orm";
import { unsafeAsDepository } from "@/db/client";
import { lofCashItems } from "@/db/schema/lof";
import { present } from "@/lib/refusal";
import { type Text, t } from "@/lib/text";
import type { TimelineEvent } from "@/lib/timeline";
import { dateOf, type IsoDate, laterOf, type Moment } from "@/server/engine/dates";
import type { ActorContext } from "@/server/platform/context/context";
import { DAY_END, momentOf, SETTLEMENT_TIME } from "@/server/platform/timetable/timetable";
import { type Fund, termsOn } from "@/server/rulebooks/lof/funds/funds";
import { isRedemption, type Order } from "./orders";
import { nextRegistrationTime } from "./registration-time";
import { cashCycle, cashDate } from "./rules";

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

function placedLabel({ kind, deferredFrom }: Order): Text {
  if (kind === "forced_redemption") return t("份额低于最低持有限额", "The holding fell under the minimum");
  return deferredFrom ? t("巨额赎回顺延", "Deferred in a huge redemption") : t("受理", "Accepted");
}

function passedOnLabel(order: Order): Text {
  if (order.boughtToday)
    return t(
      "按当日成交检查并锁定份额，送交管理人",
      "Checked against the day's trades, locked, and passed to the manager",
    );
  return isRedemption(order)
    ? t("锁定份额，送交管理人", "Shares locked, and passed to the manager")
    : t("送交管理人", "Passed to the manager");
}

/** A subscription's first confirmation takes effect at the noon at which any other order is registered. */
const answerTakesEffect = ({ kind, validatedAt, registeredAt }: Order): Moment | null =>
  kind === "subscription" ? validatedAt : registeredAt;

async function paymentEvent(
  ctx: ActorContext,
  fund: Fund,
  order: Order,
  registeredOn: IsoDate,
): Promise<TimelineEvent> {
  const { kind, applicationDate, paidOn } = order;
  const settlementOn = (date: IsoDate): Moment => momentOf(ctx, SETTLEMENT_TIME, date);
  const label = kind === "subscription" ? t("认购资金交收", "Payment") : t("资金交收", "Cash settlement");
  // A Shenzhen on-exchange subscription, which is the one by shares, is collected on the day that it is found valid.
  if (kind === "subscription" && order.byShares)
    return event(label, paidOn && settlementOn(paidOn), settlementOn(registeredOn));
  const cash = await cashDatesOf(ctx, order);
  const cycle = cashCycle(kind, termsOn(fund, applicationDate));
  const due = cash?.settlementDate ?? cashDate(ctx.calendar, { applicationDate, registeredOn, cycle });
  return event(label, cash?.settledAt ?? (paidOn && settlementOn(paidOn)), settlementOn(due));
}

function offeringRegistration(ctx: ActorContext, fund: Fund, order: Order, payment: TimelineEvent): TimelineEvent {
  const { calendar, today } = ctx;
  const earliest = laterOf(calendar.next(present(fund.offeringEnd, "an offering")), calendar.onOrAfter(today));
  const day = fund.registrationDay ?? laterOf(earliest, dateOf(payment.at));
  const registeredAt = order.status === "registered" ? order.registeredAt : null;
  return event(t("份额登记", "Registration"), registeredAt, momentOf(ctx, DAY_END, day));
}

/** Every stage of an order that goes through. Those still ahead are dated from now, as the manager may be late. */
async function stagesOf(ctx: ActorContext, fund: Fund, order: Order): Promise<TimelineEvent[]> {
  const tookEffect = answerTakesEffect(order);
  const noon = tookEffect ?? nextRegistrationTime(ctx, order.applicationDate);
  const upToAnswer = [
    event(passedOnLabel(order), order.closedAt, momentOf(ctx, DAY_END, order.applicationDate)),
    event(t("管理人确认", "The manager's confirmation"), order.confirmedAt, noon),
  ];
  if (order.status === "failed" && !order.validatedAt) return upToAnswer;
  const payment = await paymentEvent(ctx, fund, order, dateOf(noon));
  if (order.kind !== "subscription")
    return [...upToAnswer, event(t("份额登记", "Registration"), tookEffect, noon), payment];
  const validation = order.validatedAt ? [] : [event(t("一次确认生效", "Found valid"), null, noon)];
  return [...upToAnswer, ...validation, payment, offeringRegistration(ctx, fund, order, payment)];
}

function failedLabel({ validatedAt, deferring }: Order): Text {
  if (deferring) return t("未获确认，全部顺延为新的申请", "None confirmed: all of it is deferred to a new order");
  return validatedAt
    ? t("失败，未登记份额", "Failed: nothing was registered")
    : t("确认失败，未登记份额", "Failed: nothing was registered");
}

export async function timelineOf(ctx: ActorContext, fund: Fund, order: Order): Promise<TimelineEvent[]> {
  const placed = { at: order.placedAt, label: placedLabel(order) };
  if (order.status === "cancelled" || order.status === "invalid") {
    const label = order.status === "invalid" ? t("日终检查无效", "Found invalid") : t("撤销", "Cancelled");
    return [placed, failure(label, present(order.closedAt, "a closing time"))];
  }
  const stages = await stagesOf(ctx, fund, order);
  if (order.status !== "failed") return [placed, ...stages];
  const happened = stages.filter(({ state }) => state !== "ahead");
  return [placed, ...happened, failure(failedLabel(order), present(order.registeredAt, "a failed order's end"))];
}
