import { and, eq } from "drizzle-orm";
import { agencyItems, etfOrders } from "@/db/schema/etf";
import type { Role } from "@/lib/choices";
import { etfOrderStatuses } from "@/lib/rulebooks/etf/choices";
import { type Text, t } from "@/lib/text";
import type { TimelineEvent } from "@/lib/timeline";
import type { Moment } from "@/server/engine/dates";
import { loadDirectory } from "@/server/platform/access/organisations";
import type { ActorContext, DayContext } from "@/server/platform/context/context";
import { DAY_END, momentOf, SETTLEMENT_TIME } from "@/server/platform/timetable/timetable";
import type { AgencyItem } from "@/server/rulebooks/etf/agency/intake";
import { agencyItemsOf } from "@/server/rulebooks/etf/agency/settlement";
import { loadEtfsById } from "@/server/rulebooks/etf/funds/funds";
import { ETF_CONFIRMATION_TIME } from "@/server/rulebooks/etf/hours";
import type { EtfEstimate } from "./order-entry";
import { type EtfOrder, etfOrderNotFound, etfOrdersVisibleTo } from "./orders";

export type EtfOrderDetail = EtfEstimate &
  Pick<EtfOrder, "orderNo" | "reference" | "account" | "shares" | "method" | "tradeDate" | "status" | "reason"> & {
    fund: string;
    participant: string;
    timeline: TimelineEvent[];
    agency: Pick<AgencyItem, "kind" | "direction" | "amount" | "settlementDate" | "status">[];
  };

function timelineOf(
  ctx: DayContext,
  { mode, placedAt, tradeDate, settlementDate, tickedAt, confirmedAt, finishedAt, status }: EtfOrder,
): TimelineEvent[] {
  const evening = momentOf(ctx, DAY_END, tradeDate);
  const passed = (label: Text, at: Moment, done: boolean): TimelineEvent[] =>
    done || !finishedAt ? [{ at, label, state: done ? undefined : "ahead" }] : [];
  const pastEvening = status !== "accepted" && (!finishedAt || finishedAt > evening);
  const due = momentOf(
    ctx,
    mode.shares === "confirmed" || mode.shares === "register" ? DAY_END : SETTLEMENT_TIME,
    settlementDate,
  );
  return [
    { at: placedAt, label: t("受理（0000）", "Accepted (0000)") },
    ...(tickedAt ? [{ at: tickedAt, label: t("勾单", "Ticked") }] : []),
    ...(mode.shares === "net"
      ? passed(
          mode.basket === "evening" ? t("清算，组合证券过户", "Cleared, and the basket moved") : t("清算", "Cleared"),
          evening,
          pastEvening,
        )
      : []),
    ...(mode.shares === "confirmed" ? passed(t("两市交收锁定", "Locked in both markets"), evening, pastEvening) : []),
    ...(mode.shares === "confirmed"
      ? passed(
          t("管理人答复", "The manager's answer"),
          confirmedAt ?? momentOf(ctx, ETF_CONFIRMATION_TIME, settlementDate),
          confirmedAt !== null,
        )
      : []),
    finishedAt
      ? { at: finishedAt, label: etfOrderStatuses[status], state: status === "settled" ? undefined : "failed" }
      : { at: due, label: t("交收", "Settlement"), state: "ahead" },
  ];
}

export async function etfOrderDetail(ctx: ActorContext, role: Role, wanted: string): Promise<EtfOrderDetail> {
  const { tx, actor } = ctx;
  const [order] = await tx
    .select()
    .from(etfOrders)
    .where(and(eq(etfOrders.orderNo, wanted), etfOrdersVisibleTo(actor, role)));
  if (!order) throw etfOrderNotFound(wanted);
  const {
    orderNo,
    reference,
    account,
    shares,
    method,
    tradeDate,
    status,
    reason,
    type,
    mode,
    units,
    basket,
    cash,
    fee,
    estimatedCash,
    settlementDate,
  } = order;
  const etf = (await loadEtfsById(tx))(order.etfId);
  return {
    orderNo,
    reference,
    account,
    shares,
    method,
    tradeDate,
    status,
    reason,
    type,
    mode,
    units,
    basket,
    cash,
    fee,
    estimatedCash,
    settlementDate,
    fund: `${etf.code} ${etf.shortName}`,
    participant: (await loadDirectory(tx)).byId(order.participantOrgId).name,
    timeline: timelineOf(ctx, order),
    agency: await tx
      .select({
        kind: agencyItems.kind,
        direction: agencyItems.direction,
        amount: agencyItems.amount,
        settlementDate: agencyItems.settlementDate,
        status: agencyItems.status,
      })
      .from(agencyItems)
      .where(and(eq(agencyItems.orderNo, orderNo), agencyItemsOf(actor, role)))
      .orderBy(agencyItems.id),
  };
}
