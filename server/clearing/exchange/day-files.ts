import { and, eq, lt, lte, or, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { codeFor } from "@/db/expressions";
import { exchangeTrades, undeliveredTrades } from "@/db/schema/exchange";
import { securities } from "@/db/schema/register";
import type { Market, Side } from "@/lib/choices";
import {
  type ColumnOf,
  compactDate,
  compactDay,
  type FileScope,
  ifWithin,
  numberOfAccount,
  type RecordRows,
  signedBySide,
  within,
} from "@/server/clearing/day-files/day-file";
import { grouped } from "@/server/clearing/day-files/grouped";
import {
  clearingNumber,
  type JsmxSource,
  type JsmxValues,
  jsmxAmounts,
  jsmxBasics,
  RECORD_TYPE,
  RESULT_CODE,
  type ShanghaiRecords,
  SIDE_CODES,
  TRADE_TRANSFER,
  wholeShares,
} from "@/server/clearing/day-files/shanghai";
import {
  type DetailSource,
  type DetailValues,
  ETF_CLASS,
  type ShenzhenFiles,
  type ShenzhenRecords,
  type ShenzhenSource,
  settlementNumber,
  shenzhenBasics,
  UNRESTRICTED_SHARES,
} from "@/server/clearing/day-files/shenzhen";
import { dateOf, type IsoDate } from "@/server/engine/dates";
import { tradesInOrder } from "./lists";
import { isOfTrade } from "./undelivered";

const tradesOf = (market: Market, { orgId, date }: FileScope): RecordRows =>
  tradesInOrder(orgId, and(eq(exchangeTrades.market, market), eq(exchangeTrades.tradeDate, date)));

/** The same trades, each with its undelivered part if it has one. */
function withUndelivered(trades: RecordRows): RecordRows {
  return { ...trades, from: sql`${trades.from} left join ${undeliveredTrades} on ${isOfTrade}` };
}

/** What had still not moved at the file's time. A later delivery is news for a later file. */
const undeliveredAt = ({ until }: FileScope): SQL => sql`(coalesce(${undeliveredTrades.quantity}, 0)
  - case when ${lte(undeliveredTrades.deliveredAt, until)} then ${undeliveredTrades.delivered} else 0 end)`;

/** A firm's trades from before a day, whose undelivered shares moved in the time that the file covers. */
function deliveredLate(market: Market, scope: FileScope, tradedBefore: IsoDate): RecordRows {
  return {
    from: sql`${undeliveredTrades}
      join ${exchangeTrades} on ${isOfTrade}
      join ${securities} on ${securities.id} = ${exchangeTrades.securityId}`,
    where: and(
      or(eq(undeliveredTrades.orgId, scope.orgId), eq(undeliveredTrades.participantOrgId, scope.orgId)),
      eq(undeliveredTrades.market, market),
      lt(undeliveredTrades.tradeDate, tradedBefore),
      within(scope, undeliveredTrades.deliveredAt),
    ),
    order: [undeliveredTrades.tradeDate, undeliveredTrades.tradeNo, undeliveredTrades.side],
  };
}

const signedLateQuantity = signedBySide(exchangeTrades.side, undeliveredTrades.delivered);

const signedQuantity = signedBySide(exchangeTrades.side, exchangeTrades.quantity);

/** The business type (YWLB) of a trade in Shenzhen. */
const SHENZHEN_TRADE = "JY00";

/** The way of settling (JSFS) of what the depository guarantees, and nets. */
const GUARANTEED = "Y";

/** Which trade a record is of, without its cash. */
const shenzhenTrade = (scope: FileScope): DetailValues => ({
  ...shenzhenBasics(scope),
  JSZH: settlementNumber(exchangeTrades.participantOrgId),
  BFZH: numberOfAccount(exchangeTrades.cashAccountId),
  YWLB: SHENZHEN_TRADE,
  ZQDM: securities.code,
  JYDY: exchangeTrades.subAccount,
  TGDY: exchangeTrades.subAccount,
  ZQZH: exchangeTrades.account,
  ZXBH: ifWithin(16, exchangeTrades.tradeNo),
  FJSM: ifWithin(30, exchangeTrades.tradeNo),
  CJSL: exchangeTrades.quantity,
  CJJG: exchangeTrades.price,
  QSJG: exchangeTrades.price,
  GFXZ: UNRESTRICTED_SHARES,
  JSFS: GUARANTEED,
  ZQLB: sql`case when ${securities.isEtf} then ${ETF_CLASS} end`,
  CJRQ: compactDate(exchangeTrades.tradeDate),
  QSRQ: compactDate(exchangeTrades.tradeDate),
});

/** Amounts are negative where the reader pays. */
const shenzhenClearing: DetailValues = {
  QSSL: signedQuantity,
  QSBJ: exchangeTrades.clearingAmount,
  YHS: sql`-${exchangeTrades.stampDuty}`,
  JYJSF: sql`-${exchangeTrades.handlingFee}`,
  JGGF: sql`-${exchangeTrades.regulatoryFee}`,
  GHF: sql`-${exchangeTrades.transferFee}`,
  QTFY: sql`-${exchangeTrades.riskFund}`,
  SFJE: exchangeTrades.netAmount,
};

const sumOf = (side: Side, figure: SQLWrapper): SQL =>
  sql`coalesce(sum(${figure}) filter (where ${eq(exchangeTrades.side, side)}), 0)`;

/** One record for each unit and security, with its purchases (MR, B) and its sales (MC, S) side by side. */
function statistics(scope: FileScope): ShenzhenSource<"SJSTJ">[] {
  const { from, where } = tradesOf("SZ", scope);
  const turnover = sql`abs(${exchangeTrades.clearingAmount})`;
  return [
    grouped<ColumnOf<ShenzhenFiles["SJSTJ"]>>({
      from,
      where,
      by: { TGDY: exchangeTrades.subAccount, ZQDM: securities.code },
      sums: {
        MRSL: sumOf("buyer", exchangeTrades.quantity),
        MCSL: sumOf("seller", exchangeTrades.quantity),
        MRBJ: sumOf("buyer", turnover),
        MCBJ: sumOf("seller", turnover),
        BJYJSF: sumOf("buyer", exchangeTrades.handlingFee),
        SJYJSF: sumOf("seller", exchangeTrades.handlingFee),
        BYHS: sumOf("buyer", exchangeTrades.stampDuty),
        SYHS: sumOf("seller", exchangeTrades.stampDuty),
        BGHF: sumOf("buyer", exchangeTrades.transferFee),
        SGHF: sumOf("seller", exchangeTrades.transferFee),
        BJSF: sumOf("buyer", exchangeTrades.riskFund),
        SJSF: sumOf("seller", exchangeTrades.riskFund),
        BJGGF: sumOf("buyer", exchangeTrades.regulatoryFee),
        SJGGF: sumOf("seller", exchangeTrades.regulatoryFee),
      },
      fixed: { CJRQ: compactDay(scope.date) },
    }),
  ];
}

/** The results of the previous day's trades, and any shares of earlier ones that moved late. Those have no cash. */
function shenzhenResults(scope: FileScope): DetailSource[] {
  const tradeDate = dateOf(scope.since);
  const undelivered = undeliveredAt(scope);
  const result: DetailValues = { ...shenzhenTrade(scope), JSRQ: compactDay(scope.date) };
  return [
    {
      ...withUndelivered(tradesOf("SZ", { ...scope, date: tradeDate })),
      values: {
        ...result,
        ...shenzhenClearing,
        JSSL: signedBySide(exchangeTrades.side, sql`(${exchangeTrades.quantity} - ${undelivered})`),
        JSBZ: sql`case when ${undelivered} = 0 then 'Y' else 'N' end`,
      },
    },
    { ...deliveredLate("SZ", scope, tradeDate), values: { ...result, JSSL: signedLateQuantity, JSBZ: "Y" } },
  ];
}

/** Which trade a record is of, without its cash. */
const shanghaiTrade: JsmxValues = {
  ...jsmxBasics,
  GHLX: TRADE_TRANSFER,
  YWLX: codeFor(securities.product, { fund: "034" }, "001"),
  QSBZ: codeFor(securities.product, { fund: "05B", stock: "060" }),
  CJBH: ifWithin(16, exchangeTrades.tradeNo),
  FJSM: exchangeTrades.tradeNo,
  JYRQ: compactDate(exchangeTrades.tradeDate),
  QSRQ: compactDate(exchangeTrades.tradeDate),
  XWHY: clearingNumber(exchangeTrades.orgId),
  JSHY: clearingNumber(exchangeTrades.participantOrgId),
  ZQZH: exchangeTrades.account,
  MMBZ: codeFor(exchangeTrades.side, SIDE_CODES),
  CJSL: wholeShares(exchangeTrades.quantity),
  JG1: sql`round(${exchangeTrades.price}, 9)`,
};

/** The day's trades, whose shares move that evening, and a result for each earlier sale that was delivered late. */
function shanghaiRecords(scope: FileScope): JsmxSource[] {
  const undelivered = undeliveredAt(scope);
  return [
    {
      ...withUndelivered(tradesOf("SH", scope)),
      values: {
        ...shanghaiTrade,
        ...jsmxAmounts((name) => exchangeTrades[name]),
        JLLX: RECORD_TYPE.cleared,
        JSRQ: compactDay(scope.nextDay),
        SL: wholeShares(signedBySide(exchangeTrades.side, sql`(${exchangeTrades.quantity} - ${undelivered})`)),
        JGDM: sql`case when ${undelivered} = 0 then ${RESULT_CODE.settled} else ${RESULT_CODE.securitiesShort} end`,
      },
    },
    {
      ...deliveredLate("SH", scope, scope.date),
      values: {
        ...shanghaiTrade,
        JLLX: RECORD_TYPE.result,
        JSRQ: compactDay(scope.date),
        SL: wholeShares(signedLateQuantity),
        JGDM: RESULT_CODE.settled,
      },
    },
  ];
}

export const exchangeRecords: ShanghaiRecords & ShenzhenRecords = {
  SJSMX1: (scope): DetailSource[] => [
    {
      ...tradesOf("SZ", scope),
      values: { ...shenzhenTrade(scope), ...shenzhenClearing, JSRQ: compactDay(scope.nextDay) },
    },
  ],
  SJSJG: shenzhenResults,
  SJSTJ: statistics,
  jsmx: shanghaiRecords,
};
