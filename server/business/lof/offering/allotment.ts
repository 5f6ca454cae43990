import { and, eq } from "drizzle-orm";
import type { z } from "zod";
import { updateRows } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { accounts } from "@/db/schema/custody";
import { funds, lofOrders } from "@/db/schema/lof";
import { lofGuide2024 } from "@/lib/articles";
import { groupBy, indexBy } from "@/lib/collections";
import { withSeparators } from "@/lib/figures";
import { offeringOutcomes, proRataMethods } from "@/lib/lof-choices";
import { present, Refusal } from "@/lib/refusal";
import { counted, type Reply, t, verbatim } from "@/lib/text";
import type { ActorContext } from "@/server/context/context";
import type { IsoDate } from "@/server/engine/dates";
import { Dec, formatShares, fromUnits, ONE_SHARE, sumUnits, toDec, toUnits, type Units } from "@/server/engine/money";
import { momentOf } from "@/server/timetable/timetable";
import type { UploadKind } from "@/server/uploads/upload";
import { checkRows } from "@/server/validation/batch";
import { investorAccount, securityCode } from "@/server/validation/codes";
import { form } from "@/server/validation/schema";
import * as v from "@/server/validation/values";
import { confirmationRow, confirmedQuantity, loadAnswerable } from "../confirmations";
import { type Fund, loadFunds, managedFund } from "../funds";
import { CONFIRMATION_TIME, MARKET_CLOSE, PRO_RATA_TIME } from "../hours";
import { hasStatus, type Order } from "../orders";
import { proRataPart, proRataRatio } from "./pricing";
import { firstConfirmed, standing, workSubscription } from "./subscriptions";

const article = lofGuide2024("4.2.2");

/** Returns L, the offering's last day. */
function requireAllotting(ctx: ActorContext, fund: Fund): IsoDate {
  const { offeringEnd, registrationDay } = fund;
  if (!offeringEnd || fund.offeringClosedAt)
    throw new Refusal(
      "NOT_ON_OFFER",
      t(`基金 ${fund.code} 没有待登记的募集。`, `The fund ${fund.code} has no offering to register.`),
      { field: "fund" },
    );
  const deadline = registrationDay && momentOf(ctx, CONFIRMATION_TIME, registrationDay);
  if (deadline && ctx.now >= deadline)
    throw new Refusal(
      "TOO_LATE",
      t(`二次确认已于 ${deadline} 截止。`, `The second confirmation closed at ${deadline}.`),
      { article },
    );
  return offeringEnd;
}

function requireEnded(ctx: ActorContext, fund: Fund): IsoDate {
  const lastDay = requireAllotting(ctx, fund);
  if (ctx.now >= momentOf(ctx, MARKET_CLOSE, lastDay)) return lastDay;
  throw new Refusal(
    "TOO_EARLY",
    t(`募集期至 ${lastDay} 收市止。`, `The offering runs until the close on ${lastDay}.`),
    { field: "fund", article },
  );
}

const allotmentRow = form({
  ...confirmationRow.shape,
  interest: v
    .money({
      allowZero: true,
      hint: t("不填则按利率和天数计算", "Worked out from the rate and the days, if left empty"),
    })
    .optional(),
});

export const allotmentUpload: UploadKind<typeof allotmentRow> = {
  key: "lof-allotments",
  title: t("认购二次确认", "Second confirmations"),
  row: allotmentRow,
  async apply(ctx, rows) {
    const answerable = await loadAnswerable(
      ctx,
      rows,
      (order) => order.kind === "subscription" && ["confirmed", "subscribed"].includes(order.status),
    );
    const own = indexBy(await loadFunds(ctx.tx, eq(funds.managerOrgId, ctx.actor.orgId)), (fund) => fund.id);
    const changes = checkRows(rows, (row): Partial<Order> => {
      const { order, market } = answerable(row.orderNo);
      requireAllotting(ctx, present(own.get(order.fundId), "the manager's fund"));
      const allotted = confirmedQuantity({ ...order, applied: fromUnits(firstConfirmed(order)) }, market, row);
      return {
        id: order.id,
        allotted: fromUnits(allotted),
        interest: row.interest ?? null,
        reason: row.reason ? verbatim(row.reason) : null,
      };
    });
    await updateRows(ctx.tx, lofOrders, ["id"], changes);
    return {
      message: t(
        `已记录 ${rows.length} 笔二次确认，登记日 12:00 前可以修改。`,
        `Recorded ${counted(rows.length, "second confirmation")}, open to change until noon on the registration day.`,
      ),
    };
  },
};

type Subscriber = Order & { holder: string };

/** Every subscription that is still alive, with its holder's identity. The identity goes no further than this module. */
async function liveSubscriptions({ tx }: ActorContext, fund: Fund): Promise<Subscriber[]> {
  const rows = await unsafeAsDepository(tx, () =>
    tx
      .select({ order: lofOrders, holder: accounts.idNumber })
      .from(lofOrders)
      .innerJoin(accounts, eq(accounts.id, lofOrders.accountId))
      .where(
        and(
          eq(lofOrders.fundId, fund.id),
          eq(lofOrders.kind, "subscription"),
          hasStatus("accepted", "priced", "confirmed", "subscribed"),
        ),
      )
      .orderBy(lofOrders.id),
  );
  return rows.map(({ order, holder }) => ({ ...order, holder: holder ?? order.account }));
}

const isAnswered = ({ status }: Order): boolean => status === "confirmed" || status === "subscribed";

async function answeredSubscriptions(ctx: ActorContext, fund: Fund): Promise<Subscriber[]> {
  const orders = await liveSubscriptions(ctx, fund);
  if (orders.every(isAnswered)) return orders;
  throw new Refusal(
    "FIRST_CONFIRMATION_MISSING",
    t(
      "尚有认购未作一次确认，请先确认。",
      "Some subscriptions still await their first confirmation. Answer those first.",
    ),
    { article: lofGuide2024("4.2.1") },
  );
}

const sizeOf = (fund: Fund, order: Order, quantity: Units): Dec =>
  toDec(quantity).times(order.byShares ? present(fund.offering, "an offering").issuePrice : 1);

const totalSize = (fund: Fund, orders: Order[], quantityOf: (order: Order) => Units): Dec =>
  orders.reduce((sum, order) => sum.plus(sizeOf(fund, order, quantityOf(order))), new Dec(0));

const sharesOf = (fund: Fund, order: Order, valid = standing(order)): Units =>
  toUnits(workSubscription(fund, order, valid).shares);

export const proRataFields = form({
  fund: securityCode({ pick: "ownFund" }),
  method: v.choice(proRataMethods),
  cap: v.money({ label: t("募集上限（不含利息）", "Cap, without interest") }),
});

export type ProRata = { ratio: string; applied: string; confirmed: string; ordersCut: number };

/** It starts again from the first confirmations, leaving out only the orders that the manager has failed. */
async function planProRata(
  ctx: ActorContext,
  { fund: code, method, cap }: z.output<typeof proRataFields>,
): Promise<{ summary: ProRata; changes: Partial<Order>[] }> {
  const fund = await managedFund(ctx.tx, ctx.actor.orgId, code);
  const lastDay = requireEnded(ctx, fund);
  const deadline = momentOf(ctx, PRO_RATA_TIME, ctx.calendar.addTradingDays(lastDay, 2));
  if (fund.market === "SZ" && method === "last_day" && ctx.now >= deadline) {
    throw new Refusal(
      "TOO_LATE",
      t(
        `深证 LOF 的末日比例确认须在 ${deadline} 前办理。`,
        `A Shenzhen fund's last-day pro-rata was due before ${deadline}.`,
      ),
      { article: lofGuide2024("4.3.2") },
    );
  }
  const orders = (await answeredSubscriptions(ctx, fund)).filter((order) => standing(order) > 0n);
  const isCut = (order: Order): boolean => method === "whole_period" || order.applicationDate === lastDay;
  const [kept, cut] = [
    totalSize(
      fund,
      orders.filter((order) => !isCut(order)),
      firstConfirmed,
    ),
    totalSize(fund, orders.filter(isCut), firstConfirmed),
  ];
  if (kept.gt(cap)) {
    const earlier = withSeparators(kept.toFixed(2));
    throw new Refusal(
      "OUT_OF_RANGE",
      t(
        `末日之前的认购已达 ${earlier} 元，超过上限，请用全程比例确认。`,
        `The earlier days alone come to ${earlier}, above the cap. Use the whole period.`,
      ),
      { field: "cap" },
    );
  }
  const ratio = proRataRatio({ cap: new Dec(cap), kept, cut });
  const part = (order: Order): Units =>
    isCut(order) ? proRataPart(firstConfirmed(order), ratio, order.byShares) : firstConfirmed(order);
  return {
    summary: {
      ratio,
      applied: kept.plus(cut).toFixed(2),
      confirmed: totalSize(fund, orders, part).toFixed(2),
      ordersCut: orders.filter((order) => part(order) < firstConfirmed(order)).length,
    },
    changes: orders.map((order) => ({ id: order.id, allotted: fromUnits(part(order)) })),
  };
}

export const previewProRata = async (ctx: ActorContext, input: z.output<typeof proRataFields>): Promise<ProRata> =>
  (await planProRata(ctx, input)).summary;

export async function applyProRata(ctx: ActorContext, input: z.output<typeof proRataFields>): Promise<Reply & ProRata> {
  const { summary, changes } = await planProRata(ctx, input);
  await updateRows(ctx.tx, lofOrders, ["id"], changes);
  const total = withSeparators(summary.confirmed);
  return {
    ...summary,
    message: t(
      `确认比例 ${summary.ratio}，确认金额合计 ${total} 元。`,
      `The ratio is ${summary.ratio}, which confirms ${total} in all.`,
    ),
  };
}

export const holderLimitFields = form({
  fund: securityCode({ pick: "ownFund" }),
  account: investorAccount({ hint: t("该持有人的任一认购账户", "Any account through which the holder subscribed") }),
  method: v.choice({ excess: t("超过 50% 的部分无效", "Void what is above 50%"), whole: t("全部无效", "Void it all") }),
});

/** The most of an order that gives no more than `room` shares. */
function largestFitting(fund: Fund, order: Order, room: Units): Units {
  const step = order.byShares ? ONE_SHARE : 1n;
  if (sharesOf(fund, order) <= room) return standing(order);
  let [fits, tooMuch] = [0n, standing(order) / step];
  while (tooMuch - fits > 1n) {
    const middle = (fits + tooMuch) / 2n;
    if (sharesOf(fund, order, middle * step) <= room) fits = middle;
    else tooMuch = middle;
  }
  return fits * step;
}

/** §4.3.2(3). The holder's earliest orders stand, up to as many shares as everyone else's. */
export async function limitHolder(
  ctx: ActorContext,
  { fund: code, account, method }: z.output<typeof holderLimitFields>,
): Promise<Reply> {
  const fund = await managedFund(ctx.tx, ctx.actor.orgId, code);
  requireEnded(ctx, fund);
  const orders = await answeredSubscriptions(ctx, fund);
  const holder = orders.find((order) => order.account === account)?.holder;
  const total = (mine: boolean): Units =>
    sumUnits(orders.filter((order) => (order.holder === holder) === mine).map((order) => sharesOf(fund, order)));
  if (total(true) <= total(false)) {
    throw new Refusal(
      "NOT_A_MAJORITY_HOLDER",
      t(`账户 ${account} 的持有人认购的份额未超过 50%。`, `The holder of ${account} has not subscribed more than 50%.`),
      { field: "account", article: lofGuide2024("4.3.2") },
    );
  }
  let room = method === "whole" ? 0n : total(false);
  const reason = t("单一投资者超过 50%", "One holder above 50%");
  const changes = orders
    .filter((order) => order.holder === holder)
    .map((order): Partial<Order> => {
      const allotted = room === 0n ? 0n : largestFitting(fund, order, room);
      room -= sharesOf(fund, order, allotted);
      return {
        id: order.id,
        allotted: fromUnits(allotted),
        reason: allotted < standing(order) ? reason : order.reason,
      };
    });
  await updateRows(ctx.tx, lofOrders, ["id"], changes);
  return { message: t("该持有人的认购已作相应无效处理。", "The holder's subscriptions are cut accordingly.") };
}

export const closingFields = form({
  fund: securityCode({ pick: "ownFund" }),
  outcome: v.choice(offeringOutcomes),
  registrationDay: v.date(),
});

/** §4.2.2-3 and §4.3.2-3. What the manager has not cut stands in full; in a failed offering, nothing does. */
export async function closeOffering(
  ctx: ActorContext,
  { fund: code, outcome, registrationDay }: z.output<typeof closingFields>,
): Promise<Reply> {
  const { tx, calendar } = ctx;
  const fund = await managedFund(tx, ctx.actor.orgId, code);
  const earliest = calendar.addTradingDays(requireEnded(ctx, fund), fund.market === "SZ" ? 3 : 1);
  const field = "registrationDay";
  calendar.requireTradingDay(registrationDay, field);
  if (registrationDay < earliest || ctx.now >= momentOf(ctx, CONFIRMATION_TIME, registrationDay)) {
    throw new Refusal(
      "BAD_PERIOD",
      t(
        `份额登记日不得早于 ${earliest}，且须在当日确认截止前设定。`,
        `The registration day is ${earliest} at the earliest, and is set before its own noon.`,
      ),
      { field, article },
    );
  }
  await unsafeAsDepository(tx, async () => {
    await tx.update(funds).set({ outcome, registrationDay }).where(eq(funds.id, fund.id));
  });
  const result = offeringOutcomes[outcome];
  return {
    message: t(
      `${result.zh}，将于 ${registrationDay} 日终处理。`,
      `${result.en}: it is carried out at the end of ${registrationDay}.`,
    ),
  };
}

export type OfferingProgress = {
  orders: number;
  unanswered: number;
  holders: number;
  amount: string;
  shares: string;
  largestHolder?: { account: string; name: string; percent: string; isMajority: boolean };
};

export async function offeringProgress(ctx: ActorContext, code: string): Promise<OfferingProgress> {
  const fund = await managedFund(ctx.tx, ctx.actor.orgId, code);
  const passedOn = (await liveSubscriptions(ctx, fund)).filter(({ status }) => status !== "accepted");
  const orders = passedOn.filter((order) => isAnswered(order) && standing(order) > 0n);
  const holders = [...groupBy(orders, (order) => order.holder).values()].map((own) => ({
    first: own[0],
    shares: sumUnits(own.map((order) => sharesOf(fund, order))),
  }));
  const shares = sumUnits(holders.map((holder) => holder.shares));
  const [largest] = holders.sort((a, b) => Number(b.shares - a.shares));
  return {
    orders: orders.length,
    unanswered: passedOn.filter((order) => !isAnswered(order)).length,
    holders: holders.length,
    amount: totalSize(fund, orders, standing).toFixed(2),
    shares: formatShares(shares),
    largestHolder:
      largest && shares > 0n
        ? {
            account: largest.first.account,
            name: largest.first.holderName,
            percent: toDec(largest.shares).dividedBy(toDec(shares)).times(100).toFixed(2),
            isMajority: largest.shares * 2n > shares,
          }
        : undefined,
  };
}
