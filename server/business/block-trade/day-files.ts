import { and, eq, gte, or, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { blockNotices, blockResults } from "@/db/schema/block-trade";
import { securities } from "@/db/schema/custody";
import type { FailureCause } from "@/lib/block-trade-choices";
import type { Side } from "@/lib/choices";
import { compactDate, type DayFileRecords, ifWithin } from "@/server/business/custody/day-files/day-file";
import {
  clearingNumber,
  jsmxAmounts,
  jsmxBasics,
  RECORD_TYPE,
  RESULT_CODE,
  wholeShares,
} from "@/server/business/custody/day-files/shanghai";
import { noticesInOrder } from "./parties";

const n = blockNotices;
const r = blockResults;

const has = (side: Side, cause: FailureCause): SQL => sql`(${n.side} = ${side} and ${cause} = any(${r.causes}))`;

const resultCode = sql`case when ${r.settled} then ${RESULT_CODE.settled}
  when ${or(has("seller", "seller_declared"), has("seller", "delivery_refused"), has("buyer", "buyer_declared"))} then ${RESULT_CODE.declared}
  when ${has("seller", "seller_securities_short")} then ${RESULT_CODE.securitiesShort}
  when ${or(has("seller", "seller_cash_short"), has("buyer", "buyer_cash_short"))} then ${RESULT_CODE.cashShort}
  else ${RESULT_CODE.otherSide} end`;

const signedQuantity = sql`case ${n.side} when 'buyer' then ${n.quantity} else -${n.quantity} end`;

const trade = {
  ...jsmxBasics,
  YWLX: "621",
  GHLX: "00A",
  JSBH: n.tradeId,
  CJBH: ifWithin(16, n.tradeNo),
  FJSM: n.tradeNo,
  JYRQ: compactDate(n.tradeDate),
  QSRQ: compactDate(n.tradeDate),
  JSRQ: compactDate(n.settlementDate),
  JSHY: clearingNumber(n.settlerOrgId),
  TGHY: clearingNumber(n.custodianOrgId),
  ZQZH: n.account,
  MMBZ: sql`case ${n.side} when 'buyer' then 'B' else 'S' end`,
  CJSL: wholeShares(n.quantity),
  JG1: sql`round(${n.price}, 9)`,
  ...jsmxAmounts((name) => n[name]),
  SXF: n.commission,
};

export const blockTradeRecords: DayFileRecords = {
  jsmx(scope) {
    const from = sql`${n} left join ${securities} on ${securities.id} = ${n.securityId}`;
    const ifSettled = (figure: SQLWrapper): SQL => sql`case when ${r.settled} then ${figure} else 0.00 end`;
    return [
      {
        from,
        ...noticesInOrder(scope.orgId, and(eq(n.tradeDate, scope.date), gte(n.settlementDate, scope.date))),
        values: { ...trade, JLLX: RECORD_TYPE.notice, SL: wholeShares(signedQuantity) },
      },
      {
        from: sql`${from} join ${r} on ${r.tradeId} = ${n.tradeId}`,
        ...noticesInOrder(scope.orgId, eq(n.settlementDate, scope.date)),
        values: {
          ...trade,
          JLLX: RECORD_TYPE.result,
          SL: wholeShares(ifSettled(signedQuantity)),
          SJSF: ifSettled(n.netAmount),
          JGDM: resultCode,
        },
      },
    ];
  },
};
