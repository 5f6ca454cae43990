import { and, eq } from "drizzle-orm";
import { agencyItems, etfOrders } from "@/db/schema/etf";
import type { Role } from "@/lib/choices";
import { etfOrderStatuses } from "@/lib/rulebooks/etf/choices";
import { type Text, t } from "@/lib/text";
import type { TimelineEvent } from "@/lib/timeline";
import { orderNotFound } from "@/server/clearing/intake/order-numbers";
import type { Moment } from "@/server/engine/dates";
import { loadDirectory } from "@/server/platform/access/organisations";
import type { ActorContext, DayContext } from "@/server/platform/context/context";
import { DAY_END, momentOf, SETTLEMENT_TIME } from "@/server/platform/timetable/timetable";
import type { AgencyItem } from "@/server/rulebooks/etf/agency/intake";
import { agencyItemsOf } from "@/server/rulebooks/etf/agency/settlement";
import { loadEtfsById } from "@/server/rulebooks/etf/funds/funds";
import { ETF_CONFIRMATION_TIME } from "@/server/rulebooks/etf/hours";
import type { EtfEstimate } from "./order-entry";
import { type EtfOrder, etfOrdersVisibleTo } from "./orders";

export type EtfOrderDetail = EtfEstimate &
  Pick<EtfOrder, "orderNo" | "reference" | "account" | "shares" | "method" | "tradeDate" | "status" | "reason"> & {
    fund: string;
    participant: string;
    timeline: TimelineEvent[];
    agency: Pick<AgencyItem, "kind" | "direction" | "amount" | "settlementDate" | "status">[];
  };

function timelineOf(ctx: DayContext, order: EtfOrder): TimelineEvent[] {
  const { mode, placedAt, tradeDate, settlementDate, tickedAt, confirmedAt, finishedAt, status } = order;
  const events: TimelineEvent[] = [{ at: placedAt, label: t("受理（0000）", "Accepted (0000)") }];
  // A stage that the order had not reached when it finished is left out.
  const addStage = (label: Text, at: Moment, isDone: boolean): void => {
    if (isDone || !finishedAt) events.push({ at, label, state: isDone ? undefined : "ahead" });
  };
  if (tickedAt) events.push({ at: tickedAt, label: t("勾单", "Ticked") });

  const evening = momentOf(ctx, DAY_END, tradeDate);
  const isPastEvening = status !== "accepted" && (!finishedAt || finishedAt > evening);
  if (mode.shares === "net") {
    const label =
      mode.basket === "evening" ? t("清算，组合证券过户", "Cleared, and the basket moved") : t("清算", "Cleared");
    addStage(label, evening, isPastEvening);
  }
  if (mode.shares === "confirmed") {
    addStage(t("两市交收锁定", "Locked in both markets"), evening, isPastEvening);
    const answerTime = confirmedAt ?? momentOf(ctx, ETF_CONFIRMATION_TIME, settlementDate);
    addStage(t("管理人答复", "The manager's answer"), answerTime, confirmedAt !== null);
  }

  if (finishedAt) {
    events.push({
      at: finishedAt,
      label: etfOrderStatuses[status],
      state: status === "settled" ? undefined : "failed",
    });
  } else {
    const cutoff = mode.shares === "confirmed" || mode.shares === "register" ? DAY_END : SETTLEMENT_TIME;
    events.push({ at: momentOf(ctx, cutoff, settlementDate), label: t("交收", "Settlement"), state: "ahead" });
  }
  return events;
}

export async function etfOrderDetail(ctx: ActorContext, role: Role, orderNo: string): Promise<EtfOrderDetail> {
  const { tx, actor } = ctx;
  const [order] = await tx
    .select()
    .from(etfOrders)
    .where(and(eq(etfOrders.orderNo, orderNo), etfOrdersVisibleTo(actor, role)));
  if (!order) throw orderNotFound(orderNo);
  const etfOf = await loadEtfsById(tx);
  const etf = etfOf(order.etfId);
  const directory = await loadDirectory(tx);
  const agency = await tx
    .select({
      kind: agencyItems.kind,
      direction: agencyItems.direction,
      amount: agencyItems.amount,
      settlementDate: agencyItems.settlementDate,
      status: agencyItems.status,
    })
    .from(agencyItems)
    .where(and(eq(agencyItems.orderNo, order.orderNo), agencyItemsOf(actor, role)))
    .orderBy(agencyItems.id);
  return {
    orderNo: order.orderNo,
    reference: order.reference,
    account: order.account,
    shares: order.shares,
    method: order.method,
    tradeDate: order.tradeDate,
    status: order.status,
    reason: order.reason,
    type: order.type,
    mode: order.mode,
    units: order.units,
    basket: order.basket,
    cash: order.cash,
    fee: order.fee,
    estimatedCash: order.estimatedCash,
    settlementDate: order.settlementDate,
    fund: `${etf.code} ${etf.shortName}`,
    participant: directory.byId(order.participantOrgId).name,
    timeline: timelineOf(ctx, order),
    agency,
  };
}
