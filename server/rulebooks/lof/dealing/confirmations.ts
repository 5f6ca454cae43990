import { and, eq, not, sql } from "drizzle-orm";
import type { z } from "zod";
import { anyOf } from "@/db/bulk";
import { funds, lofOrders } from "@/db/schema/lof";
import type { Market } from "@/lib/choices";
import { indexBy } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import { type ConfirmationResult, confirmationResults, orderStatuses } from "@/lib/rulebooks/lof/choices";
import { counted, headed, joinTexts, type Reply, type Text, t, verbatim } from "@/lib/text";
import { orderNotFound } from "@/server/clearing/intake/order-numbers";
import { type IsoDate, laterOf } from "@/server/engine/dates";
import { fromUnits, toUnits, type Units } from "@/server/engine/money";
import type { ActorContext } from "@/server/platform/context/context";
import type { Intake } from "@/server/platform/uploads/intake";
import { checkRows } from "@/server/platform/validation/batch";
import { securityCode, serialNumber } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { type Fund, fundAnd, managedFund } from "@/server/rulebooks/lof/funds/funds";
import { doubtOfPartial } from "./confirmation-doubts";
import { type OrderMove, orderLifecycle } from "./order-lifecycle";
import { hasStatus, type Order, ordersVisibleTo } from "./orders";
import { confirmedPart } from "./pricing";
import { nextRegistrationTime } from "./registration-time";
import { editionOf } from "./rules";
import { type Answer, showAnswers, showPricedOrders, showPricedTotals, subjectOfAnswers } from "./shown-orders";
import { hasWaitingAnswer } from "./waiting-answers";

const whenResultIs = (...results: ConfirmationResult[]) => ({ field: "result", is: results });
const whenPartial = whenResultIs("partial");

export const confirmationRow = form({
  orderNo: serialNumber(),
  result: valid.choice(confirmationResults),
  confirmed: valid
    .shares({
      allowZero: true,
      when: whenPartial,
      hint: t(
        "单位与申请相同（元或份）；与确认比例二选一",
        "In the order's own unit, yuan or shares. Give this or a ratio",
      ),
    })
    .optional(),
  ratio: valid.rate({ when: whenPartial, hint: t("例如 0.6", "Such as 0.6") }).optional(),
  reason: valid.text({ when: whenResultIs("partial", "fail") }).optional(),
});
type ConfirmationRow = z.output<typeof confirmationRow>;

/** The yuan or shares that an answer confirms. Its result, quantity and ratio must agree, as far as it gives them. */
export function confirmedQuantity(order: Order, market: Market, { result, confirmed, ratio }: ConfirmationRow): Units {
  const applied = toUnits(order.applied);
  const field = "confirmed";
  const basis = {
    applied,
    inShares: order.byShares,
    venue: order.venue,
    edition: editionOf(market, order.venue, order.applicationDate),
  };
  const stated: Units[] = [];
  if (confirmed !== undefined) stated.push(confirmedPart(basis, { quantity: toUnits(confirmed) }));
  if (ratio !== undefined) stated.push(confirmedPart(basis, { ratio }));
  const quantityByResult = { confirm: applied, partial: stated[0], fail: 0n };
  const quantity = quantityByResult[result];
  if (quantity === undefined)
    throw new Refusal(
      "REQUIRED",
      t("部分确认须填写确认数量或确认比例。", "A partial confirmation needs a quantity or a ratio."),
      { field },
    );
  if (quantity > applied)
    throw new Refusal(
      "OUT_OF_RANGE",
      t(`确认数量不能超过申请的 ${order.applied}。`, `It cannot be more than the ${order.applied} applied for.`),
      { field },
    );
  if (stated.every((figure) => figure === quantity)) return quantity;
  throw new Refusal(
    "CONTRADICTORY",
    t("确认结果、确认数量与确认比例互相矛盾。", "The result, the quantity and the ratio contradict each other."),
    { field },
  );
}

/** A stored reason has two languages, and a row gives one. If the row repeats either, the stored reason is kept whole. */
export function reasonOf({ reason: stored }: Order, { reason }: { reason?: string }): Text | null {
  if (!reason) return null;
  return reason === stored?.zh || reason === stored?.en ? stored : verbatim(reason);
}

function registrationReply(ctx: ActorContext, subject: Text, count: number, lastApplicationDate: IsoDate): Reply {
  const at = nextRegistrationTime(ctx, lastApplicationDate);
  return {
    message: headed(
      subject,
      t(
        `已记录 ${count} 笔确认，将于 ${at} 登记，此前可以修改。`,
        `Recorded ${counted(count, "confirmation")}, open to change until registration at ${at}.`,
      ),
    ),
  };
}

type Answerable = { order: Order; fund: Pick<Fund, "code" | "shortName" | "market"> };

/** Returns a finder of the manager's orders. It refuses one that is unknown, asked for twice, or fails `mayAnswer`. */
export async function loadAnswerable(
  { tx, actor }: ActorContext,
  rows: { orderNo: string }[],
  mayAnswer: (order: Order) => boolean,
): Promise<(orderNo: string) => Answerable> {
  const numbers = rows.map((row) => row.orderNo);
  const found = await tx
    .select({ order: lofOrders, fund: { code: funds.code, shortName: funds.shortName, market: funds.market } })
    .from(lofOrders)
    .innerJoin(funds, eq(funds.id, lofOrders.fundId))
    .where(and(anyOf(lofOrders.orderNo, numbers), ordersVisibleTo(actor, "manager")));
  const byNumber = indexBy(found, ({ order }) => order.orderNo);
  const seen = new Set<string>();
  const field = "orderNo";
  return (orderNo) => {
    const answerable = byNumber.get(orderNo);
    if (!answerable) throw orderNotFound(orderNo);
    if (seen.has(orderNo))
      throw new Refusal("DUPLICATE", t(`申请 ${orderNo} 出现了两次。`, `The order ${orderNo} is listed twice.`), {
        field,
      });
    seen.add(orderNo);
    if (mayAnswer(answerable.order)) return answerable;
    const status = orderStatuses[answerable.order.status];
    throw new Refusal(
      "WRONG_STATUS",
      t(`该申请为“${status.zh}”，不能作此确认。`, `This order is "${status.en}", so it cannot be answered this way.`),
      { field },
    );
  };
}

/**
 * §6.2.1(3) and §4.2.1(3): the manager confirms each order wholly, partly or not at all. Until registration, a later
 * answer replaces an earlier one.
 */
async function confirmOrders(ctx: ActorContext, rows: ConfirmationRow[]): Promise<Reply> {
  const answerable = await loadAnswerable(ctx, rows, ({ status }) => status === "priced" || status === "confirmed");
  let lastDate = "";
  const answers: Answer[] = [];
  const changes = checkRows(rows, (row, rowNumber): OrderMove => {
    const { order, fund } = answerable(row.orderNo);
    lastDate = laterOf(lastDate, order.applicationDate);
    const confirmed = confirmedQuantity(order, fund.market, row);
    ctx.effect.doubt(doubtOfPartial(row, toUnits(order.applied), confirmed), rowNumber);
    answers.push({ fund, order, result: row.result, confirmed, before: toUnits(order.confirmed ?? order.applied) });
    const reason = reasonOf(order, row);
    // An answer that is sent again as it stands must not cancel the part that a huge redemption deferred.
    const isAsStored = reason === order.reason && confirmed === toUnits(order.confirmed ?? order.applied);
    return {
      id: order.id,
      status: "confirmed",
      confirmed: fromUnits(confirmed),
      confirmedAt: ctx.now,
      deferring: isAsStored && order.deferring,
      reason,
    };
  });
  await orderLifecycle.move(ctx.tx, changes);
  const subject = subjectOfAnswers(answers);
  ctx.effect.about(subject);
  showAnswers(ctx.effect, answers);
  return registrationReply(ctx, subject, rows.length, lastDate);
}

/** What the manager's first and second confirmations have set on the orders that the rows name. */
export function storedAnswers({ tx }: ActorContext, rows: { orderNo: string }[]): Promise<unknown> {
  const { id, orderNo, status, confirmed, deferring, allotted, interest, reason } = lofOrders;
  const numbers = rows.map((row) => row.orderNo);
  return tx
    .select({ status, confirmed, deferring, allotted, interest, reason })
    .from(lofOrders)
    .where(anyOf(orderNo, numbers))
    .orderBy(id);
}

/** Behind `confirmations.enter`, `confirmations.submit` and `confirmations.upload`. */
export const confirmationIntake: Intake<typeof confirmationRow> = {
  key: "lof-confirmations",
  title: t("确认结果", "Confirmations"),
  row: confirmationRow,
  repeats: { readState: storedAnswers },
  apply: confirmOrders,
};

export const confirmRestFields = form({ fund: securityCode({ pick: "ownFund" }), applicationDate: valid.date() });

const leftToWaitingAnswers = (count: number): Text =>
  t(
    `另有 ${count} 笔的答复尚待复核，本次未予确认。`,
    `Left to an answer that awaits a checker: ${counted(count, "order")}.`,
  );

/** Confirms in full a day's unanswered orders. It leaves alone an order whose answer still awaits a checker. */
export async function confirmRest(ctx: ActorContext, day: z.output<typeof confirmRestFields>): Promise<Reply> {
  const { tx, actor, now } = ctx;
  const { fund: code, applicationDate } = day;
  const fund = await managedFund(tx, actor.orgId, code);
  const subject = fundAnd(fund, applicationDate);
  const isOfDay = and(eq(lofOrders.fundId, fund.id), eq(lofOrders.applicationDate, applicationDate));
  const isWaiting = await hasWaitingAnswer(ctx, day, confirmationRow);
  const unanswered = and(isOfDay, hasStatus("priced"), not(isWaiting));
  const left = await tx.$count(lofOrders, and(isOfDay, hasStatus("priced"), isWaiting));
  ctx.effect.about(subject);
  await showPricedTotals(ctx, unanswered);
  if (left > 0) ctx.effect.aside(t("答复尚待复核，不在其内", "Left to a waiting answer"), String(left));
  await showPricedOrders(ctx, unanswered);
  const count = await orderLifecycle.moveAll(tx, unanswered, {
    status: "confirmed",
    confirmed: sql`${lofOrders.applied}`,
    confirmedAt: now,
  });
  if (count > 0) {
    const { message } = registrationReply(ctx, subject, count, applicationDate);
    return { message: left > 0 ? joinTexts([message, leftToWaitingAnswers(left)], " ") : message };
  }
  if (left > 0) {
    throw new Refusal(
      "NOTHING_TO_CONFIRM",
      t(
        `${code} ${applicationDate} 尚未确认的申请均已有答复在等待复核。请先复核或撤回这些答复。`,
        `Every unconfirmed order of ${code} on ${applicationDate} has an answer that awaits a checker. Have it checked, or withdraw it.`,
      ),
      { field: "applicationDate" },
    );
  }
  const answered = await tx.$count(
    lofOrders,
    and(isOfDay, hasStatus("confirmed", "subscribed", "registered", "failed")),
  );
  throw new Refusal(
    "NOTHING_TO_CONFIRM",
    answered > 0
      ? t(
          `${code} ${applicationDate} 的申请均已确认或已办结。`,
          `Every order of ${code} on ${applicationDate} is already answered or closed.`,
        )
      : t(
          `${code} 没有 ${applicationDate} 的待确认申请。申请须经日终处理并有净值后才能确认。`,
          `No order of ${code} on ${applicationDate} awaits confirmation. Orders come after the day's end, once their NAV is in.`,
        ),
    { field: "applicationDate" },
  );
}
