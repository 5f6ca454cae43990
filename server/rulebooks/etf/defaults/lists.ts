import { and, eq, isNull, type SQL, sql } from "drizzle-orm";
import type { PgColumn } from "drizzle-orm/pg-core";
import { literal } from "@/db/expressions";
import { etfDefaults, etfOrders, withholdings } from "@/db/schema/etf";
import { exchangeNets, exchangeTrades } from "@/db/schema/exchange";
import { balances } from "@/db/schema/ledger";
import { accounts, securities } from "@/db/schema/register";
import { defaultKinds, defaultStatuses } from "@/lib/rulebooks/etf/choices";
import { t } from "@/lib/text";
import { CASH } from "@/server/engine/instruction";
import { type Actor, type DayContext, isOperator } from "@/server/platform/context/context";
import { col, defineList, firmCode, firmName } from "@/server/platform/lists/definition";
import { DAY_END, momentOf } from "@/server/platform/timetable/timetable";
import { measureAmount } from "@/server/register/cash/risk-measures";
import { settlesBy } from "@/server/rulebooks/etf/orders/orders";
import { orderPayable } from "@/server/rulebooks/etf/settlement/net-dues";
import { penaltyDays } from "./cash";
import { PENALTY_RATE } from "./withholding";

const ownOrAll = (actor: Actor, orgId: PgColumn): SQL | undefined =>
  isOperator(actor) ? undefined : eq(orgId, actor.orgId);

export const etfDefaultList = defineList({
  title: t("ETF 交收违约", "ETF defaults"),
  source: ({ actor, today }) => {
    const perDay = sql`round(${etfDefaults.outstanding} * ${PENALTY_RATE}::numeric, 2)`;
    return {
      from: sql`${etfDefaults} left join ${securities} on ${securities.id} = ${etfDefaults.assetId}`,
      where: ownOrAll(actor, etfDefaults.participantOrgId),
      identity: [etfDefaults.id],
      order: [sql`${etfDefaults.id} desc`],
      dateColumn: "date",
      columns: {
        id: col.id(etfDefaults.id),
        date: col.date(etfDefaults.date),
        participant: col.text(firmName(etfDefaults.participantOrgId)),
        kind: col.choice(etfDefaults.kind, defaultKinds, { filter: true }),
        amount: col.money(etfDefaults.amount, { label: t("违约金额", "In default") }),
        netPayable: col.money(etfDefaults.netPayable, { exportOnly: true }),
        cap: col.money(etfDefaults.cap, { label: t("待处分价值上限", "Withholding cap") }),
        overdraft: col.money(etfDefaults.outstanding),
        penaltyPerDay: col.money(perDay),
        penalty: col.money(sql`${etfDefaults.penalty} + coalesce(${perDay} * ${penaltyDays(today)}, 0)`),
        account: col.code(etfDefaults.account),
        security: col.code(securities.code),
        quantity: col.shares(etfDefaults.quantity),
        forfeited: col.money(etfDefaults.forfeited),
        status: col.choice(etfDefaults.status, defaultStatuses, { filter: true, pinned: true }),
      },
    };
  },
});

const withheldStatuses = {
  retained: t("待处分", "Withheld"),
  sold: t("已处置", "Sold"),
  released: t("已返还", "Returned"),
};

const withheldStatus = sql<keyof typeof withheldStatuses>`case
  when ${withholdings.sold} = ${withholdings.quantity} then ${literal(withheldStatuses, "sold")}
  when ${withholdings.returnedAt} is null then ${literal(withheldStatuses, "retained")}
  else ${literal(withheldStatuses, "released")} end`;

export const withheldList = defineList({
  title: t("待处分证券", "Withheld securities"),
  source: ({ actor }) => ({
    from: sql`${withholdings} join ${securities} on ${securities.id} = ${withholdings.assetId}`,
    where: ownOrAll(actor, withholdings.participantOrgId),
    identity: [withholdings.id],
    order: [sql`${withholdings.id} desc`],
    dateColumn: "date",
    columns: {
      id: col.id(withholdings.id),
      date: col.date(withholdings.date),
      participant: col.text(firmName(withholdings.participantOrgId)),
      account: col.code(withholdings.account),
      security: col.code(securities.code),
      closingPrice: col.decimal(withholdings.price),
      quantity: col.shares(withholdings.quantity, { total: true }),
      sold: col.shares(withholdings.sold, { label: t("已处置", "Sold") }),
      proceeds: col.money(withholdings.proceeds, { total: true }),
      status: col.choice(withheldStatus, withheldStatuses, { filter: true }),
    },
  }),
});

// Each of these three is what the reserve in the outer query's `accounts` row has to pay. Negative is to receive.

const payableForOrders = (which: SQL | undefined): SQL => sql`(
  select coalesce(sum(${orderPayable}), 0) from ${etfOrders}
  where ${etfOrders.cashAccountId} = ${accounts.id} and ${etfOrders.finishedAt} is null and ${which})`;

const payableForNets = sql`(
  select coalesce(sum(-${exchangeNets.netAmount}), 0) from ${exchangeNets}
  where ${exchangeNets.cashAccountId} = ${accounts.id} and ${exchangeNets.settledAt} is null)`;

/** Once day-end clearing has run, today's trades are in the nets instead. */
function payableForUnnettedTrades(ctx: DayContext): SQL {
  if (ctx.caughtUpTo >= momentOf(ctx, DAY_END, ctx.today)) return sql`0`;
  return sql`(
    select coalesce(sum(-${exchangeTrades.netAmount}), 0) from ${exchangeTrades}
    where ${exchangeTrades.participantOrgId} = ${accounts.orgId}
      and ${exchangeTrades.tradeDate} = ${ctx.today}
      and ${exchangeTrades.cashAccountId} = ${accounts.id})`;
}

/** §5.1: each Shenzhen reserve's balance against what it has to pay, as trades and orders come in. */
export const exposureList = defineList({
  title: t("结算参与人风险敞口", "Participants' exposure"),
  source: (ctx) => {
    const { actor } = ctx;
    const cleared = sql`(${payableForNets} + ${payableForOrders(eq(etfOrders.status, "cleared"))})`;
    const isToBeNetted = and(settlesBy("net"), eq(etfOrders.status, "accepted"));
    const running = sql`(${payableForUnnettedTrades(ctx)} + ${payableForOrders(isToBeNetted)})`;
    const balance = sql`coalesce(${balances.balance}, 0)`;
    const minimum = measureAmount(accounts.orgId, "minimum_reserve");
    // What is cleared falls due first, so receipts from today's business cannot reduce it.
    const gap = sql`greatest(greatest(${cleared} + ${running}, ${cleared}) + ${minimum} - ${balance}, 0)`;
    return {
      from: sql`${accounts}
        left join ${balances} on ${balances.accountId} = ${accounts.id} and ${balances.assetId} = ${CASH}`,
      where: and(
        eq(accounts.kind, "sz_reserve"),
        eq(accounts.status, "open"),
        isNull(accounts.fundId),
        ownOrAll(actor, accounts.orgId),
      ),
      identity: [accounts.id],
      order: [sql`${gap} desc`, accounts.id],
      columns: {
        participant: col.code(firmCode(accounts.orgId)),
        organisationName: col.text(accounts.name),
        balance: col.money(balance),
        netPayable: col.money(cleared, { label: t("已清算净应付", "Cleared, to pay") }),
        runningPayable: col.money(running),
        grossPayable: col.money(payableForOrders(settlesBy("gross", "rtgs"))),
        minimumReserve: col.money(minimum),
        collateral: col.money(measureAmount(accounts.orgId, "collateral")),
        shortBy: col.money(gap, { total: true, pinned: true }),
      },
    };
  },
});
