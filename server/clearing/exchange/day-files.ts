import { and, eq, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { exchangeTrades } from "@/db/schema/exchange";
import { securities } from "@/db/schema/register";
import type { Market, Side } from "@/lib/choices";
import { keysOf } from "@/lib/collections";
import {
  compactDate,
  type DayFileRecords,
  type FileScope,
  ifWithin,
  type RecordSource,
} from "@/server/clearing/day-files/day-file";
import {
  clearingNumber,
  jsmxAmounts,
  jsmxBasics,
  RECORD_TYPE,
  RESULT_CODE,
  wholeShares,
} from "@/server/clearing/day-files/shanghai";
import { numberOfAccount, settlementNumber, shenzhenBasics } from "@/server/clearing/day-files/shenzhen";
import { dateOf } from "@/server/engine/dates";
import { tradesInOrder } from "./lists";

const tradesOf = (market: Market, { orgId, date }: FileScope): Omit<RecordSource, "values"> =>
  tradesInOrder(orgId, and(eq(exchangeTrades.market, market), eq(exchangeTrades.tradeDate, date)));

const signedQuantity = sql`case ${exchangeTrades.side} when 'buyer' then ${exchangeTrades.quantity} else -${exchangeTrades.quantity} end`;

/** Signed as the reader pays and receives. */
const shenzhenTrade = (scope: FileScope): RecordSource["values"] => ({
  ...shenzhenBasics(scope),
  JSZH: settlementNumber(exchangeTrades.participantOrgId),
  BFZH: numberOfAccount(exchangeTrades.cashAccountId),
  YWLB: "JY00",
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
  GFXZ: "00",
  JSFS: "Y",
  ZQLB: sql`case when ${securities.isEtf} then 'EF' end`,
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

const STATISTICS = { SL: exchangeTrades.quantity, BJ: sql`abs(${exchangeTrades.clearingAmount})` };
const CHARGES = {
  JYJSF: exchangeTrades.handlingFee,
  YHS: exchangeTrades.stampDuty,
  GHF: exchangeTrades.transferFee,
  JSF: exchangeTrades.riskFund,
  JGGF: exchangeTrades.regulatoryFee,
};

/** One record for each unit and security, with its purchases and sales side by side. */
function statistics(scope: FileScope): RecordSource[] {
  const { from, where } = tradesOf("SZ", scope);
  const sums = (figures: Record<string, SQLWrapper>, prefixes: Record<Side, string>): [string, SQL][] =>
    Object.entries(figures).flatMap(([name, figure]) =>
      keysOf(prefixes).map((side): [string, SQL] => [
        prefixes[side] + name,
        sql`coalesce(sum(${figure}) filter (where ${exchangeTrades.side} = ${side}), 0)`,
      ]),
    );
  const columns: [string, SQLWrapper][] = [
    ["TGDY", exchangeTrades.subAccount],
    ["ZQDM", securities.code],
    ...sums(STATISTICS, { buyer: "MR", seller: "MC" }),
    ...sums(CHARGES, { buyer: "B", seller: "S" }),
  ];
  return [
    {
      from: sql`(select ${sql.join(
        columns.map(([name, value]) => sql`${value} as ${sql.identifier(name)}`),
        sql`, `,
      )} from ${from} where ${where} group by 1, 2) as s`,
      where: undefined,
      values: {
        ...Object.fromEntries(columns.map(([name]) => [name, sql`s.${sql.identifier(name)}`])),
        CJRQ: scope.date.replaceAll("-", ""),
      },
    },
  ];
}

export const exchangeRecords: DayFileRecords = {
  SJSMX1: (scope) => [
    { ...tradesOf("SZ", scope), values: { ...shenzhenTrade(scope), JSRQ: scope.nextDay.replaceAll("-", "") } },
  ],
  SJSJG: (scope) => [
    {
      ...tradesOf("SZ", { ...scope, date: dateOf(scope.since) }),
      values: { ...shenzhenTrade(scope), JSSL: signedQuantity, JSBZ: "Y", JSRQ: scope.date.replaceAll("-", "") },
    },
  ],
  SJSTJ: statistics,
  jsmx: (scope) => [
    {
      ...tradesOf("SH", scope),
      values: {
        ...jsmxBasics,
        JLLX: RECORD_TYPE.cleared,
        GHLX: "00A",
        YWLX: sql`case ${securities.product} when 'fund' then '034' else '001' end`,
        QSBZ: sql`case ${securities.product} when 'fund' then '05B' when 'stock' then '060' end`,
        CJBH: ifWithin(16, exchangeTrades.tradeNo),
        FJSM: exchangeTrades.tradeNo,
        JYRQ: compactDate(exchangeTrades.tradeDate),
        QSRQ: compactDate(exchangeTrades.tradeDate),
        JSRQ: compactDate(sql`${scope.nextDay}::date`),
        XWHY: clearingNumber(exchangeTrades.orgId),
        JSHY: clearingNumber(exchangeTrades.participantOrgId),
        ZQZH: exchangeTrades.account,
        MMBZ: sql`case ${exchangeTrades.side} when 'buyer' then 'B' else 'S' end`,
        SL: wholeShares(signedQuantity),
        CJSL: wholeShares(exchangeTrades.quantity),
        JG1: sql`round(${exchangeTrades.price}, 9)`,
        ...jsmxAmounts((name) => exchangeTrades[name]),
        JGDM: RESULT_CODE.settled,
      },
    },
  ],
};
