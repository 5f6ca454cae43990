import { and, eq, gte, isNull, or, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { codeFor } from "@/db/expressions";
import { blockNotices, blockResults } from "@/db/schema/block-trade";
import { securities } from "@/db/schema/register";
import type { Side } from "@/lib/choices";
import type { FailureCause } from "@/lib/rulebooks/block-trade/choices";
import { compactDate, ifWithin, signedBySide, within } from "@/server/clearing/day-files/day-file";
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
import { noticesInOrder, noticesOf } from "./parties";

/** A predicate: the notice is this side's, and the trade failed for this cause. */
const has = (side: Side, cause: FailureCause): SQL =>
  sql`(${blockNotices.side} = ${side} and ${cause} = any(${blockResults.causes}))`;

const resultCode = sql`case when ${blockResults.settled} then ${RESULT_CODE.settled}
  when ${or(has("seller", "seller_declared"), has("seller", "delivery_refused"), has("buyer", "buyer_declared"))} then ${RESULT_CODE.declared}
  when ${has("seller", "seller_securities_short")} then ${RESULT_CODE.securitiesShort}
  when ${or(has("seller", "seller_cash_short"), has("buyer", "buyer_cash_short"))} then ${RESULT_CODE.cashShort}
  else ${RESULT_CODE.otherSide} end`;

const signedQuantity = signedBySide(blockNotices.side, blockNotices.quantity);

/** The business type (YWLX) of a special session's trade. */
const BLOCK_TRADE = "621";

const trade = {
  ...jsmxBasics,
  YWLX: BLOCK_TRADE,
  GHLX: TRADE_TRANSFER,
  JSBH: blockNotices.tradeId,
  CJBH: ifWithin(16, blockNotices.tradeNo),
  FJSM: blockNotices.tradeNo,
  JYRQ: compactDate(blockNotices.tradeDate),
  QSRQ: compactDate(sql`coalesce(${blockNotices.clearedLateAt}::date, ${blockNotices.tradeDate})`),
  JSRQ: compactDate(blockNotices.settlementDate),
  JSHY: clearingNumber(blockNotices.settlerOrgId),
  TGHY: clearingNumber(blockNotices.custodianOrgId),
  ZQZH: blockNotices.account,
  MMBZ: codeFor(blockNotices.side, SIDE_CODES),
  CJSL: wholeShares(blockNotices.quantity),
  JG1: sql`round(${blockNotices.price}, 9)`,
  ...jsmxAmounts((name) => blockNotices[name]),
  SXF: blockNotices.commission,
} satisfies JsmxValues;

const notice = {
  ...trade,
  JLLX: RECORD_TYPE.notice,
  JSRQ: compactDate(sql`coalesce(${blockNotices.notifiedSettlementDate}, ${blockNotices.settlementDate})`),
  SL: wholeShares(signedQuantity),
} satisfies JsmxValues;

export const blockTradeRecords: ShanghaiRecords = {
  jsmx(scope): JsmxSource[] {
    const from = sql`${blockNotices} left join ${securities} on ${securities.id} = ${blockNotices.securityId}`;
    const ifSettled = (figure: SQLWrapper): SQL => sql`case when ${blockResults.settled} then ${figure} else 0.00 end`;
    return [
      {
        from,
        ...noticesInOrder(
          scope.orgId,
          and(
            eq(blockNotices.tradeDate, scope.date),
            gte(blockNotices.settlementDate, scope.date),
            isNull(blockNotices.clearedLateAt),
          ),
        ),
        values: notice,
      },
      {
        from,
        where: and(noticesOf(scope.orgId), within(scope, blockNotices.clearedLateAt)),
        key: [blockNotices.tradeId, blockNotices.side],
        values: notice,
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
