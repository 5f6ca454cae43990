import { and, eq, gt, isNull, lte, ne, not, or, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { codeFor, jsonText } from "@/db/expressions";
import { corporateActions, entitlements } from "@/db/schema/corporate-actions";
import { agencyItems, etfMovements, etfOrders, etfs } from "@/db/schema/etf";
import type { BasketLine } from "@/lib/rulebooks/etf/choices";
import { type Text, t } from "@/lib/text";
import {
  type ColumnOf,
  type ColumnsIn,
  compactDate,
  compactDay,
  type DayFile,
  type FileScope,
  ifWithin,
  numberOfAccount,
  type RecordSource,
  type RecordsFor,
  within,
} from "@/server/clearing/day-files/day-file";
import type { ShanghaiRecords } from "@/server/clearing/day-files/shanghai";
import {
  type DetailSource,
  type DetailValues,
  ETF_CLASS,
  type FileOptions,
  type ShenzhenRecords,
  settlementNumber,
  shenzhenBasics,
  shenzhenFile,
  UNRESTRICTED_SHARES,
} from "@/server/clearing/day-files/shenzhen";
import { dateOf, type IsoDate } from "@/server/engine/dates";
import { firmCode } from "@/server/platform/lists/definition";
import { isEarned } from "@/server/register/entitlements/entitlement";
import { signedAgencyAmount } from "./agency/settlement";
import { defaultRecords } from "./defaults/results";
import { isDividendFunded } from "./funds/dividends";
import { paysCash, settlesBy, shareRouteOfOrder } from "./orders/orders";
import { shanghaiFeeRecords, shenzhenFeeCharged } from "./settlement/basket-fees";

export const managerFile = <Layout extends string>(
  name: string,
  prefix: string,
  title: Text,
  layout: Layout,
  more: FileOptions = {},
): DayFile<ColumnsIn<Layout>> =>
  shenzhenFile(name, prefix, title, layout, { roles: ["manager"], isOurs: true, ...more });

export const etfFiles = {
  GLRFK: managerFile(
    "GLRFK",
    "FK",
    t("清算信息反馈", "Feedback on the agency file"),
    "LSH:C16 ZQDM:C8 JSZH:C9 YWLB:C4 SFBZ:C7 SFJE:N18.2 DDBH:C24 SQBH:C32 CWDH:C4 QSRQ:C8 JSRQ:C8",
    { batches: "live" },
  ),
  GLRMX: managerFile(
    "GLRMX",
    "MX",
    t("基金持有人明细", "Holders"),
    "ZQDM:C8 ZQZH:C20 TGDY:C6 GDMC:C254 ZJHM:C80 CYSL:N17.2 FSRQ:C8",
  ),
};

/** The business type (YWLB) of a dividend. */
const DIVIDEND_BUSINESS = "QPPX";

type EtfFiles = typeof etfFiles;

/** The subclass of security (ZQZL), where an ETF's type alone decides it. */
const SUBCLASS = codeFor(etfs.type, { single_stock: "0", cross_border: "2", cross_stock: "3", money: "4", gold: "5" });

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

const hasNotFailed = ne(etfOrders.status, "failed");

/** A netted order's basket moves on the evening of T, a day before its shares and cash. */
const hasEveningBasket = sql`${jsonText(etfOrders.mode, "basket")} = 'evening'`;

/** A cross-market order's fee is known once it is registered, and joins the next trading day's net. */
const paysFeeLater = settlesBy("confirmed");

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
  return { SFJE: sql`case when ${hasNotFailed} then ${due} else 0 end`, ...resultValues(hasNotFailed) };
}

function shareRecords(scope: OrderScope): DetailSource {
  const moved = sql`(case when ${hasNotFailed} then ${etfOrders.shares} - ${etfOrders.undelivered} else 0 end)`;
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
  const moved = sql`case when ${hasNotFailed} and ${jsonText(line, "isUnmoved")} is null then ${due} else 0 end`;
  return {
    from: sql`${ordersWithEtf} cross join jsonb_array_elements(${etfOrders.basket}) as basket (line)`,
    where: and(isInScope(scope), sql`${delivered} <> '0'`),
    order: [etfOrders.id],
    values: {
      ...orderValues(scope),
      ...quantityValues(scope, due, moved),
      YWLB: businessType("SQ"),
      ZQDM2: jsonText(line, "code"),
      JSRQ: sql`case when ${hasEveningBasket} then ${compactDate(etfOrders.tradeDate)} else ${settlementDay(scope)} end`,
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

/** For fees that settle with their orders' shares. */
function feeRecords(scope: OrderScope): DetailSource {
  const fee = sql`-${etfOrders.fee}`;
  return {
    from: ordersWithEtf,
    where: and(isInScope(scope), not(paysFeeLater), gt(etfOrders.fee, "0")),
    order: [etfOrders.id],
    values: { ...orderValues(scope), ...cashValues(scope, fee), YWLB: businessType("FY"), GHF: fee },
  };
}

/** The Shenzhen reserve's part of the fees of the cross-market orders that were registered on `clearedOn`. */
function laterFeeRecords(
  scope: FileScope,
  { clearedOn, paidOn }: Record<"clearedOn" | "paidOn", IsoDate>,
): DetailSource {
  const orders = { ...scope, which: and(paysFeeLater, sql`${etfOrders.finishedAt}::date = ${clearedOn}`) };
  const fee = sql`-${shenzhenFeeCharged}`;
  return {
    from: ordersWithEtf,
    where: and(isInScope(orders), sql`${shenzhenFeeCharged} > 0`),
    order: [etfOrders.id],
    values: {
      ...orderValues(orders),
      YWLB: businessType("FY"),
      GHF: fee,
      SFJE: fee,
      QSRQ: compactDay(clearedOn),
      JSRQ: compactDay(paidOn),
      JSBZ: "Y",
    },
  };
}

function agencyRecords(scope: FileScope, which: SQL, { isResult = false } = {}): DetailSource {
  const settled = eq(agencyItems.status, "settled");
  return {
    from: sql`${agencyItems} join ${etfs} on ${etfs.id} = ${agencyItems.etfId}`,
    where: and(eq(agencyItems.participantOrgId, scope.orgId), which),
    order: [agencyItems.id],
    values: {
      ...shenzhenBasics(scope),
      JSZH: settlementNumber(agencyItems.participantOrgId),
      BFZH: numberOfAccount(agencyItems.cashAccountId),
      YWLB: agencyItems.kind,
      ZQDM: etfs.code,
      ZQZH: agencyItems.account,
      DDBH: agencyItems.orderNo,
      YWLSH: agencyItems.id,
      ZQLB: ETF_CLASS,
      ZQZL: SUBCLASS,
      JSFS: "Z",
      ZJJE: signedAgencyAmount,
      QSRQ: compactDate(agencyItems.clearingDate),
      JSRQ: isResult ? compactDate(agencyItems.settlementDate) : compactDay(scope.nextDay),
      SFJE: isResult ? sql`case when ${settled} then ${signedAgencyAmount} else 0 end` : signedAgencyAmount,
      ...(isResult && { JSBZ: sql`case when ${settled} then 'Y' else 'N' end` }),
    },
  };
}

/** A predicate: the day's orders so far that settle this many trading days later. */
const settlesIn = (days: number, { date, until }: FileScope): SQL | undefined =>
  and(
    eq(etfOrders.tradeDate, date),
    lte(etfOrders.placedAt, until),
    sql`${jsonText(etfOrders.mode, "lag")}::integer = ${days}`,
  );

const wasUnfinished = ({ until }: FileScope): SQL | undefined =>
  or(isNull(etfOrders.finishedAt), gt(etfOrders.finishedAt, until));

/** Each part of an order has its result on the day that it reached the ledger, or failed to. */
function results(scope: FileScope): DetailSource[] {
  const hasFinished = within(scope, etfOrders.finishedAt);
  const finished = { ...scope, which: hasFinished, isResult: true };
  const isBasketDue = or(
    and(hasEveningBasket, eq(etfOrders.tradeDate, scope.date)),
    and(not(hasEveningBasket), hasFinished),
  );
  return [
    shareRecords(finished),
    basketRecords({ ...finished, which: isBasketDue }),
    substitutionRecords(finished),
    feeRecords(finished),
    laterFeeRecords(scope, { clearedOn: dateOf(scope.since), paidOn: scope.date }),
    agencyRecords(scope, within(scope, agencyItems.settledAt), { isResult: true }),
    defaultRecords(scope),
  ];
}

/** A manager's holders are its ETFs' movements up to the file's time, summed for each account. */
function holders({ orgId, date, until }: FileScope): RecordSource<ColumnOf<EtfFiles["GLRMX"]>>[] {
  const { accountId, account, subAccount, holderName, idNumber, change, unitJoinedAt } = etfMovements;
  const unit = sql`case when ${unitJoinedAt} > ${until} then '' else ${subAccount} end`;
  return [
    {
      from: sql`(
        select ${etfs.code}, ${accountId}, ${account}, ${unit}, ${holderName}, ${idNumber}, sum(${change})
        from ${etfMovements} join ${etfs} on ${etfs.id} = ${etfMovements.etfId}
        where ${etfs.managerOrgId} = ${orgId} and ${etfMovements.at} <= ${until}
        group by 1, 2, 3, 4, 5, 6
      ) as holder (fund, id, account, unit, name, identity, total)`,
      where: sql`holder.total <> 0`,
      order: [sql`holder.id`],
      values: {
        ZQDM: sql`holder.fund`,
        ZQZH: sql`holder.account`,
        TGDY: sql`holder.unit`,
        GDMC: sql`holder.name`,
        ZJHM: sql`holder.identity`,
        CYSL: sql`holder.total`,
        FSRQ: compactDay(date),
      },
    },
  ];
}

export const etfRecords: ShanghaiRecords & ShenzhenRecords & RecordsFor<EtfFiles> = {
  SJSMX0: (scope) => exchangedRecords({ ...scope, which: settlesIn(0, scope) }),
  SJSMX1: (scope) => exchangedRecords({ ...scope, which: and(settlesIn(1, scope), wasUnfinished(scope)) }),
  SJSMX2: (scope) => [
    feeRecords({ ...scope, which: and(eq(etfOrders.tradeDate, scope.date), wasUnfinished(scope)) }),
    laterFeeRecords(scope, { clearedOn: scope.date, paidOn: scope.nextDay }),
    agencyRecords(scope, eq(agencyItems.clearingDate, scope.date)),
    dividendRecords(scope),
  ],
  SJSJG: results,
  jsmx: shanghaiFeeRecords,
  GLRMX: holders,
  GLRFK: ({ orgId, date, nextDay }): RecordSource<ColumnOf<EtfFiles["GLRFK"]>>[] => [
    {
      from: sql`${agencyItems} join ${etfs} on ${etfs.id} = ${agencyItems.etfId}`,
      where: and(eq(agencyItems.managerOrgId, orgId), eq(agencyItems.clearingDate, date)),
      order: [agencyItems.id],
      values: {
        LSH: agencyItems.id,
        ZQDM: etfs.code,
        JSZH: firmCode(agencyItems.participantOrgId),
        YWLB: agencyItems.kind,
        SFBZ: agencyItems.direction,
        SFJE: agencyItems.amount,
        DDBH: agencyItems.orderNo,
        SQBH: agencyItems.reference,
        CWDH: "0000",
        QSRQ: compactDate(agencyItems.clearingDate),
        JSRQ: compactDay(nextDay),
      },
    },
  ],
};

/** The dividend's records in a participant's clearing file, on the evening before it is paid. */
function dividendRecords(scope: FileScope): DetailSource {
  return {
    from: sql`${entitlements}
      join ${corporateActions} on ${corporateActions.id} = ${entitlements.actionId}
      join ${etfs} on ${etfs.id} = ${corporateActions.securityId}`,
    where: and(
      eq(entitlements.orgId, scope.orgId),
      eq(corporateActions.paymentDate, scope.nextDay),
      isDividendFunded,
      isEarned,
    ),
    order: [entitlements.id],
    values: {
      ...shenzhenBasics(scope),
      JSZH: settlementNumber(entitlements.orgId),
      YWLB: DIVIDEND_BUSINESS,
      ZQDM: etfs.code,
      TGDY: entitlements.subAccount,
      ZQZH: entitlements.account,
      YWLSH: entitlements.id,
      ZQLB: ETF_CLASS,
      CJSL: entitlements.shares,
      QSJG: corporateActions.perShare,
      ZJJE: entitlements.amount,
      SFJE: entitlements.amount,
      QSRQ: scope.date.replaceAll("-", ""),
      JSRQ: compactDay(scope.nextDay),
      QTRQ: compactDate(corporateActions.recordDate),
    },
  };
}
