import { eq } from "drizzle-orm";
import { unsafeAsDepository } from "@/db/client";
import { lofCashItems } from "@/db/schema/lof";
import { present } from "@/lib/refusal";
import { type Text, t } from "@/lib/text";
import type { TimelineEvent } from "@/lib/timeline";
import type { ActorContext } from "@/server/platform/context/context";
import { DAY_END, momentOf, SETTLEMENT_TIME } from "@/server/platform/timetable/timetable";
import { type Fund, termsOn } from "@/server/rulebooks/lof/funds/funds";
import { CONFIRMATION_TIME } from "@/server/rulebooks/lof/hours";
import { isRedemption, type Order } from "./orders";
import { cashCycle } from "./rules";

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

export async function timelineOf(ctx: ActorContext, fund: Fund, order: Order): Promise<TimelineEvent[]> {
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
  const passedOn = !isRedemption(order)
    ? t("送交管理人", "Passed to the manager")
    : t("锁定份额，送交管理人", "Shares locked, and passed to the manager");
  const opening = [
    placed,
    event(passedOn, closedAt, momentOf(ctx, DAY_END, applicationDate)),
    event(t("管理人确认", "The manager's confirmation"), confirmedAt, registration),
  ];
  if (order.kind === "subscription" && order.validatedAt) {
    const payment = momentOf(
      ctx,
      SETTLEMENT_TIME,
      order.paidOn ?? calendar.addTradingDays(applicationDate, order.byShares ? 1 : 2),
    );
    const allotment = momentOf(
      ctx,
      DAY_END,
      fund.registrationDay ?? calendar.next(present(fund.offeringEnd, "an offering")),
    );
    const ending =
      status === "failed"
        ? {
            at: present(registeredAt, "its end"),
            label: t("失败，未登记份额", "Failed: nothing was registered"),
            state: "failed" as const,
          }
        : event(t("份额登记", "Registration"), registeredAt, allotment);
    const paying =
      status === "failed" && !order.paidOn
        ? []
        : [event(t("认购资金交收", "Payment"), order.paidOn && payment, payment)];
    return [...opening, ...paying, ending];
  }
  if (status === "failed")
    return [
      ...opening,
      {
        at: present(registeredAt, "a registration time"),
        label: t("确认失败，未登记份额", "Failed: nothing was registered"),
        state: "failed",
      },
    ];

  const cash = await cashDatesOf(ctx, order);
  const cashDay =
    cash?.settlementDate ??
    calendar.addTradingDays(applicationDate, cashCycle(order.kind, termsOn(fund, applicationDate)));
  return [
    ...opening,
    event(
      order.kind === "subscription" ? t("一次确认生效", "Found valid") : t("份额登记", "Registration"),
      registeredAt,
      registration,
    ),
    event(t("资金交收", "Cash settlement"), cash?.settledAt, momentOf(ctx, SETTLEMENT_TIME, cashDay)),
  ];
}
