import { and, eq, isNull, or, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { accounts, securities } from "@/db/schema/custody";
import { entries } from "@/db/schema/ledger";
import { lofOrders } from "@/db/schema/lof";
import { dividendEntitlements, dividends, lofTransfers } from "@/db/schema/lof-events";
import {
  compactDate,
  type DayFileRecords,
  type FileScope,
  ifWithin,
  orderDigits,
  type RecordSource,
  within,
} from "@/server/business/custody/day-files/day-file";
import {
  clearingNumber,
  jsmxBasics,
  keptBy,
  RECORD_TYPE,
  RESULT_CODE,
  tenDigits,
  wholeShares,
} from "@/server/business/custody/day-files/shanghai";

import { SHORT } from "./transfers/processing";

const inShanghai = eq(securities.market, "SH");
const result = { ...jsmxBasics, JLLX: RECORD_TYPE.result };

function orders(scope: FileScope): RecordSource {
  const o = lofOrders;
  const redeems = eq(o.kind, "redemption");
  const ended = sql`coalesce(${o.registeredAt}, case when ${o.status} = 'invalid' then ${o.closedAt} end)`;
  const cash = sql`coalesce(case when ${redeems} then ${o.cashAmount} else -${o.cashAmount} end, 0.00)`;
  const fee = sql`coalesce(${o.fee}, 0.00)`;
  return {
    from: sql`${o} join ${securities} on ${securities.id} = ${o.fundId}`,
    where: and(eq(o.orgId, scope.orgId), eq(o.venue, "on-exchange"), inShanghai, within(scope, ended)),
    key: [o.id],
    values: {
      ...result,
      GHLX: "150",
      YWLX: sql`case ${o.kind} when 'subscription' then '641' when 'purchase' then '642' else '643' end`,
      JSBH: o.id,
      SQBH: orderDigits(o.orderNo),
      WTBH: ifWithin(16, o.reference),
      FJSM: o.reference,
      JYRQ: compactDate(o.applicationDate),
      QSRQ: compactDate(ended),
      XWH1: o.subAccount,
      JSHY: clearingNumber(o.participantOrgId),
      ZQZH: o.account,
      MMBZ: sql`case when ${redeems} then 'S' else 'B' end`,
      SL: wholeShares(sql`coalesce(case when ${redeems} then -${o.shares} else ${o.shares} end, 0)`),
      JG1: sql`round(${o.nav}, 9)`,
      QSJE: sql`${cash} + ${fee}`,
      SXF: sql`-${fee}`,
      SJSF: cash,
      JGDM: sql`case ${o.status} when 'registered' then ${RESULT_CODE.settled} when 'invalid' then ${RESULT_CODE.securitiesShort} else ${RESULT_CODE.otherSide} end`,
    },
  };
}

function transfers(scope: FileScope): RecordSource {
  const x = lofTransfers;
  const arrives = eq(x.kind, "to_on_exchange");
  const done = eq(x.status, "done");
  const mine = or(
    and(arrives, done, eq(x.targetOrgId, scope.orgId)),
    and(anyOf(x.kind, ["to_off_exchange", "split", "merge"]), eq(x.orgId, scope.orgId)),
  );
  return {
    from: sql`${x} join ${securities} on ${securities.id} = ${x.fundId}`,
    where: and(mine, inShanghai, anyOf(x.status, ["done", "failed"]), within(scope, x.finishedAt)),
    order: [x.id],
    values: {
      ...result,
      JSBH: x.id,
      SQBH: orderDigits(x.orderNo),
      JYRQ: compactDate(x.applicationDate),
      QSRQ: compactDate(x.finishedAt),
      YWLX: sql`case ${x.kind} when 'to_off_exchange' then '644' when 'to_on_exchange' then '645' when 'split' then '646' else '647' end`,
      GHLX: sql`case when ${x.kind} in ('split', 'merge') then '151' else '150' end`,
      ZQZH: sql`case when ${arrives} then ${x.targetAccount} else ${x.account} end`,
      CJSL: wholeShares(x.quantity),
      SL: wholeShares(
        sql`case when not ${done} then 0 when ${arrives} or ${x.kind} = 'merge' then ${x.quantity} else -${x.quantity} end`,
      ),
      JGDM: sql`case when ${done} then ${RESULT_CODE.settled} when ${x.reason}->>'en' = ${SHORT.en} then ${RESULT_CODE.securitiesShort} else ${RESULT_CODE.otherSide} end`,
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
  const e = dividendEntitlements;
  const d = dividends;
  return {
    from: sql`${e} join ${d} on ${d.id} = ${e.dividendId} join ${securities} on ${securities.id} = ${d.fundId} join ${accounts} on ${accounts.id} = ${e.accountId}`,
    where: and(keptBy("SH", scope), isNull(accounts.dedicatedTo), eq(e.orgId, scope.orgId), within(scope, e.paidAt)),
    key: [e.id],
    values: {
      ...result,
      YWLX: "351",
      QSBZ: "230",
      QYLB: "HL",
      JSBH: e.id,
      ZQZH: tenDigits(e.account),
      JSRQ: compactDate(e.paidAt),
      QTRQ: compactDate(d.recordDate),
      CJSL: wholeShares(e.shares),
      JG1: sql`round(${d.perShare}, 9)`,
      QSJE: e.cashAmount,
      SJSF: e.cashAmount,
      JGDM: RESULT_CODE.settled,
    },
  };
}

export const lofRecords: DayFileRecords = {
  jsmx: (scope) => [orders, transfers, conversionEntries, paidDividends].map((source) => source(scope)),
};
