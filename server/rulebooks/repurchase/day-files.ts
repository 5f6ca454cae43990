import { and, eq, isNull, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { codeFor, literal } from "@/db/expressions";
import { repurchaseContracts, repurchaseTrades } from "@/db/schema/repurchase";
import {
  type RepurchaseFailure,
  type RepurchaseSide,
  repurchaseSides,
  type repurchaseTradeTypes,
} from "@/lib/rulebooks/repurchase/choices";
import { compactDate, compactDay, ifWithin, numberOfAccount, within } from "@/server/clearing/day-files/day-file";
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
  wholeShares,
} from "@/server/clearing/day-files/shanghai";
import { sideFigure, sideKey, tradeSides } from "./lists";

/** The business type (YWLX) of each kind of trade. */
const TRADE_CODES: Record<keyof typeof repurchaseTradeTypes, string> = { initial: "625", repurchase: "626" };

/** The transfer type (GHLX) of shares that move under a contract. */
const CONTRACT_TRANSFER = "005";

const isOwn = eq(sideKey, literal(repurchaseSides, "own"));
const isSettled = eq(repurchaseTrades.status, "settled");

/** The broker buys in an initial trade, and its client in the repurchase. */
const buys = sql`((${eq(repurchaseTrades.type, "initial")}) = (${isOwn}))`;

const signedQuantity = sql`case when ${buys} then ${repurchaseContracts.quantity} else -${repurchaseContracts.quantity} end`;

const numberOf = (own: SQLWrapper, client: SQLWrapper): SQL =>
  numberOfAccount(sql`case when ${isOwn} then ${own} else ${client} end`);

const ifSettled = (figure: SQL): SQL => sql`case when ${isSettled} then ${figure} else 0.00 end`;

/** A predicate: the trade failed for this side's own cause. */
const failedFor = (causes: Record<RepurchaseSide, RepurchaseFailure>): SQL =>
  sql`case when ${isOwn} then ${causes.own} else ${causes.client} end = any(${repurchaseTrades.causes})`;

const trade = {
  ...jsmxBasics,
  YWLX: codeFor(repurchaseTrades.type, TRADE_CODES),
  GHLX: CONTRACT_TRANSFER,
  JSBH: repurchaseTrades.id,
  CJBH: ifWithin(16, repurchaseTrades.tradeNo),
  SQBH: ifWithin(16, repurchaseContracts.number),
  FJSM: repurchaseContracts.number,
  JYRQ: compactDate(repurchaseTrades.tradeDate),
  QSRQ: compactDate(sql`coalesce(${repurchaseTrades.clearedLateAt}::date, ${repurchaseTrades.tradeDate})`),
  JSRQ: compactDate(repurchaseTrades.settlementDate),
  QTRQ: compactDate(repurchaseContracts.dueDate),
  JSHY: clearingNumber(repurchaseTrades.orgId),
  ZQZH: numberOf(repurchaseContracts.dedicatedAccountId, repurchaseContracts.accountId),
  ZJZH: numberOf(repurchaseTrades.ownCashAccountId, repurchaseTrades.clientCashAccountId),
  MMBZ: sql`case when ${buys} then ${SIDE_CODES.buyer} else ${SIDE_CODES.seller} end`,
  CJSL: wholeShares(repurchaseContracts.quantity),
  ...jsmxAmounts(sideFigure),
} satisfies JsmxValues;

const notice = { ...trade, JLLX: RECORD_TYPE.notice, SL: wholeShares(signedQuantity) } satisfies JsmxValues;

const resultCode = sql`case when ${isSettled} then ${RESULT_CODE.settled}
  when ${failedFor({ own: "own_securities_short", client: "client_securities_short" })} then ${RESULT_CODE.securitiesShort}
  when ${failedFor({ own: "own_cash_short", client: "client_cash_short" })} then ${RESULT_CODE.cashShort}
  else ${RESULT_CODE.otherSide} end`;

export const repurchaseRecords: ShanghaiRecords = {
  jsmx: (scope): JsmxSource[] => [
    {
      from: tradeSides,
      where: and(
        eq(repurchaseTrades.orgId, scope.orgId),
        eq(repurchaseTrades.tradeDate, scope.date),
        isNull(repurchaseTrades.clearedLateAt),
      ),
      order: [repurchaseTrades.id],
      // The day as it was known that evening. A later change of calendar moves the trade's own settlement date.
      values: { ...notice, JSRQ: compactDay(scope.nextDay) },
    },
    {
      from: tradeSides,
      where: and(eq(repurchaseTrades.orgId, scope.orgId), within(scope, repurchaseTrades.clearedLateAt)),
      order: [repurchaseTrades.id],
      values: notice,
    },
    {
      from: tradeSides,
      where: and(eq(repurchaseTrades.orgId, scope.orgId), within(scope, repurchaseTrades.settledAt)),
      order: [repurchaseTrades.id],
      values: {
        ...trade,
        JLLX: RECORD_TYPE.result,
        SL: wholeShares(ifSettled(signedQuantity)),
        SJSF: ifSettled(sideFigure("netAmount")),
        JGDM: resultCode,
      },
    },
  ],
};
