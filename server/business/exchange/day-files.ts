import { and, eq, or, sql } from "drizzle-orm";
import { securities } from "@/db/schema/custody";
import { exchangeTrades } from "@/db/schema/exchange";
import type { Market } from "@/lib/choices";
import type { DayFileRecords, FileScope, RecordSource } from "@/server/business/custody/day-files/day-file";
import { compactDate, ifWithin } from "@/server/business/custody/day-files/day-file";
import {
  clearingNumber,
  jsmxAmounts,
  jsmxBasics,
  RECORD_TYPE,
  RESULT_CODE,
  wholeShares,
} from "@/server/business/custody/day-files/shanghai";

const x = exchangeTrades;

const tradesOf = (market: Market, { orgId, date }: FileScope): Omit<RecordSource, "values"> => ({
  from: sql`${x} join ${securities} on ${securities.id} = ${x.securityId}`,
  where: and(eq(x.market, market), eq(x.tradeDate, date), or(eq(x.orgId, orgId), eq(x.participantOrgId, orgId))),
});

const signedQuantity = sql`case ${x.side} when 'buyer' then ${x.quantity} else -${x.quantity} end`;

export const exchangeRecords: DayFileRecords = {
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
