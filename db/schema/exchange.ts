import { sql } from "drizzle-orm";
import { index, integer, numeric, pgTable, primaryKey, text } from "drizzle-orm/pg-core";
import type { Market, Side } from "@/lib/choices";
import { orgId } from "./access";
import { amount, bigId, bigKey, day, moment } from "./columns";

/** One side of an exchange trade. Its counterparty is the depository, so it says nothing of the other side. */
export const exchangeTrades = pgTable(
  "exchange_trades",
  {
    tradeDate: day().notNull(),
    market: text().$type<Market>().notNull(),
    tradeNo: text().notNull(),
    side: text().$type<Side>().notNull(),
    securityId: integer().notNull(),
    accountId: integer().notNull(),
    account: text().notNull(),
    subAccount: text().notNull(),
    orgId: integer().notNull(),
    participantOrgId: integer().notNull(),
    cashAccountId: integer().notNull(),
    quantity: amount().notNull(),
    price: numeric().notNull(),
    /** Signed: positive is received. Fees are positive and deducted. */
    clearingAmount: amount().notNull(),
    stampDuty: amount().notNull(),
    transferFee: amount().notNull(),
    riskFund: amount().notNull(),
    handlingFee: amount().notNull(),
    regulatoryFee: amount().notNull(),
    netAmount: amount().notNull(),
  },
  (table) => {
    const inOrder = () =>
      [table.tradeDate.desc().nullsFirst(), table.market, sql`length(${table.tradeNo})`, table.tradeNo] as const;
    return [
      primaryKey({ columns: [table.tradeDate, table.market, table.tradeNo, table.side] }),
      // A covering index: it has every column that netting and the check of a new order read, in the order of netting.
      index("exchange_trades_by_holding").on(
        table.tradeDate,
        table.accountId,
        table.securityId,
        table.market,
        table.side,
        table.quantity,
      ),
      index("exchange_trades_in_order").on(...inOrder()),
      index("exchange_trades_of_keeper").on(table.orgId, ...inOrder()),
      index("exchange_trades_of_participant")
        .on(table.participantOrgId, ...inOrder())
        .where(sql`${table.participantOrgId} <> ${table.orgId}`),
    ];
  },
);

/** The part of one side of a trade whose shares did not move when they were due. Its cash settled all the same. */
export const undeliveredTrades = pgTable(
  "undelivered_trades",
  {
    tradeDate: day().notNull(),
    market: text().$type<Market>().notNull(),
    tradeNo: text().notNull(),
    side: text().$type<Side>().notNull(),
    orgId: integer().notNull(),
    participantOrgId: integer().notNull(),
    quantity: amount().notNull(),
    /** How many of them moved later, and when. */
    delivered: amount(),
    deliveredAt: moment(),
  },
  (table) => [primaryKey({ columns: [table.tradeDate, table.market, table.tradeNo, table.side] })],
);

/** One reserve account's net for a day's trades in every product. */
export const exchangeNets = pgTable(
  "exchange_nets",
  {
    id: bigKey(),
    tradeDate: day().notNull(),
    market: text().$type<Market>().notNull(),
    participantOrgId: orgId().notNull(),
    cashAccountId: integer().notNull(),
    bought: amount().notNull(),
    sold: amount().notNull(),
    fees: amount().notNull(),
    netAmount: amount().notNull(),
    settlementDate: day().notNull(),
    instructionId: bigId().notNull(),
    settledAt: moment(),
  },
  (table) => [index().on(table.participantOrgId, table.settlementDate)],
);
