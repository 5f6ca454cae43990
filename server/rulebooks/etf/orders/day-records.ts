import { and, eq, gt, isNotNull, isNull, lte, ne, not, or, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { codeFor, jsonText } from "@/db/expressions";
import { etfOrders, etfs } from "@/db/schema/etf";
import type { BasketLine } from "@/lib/rulebooks/etf/choices";
import {
  compactDate,
  compactDay,
  type FileScope,
  ifWithin,
  numberOfAccount,
  within,
} from "@/server/clearing/day-files/day-file";
import {
  type DetailSource,
  type DetailValues,
  ETF_CLASS,
  settlementNumber,
  shenzhenBasics,
  UNRESTRICTED_SHARES,
} from "@/server/clearing/day-files/shenzhen";
import { dateOf, type IsoDate } from "@/server/engine/dates";
import { shenzhenFeeCharged } from "@/server/rulebooks/etf/settlement/basket-fees";
import { paysCash, settlesBy, shareRouteOfOrder } from "./orders";

// An order in the Shenzhen files: a record for its shares, for each security of its basket, for its cash and for its fee.

/** The subclass of security (ZQZL), where an ETF's type alone decides it. */
export const SUBCLASS = codeFor(etfs.type, {
  single_stock: "0",
  cross_border: "2",
  cross_stock: "3",
  money: "4",
  gold: "5",
});

const ordersWithEtf = sql`${etfOrders} join ${etfs} on ${etfs.id} = ${etfOrders.etfId}`;

/** A business type (YWLB) is SG for a creation or SH for a redemption, and then two letters for what moves. */
const businessType = (whatMoves: SQL | string): SQL =>
  sql`(${codeFor(etfOrders.type, { creation: "SG" }, "SH")} || ${whatMoves})`;

/** Positive for a creation, and negative for a redemption: the way that the ETF's own shares move. */
const signedByType = (figure: SQLWrapper): SQL =>
  sql`case when ${eq(etfOrders.type, "creation")} then ${figure} else -${figure} end`;

/** Some of a firm's orders, for a clearing detail or for the file of results, which has only what really moved. */
type OrderScope = FileScope & { which: SQL | undefined; isResult?: boolean };

const isInScope = ({ orgId, which }: OrderScope): SQL | undefined =>
  and(or(eq(etfOrders.orgId, orgId), eq(etfOrders.participantOrgId, orgId), eq(etfOrders.managerOrgId, orgId)), which);

/** A cross-market order's fee is known once it is registered, and joins the next trading day's net. */
const paysFeeLater = settlesBy("confirmed");

// An earlier release cleared that fee on T, gave its result on the day of registration, and gave an uneven order as if
// none of it had moved. What it sent stays so.
const hasLegacyClearing = isNotNull(etfOrders.legacyRecords);
const hasLegacyResults = sql`(${etfOrders.legacyRecords} is not distinct from 'all')`;

/** Whether any of a finished order moved. */
const wentThrough = sql`case when ${hasLegacyResults} then ${eq(etfOrders.status, "settled")}
  else ${ne(etfOrders.status, "failed")} end`;

/**
 * A clearing detail gives the day of settlement as it was known then. The order's own date would not do, because it moves
 * if that day is closed later.
 */
function settlementDay({ date, nextDay, isResult }: OrderScope): SQL | string {
  if (isResult) return compactDate(etfOrders.settlementDate);
  return sql`case ${jsonText(etfOrders.mode, "lag")} when '0' then ${compactDay(date)} else ${compactDay(nextDay)} end`;
}

const orderValues = (scope: OrderScope): DetailValues => ({
  ...shenzhenBasics(scope),
  JSZH: settlementNumber(etfOrders.participantOrgId),
  BFZH: numberOfAccount(etfOrders.cashAccountId),
  ZQDM: etfs.code,
  JYDY: etfOrders.subAccount,
  TGDY: etfOrders.subAccount,
  ZQZH: etfOrders.account,
  DDBH: etfOrders.orderNo,
  DDBH2: ifWithin(16, etfOrders.reference),
  YWLSH: etfOrders.id,
  ZQLB: ETF_CLASS,
  GFXZ: UNRESTRICTED_SHARES,
  ZQZL: sql`coalesce(${SUBCLASS}, ${codeFor(etfOrders.method, { in_kind: "6" }, "7")})`,
  JSFS: codeFor(shareRouteOfOrder, { net: "Y", rtgs: "R" }, "N"),
  JYFS: codeFor(shareRouteOfOrder, { confirmed: "05" }, "03"),
  CJRQ: compactDate(etfOrders.tradeDate),
  QSRQ: compactDate(etfOrders.tradeDate),
  JSRQ: settlementDay(scope),
});

/** A netted order that did not deliver in full has settled all the same, so it has no reason of its own. */
const defaultRemark = codeFor(etfOrders.type, { creation: "资金交收违约，份额暂扣" }, "份额不足，证券交收违约");

const resultValues = (isWhole: SQL): DetailValues => ({
  JSBZ: sql`case when ${isWhole} then 'Y' else 'N' end`,
  FJSM: sql`case when not (${isWhole}) then coalesce(left(${jsonText(etfOrders.reason, "zh")}, 40), ${defaultRemark}) end`,
});

/** Both are signed. `moved` is what reached the ledger of what was `due`. */
function quantityValues({ isResult }: OrderScope, due: SQL, moved: SQL): DetailValues {
  const cleared: DetailValues = { CJSL: sql`abs(${due})`, QSSL: due };
  return isResult ? { ...cleared, JSSL: moved, ...resultValues(sql`${moved} = ${due}`) } : cleared;
}

function cashValues({ isResult }: OrderScope, due: SQL): DetailValues {
  if (!isResult) return { SFJE: due };
  return { SFJE: sql`case when ${wentThrough} then ${due} else 0 end`, ...resultValues(wentThrough) };
}

function shareRecords(scope: OrderScope): DetailSource {
  const moved = sql`(case when ${wentThrough} then ${etfOrders.shares} - ${etfOrders.undelivered} else 0 end)`;
  return {
    from: ordersWithEtf,
    where: isInScope(scope),
    order: [etfOrders.id],
    values: {
      ...orderValues(scope),
      ...quantityValues(scope, signedByType(etfOrders.shares), signedByType(moved)),
      YWLB: businessType(codeFor(etfOrders.method, { in_kind: "SF" }, "XF")),
    },
  };
}

/** One for each security that a basket delivers. */
function basketRecords(scope: OrderScope): DetailSource {
  const line = sql<BasketLine>`basket.line`;
  const delivered = jsonText(line, "delivered");
  const due = sql`-${signedByType(sql`${delivered}::numeric`)}`;
  const moved = sql`case when ${wentThrough} and ${jsonText(line, "isUnmoved")} is null then ${due} else 0 end`;
  return {
    from: sql`${ordersWithEtf} cross join jsonb_array_elements(${etfOrders.basket}) as basket (line)`,
    where: and(isInScope(scope), sql`${delivered} <> '0'`),
    order: [etfOrders.id],
    values: {
      ...orderValues(scope),
      ...quantityValues(scope, due, moved),
      YWLB: businessType("SQ"),
      ZQDM2: jsonText(line, "code"),
    },
  };
}

function substitutionRecords(scope: OrderScope): DetailSource {
  const cash = sql`-${signedByType(etfOrders.cash)}`;
  return {
    from: ordersWithEtf,
    where: and(isInScope(scope), paysCash("with_shares"), gt(etfOrders.cash, "0")),
    order: [etfOrders.id],
    values: {
      ...orderValues(scope),
      ...cashValues(scope, cash),
      YWLB: businessType(codeFor(etfOrders.method, { in_kind: "SZ" }, "XZ")),
      ZJJE: cash,
    },
  };
}

const exchangedRecords = (scope: OrderScope): DetailSource[] => [
  shareRecords(scope),
  basketRecords(scope),
  substitutionRecords(scope),
];

/** Each order's whole fee, dated as its shares are. */
function feeRecords(scope: OrderScope): DetailSource {
  const fee = sql`-${etfOrders.fee}`;
  return {
    from: ordersWithEtf,
    where: and(isInScope(scope), gt(etfOrders.fee, "0")),
    order: [etfOrders.id],
    values: { ...orderValues(scope), ...cashValues(scope, fee), YWLB: businessType("FY"), GHF: fee },
  };
}

/** The Shenzhen reserve's part of the fees of the cross-market orders that were registered on `clearedOn`. */
function laterFeeRecords(
  scope: OrderScope,
  { clearedOn, paidOn }: Record<"clearedOn" | "paidOn", IsoDate>,
): DetailSource {
  const wasRegistered = and(paysFeeLater, sql`${etfOrders.finishedAt}::date = ${clearedOn}`);
  const fee = sql`-${shenzhenFeeCharged}`;
  return {
    from: ordersWithEtf,
    where: and(isInScope(scope), wasRegistered, sql`${shenzhenFeeCharged} > 0`),
    order: [etfOrders.id],
    values: {
      ...orderValues(scope),
      YWLB: businessType("FY"),
      GHF: fee,
      SFJE: fee,
      QSRQ: compactDay(clearedOn),
      JSRQ: compactDay(paidOn),
      JSBZ: "Y",
    },
  };
}

const wasUnfinished = ({ until }: FileScope): SQL | undefined =>
  or(isNull(etfOrders.finishedAt), gt(etfOrders.finishedAt, until));

/** The day's orders so far that settle `lag` trading days later. One that failed that evening has only its result. */
export function orderClearing(scope: FileScope, lag: 0 | 1): DetailSource[] {
  const which = and(
    eq(etfOrders.tradeDate, scope.date),
    lte(etfOrders.placedAt, scope.until),
    sql`${jsonText(etfOrders.mode, "lag")}::integer = ${lag}`,
    lag === 0 ? undefined : wasUnfinished(scope),
  );
  return exchangedRecords({ ...scope, which });
}

/** The fees that the next trading day will debit. */
export function feeClearing(scope: FileScope): DetailSource[] {
  const isClearedOnT = or(not(paysFeeLater), hasLegacyClearing);
  return [
    feeRecords({ ...scope, which: and(isClearedOnT, eq(etfOrders.tradeDate, scope.date), wasUnfinished(scope)) }),
    laterFeeRecords({ ...scope, which: not(hasLegacyClearing) }, { clearedOn: scope.date, paidOn: scope.nextDay }),
  ];
}

/**
 * §4.4.1.4(2): an order's clearing detail is answered whole on the day that it finishes. That includes a netted basket,
 * although it moved the evening before, as the shares of a stock trade do.
 */
export function orderResults(scope: FileScope): DetailSource[] {
  const hasFinished = within(scope, etfOrders.finishedAt);
  const hasFeeWithShares = or(not(paysFeeLater), hasLegacyResults);
  return [
    ...exchangedRecords({ ...scope, which: hasFinished, isResult: true }),
    feeRecords({ ...scope, which: and(hasFinished, hasFeeWithShares), isResult: true }),
    laterFeeRecords({ ...scope, which: not(hasLegacyResults) }, { clearedOn: dateOf(scope.since), paidOn: scope.date }),
  ];
}
