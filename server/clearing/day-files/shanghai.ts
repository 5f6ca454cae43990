import { and, eq, gt, lte, or, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { codeFor } from "@/db/expressions";
import { corporateActions, entitlements } from "@/db/schema/corporate-actions";
import { balances, entries } from "@/db/schema/ledger";
import { accounts, encumbranceChanges, securities } from "@/db/schema/register";
import type { Fee, Market } from "@/lib/choices";
import { type Text, t } from "@/lib/text";
import { CASH } from "@/server/engine/instruction";
import { dbfLayout } from "@/server/files/dbf/layout";
import { unitAsOf } from "@/server/register/accounts/trading-units";
import { isRegisterEntitlement } from "@/server/register/entitlements/entitlement";
import { byAccount, withAccountAndSecurity } from "@/server/register/lists";
import {
  type ColumnOf,
  type ColumnsIn,
  compactDate,
  compactDay,
  type DayFile,
  type FileScope,
  ifWithin,
  type RecordRows,
  type RecordSource,
  type RecordsFor,
  within,
} from "./day-file";
import { codeOfEntry } from "./entry-codes";

/** A firm's clearing number (清算编号), such as JS00007. The numbering is our own. */
export const clearingNumber = (orgId: SQLWrapper | number): SQL => sql`('JS' || lpad((${orgId})::text, 5, '0'))`;

const shanghaiFile = <Layout extends string>(
  prefix: string,
  title: Text,
  layout: Layout,
): DayFile<ColumnsIn<Layout>> => ({
  title,
  fields: dbfLayout(layout),
  roles: ["broker", "custodian", "investor"],
  fileName: ({ orgId, date }) => `${prefix}_js${String(orgId).padStart(5, "0")}_${compactDay(date)}.dbf`,
});

export const shanghaiFiles = {
  jsmx: shanghaiFile(
    "jsmx",
    t("结算明细", "Settlement detail"),
    `SCDM:C2 JLLX:C3 JYFS:C3 JSFS:C3 YWLX:C3 QSBZ:C3 GHLX:C3 JSBH:C16 CJBH:C16 SQBH:C16 WTBH:C16 JYRQ:C8 QSRQ:C8 JSRQ:C8
    QTRQ:C8 WTSJ:C6 CJSJ:C6 XWH1:C5 XWH2:C5 XWHY:C8 JSHY:C8 TGHY:C8 ZQZH:C10 ZQDM1:C6 ZQDM2:C6 ZQLB:C2 LTLX:C1 QYLB:C2
    GPNF:C4 MMBZ:C1 SL:C16 CJSL:C16 ZJZH:C25 BZ:C3 JG1:C17 JG2:C17 QSJE:C19 YHS:C17 JSF:C17 GHF:C17 ZGF:C17 SXF:C17
    QTJE1:C19 QTJE2:C19 QTJE3:C19 SJSF:C19 JGDM:C4 FJSM:C40`,
  ),
  zqye: shanghaiFile(
    "zqye",
    t("证券余额", "Holdings"),
    "SCDM:C2 QSBH:C8 ZQZH:C10 XWH:C5 ZQDM:C6 ZQLB:C2 LTLX:C1 QYLB:C2 GPNF:C4 YE1:C16 YE2:C16 BY:C12 JZRQ:C8",
  ),
  zqbd: shanghaiFile(
    "zqbd",
    t("证券变动", "Holding movements"),
    "SCDM:C2 QSBH:C8 ZQZH:C10 XWH:C5 ZQDM:C6 ZQLB:C2 LTLX:C1 QYLB:C2 GPNF:C4 BDSL:C16 BDLX:C3 BDRQ:C8 SL:C16 BH:C20 BY:C20",
  ),
};

type ShanghaiFiles = typeof shanghaiFiles;
export type ShanghaiRecords = RecordsFor<ShanghaiFiles>;
export type JsmxSource = RecordSource<ColumnOf<ShanghaiFiles["jsmx"]>>;
export type JsmxValues = JsmxSource["values"];

/** The type of a record (JLLX). No published list was found, so these are our own. */
export const RECORD_TYPE = { cleared: "001", notice: "002", result: "003" };

/** The result of a settlement (JGDM). A failure is named if it was the reader's own, and is otherwise `otherSide`. */
export const RESULT_CODE = {
  settled: "0000",
  otherSide: "0098",
  declared: "0199",
  securitiesShort: "0399",
  cashShort: "0499",
};

/** The business type (YWLX) of a cash dividend or coupon. */
export const CASH_ENTITLEMENT = "351";

/** The clearing mark (QSBZ) and the class of right (QYLB) of a cash dividend. */
export const DIVIDEND_MARKS = { QSBZ: "230", QYLB: "HL" } satisfies JsmxValues;

/** The transfer type (GHLX) of shares that move for a trade. */
export const TRADE_TRANSFER = "00A";

/** Buy or sell (MMBZ). */
export const SIDE_CODES = { buyer: "B", seller: "S" };

const SHANGHAI_MARKET = "01";
const UNRESTRICTED_SHARES = "0";

const securityClass = codeFor(securities.product, { fund: "JJ", bond: "GZ" }, "PT");

/** What every record of jsmx has. It reads `securities`, which the record's source must join. */
export const jsmxBasics = {
  SCDM: SHANGHAI_MARKET,
  ZQDM1: securities.code,
  ZQLB: securityClass,
  LTLX: UNRESTRICTED_SHARES,
  BZ: "RMB",
} satisfies JsmxValues;

/** Drops the `-M` of a margin collateral account's number, so that it is reported under its client's own. */
export const tenDigits = (account: SQLWrapper): SQL => sql`left(${account}, 10)`;

export const wholeShares = (quantity: SQLWrapper): SQL => sql`trunc(${quantity})`;

/** Negative where the reader pays, so that the amount and the fees add up to the net amount (SJSF). */
export const jsmxAmounts = (amountOf: (name: Fee | "clearingAmount" | "netAmount") => SQLWrapper): JsmxValues => ({
  QSJE: amountOf("clearingAmount"),
  YHS: sql`-${amountOf("stampDuty")}`,
  JSF: sql`-${amountOf("handlingFee")}`,
  GHF: sql`-${amountOf("transferFee")}`,
  ZGF: sql`-${amountOf("regulatoryFee")}`,
  QTJE1: sql`-${amountOf("riskFund")}`,
  SJSF: amountOf("netAmount"),
});

// Movement types (BDLX). A kind of entry can declare its own.
const OTHER_MOVEMENT = "00T";
const HOLD_PLACED = "00C";
const HOLD_LIFTED = "00D";

export const keptBy = (market: Market, { orgId }: FileScope): SQL | undefined =>
  and(
    eq(accounts.market, market),
    anyOf(accounts.kind, ["securities", "margin_collateral"]),
    or(eq(accounts.orgId, orgId), eq(accounts.investorOrgId, orgId)),
  );

/** A firm's holdings in one market as of the file's time, each with its account, its security and `held.total`. */
export function holdingsAsOf(market: Market, scope: FileScope): RecordRows {
  const isLaterEntry = and(
    eq(entries.accountId, balances.accountId),
    eq(entries.assetId, balances.assetId),
    gt(entries.at, scope.until),
  );
  return {
    from: sql`${withAccountAndSecurity(balances)} cross join lateral (
      select ${balances.balance} - coalesce(sum(${entries.amount}), 0) as total from ${entries} where ${isLaterEntry}
    ) as held`,
    where: and(keptBy(market, scope), sql`held.total <> 0`),
    key: [balances.accountId, balances.assetId],
    ranges: byAccount(keptBy(market, scope)),
  };
}

type MovementSource = RecordSource<ColumnOf<ShanghaiFiles["zqbd"]>>;
type HoldingSource = RecordSource<ColumnOf<ShanghaiFiles["zqye"]>>;

const place = {
  SCDM: SHANGHAI_MARKET,
  QSBH: clearingNumber(accounts.orgId),
  ZQZH: tenDigits(accounts.number),
  BY: codeFor(accounts.kind, { margin_collateral: "COLLATERAL" }),
  ZQDM: securities.code,
  ZQLB: securityClass,
  LTLX: UNRESTRICTED_SHARES,
} satisfies MovementSource["values"] & HoldingSource["values"];

/**
 * A transfer from the off-exchange register can bring lots with parts of a share, such as 0.25 and 99.75. Cutting each
 * to whole shares would lose one, so a movement is the change in the balance's whole shares: 0, and then 100.
 */
const changeInWholeShares = sql`${wholeShares(entries.balanceAfter)} - ${wholeShares(sql`${entries.balanceAfter} - ${entries.amount}`)}`;

function movements(scope: FileScope): MovementSource[] {
  return [
    {
      from: withAccountAndSecurity(entries),
      where: and(keptBy("SH", scope), within(scope, entries.at)),
      key: [entries.accountId, entries.id],
      ranges: byAccount(keptBy("SH", scope)),
      values: {
        ...place,
        XWH: unitAsOf(scope.until),
        BDSL: changeInWholeShares,
        BDRQ: compactDate(entries.at),
        SL: wholeShares(entries.balanceAfter),
        BH: ifWithin(20, entries.reference),
        BDLX: sql`coalesce(${codeOfEntry("shanghaiCode")}, ${OTHER_MOVEMENT})`,
      },
    },
    {
      from: withAccountAndSecurity(encumbranceChanges),
      where: and(keptBy("SH", scope), within(scope, encumbranceChanges.at)),
      order: [encumbranceChanges.id],
      // A hold changes no balance, so its movement (BDSL) is zero, and the movements still add up to the day's change.
      values: {
        ...place,
        XWH: unitAsOf(scope.until),
        BDSL: "0",
        BDLX: sql`case when ${encumbranceChanges.quantity} > 0 then ${HOLD_PLACED} else ${HOLD_LIFTED} end`,
        BDRQ: compactDate(encumbranceChanges.at),
        SL: wholeShares(sql`abs(${encumbranceChanges.quantity})`),
        BH: encumbranceChanges.reference,
      },
    },
  ];
}

function holdings(scope: FileScope): HoldingSource[] {
  const isEarlierChange = and(
    eq(encumbranceChanges.accountId, balances.accountId),
    eq(encumbranceChanges.assetId, balances.assetId),
    lte(encumbranceChanges.at, scope.until),
  );
  const frozen = sql`(select coalesce(sum(${encumbranceChanges.quantity}), 0) from ${encumbranceChanges} where ${isEarlierChange})`;
  return [
    {
      ...holdingsAsOf("SH", scope),
      values: {
        ...place,
        XWH: unitAsOf(scope.until),
        YE1: wholeShares(sql`held.total`),
        YE2: wholeShares(frozen),
        JZRQ: compactDay(scope.date),
      },
    },
  ];
}

function cashEntitlements(scope: FileScope): JsmxSource[] {
  return [
    {
      from: sql`${entitlements} join ${corporateActions} on ${corporateActions.id} = ${entitlements.actionId} join ${securities} on ${securities.id} = ${corporateActions.securityId}`,
      where: and(
        eq(entitlements.orgId, scope.orgId),
        eq(securities.market, "SH"),
        eq(corporateActions.assetId, CASH),
        isRegisterEntitlement,
        within(scope, entitlements.paidAt),
      ),
      key: [entitlements.id],
      values: {
        ...jsmxBasics,
        JLLX: RECORD_TYPE.result,
        YWLX: CASH_ENTITLEMENT,
        JSBH: entitlements.id,
        ZQZH: tenDigits(entitlements.account),
        JSRQ: compactDate(entitlements.paidAt),
        QTRQ: compactDate(corporateActions.recordDate),
        QSBZ: codeFor(corporateActions.kind, { coupon: "232" }, DIVIDEND_MARKS.QSBZ),
        QYLB: codeFor(corporateActions.kind, { coupon: "DX" }, DIVIDEND_MARKS.QYLB),
        CJSL: wholeShares(entitlements.shares),
        JG1: sql`round(${corporateActions.perShare}, 9)`,
        QSJE: entitlements.amount,
        SJSF: entitlements.amount,
        JGDM: RESULT_CODE.settled,
      },
    },
  ];
}

export const shanghaiRecords: ShanghaiRecords = { jsmx: cashEntitlements, zqye: holdings, zqbd: movements };
