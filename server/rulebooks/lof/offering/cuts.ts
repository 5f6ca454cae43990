import type { z } from "zod";
import { updateRows } from "@/db/bulk";
import { lofOrders } from "@/db/schema/lof";
import { lofGuide2024 } from "@/lib/articles";
import { withSeparators } from "@/lib/figures";
import { Refusal } from "@/lib/refusal";
import { proRataMethods } from "@/lib/rulebooks/lof/choices";
import { terms } from "@/lib/terms";
import { counted, headed, joinTexts, type Reply, t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import { Dec, fromUnits, ONE_SHARE, sumUnits, type Units } from "@/server/engine/money";
import type { ActorContext } from "@/server/platform/context/context";
import { investorAccount, securityCode } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { fundLabel } from "@/server/register/shown/fund-label";
import type { Order } from "@/server/rulebooks/lof/dealing/orders";
import { type Answer, showAnswers } from "@/server/rulebooks/lof/dealing/shown-orders";
import { type Fund, fundAnd, managedFund } from "@/server/rulebooks/lof/funds/funds";
import { doubtOfCap } from "./doubts";
import { type Offering, offeringOf } from "./offering";
import { proRataDeadline, requireEnded } from "./period";
import { proRataPart, proRataRatio } from "./pricing";
import { answeredSubscriptions, sharesOf, totalSize } from "./progress";
import { firstConfirmed, standing } from "./subscriptions";

export const proRataFields = form({
  fund: securityCode({ pick: "ownFund" }),
  method: valid.choice(proRataMethods),
  cap: valid.money({ label: t("募集上限（不含利息）", "Cap, without interest") }),
});

export type ProRata = { ratio: string; applied: string; confirmed: string; ordersCut: number; cutsReplaced: number };

function requireShenzhenDeadline(ctx: ActorContext, lastDay: IsoDate): void {
  const deadline = proRataDeadline(ctx, lastDay);
  if (ctx.now < deadline) return;
  throw new Refusal(
    "TOO_LATE",
    t(
      `深证 LOF 的末日比例确认须在 ${deadline} 前办理。`,
      `A Shenzhen fund's last-day pro-rata was due before ${deadline}.`,
    ),
    { article: lofGuide2024("4.3.2") },
  );
}

/** §4.3.2(1): of the orders on the Shenzhen exchange, only the last day's can be cut pro-rata, and only in time. */
function requireWholePeriodAllowed(ctx: ActorContext, orders: Order[], lastDay: IsoDate): void {
  const onShenzhenExchange = orders.filter(({ byShares }) => byShares);
  if (onShenzhenExchange.length === 0) return;
  if (onShenzhenExchange.every(({ applicationDate }) => applicationDate === lastDay)) {
    requireShenzhenDeadline(ctx, lastDay);
    return;
  }
  throw new Refusal(
    "METHOD_NOT_OFFERED",
    t(
      "深市场内认购只能作末日比例确认，而全程比例确认会削减末日之前的场内认购。",
      "On the Shenzhen exchange only the last day's subscriptions can be cut pro-rata, and this would cut earlier ones.",
    ),
    { field: "method", article: lofGuide2024("4.3.2") },
  );
}

/** It starts again from the first confirmations, leaving out only the orders that the manager has failed. */
async function planProRata(
  ctx: ActorContext,
  { fund: code, method, cap }: z.output<typeof proRataFields>,
): Promise<{ fund: Fund; summary: ProRata; answers: Answer[] }> {
  const fund = await managedFund(ctx.tx, ctx.actor.orgId, code);
  const lastDay = requireEnded(ctx, fund);
  if (fund.market === "SZ" && method === "last_day") requireShenzhenDeadline(ctx, lastDay);
  const orders = (await answeredSubscriptions(ctx, fund)).filter((order) => standing(order) > 0n);
  if (method === "whole_period") requireWholePeriodAllowed(ctx, orders, lastDay);
  const isCut = (order: Order): boolean => method === "whole_period" || order.applicationDate === lastDay;
  const kept = totalSize(
    fund,
    orders.filter((order) => !isCut(order)),
    firstConfirmed,
  );
  const cut = totalSize(fund, orders.filter(isCut), firstConfirmed);
  if (kept.gt(cap)) {
    const earlier = withSeparators(kept.toFixed(2));
    const excess = t(
      `末日之前的认购已达 ${earlier} 元，超过上限。`,
      `The earlier days alone come to ${earlier}, above the cap.`,
    );
    const advice = orders.some((order) => order.byShares && !isCut(order))
      ? t("深市场内认购只能削减末日的。", "On the Shenzhen exchange only the last day can be cut.")
      : t("请用全程比例确认。", "Use the whole period.");
    throw new Refusal("OUT_OF_RANGE", joinTexts([excess, advice], " "), { field: "cap" });
  }
  const ratio = proRataRatio({ cap: new Dec(cap), kept, cut });
  const part = (order: Order): Units =>
    isCut(order) ? proRataPart(firstConfirmed(order), ratio, order.byShares) : firstConfirmed(order);
  return {
    fund,
    summary: {
      ratio,
      applied: kept.plus(cut).toFixed(2),
      confirmed: totalSize(fund, orders, part).toFixed(2),
      ordersCut: orders.filter((order) => part(order) < firstConfirmed(order)).length,
      cutsReplaced: orders.filter((order) => standing(order) < firstConfirmed(order)).length,
    },
    answers: orders.map((order) => ({ fund, order, confirmed: part(order), before: standing(order) })),
  };
}

export const previewProRata = async (ctx: ActorContext, input: z.output<typeof proRataFields>): Promise<ProRata> =>
  (await planProRata(ctx, input)).summary;

export async function applyProRata(ctx: ActorContext, input: z.output<typeof proRataFields>): Promise<Reply & ProRata> {
  const { effect } = ctx;
  const { fund, summary, answers } = await planProRata(ctx, input);
  effect.about(fundLabel(fund));
  effect.cash(t("有效认购合计", "Subscribed in all"), summary.applied);
  effect.cash(t("确认金额合计", "Confirmed in all"), summary.confirmed);
  effect.fact(terms.ratio, summary.ratio);
  effect.fact(t("被削减的笔数", "Orders cut"), String(summary.ordersCut));
  showAnswers(effect, answers);
  effect.doubt(doubtOfCap(input.cap, summary.applied));
  const changes = answers.map(({ order, confirmed }) => ({ id: order.id, allotted: fromUnits(confirmed) }));
  await updateRows(ctx.tx, lofOrders, ["id"], changes);
  const total = withSeparators(summary.confirmed);
  const { ratio, cutsReplaced } = summary;
  const replaced =
    cutsReplaced > 0
      ? t(
          `此前 ${cutsReplaced} 笔的部分确认已被取代，如仍需要请重做。`,
          ` It replaces ${counted(cutsReplaced, "earlier cut")}: make them again if they should stand.`,
        )
      : t("", "");
  return {
    ...summary,
    warning: cutsReplaced > 0,
    message: headed(
      fundLabel(fund),
      t(
        `确认比例 ${ratio}，确认金额合计 ${total} 元。${replaced.zh}`,
        `The ratio is ${ratio}, which confirms ${total} in all.${replaced.en}`,
      ),
    ),
  };
}

export const holderLimitFields = form({
  fund: securityCode({ pick: "ownFund" }),
  account: investorAccount({ hint: t("该持有人的任一认购账户", "Any account through which the holder subscribed") }),
  method: valid.choice({
    excess: t("超过 50% 的部分无效", "Void what is above 50%"),
    whole: t("全部无效", "Void it all"),
  }),
});

/** The largest part of an order that gives no more than `room` shares. Fees are tiered, so it is found by binary search. */
function largestFitting(fund: Offering, order: Order, room: Units): Units {
  const step = order.byShares ? ONE_SHARE : 1n;
  if (sharesOf(fund, order) <= room) return standing(order);
  let fits = 0n;
  let tooMuch = standing(order) / step;
  while (tooMuch - fits > 1n) {
    const middle = (fits + tooMuch) / 2n;
    if (sharesOf(fund, order, middle * step) <= room) fits = middle;
    else tooMuch = middle;
  }
  return fits * step;
}

/**
 * §4.3.2(3): cuts a holder who has subscribed more than half of the shares. Unless all are voided, its earliest orders
 * stand until they give as many shares as all other holders have together.
 */
export async function limitHolder(
  ctx: ActorContext,
  { fund: code, account, method }: z.output<typeof holderLimitFields>,
): Promise<Reply> {
  const fund = await offeringOf(ctx, await managedFund(ctx.tx, ctx.actor.orgId, code));
  requireEnded(ctx, fund);
  const orders = await answeredSubscriptions(ctx, fund);
  const holder = orders.find((order) => order.account === account)?.holder;
  const own = orders.filter((order) => order.holder === holder);
  const others = orders.filter((order) => order.holder !== holder);
  const ownShares = sumUnits(own.map((order) => sharesOf(fund, order)));
  const othersShares = sumUnits(others.map((order) => sharesOf(fund, order)));
  if (ownShares <= othersShares) {
    throw new Refusal(
      "NOT_A_MAJORITY_HOLDER",
      t(`账户 ${account} 的持有人认购的份额未超过 50%。`, `The holder of ${account} has not subscribed more than 50%.`),
      { field: "account", article: lofGuide2024("4.3.2") },
    );
  }
  let room = method === "whole" ? 0n : othersShares;
  const reason = t("单一投资者超过 50%", "One holder above 50%");
  const answers: Answer[] = [];
  for (const order of own) {
    const confirmed = room === 0n ? 0n : largestFitting(fund, order, room);
    room -= sharesOf(fund, order, confirmed);
    answers.push({ fund, order, confirmed, before: standing(order) });
  }
  const changes = answers.map(({ order, confirmed, before }) => ({
    id: order.id,
    allotted: fromUnits(confirmed),
    reason: confirmed < before ? reason : order.reason,
  }));
  await updateRows(ctx.tx, lofOrders, ["id"], changes);
  const subject = fundAnd(fund, account);
  ctx.effect.about(subject);
  showAnswers(ctx.effect, answers);
  const message = t("该持有人的认购已作相应无效处理。", "The holder's subscriptions are cut accordingly.");
  return { message: headed(subject, message) };
}
