import { and, eq, gt, gte, inArray, isNull, not, notExists, or, sql } from "drizzle-orm";
import { alias } from "drizzle-orm/pg-core";
import { anyOf, updateRows } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { blockFailures, blockNotices, blockResults, blockTrades, settlementAgents } from "@/db/schema/block-trade";
import { accounts } from "@/db/schema/register";
import type { Role } from "@/lib/choices";
import { linkTo } from "@/lib/links";
import { counted, t } from "@/lib/text";
import type { CashDue } from "@/server/clearing/cash-due";
import type { Manifest } from "@/server/clearing/manifest";
import type { ActorContext, DayContext, DepositoryContext } from "@/server/platform/context/context";
import { hasRun } from "@/server/platform/timetable/runner";
import type { Task } from "@/server/platform/timetable/task";
import { momentOf, SETTLEMENT_TIME } from "@/server/platform/timetable/timetable";
import { pricesOfRecentTrades } from "@/server/register/reference/reference-prices";
import { reschedule } from "@/server/settlement/queue";
import { clearingStep } from "./clearing";
import { blockTradeRecords } from "./day-files";
import { cashAccountForm, ownNameForm, settlementAgentForm } from "./forms";
import { DECLARATIONS_CLOSE, DECLARATIONS_OPEN, declarationWindow } from "./hours";
import { declaredByOwnSide } from "./lists";
import { blockTradeOffers } from "./offers";
import { noticeTests } from "./parties";
import { settlementStep } from "./settlement";
import { assumeOthersPerform, supposeDeclared } from "./suppositions";
import { tradeIntake } from "./trades";

async function hasSettlementPath({ tx, actor }: ActorContext): Promise<boolean> {
  const ownName = and(
    eq(accounts.orgId, actor.orgId),
    eq(accounts.kind, "non_guaranteed"),
    eq(accounts.status, "open"),
  );
  return (
    (await tx.$count(accounts, ownName)) +
      (await tx.$count(settlementAgents, eq(settlementAgents.investorOrgId, actor.orgId))) >
    0
  );
}

async function operatorTasks(ctx: ActorContext): Promise<Task[]> {
  const { tx, today } = ctx;
  const found: Task[] = [];
  const deadline = momentOf(ctx, clearingStep.at, today);
  if (ctx.calendar.isTradingDay(today) && ctx.now < deadline) {
    const received = await tx.$count(blockTrades, eq(blockTrades.tradeDate, today));
    const message = t(
      `导入今日的大宗专场成交（已接收 ${received} 笔）。`,
      `Upload today's block trades (${received} received so far).`,
    );
    found.push({ message, page: linkTo("block-trades"), deadline });
  }
  const open = await tx.$count(blockFailures, isNull(blockFailures.followUp));
  const message = t(`${open} 条大宗专场交收失败记录待跟进。`, `${counted(open, "block-trade failure")} to follow up.`);
  return open > 0 ? [...found, { message, page: linkTo("block-trades", { tab: "failures" }) }] : found;
}

async function tasks(ctx: ActorContext, role: Role): Promise<Task[]> {
  const { today } = ctx;
  if (role === "operator") return operatorTasks(ctx);
  if (!declarationWindow.roles.includes(role)) return [];
  const found: Task[] = [];
  if (role === "investor" && !(await hasSettlementPath(ctx))) {
    const message = t(
      "参与大宗专场前，请申请资金交收账户，或指定结算代理。",
      "Before trading, apply for a cash account or name a settlement agent.",
    );
    found.push({ message, page: linkTo("applications") });
  }
  const deadline = momentOf(ctx, DECLARATIONS_CLOSE, today);
  const due = ctx.now < deadline ? await countDueToday(ctx) : 0;
  if (due > 0) {
    const message = t(
      `今日有 ${due} 条大宗专场交收通知到期，如不交收或不同意交付请申报。`,
      `${counted(due, "block-trade notice")} due today. Declare any that must not settle.`,
    );
    found.push({ message, page: linkTo("block-trades", { tab: "notices", from: today, to: today }), deadline });
  }
  return found;
}

/** As the depository, like the count below, because row-level security would have every notice fetched from the table. */
const cashDue = (ctx: ActorContext): Promise<CashDue[]> =>
  unsafeAsDepository(ctx, async (depository) =>
    ctx.tx
      .select({
        accountId: blockNotices.cashAccountId,
        date: blockNotices.settlementDate,
        pay: sql<string>`-coalesce(sum(${blockNotices.netAmount}) filter (where ${blockNotices.netAmount} < 0), 0)`,
        receive: sql<string>`coalesce(sum(${blockNotices.netAmount}) filter (where ${blockNotices.netAmount} > 0), 0)`,
        netted: sql<boolean>`false`,
      })
      .from(blockNotices)
      .where(
        and(
          eq(blockNotices.settlerOrgId, ctx.actor.orgId),
          ((await hasRun(depository, settlementStep, ctx.today)) ? gt : gte)(blockNotices.settlementDate, ctx.today),
          not(declaredByOwnSide(ctx.actor)),
        ),
      )
      .groupBy(blockNotices.cashAccountId, blockNotices.settlementDate),
  );

const countDueToday = ({ tx, actor, today }: ActorContext): Promise<number> =>
  unsafeAsDepository({ tx }, async () => {
    let due = 0;
    for (const test of noticeTests(actor.orgId))
      due += await tx.$count(blockNotices, and(test, eq(blockNotices.settlementDate, today)));
    return due;
  });

async function isUsing(ctx: DayContext, accountId: number): Promise<boolean> {
  // A trade records its settler's cash account, but also needs that firm's securities settlement account.
  // So for either kind of account, look for the trades that name its owner's cash account.
  const given = alias(accounts, "given");
  const cashAccounts = ctx.tx
    .select({ id: accounts.id })
    .from(given)
    .innerJoin(accounts, and(eq(accounts.orgId, given.orgId), eq(accounts.kind, "non_guaranteed")))
    .where(and(eq(given.id, accountId), anyOf(given.kind, ["non_guaranteed", "securities_settlement"])));
  const through = or(
    inArray(blockTrades.sellerCashAccountId, cashAccounts),
    inArray(blockTrades.buyerCashAccountId, cashAccounts),
    eq(blockTrades.sellerAccountId, accountId),
    eq(blockTrades.buyerAccountId, accountId),
  );
  const unsettled = notExists(ctx.tx.select().from(blockResults).where(eq(blockResults.tradeId, blockTrades.id)));
  return (await ctx.tx.$count(blockTrades, and(through, unsettled))) > 0;
}

async function redate(ctx: DepositoryContext): Promise<void> {
  const { tradeId, instructionId, tradeDate, cycle, settlementDate } = blockNotices;
  const pending = await ctx.tx
    .select({ tradeId, instructionId, tradeDate, cycle, settlementDate })
    .from(blockNotices)
    .where(and(eq(blockNotices.side, "seller"), gte(settlementDate, ctx.today)));
  const moved = pending
    .map((trade) => ({ ...trade, settleOn: ctx.calendar.addTradingDays(trade.tradeDate, trade.cycle) }))
    .filter((trade) => trade.settleOn !== trade.settlementDate);
  await reschedule(
    ctx.tx,
    moved.map((trade) => ({ instructionId: trade.instructionId, settleOn: trade.settleOn })),
  );
  await updateRows(
    ctx.tx,
    blockNotices,
    ["tradeId"],
    moved.map((trade) => ({ tradeId: trade.tradeId, settlementDate: trade.settleOn })),
  );
}

export const blockTrade: Manifest = {
  steps: [settlementStep, clearingStep],
  windows: [declarationWindow],
  sequences: [[DECLARATIONS_OPEN, DECLARATIONS_CLOSE, SETTLEMENT_TIME]],
  forms: [cashAccountForm, settlementAgentForm, ownNameForm],
  intakes: [tradeIntake],
  tasks,
  dayFileRecords: blockTradeRecords,
  cashDue,
  assumeOthersPerform,
  isUsing,
  redate,
  supposeNotSettled: supposeDeclared,
  recentPrices: pricesOfRecentTrades(blockTrades, [blockTrades.tradeDate, blockTrades.tradeNo]),
  ...blockTradeOffers,
};
