import { and, eq, isNull, type SQL, sql } from "drizzle-orm";
import type { PgColumn } from "drizzle-orm/pg-core";
import { etfDefaults, etfOrders, withholdings } from "@/db/schema/etf";
import { balances } from "@/db/schema/ledger";
import { accounts, securities } from "@/db/schema/register";
import { defaultKinds, defaultStatuses } from "@/lib/rulebooks/etf/choices";
import { t } from "@/lib/text";
import { CASH } from "@/server/engine/instruction";
import { type Actor, isOperator } from "@/server/platform/context/context";
import { col, defineList, firmCode, firmName } from "@/server/platform/lists/definition";
import { DAY_END, momentOf } from "@/server/platform/timetable/timetable";
import { measureAmount } from "@/server/register/cash/risk-measures";
import { settlesBy } from "@/server/rulebooks/etf/orders/orders";
import { orderPayable } from "@/server/rulebooks/etf/settlement/net-dues";
import { penaltyDays } from "./cash";

const ownOrAll = (actor: Actor, orgId: PgColumn): SQL | undefined =>
  isOperator(actor) ? undefined : eq(orgId, actor.orgId);

export const etfDefaultList = defineList({
  title: t("ETF 交收违约", "ETF defaults"),
  source: ({ actor, today }) => {
    const perDay = sql`round(${etfDefaults.outstanding} * 0.001, 2)`;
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
      status: col.choice(
        sql`case when ${withholdings.sold} = ${withholdings.quantity} then 'sold' when ${withholdings.returnedAt} is null then 'retained' else 'released' end`,
        { retained: t("待处分", "Withheld"), sold: t("已处置", "Sold"), released: t("已返还", "Returned") },
        { filter: true },
      ),
    },
  }),
});

/** §5.1: each Shenzhen reserve against all that it has taken on, as trades and orders come in. */
export const exposureList = defineList({
  title: t("结算参与人风险敞口", "Participants' exposure"),
  source: (ctx) => {
    const { actor, today } = ctx;
    const isMine = sql`${etfOrders.cashAccountId} = ${accounts.id} and ${etfOrders.finishedAt} is null`;
    const orders = (which: SQL): SQL =>
      sql`(select coalesce(sum(${orderPayable}), 0) from ${etfOrders} where ${isMine} and ${which})`;
    const cleared = sql`((select coalesce(sum(-n.net_amount), 0) from exchange_nets n where n.cash_account_id = ${accounts.id} and n.settled_at is null) + ${orders(eq(etfOrders.status, "cleared"))})`;
    const trades =
      ctx.caughtUpTo >= momentOf(ctx, DAY_END, today)
        ? sql`0`
        : sql`(select coalesce(sum(-x.net_amount), 0) from exchange_trades x where x.participant_org_id = ${accounts.orgId} and x.trade_date = ${today} and x.cash_account_id = ${accounts.id})`;
    const running = sql`(${trades} + ${orders(sql`${settlesBy("net")} and ${etfOrders.status} = 'accepted'`)})`;
    const balance = sql`coalesce(${balances.balance}, 0)`;
    const minimum = measureAmount(accounts.orgId, "minimum_reserve");
    const gap = sql`greatest(greatest(${cleared} + ${running}, ${cleared}) + ${minimum} - ${balance}, 0)`;
    return {
      from: sql`${accounts} left join ${balances} on ${balances.accountId} = ${accounts.id} and ${balances.assetId} = ${CASH}`,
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
        grossPayable: col.money(orders(settlesBy("gross", "rtgs"))),
        minimumReserve: col.money(minimum),
        collateral: col.money(measureAmount(accounts.orgId, "collateral")),
        shortBy: col.money(gap, { total: true, pinned: true }),
      },
    };
  },
});
