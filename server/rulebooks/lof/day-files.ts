import { and, eq, or, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { codeFor } from "@/db/expressions";
import { entries } from "@/db/schema/ledger";
import { lofOrders } from "@/db/schema/lof";
import { lofTransfers } from "@/db/schema/lof-events";
import { accounts, securities } from "@/db/schema/register";
import type { OrderKind, TransferKind } from "@/lib/rulebooks/lof/choices";
import { compactDate, type FileScope, ifWithin, orderDigits, within } from "@/server/clearing/day-files/day-file";
import {
  clearingNumber,
  type JsmxSource,
  jsmxBasics,
  keptBy,
  RECORD_TYPE,
  RESULT_CODE,
  type ShanghaiRecords,
  SIDE_CODES,
  tenDigits,
  wholeShares,
} from "@/server/clearing/day-files/shanghai";

import { paidDividends } from "./dividends/day-file";

// Business types (YWLX).
const ORDER_CODES = { subscription: "641", purchase: "642" } satisfies Partial<Record<OrderKind, string>>;
const REDEMPTION_CODE = "643";
const TRANSFER_CODES = { to_off_exchange: "644", to_on_exchange: "645", split: "646", merge: "647" } satisfies Partial<
  Record<TransferKind, string>
>;
const CONVERSION_CODE = "648";

// Transfer types (GHLX).
const FUND_MOVEMENT = "150";
const SPLIT_OR_MERGE = "151";
const CONVERSION_MOVEMENT = "152";

const inShanghai = eq(securities.market, "SH");
const result = { ...jsmxBasics, JLLX: RECORD_TYPE.result };

function orders(scope: FileScope): JsmxSource {
  const redeems = eq(lofOrders.kind, "redemption");
  const ended = sql`coalesce(${lofOrders.registeredAt}, case when ${eq(lofOrders.status, "invalid")} then ${lofOrders.closedAt} end)`;
  const cash = sql`coalesce(case when ${redeems} then ${lofOrders.cashAmount} else -${lofOrders.cashAmount} end, 0.00)`;
  const fee = sql`coalesce(${lofOrders.fee}, 0.00)`;
  return {
    from: sql`${lofOrders} join ${securities} on ${securities.id} = ${lofOrders.fundId}`,
    where: and(eq(lofOrders.orgId, scope.orgId), eq(lofOrders.venue, "on-exchange"), inShanghai, within(scope, ended)),
    key: [lofOrders.id],
    values: {
      ...result,
      GHLX: FUND_MOVEMENT,
      YWLX: codeFor(lofOrders.kind, ORDER_CODES, REDEMPTION_CODE),
      JSBH: lofOrders.id,
      SQBH: orderDigits(lofOrders.orderNo),
      WTBH: ifWithin(16, lofOrders.reference),
      FJSM: lofOrders.reference,
      JYRQ: compactDate(lofOrders.applicationDate),
      QSRQ: compactDate(ended),
      XWH1: lofOrders.subAccount,
      JSHY: clearingNumber(lofOrders.participantOrgId),
      ZQZH: lofOrders.account,
      MMBZ: sql`case when ${redeems} then ${SIDE_CODES.seller} else ${SIDE_CODES.buyer} end`,
      SL: wholeShares(sql`coalesce(case when ${redeems} then -${lofOrders.shares} else ${lofOrders.shares} end, 0)`),
      JG1: sql`round(${lofOrders.nav}, 9)`,
      QSJE: sql`${cash} + ${fee}`,
      SXF: sql`-${fee}`,
      SJSF: cash,
      JGDM: codeFor(
        lofOrders.status,
        { registered: RESULT_CODE.settled, invalid: RESULT_CODE.securitiesShort },
        RESULT_CODE.otherSide,
      ),
    },
  };
}

function transfers(scope: FileScope): JsmxSource {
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
      YWLX: codeFor(lofTransfers.kind, TRANSFER_CODES),
      GHLX: codeFor(lofTransfers.kind, { split: SPLIT_OR_MERGE, merge: SPLIT_OR_MERGE }, FUND_MOVEMENT),
      ZQZH: sql`case when ${arrives} then ${lofTransfers.targetAccount} else ${lofTransfers.account} end`,
      CJSL: wholeShares(lofTransfers.quantity),
      SL: wholeShares(
        sql`case when not ${done} then 0 when ${arrives} or ${eq(lofTransfers.kind, "merge")} then ${lofTransfers.quantity} else -${lofTransfers.quantity} end`,
      ),
      JGDM: sql`case when ${done} then ${RESULT_CODE.settled}
        when ${eq(lofTransfers.failure, "short")} then ${RESULT_CODE.securitiesShort} else ${RESULT_CODE.otherSide} end`,
    },
  };
}

const conversionEntries = (scope: FileScope): JsmxSource => ({
  from: sql`${entries}
      join ${accounts} on ${accounts.id} = ${entries.accountId}
      join ${securities} on ${securities.id} = ${entries.assetId}`,
  where: and(keptBy("SH", scope), eq(entries.kind, "lof.conversion"), within(scope, entries.at)),
  key: [entries.id],
  values: {
    ...result,
    YWLX: CONVERSION_CODE,
    GHLX: CONVERSION_MOVEMENT,
    JSBH: entries.id,
    QSRQ: compactDate(entries.at),
    ZQZH: tenDigits(accounts.number),
    SL: wholeShares(entries.amount),
    JGDM: RESULT_CODE.settled,
  },
});

export const lofRecords: ShanghaiRecords = {
  jsmx: (scope) => [orders(scope), transfers(scope), conversionEntries(scope), paidDividends(scope)],
};
