import { and, eq, gt, ne, type SQL, sql } from "drizzle-orm";
import { jsonText } from "@/db/expressions";
import { etfOrders, etfs } from "@/db/schema/etf";
import { accounts, securities } from "@/db/schema/register";
import type { BasketLine } from "@/lib/rulebooks/etf/choices";
import { compactDate, compactDay, type FileScope, orderDigits, within } from "@/server/clearing/day-files/day-file";
import {
  clearingNumber,
  type JsmxSource,
  jsmxBasics,
  RECORD_TYPE,
  RESULT_CODE,
} from "@/server/clearing/day-files/shanghai";
import { FEE_ACCOUNT, type Leg, payCash } from "@/server/engine/instruction";
import { addToTotal, sumUnits, toUnits, type Units } from "@/server/engine/money";
import type { EtfOrder } from "@/server/rulebooks/etf/orders/orders";

// §4.1.2(3) and §6.1, note 2: each branch takes the transfer fee on the components that it registers. So the fee on a
// cross-market order's Shanghai components comes from a Shanghai reserve, where the order names one.

export const feeOf = (lines: BasketLine[]): Units => sumUnits(lines.map(({ fee }) => toUnits(fee)));

/** For the components that moved: one payment from each reserve that owes something. */
export function feePayments({ cashAccountId, shanghaiCashAccountId }: EtfOrder, moved: BasketLine[]): Leg[][] {
  const byReserve = new Map<number, Units>();
  for (const { market, fee } of moved) {
    const reserve = market === "SH" ? (shanghaiCashAccountId ?? cashAccountId) : cashAccountId;
    addToTotal(byReserve, reserve, toUnits(fee));
  }
  return [...byReserve]
    .filter(([, amount]) => amount > 0n)
    .map(([from, amount]) => payCash({ from, to: FEE_ACCOUNT, amount }));
}

const line = sql<BasketLine>`basket.line`;
const basketLines = sql`jsonb_array_elements(${etfOrders.basket}) as basket (line)`;
const lineFee = sql`${jsonText(line, "fee")}::numeric`;
const hasMoved = sql`(${ne(etfOrders.status, "failed")} and ${jsonText(line, "isUnmoved")} is null)`;
const isPaidInShanghai = sql`(${gt(etfOrders.shanghaiFee, "0")} and ${jsonText(line, "market")} = 'SH')`;

/** What a finished order's Shenzhen reserve is charged: nothing if it failed, and otherwise for what moved. */
export const shenzhenFeeCharged: SQL = sql`(
  select coalesce(sum(${lineFee}), 0) from ${basketLines} where ${hasMoved} and ${isPaidInShanghai} is not true)`;

/** The business type (YWLX) of a component of a Shenzhen ETF's basket. The code is our own. */
const BASKET_COMPONENT = "649";

/** In the jsmx of the Shanghai account's keeper: each component that was registered that day, with its fee. */
export function shanghaiFeeRecords(scope: FileScope): JsmxSource[] {
  const delivered = sql`${jsonText(line, "delivered")}::numeric`;
  return [
    {
      from: sql`${etfOrders}
        join ${etfs} on ${etfs.id} = ${etfOrders.etfId}
        join ${accounts} on ${accounts.id} = ${etfOrders.shanghaiAccountId}
        cross join ${basketLines}
        join ${securities} on ${securities.id} = ${jsonText(line, "securityId")}::integer`,
      where: and(
        eq(accounts.orgId, scope.orgId),
        within(scope, etfOrders.finishedAt),
        isPaidInShanghai,
        hasMoved,
        sql`${delivered} > 0`,
      ),
      order: [etfOrders.id, securities.code],
      values: {
        ...jsmxBasics,
        JLLX: RECORD_TYPE.cleared,
        YWLX: BASKET_COMPONENT,
        SQBH: orderDigits(etfOrders.orderNo),
        FJSM: etfOrders.orderNo,
        JYRQ: compactDate(etfOrders.tradeDate),
        QSRQ: compactDay(scope.date),
        JSRQ: compactDay(scope.nextDay),
        XWHY: clearingNumber(scope.orgId),
        ZQZH: accounts.number,
        ZQDM2: etfs.code,
        SL: sql`case when ${eq(etfOrders.type, "creation")} then -${delivered} else ${delivered} end`,
        CJSL: delivered,
        GHF: sql`-${lineFee}`,
        SJSF: sql`-${lineFee}`,
        JGDM: RESULT_CODE.settled,
      },
    },
  ];
}
