import { fees } from "@/lib/choices";
import { etfMethods, etfOrderStatuses, etfOrderTypes } from "@/lib/rulebooks/etf/choices";
import { terms } from "@/lib/terms";
import { headed, joinTexts, type Text, t, verbatim } from "@/lib/text";
import { toUnits } from "@/server/engine/money";
import { loadDirectory } from "@/server/platform/access/organisations";
import type { DayContext } from "@/server/platform/context/context";
import type { TableColumn } from "@/server/platform/context/effect-recorder";
import { fundLabel } from "@/server/register/shown/fund-label";
import { type Etf, loadEtfsById } from "@/server/rulebooks/etf/funds/funds";
import type { EtfOrder, NewEtfOrder } from "./orders";

// How ETF orders appear in the effects of placing, ticking and answering them.

const SUBSTITUTION = t("现金替代", "Cash substitution");

const orderColumns: TableColumn[] = [
  { name: "fund", label: terms.fund, type: "words" },
  { name: "type", label: terms.type, type: "choice", choices: etfOrderTypes },
  { name: "account", label: terms.account, type: "code" },
  { name: "shares", label: terms.shares, type: "shares" },
  { name: "cashPaid", label: t("申购现金替代", "Creation substitution"), type: "money" },
  { name: "cashReceived", label: t("赎回现金替代", "Redemption substitution"), type: "money" },
  { name: "settlementDate", label: terms.settlementDate, type: "date" },
];

const orderRow = (order: NewEtfOrder, etf: Etf): Record<string, unknown> => ({
  ...order,
  fund: fundLabel(etf),
  cashPaid: order.type === "creation" ? order.cash : undefined,
  cashReceived: order.type === "redemption" ? order.cash : undefined,
});

const basketColumns: TableColumn[] = [
  { name: "code", label: terms.code, type: "code" },
  { name: "name", label: terms.name, type: "text" },
  { name: "required", label: terms.required, type: "shares" },
  { name: "delivered", label: t("实物交付", "Delivered"), type: "shares" },
  { name: "cash", label: SUBSTITUTION, type: "money" },
];

/** "Creation · 159901 深证100 · 0100000001" */
const orderLabel = ({ type, account }: NewEtfOrder, etf: Etf): Text =>
  joinTexts([etfOrderTypes[type], fundLabel(etf), verbatim(account)], " · ");

/** A reply that begins with the order, where there was only one. */
export const namingSubject = ({ effect: { subject } }: DayContext, message: Text): Text =>
  subject ? headed(subject, message) : message;

function showFigures({ effect }: DayContext, order: NewEtfOrder): void {
  effect.shares(terms.shares, order.shares);
  effect.cash(SUBSTITUTION, order.cash);
  effect.cash(terms.estimatedCash, order.estimatedCash);
  effect.cash(fees.transferFee, order.fee);
  if (toUnits(order.shanghaiFee) > 0n) effect.cash(terms.shanghaiFee, order.shanghaiFee);
  effect.fact(terms.method, etfMethods[order.method]);
  effect.fact(terms.settlementDate, order.settlementDate);
  effect.table({ title: t("组合证券", "Basket"), columns: basketColumns, rows: order.basket });
}

/** It is called before the orders are numbered, so it shows no order numbers. */
export function showNewOrders(ctx: DayContext, placed: { order: NewEtfOrder; etf: Etf }[]): void {
  const [only] = placed;
  if (only && placed.length === 1) {
    ctx.effect.about(orderLabel(only.order, only.etf));
    showFigures(ctx, only.order);
    return;
  }
  if (!ctx.effect.isWatched) return;
  ctx.effect.table({
    title: t("各笔申请的交收金额", "What the orders come to"),
    columns: [...orderColumns, { name: "fee", label: fees.transferFee, type: "money" }],
    rows: placed.map(({ order, etf }) => orderRow(order, etf)),
  });
  for (const { order } of placed) ctx.effect.bind(order.basket.map(({ delivered }) => delivered).join());
}

export async function showOrder(ctx: DayContext, order: EtfOrder): Promise<void> {
  const etfOf = await loadEtfsById(ctx.tx);
  const etf = etfOf(order.etfId);
  ctx.effect.about(joinTexts([verbatim(order.orderNo), orderLabel(order, etf)], " · "));
  showFigures(ctx, order);
}

export type Answer = { order: EtfOrder; status: "confirmed" | "refused"; reason: Text | null };

export async function showAnswers(ctx: DayContext, answers: Answer[]): Promise<void> {
  const directory = await loadDirectory(ctx.tx);
  const [only] = answers;
  if (only && answers.length === 1) {
    const { order, status, reason } = only;
    await showOrder(ctx, order);
    ctx.effect.fact(terms.participant, directory.byId(order.participantOrgId).name);
    ctx.effect.change(terms.status, etfOrderStatuses[order.status], etfOrderStatuses[status]);
    if (order.reason) ctx.effect.change(terms.reason, order.reason, reason);
    return;
  }
  if (!ctx.effect.isWatched) return;
  const etfOf = await loadEtfsById(ctx.tx);
  ctx.effect.table({
    title: t("所确认的申请", "The orders answered"),
    columns: [
      { name: "orderNo", label: terms.orderNo, type: "code" },
      { name: "participant", label: terms.participant, type: "text" },
      ...orderColumns,
      { name: "status", label: t("原状态", "Was"), type: "choice", choices: etfOrderStatuses },
      { name: "newStatus", label: t("新状态", "Becomes"), type: "choice", choices: etfOrderStatuses },
    ],
    rows: answers.map(({ order, status }) => ({
      ...orderRow(order, etfOf(order.etfId)),
      participant: directory.byId(order.participantOrgId).name,
      newStatus: status,
    })),
  });
}
