import { and, eq, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { securities } from "@/db/schema/custody";
import { exchangeTrades } from "@/db/schema/exchange";
import type { Market, Side } from "@/lib/choices";
import { keysOf } from "@/lib/collections";
import {
  compactDate,
  type DayFileRecords,
  type FileScope,
  ifWithin,
  type RecordSource,
} from "@/server/business/custody/day-files/day-file";
import {
  clearingNumber,
  jsmxAmounts,
  jsmxBasics,
  RECORD_TYPE,
  RESULT_CODE,
  wholeShares,
} from "@/server/business/custody/day-files/shanghai";
import { numberOfAccount, settlementNumber, shenzhenBasics } from "@/server/business/custody/day-files/shenzhen";
import { dateOf } from "@/server/engine/dates";
import { tradesInOrder } from "./lists";

const x = exchangeTrades;

const tradesOf = (market: Market, { orgId, date }: FileScope): Omit<RecordSource, "values"> =>
  tradesInOrder(orgId, and(eq(x.market, market), eq(x.tradeDate, date)));

const signedQuantity = sql`case ${x.side} when 'buyer' then ${x.quantity} else -${x.quantity} end`;

/** Signed as the reader pays and receives. */
const shenzhenTrade = (scope: FileScope): RecordSource["values"] => ({
  ...shenzhenBasics(scope),
  JSZH: settlementNumber(x.participantOrgId),
  BFZH: numberOfAccount(x.cashAccountId),
  YWLB: "JY00",
  ZQDM: securities.code,
  JYDY: x.subAccount,
  TGDY: x.subAccount,
  ZQZH: x.account,
  ZXBH: ifWithin(16, x.tradeNo),
  FJSM: ifWithin(30, x.tradeNo),
  CJSL: x.quantity,
  QSSL: signedQuantity,
  CJJG: x.price,
  QSJG: x.price,
  GFXZ: "00",
  JSFS: "Y",
  ZQLB: sql`case when ${securities.isEtf} then 'EF' end`,
  QSBJ: x.clearingAmount,
  YHS: sql`-${x.stampDuty}`,
  JYJSF: sql`-${x.handlingFee}`,
  JGGF: sql`-${x.regulatoryFee}`,
  GHF: sql`-${x.transferFee}`,
  QTFY: sql`-${x.riskFund}`,
  SFJE: x.netAmount,
  CJRQ: compactDate(x.tradeDate),
  QSRQ: compactDate(x.tradeDate),
});

const STATISTICS = { SL: x.quantity, BJ: sql`abs(${x.clearingAmount})` };
const CHARGES = { JYJSF: x.handlingFee, YHS: x.stampDuty, GHF: x.transferFee, JSF: x.riskFund, JGGF: x.regulatoryFee };

/** One record for each unit and security, with its purchases and sales side by side. */
function statistics(scope: FileScope): RecordSource[] {
  const { from, where } = tradesOf("SZ", scope);
  const sums = (figures: Record<string, SQLWrapper>, prefixes: Record<Side, string>): [string, SQL][] =>
    Object.entries(figures).flatMap(([name, figure]) =>
      keysOf(prefixes).map((side): [string, SQL] => [
        prefixes[side] + name,
        sql`coalesce(sum(${figure}) filter (where ${x.side} = ${side}), 0)`,
      ]),
    );
  const columns: [string, SQLWrapper][] = [
    ["TGDY", x.subAccount],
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
        CJBH: ifWithin(16, x.tradeNo),
        FJSM: x.tradeNo,
        JYRQ: compactDate(x.tradeDate),
        QSRQ: compactDate(x.tradeDate),
        JSRQ: compactDate(sql`${scope.nextDay}::date`),
        XWHY: clearingNumber(x.orgId),
        JSHY: clearingNumber(x.participantOrgId),
        ZQZH: x.account,
        MMBZ: sql`case ${x.side} when 'buyer' then 'B' else 'S' end`,
        SL: wholeShares(signedQuantity),
        CJSL: wholeShares(x.quantity),
        JG1: sql`round(${x.price}, 9)`,
        ...jsmxAmounts((name) => x[name]),
        JGDM: RESULT_CODE.settled,
      },
    },
  ],
};
