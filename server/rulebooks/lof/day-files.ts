import { and, eq, isNull, or, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { entries } from "@/db/schema/ledger";
import { lofOrders } from "@/db/schema/lof";
import { dividendEntitlements, dividends, lofTransfers } from "@/db/schema/lof-events";
import { accounts, securities } from "@/db/schema/register";
import {
  compactDate,
  type DayFileRecords,
  type FileScope,
  ifWithin,
  orderDigits,
  type RecordSource,
  within,
} from "@/server/clearing/day-files/day-file";
import {
  clearingNumber,
  jsmxBasics,
  keptBy,
  RECORD_TYPE,
  RESULT_CODE,
  tenDigits,
  wholeShares,
} from "@/server/clearing/day-files/shanghai";

import { SHORT } from "./transfers/processing";

const inShanghai = eq(securities.market, "SH");
const result = { ...jsmxBasics, JLLX: RECORD_TYPE.result };

function orders(scope: FileScope): RecordSource {
  const redeems = eq(lofOrders.kind, "redemption");
  const ended = sql`coalesce(${lofOrders.registeredAt}, case when ${lofOrders.status} = 'invalid' then ${lofOrders.closedAt} end)`;
  const cash = sql`coalesce(case when ${redeems} then ${lofOrders.cashAmount} else -${lofOrders.cashAmount} end, 0.00)`;
  const fee = sql`coalesce(${lofOrders.fee}, 0.00)`;
  return {
    from: sql`${lofOrders} join ${securities} on ${securities.id} = ${lofOrders.fundId}`,
    where: and(eq(lofOrders.orgId, scope.orgId), eq(lofOrders.venue, "on-exchange"), inShanghai, within(scope, ended)),
    key: [lofOrders.id],
    values: {
      ...result,
      GHLX: "150",
      YWLX: sql`case ${lofOrders.kind} when 'subscription' then '641' when 'purchase' then '642' else '643' end`,
      JSBH: lofOrders.id,
      SQBH: orderDigits(lofOrders.orderNo),
      WTBH: ifWithin(16, lofOrders.reference),
      FJSM: lofOrders.reference,
      JYRQ: compactDate(lofOrders.applicationDate),
      QSRQ: compactDate(ended),
      XWH1: lofOrders.subAccount,
      JSHY: clearingNumber(lofOrders.participantOrgId),
      ZQZH: lofOrders.account,
      MMBZ: sql`case when ${redeems} then 'S' else 'B' end`,
      SL: wholeShares(sql`coalesce(case when ${redeems} then -${lofOrders.shares} else ${lofOrders.shares} end, 0)`),
      JG1: sql`round(${lofOrders.nav}, 9)`,
      QSJE: sql`${cash} + ${fee}`,
      SXF: sql`-${fee}`,
      SJSF: cash,
      JGDM: sql`case ${lofOrders.status} when 'registered' then ${RESULT_CODE.settled} when 'invalid' then ${RESULT_CODE.securitiesShort} else ${RESULT_CODE.otherSide} end`,
    },
  };
}

function transfers(scope: FileScope): RecordSource {
  const arrives = eq(lofTransfers.kind, "to_on_exchange");
  const done = eq(lofTransfers.status, "done");
  const mine = or(
    and(arrives, done, eq(lofTransfers.targetOrgId, scope.orgId)),
    and(anyOf(lofTransfers.kind, ["to_off_exchange", "split", "merge"]), eq(lofTransfers.orgId, scope.orgId)),
  );
  return {
    from: sql`${lofTransfers} join ${securities} on ${securities.id} = ${lofTransfers.fundId}`,
    where: and(
      mine,
      inShanghai,
      anyOf(lofTransfers.status, ["done", "failed"]),
      within(scope, lofTransfers.finishedAt),
    ),
    order: [lofTransfers.id],
    values: {
      ...result,
      JSBH: lofTransfers.id,
      SQBH: orderDigits(lofTransfers.orderNo),
      JYRQ: compactDate(lofTransfers.applicationDate),
      QSRQ: compactDate(lofTransfers.finishedAt),
      YWLX: sql`case ${lofTransfers.kind} when 'to_off_exchange' then '644' when 'to_on_exchange' then '645' when 'split' then '646' else '647' end`,
      GHLX: sql`case when ${lofTransfers.kind} in ('split', 'merge') then '151' else '150' end`,
      ZQZH: sql`case when ${arrives} then ${lofTransfers.targetAccount} else ${lofTransfers.account} end`,
      CJSL: wholeShares(lofTransfers.quantity),
      SL: wholeShares(
        sql`case when not ${done} then 0 when ${arrives} or ${lofTransfers.kind} = 'merge' then ${lofTransfers.quantity} else -${lofTransfers.quantity} end`,
      ),
      JGDM: sql`case when ${done} then ${RESULT_CODE.settled} when ${lofTransfers.reason}->>'en' = ${SHORT.en} then ${RESULT_CODE.securitiesShort} else ${RESULT_CODE.otherSide} end`,
    },
  };
}

const conversionEntries = (scope: FileScope): RecordSource => ({
  from: sql`${entries} join ${accounts} on ${accounts.id} = ${entries.accountId} join ${securities} on ${securities.id} = ${entries.assetId}`,
  where: and(keptBy("SH", scope), eq(entries.kind, "lof.conversion"), within(scope, entries.at)),
  key: [entries.id],
  values: {
    ...result,
    YWLX: "648",
    GHLX: "152",
    JSBH: entries.id,
    QSRQ: compactDate(entries.at),
    ZQZH: tenDigits(accounts.number),
    SL: wholeShares(entries.amount),
    JGDM: RESULT_CODE.settled,
  },
});

function paidDividends(scope: FileScope): RecordSource {
  return {
    from: sql`${dividendEntitlements} join ${dividends} on ${dividends.id} = ${dividendEntitlements.dividendId} join ${securities} on ${securities.id} = ${dividends.fundId} join ${accounts} on ${accounts.id} = ${dividendEntitlements.accountId}`,
    where: and(
      keptBy("SH", scope),
      isNull(accounts.dedicatedTo),
      eq(dividendEntitlements.orgId, scope.orgId),
      within(scope, dividendEntitlements.paidAt),
    ),
    key: [dividendEntitlements.id],
    values: {
      ...result,
      YWLX: "351",
      QSBZ: "230",
      QYLB: "HL",
      JSBH: dividendEntitlements.id,
      ZQZH: tenDigits(dividendEntitlements.account),
      JSRQ: compactDate(dividendEntitlements.paidAt),
      QTRQ: compactDate(dividends.recordDate),
      CJSL: wholeShares(dividendEntitlements.shares),
      JG1: sql`round(${dividends.perShare}, 9)`,
      QSJE: dividendEntitlements.cashAmount,
      SJSF: dividendEntitlements.cashAmount,
      JGDM: RESULT_CODE.settled,
    },
  };
}

export const lofRecords: DayFileRecords = {
  jsmx: (scope) => [orders, transfers, conversionEntries, paidDividends].map((source) => source(scope)),
};
