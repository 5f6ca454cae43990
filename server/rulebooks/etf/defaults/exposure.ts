import { and, eq, isNull, type SQL, sql } from "drizzle-orm";
import { etfOrders } from "@/db/schema/etf";
import { exchangeTrades } from "@/db/schema/exchange";
import { balances } from "@/db/schema/ledger";
import { accounts } from "@/db/schema/register";
import { t } from "@/lib/text";
import { EXCHANGE_NET } from "@/server/clearing/net-cash";
import { CASH } from "@/server/engine/instruction";
import { type ActorContext, type DayContext, isOperator } from "@/server/platform/context/context";
import { col, defineList, firmCode } from "@/server/platform/lists/definition";
import { DAY_END, momentOf, SETTLEMENT_TIME } from "@/server/platform/timetable/timetable";
import { frozenIn, queuedPayables } from "@/server/register/cash/outlook";
import { measureAmount } from "@/server/register/cash/risk-measures";
import { dayOfNextCutoff } from "@/server/rulebooks/etf/hours";
import { settlesBy } from "@/server/rulebooks/etf/orders/orders";
import { orderPayable } from "@/server/rulebooks/etf/settlement/net-dues";

// Each figure here is for the reserve in the outer query's `accounts` row. A negative payable is to receive.

const reserves = (ctx: DayContext): SQL => sql`${accounts}
  left join ${balances} on ${balances.accountId} = ${accounts.id} and ${balances.assetId} = ${CASH}
  left join ${queuedPayables(EXCHANGE_NET, dayOfNextCutoff(ctx, SETTLEMENT_TIME))} on queued.account_id = ${accounts.id}`;

const isWatched = ({ actor }: ActorContext): SQL | undefined =>
  and(
    eq(accounts.kind, "sz_reserve"),
    eq(accounts.status, "open"),
    isNull(accounts.fundId),
    isOperator(actor) ? undefined : eq(accounts.orgId, actor.orgId),
  );

const balance = sql`coalesce(${balances.balance}, 0)`;

/** The very instructions that the next net will book: trades, netted orders, fees and buy-ins. */
const cleared = sql`coalesce(queued.payable, 0)`;

const payableForOrders = (which: SQL | undefined): SQL => sql`(
  select coalesce(sum(${orderPayable}), 0) from ${etfOrders}
  where ${etfOrders.cashAccountId} = ${accounts.id} and ${etfOrders.finishedAt} is null and ${which})`;

/** Once day-end clearing has run, today's trades are in the nets instead. */
function payableForUnnettedTrades(ctx: DayContext): SQL {
  if (ctx.caughtUpTo >= momentOf(ctx, DAY_END, ctx.today)) return sql`0`;
  return sql`(
    select coalesce(sum(-${exchangeTrades.netAmount}), 0) from ${exchangeTrades}
    where ${exchangeTrades.participantOrgId} = ${accounts.orgId}
      and ${exchangeTrades.tradeDate} = ${ctx.today}
      and ${exchangeTrades.cashAccountId} = ${accounts.id})`;
}

/** Whether the next net would leave the actor's own reserve overdrawn. */
export async function isShortForNet(ctx: ActorContext): Promise<boolean> {
  const short = await ctx.tx.execute(
    sql`select from ${reserves(ctx)} where ${isWatched(ctx)} and ${cleared} > ${balance}`,
  );
  return short.length > 0;
}

/**
 * §5.1: each Shenzhen reserve's balance against what it has to pay, as trades and orders come in. The guaranteed net
 * takes frozen cash too, so that cash lessens the shortfall, and what the net would take of it is shown apart.
 */
export const exposureList = defineList({
  title: t("结算参与人风险敞口", "Participants' exposure"),
  source: (ctx) => {
    const isToBeNetted = and(settlesBy("net"), eq(etfOrders.status, "accepted"));
    const running = sql`(
      ${payableForUnnettedTrades(ctx)} + ${payableForOrders(isToBeNetted)} + coalesce(queued.payable_later, 0))`;
    const minimum = measureAmount(accounts.orgId, "minimum_reserve");
    const frozen = frozenIn(accounts.id);
    // What is cleared falls due first, so receipts from today's business cannot reduce it.
    const gap = sql`greatest(greatest(${cleared} + ${running}, ${cleared}) + ${minimum} - ${balance}, 0)`;
    const leftAfterNet = sql`greatest(${balance} - ${cleared}, 0)`;
    return {
      from: reserves(ctx),
      where: isWatched(ctx),
      identity: [accounts.id],
      order: [sql`${gap} desc`, accounts.id],
      columns: {
        participant: col.code(firmCode(accounts.orgId)),
        organisationName: col.text(accounts.name),
        balance: col.money(balance),
        netPayable: col.money(cleared, { label: t("已清算净应付", "Cleared, to pay") }),
        runningPayable: col.money(running),
        grossPayable: col.money(payableForOrders(settlesBy("gross", "rtgs"))),
        frozenCash: col.money(frozen),
        frozenUncovered: col.money(sql`greatest(${frozen} - ${leftAfterNet}, 0)`),
        minimumReserve: col.money(minimum),
        collateral: col.money(measureAmount(accounts.orgId, "collateral")),
        shortBy: col.money(gap, { total: true, pinned: true }),
      },
    };
  },
});
