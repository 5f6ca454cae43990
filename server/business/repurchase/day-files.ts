import { and, eq, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { repurchaseContracts, repurchaseTrades } from "@/db/schema/repurchase";
import { compactDate, type DayFileRecords, ifWithin, within } from "@/server/business/custody/day-files/day-file";
import {
  clearingNumber,
  jsmxAmounts,
  jsmxBasics,
  RECORD_TYPE,
  RESULT_CODE,
  wholeShares,
} from "@/server/business/custody/day-files/shanghai";
import { sideFigure, tradeSides } from "./lists";

const c = repurchaseContracts;
const x = repurchaseTrades;

const isOwn = sql`s.key = 'own'`;
const buys = sql`((${x.type} = 'initial') = (${isOwn}))`;
const signedQuantity = sql`case when ${buys} then ${c.quantity} else -${c.quantity} end`;
const numberOf = (own: SQLWrapper, client: SQLWrapper): SQL =>
  sql`(select a.number from accounts a where a.id = case when ${isOwn} then ${own} else ${client} end)`;
const ifSettled = (figure: SQL): SQL => sql`case when ${x.status} = 'settled' then ${figure} else 0.00 end`;

const trade = {
  ...jsmxBasics,
  YWLX: sql`case ${x.type} when 'initial' then '625' else '626' end`,
  GHLX: "005",
  JSBH: x.id,
  CJBH: ifWithin(16, x.tradeNo),
  SQBH: ifWithin(16, c.number),
  FJSM: c.number,
  JYRQ: compactDate(x.tradeDate),
  QSRQ: compactDate(x.tradeDate),
  JSRQ: compactDate(x.settlementDate),
  QTRQ: compactDate(c.dueDate),
  JSHY: clearingNumber(x.orgId),
  ZQZH: numberOf(c.dedicatedAccountId, c.accountId),
  ZJZH: numberOf(x.ownCashAccountId, x.clientCashAccountId),
  MMBZ: sql`case when ${buys} then 'B' else 'S' end`,
  CJSL: wholeShares(c.quantity),
  ...jsmxAmounts(sideFigure),
};

const resultCode = sql`case when ${x.status} = 'settled' then ${RESULT_CODE.settled}
  when s.key || '_securities_short' = any(${x.causes}) then ${RESULT_CODE.securitiesShort}
  when s.key || '_cash_short' = any(${x.causes}) then ${RESULT_CODE.cashShort} else ${RESULT_CODE.otherSide} end`;

export const repurchaseRecords: DayFileRecords = {
  jsmx: (scope) => [
    {
      from: tradeSides,
      where: and(eq(x.orgId, scope.orgId), eq(x.tradeDate, scope.date)),
      order: [x.id],
      values: { ...trade, JLLX: RECORD_TYPE.notice, SL: wholeShares(signedQuantity) },
    },
    {
      from: tradeSides,
      where: and(eq(x.orgId, scope.orgId), within(scope, x.settledAt)),
      order: [x.id],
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
