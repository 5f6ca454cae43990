import { and, eq, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { codeFor } from "@/db/expressions";
import { exchangeTrades } from "@/db/schema/exchange";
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
} from "@/server/clearing/day-files/day-file";
import { grouped } from "@/server/clearing/day-files/grouped";
import {
  clearingNumber,
  type JsmxSource,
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
import { dateOf } from "@/server/engine/dates";
import { tradesInOrder } from "./lists";

const tradesOf = (market: Market, { orgId, date }: FileScope): RecordRows =>
  tradesInOrder(orgId, and(eq(exchangeTrades.market, market), eq(exchangeTrades.tradeDate, date)));

const signedQuantity = signedBySide(exchangeTrades.side, exchangeTrades.quantity);

/** The business type (YWLB) of a trade in Shenzhen. */
const SHENZHEN_TRADE = "JY00";

/** The way of settling (JSFS) of what the depository guarantees, and nets. */
const GUARANTEED = "Y";

/** Amounts are negative where the reader pays. */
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
  QSSL: signedQuantity,
  CJJG: exchangeTrades.price,
  QSJG: exchangeTrades.price,
  GFXZ: UNRESTRICTED_SHARES,
  JSFS: GUARANTEED,
  ZQLB: sql`case when ${securities.isEtf} then ${ETF_CLASS} end`,
  QSBJ: exchangeTrades.clearingAmount,
  YHS: sql`-${exchangeTrades.stampDuty}`,
  JYJSF: sql`-${exchangeTrades.handlingFee}`,
  JGGF: sql`-${exchangeTrades.regulatoryFee}`,
  GHF: sql`-${exchangeTrades.transferFee}`,
  QTFY: sql`-${exchangeTrades.riskFund}`,
  SFJE: exchangeTrades.netAmount,
  CJRQ: compactDate(exchangeTrades.tradeDate),
  QSRQ: compactDate(exchangeTrades.tradeDate),
});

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

export const exchangeRecords: ShanghaiRecords & ShenzhenRecords = {
  SJSMX1: (scope): DetailSource[] => [
    { ...tradesOf("SZ", scope), values: { ...shenzhenTrade(scope), JSRQ: compactDay(scope.nextDay) } },
  ],
  SJSJG: (scope): DetailSource[] => [
    {
      ...tradesOf("SZ", { ...scope, date: dateOf(scope.since) }),
      values: { ...shenzhenTrade(scope), JSSL: signedQuantity, JSBZ: "Y", JSRQ: compactDay(scope.date) },
    },
  ],
  SJSTJ: statistics,
  jsmx: (scope): JsmxSource[] => [
    {
      ...tradesOf("SH", scope),
      values: {
        ...jsmxBasics,
        JLLX: RECORD_TYPE.cleared,
        GHLX: TRADE_TRANSFER,
        YWLX: codeFor(securities.product, { fund: "034" }, "001"),
        QSBZ: codeFor(securities.product, { fund: "05B", stock: "060" }),
        CJBH: ifWithin(16, exchangeTrades.tradeNo),
        FJSM: exchangeTrades.tradeNo,
        JYRQ: compactDate(exchangeTrades.tradeDate),
        QSRQ: compactDate(exchangeTrades.tradeDate),
        JSRQ: compactDay(scope.nextDay),
        XWHY: clearingNumber(exchangeTrades.orgId),
        JSHY: clearingNumber(exchangeTrades.participantOrgId),
        ZQZH: exchangeTrades.account,
        MMBZ: codeFor(exchangeTrades.side, SIDE_CODES),
        SL: wholeShares(signedQuantity),
        CJSL: wholeShares(exchangeTrades.quantity),
        JG1: sql`round(${exchangeTrades.price}, 9)`,
        ...jsmxAmounts((name) => exchangeTrades[name]),
        JGDM: RESULT_CODE.settled,
      },
    },
  ],
};
