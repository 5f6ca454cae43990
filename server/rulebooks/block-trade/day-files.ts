import { and, eq, gte, or, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { blockNotices, blockResults } from "@/db/schema/block-trade";
import { securities } from "@/db/schema/register";
import type { Side } from "@/lib/choices";
import type { FailureCause } from "@/lib/rulebooks/block-trade/choices";
import { compactDate, type DayFileRecords, ifWithin } from "@/server/clearing/day-files/day-file";
import {
  clearingNumber,
  jsmxAmounts,
  jsmxBasics,
  RECORD_TYPE,
  RESULT_CODE,
  wholeShares,
} from "@/server/clearing/day-files/shanghai";
import { noticesInOrder } from "./parties";

const has = (side: Side, cause: FailureCause): SQL =>
  sql`(${blockNotices.side} = ${side} and ${cause} = any(${blockResults.causes}))`;

const resultCode = sql`case when ${blockResults.settled} then ${RESULT_CODE.settled}
  when ${or(has("seller", "seller_declared"), has("seller", "delivery_refused"), has("buyer", "buyer_declared"))} then ${RESULT_CODE.declared}
  when ${has("seller", "seller_securities_short")} then ${RESULT_CODE.securitiesShort}
  when ${or(has("seller", "seller_cash_short"), has("buyer", "buyer_cash_short"))} then ${RESULT_CODE.cashShort}
  else ${RESULT_CODE.otherSide} end`;

const signedQuantity = sql`case ${blockNotices.side} when 'buyer' then ${blockNotices.quantity} else -${blockNotices.quantity} end`;

const trade = {
  ...jsmxBasics,
  YWLX: "621",
  GHLX: "00A",
  JSBH: blockNotices.tradeId,
  CJBH: ifWithin(16, blockNotices.tradeNo),
  FJSM: blockNotices.tradeNo,
  JYRQ: compactDate(blockNotices.tradeDate),
  QSRQ: compactDate(blockNotices.tradeDate),
  JSRQ: compactDate(blockNotices.settlementDate),
  JSHY: clearingNumber(blockNotices.settlerOrgId),
  TGHY: clearingNumber(blockNotices.custodianOrgId),
  ZQZH: blockNotices.account,
  MMBZ: sql`case ${blockNotices.side} when 'buyer' then 'B' else 'S' end`,
  CJSL: wholeShares(blockNotices.quantity),
  JG1: sql`round(${blockNotices.price}, 9)`,
  ...jsmxAmounts((name) => blockNotices[name]),
  SXF: blockNotices.commission,
};

export const blockTradeRecords: DayFileRecords = {
  jsmx(scope) {
    const from = sql`${blockNotices} left join ${securities} on ${securities.id} = ${blockNotices.securityId}`;
    const ifSettled = (figure: SQLWrapper): SQL => sql`case when ${blockResults.settled} then ${figure} else 0.00 end`;
    return [
      {
        from,
        ...noticesInOrder(
          scope.orgId,
          and(eq(blockNotices.tradeDate, scope.date), gte(blockNotices.settlementDate, scope.date)),
        ),
        values: { ...trade, JLLX: RECORD_TYPE.notice, SL: wholeShares(signedQuantity) },
      },
      {
        from: sql`${from} join ${blockResults} on ${blockResults.tradeId} = ${blockNotices.tradeId}`,
        ...noticesInOrder(scope.orgId, eq(blockNotices.settlementDate, scope.date)),
        values: {
          ...trade,
          JLLX: RECORD_TYPE.result,
          SL: wholeShares(ifSettled(signedQuantity)),
          SJSF: ifSettled(blockNotices.netAmount),
          JGDM: resultCode,
        },
      },
    ];
  },
};
