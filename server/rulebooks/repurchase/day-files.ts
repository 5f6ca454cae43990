import { and, eq, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { repurchaseContracts, repurchaseTrades } from "@/db/schema/repurchase";
import { compactDate, type DayFileRecords, ifWithin, within } from "@/server/clearing/day-files/day-file";
import {
  clearingNumber,
  jsmxAmounts,
  jsmxBasics,
  RECORD_TYPE,
  RESULT_CODE,
  wholeShares,
} from "@/server/clearing/day-files/shanghai";
import { sideFigure, tradeSides } from "./lists";

const isOwn = sql`s.key = 'own'`;
const buys = sql`((${repurchaseTrades.type} = 'initial') = (${isOwn}))`;
const signedQuantity = sql`case when ${buys} then ${repurchaseContracts.quantity} else -${repurchaseContracts.quantity} end`;
const numberOf = (own: SQLWrapper, client: SQLWrapper): SQL =>
  sql`(select a.number from accounts a where a.id = case when ${isOwn} then ${own} else ${client} end)`;
const ifSettled = (figure: SQL): SQL =>
  sql`case when ${repurchaseTrades.status} = 'settled' then ${figure} else 0.00 end`;

const trade = {
  ...jsmxBasics,
  YWLX: sql`case ${repurchaseTrades.type} when 'initial' then '625' else '626' end`,
  GHLX: "005",
  JSBH: repurchaseTrades.id,
  CJBH: ifWithin(16, repurchaseTrades.tradeNo),
  SQBH: ifWithin(16, repurchaseContracts.number),
  FJSM: repurchaseContracts.number,
  JYRQ: compactDate(repurchaseTrades.tradeDate),
  QSRQ: compactDate(repurchaseTrades.tradeDate),
  JSRQ: compactDate(repurchaseTrades.settlementDate),
  QTRQ: compactDate(repurchaseContracts.dueDate),
  JSHY: clearingNumber(repurchaseTrades.orgId),
  ZQZH: numberOf(repurchaseContracts.dedicatedAccountId, repurchaseContracts.accountId),
  ZJZH: numberOf(repurchaseTrades.ownCashAccountId, repurchaseTrades.clientCashAccountId),
  MMBZ: sql`case when ${buys} then 'B' else 'S' end`,
  CJSL: wholeShares(repurchaseContracts.quantity),
  ...jsmxAmounts(sideFigure),
};

const resultCode = sql`case when ${repurchaseTrades.status} = 'settled' then ${RESULT_CODE.settled}
  when s.key || '_securities_short' = any(${repurchaseTrades.causes}) then ${RESULT_CODE.securitiesShort}
  when s.key || '_cash_short' = any(${repurchaseTrades.causes}) then ${RESULT_CODE.cashShort} else ${RESULT_CODE.otherSide} end`;

export const repurchaseRecords: DayFileRecords = {
  jsmx: (scope) => [
    {
      from: tradeSides,
      where: and(eq(repurchaseTrades.orgId, scope.orgId), eq(repurchaseTrades.tradeDate, scope.date)),
      order: [repurchaseTrades.id],
      values: { ...trade, JLLX: RECORD_TYPE.notice, SL: wholeShares(signedQuantity) },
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
