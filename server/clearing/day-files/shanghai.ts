import { and, eq, or, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { corporateActions, entitlements } from "@/db/schema/corporate-actions";
import { balances, entries } from "@/db/schema/ledger";
import { accounts, encumbranceChanges, securities } from "@/db/schema/register";
import type { Fee, Market } from "@/lib/choices";
import { type Text, t } from "@/lib/text";
import { CASH } from "@/server/engine/instruction";
import { dbfLayout } from "@/server/files/dbf/layout";
import { byAccount, withAccountAndSecurity } from "@/server/register/lists";
import {
  compactDate,
  type DayFile,
  type DayFileRecords,
  type FileScope,
  ifWithin,
  type RecordSource,
  within,
} from "./day-file";
import { codeOfEntry } from "./entry-codes";

/** 清算编号. The numbering is our own. */
export const clearingNumber = (orgId: SQLWrapper | number): SQL => sql`('JS' || lpad((${orgId})::text, 5, '0'))`;

const shanghaiFile = (prefix: string, title: Text, layout: string): DayFile => ({
  title,
  fields: dbfLayout(layout),
  roles: ["broker", "custodian", "investor"],
  fileName: ({ orgId, date }) => `${prefix}_js${String(orgId).padStart(5, "0")}_${date.replaceAll("-", "")}.dbf`,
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

/** JLLX. No published list was found, so these are our own. */
export const RECORD_TYPE = { cleared: "001", notice: "002", result: "003" };

/** JGDM, from the reader's own side. */
export const RESULT_CODE = {
  settled: "0000",
  otherSide: "0098",
  declared: "0199",
  accountStatus: "0299",
  securitiesShort: "0399",
  cashShort: "0499",
};

/** These read `securities`, which a source must join. */
const securityClass = sql`case ${securities.product} when 'fund' then 'JJ' when 'bond' then 'GZ' else 'PT' end`;
export const jsmxBasics = { SCDM: "01", ZQDM1: securities.code, ZQLB: securityClass, LTLX: "0", BZ: "RMB" };

/** Margin collateral is reported under its client's own number. */
export const tenDigits = (account: SQLWrapper): SQL => sql`left(${account}, 10)`;

export const wholeShares = (quantity: SQLWrapper): SQL => sql`trunc(${quantity})`;

/** Signed as the reader pays and receives, so that they add up to SJSF. */
export const jsmxAmounts = (
  amountOf: (name: Fee | "clearingAmount" | "netAmount") => SQLWrapper,
): RecordSource["values"] => ({
  QSJE: amountOf("clearingAmount"),
  YHS: sql`-${amountOf("stampDuty")}`,
  JSF: sql`-${amountOf("handlingFee")}`,
  GHF: sql`-${amountOf("transferFee")}`,
  ZGF: sql`-${amountOf("regulatoryFee")}`,
  QTJE1: sql`-${amountOf("riskFund")}`,
  SJSF: amountOf("netAmount"),
});

/** BDLX of a kind of entry that has no code of its own. */
const OTHER_MOVEMENT = "00T";

export const keptBy = (market: Market, { orgId }: FileScope): SQL | undefined =>
  and(
    eq(accounts.market, market),
    anyOf(accounts.kind, ["securities", "margin_collateral"]),
    or(eq(accounts.orgId, orgId), eq(accounts.investorOrgId, orgId)),
  );

/** A firm's holdings in one market as of the file's time, each with its account, its security and `held.total`. */
export const holdingsAsOf = (market: Market, scope: FileScope): Omit<RecordSource, "values"> => ({
  from: sql`${withAccountAndSecurity(balances)} cross join lateral (select ${balances.balance} - coalesce(sum(e.amount), 0) as total from entries e
    where e.account_id = ${balances.accountId} and e.asset_id = ${balances.assetId} and e.at > ${scope.until}) as held`,
  where: and(keptBy(market, scope), sql`held.total <> 0`),
  key: [balances.accountId, balances.assetId],
  runs: byAccount(keptBy(market, scope)),
});

const place = {
  SCDM: "01",
  QSBH: clearingNumber(accounts.orgId),
  ZQZH: tenDigits(accounts.number),
  BY: sql`case ${accounts.kind} when 'margin_collateral' then 'COLLATERAL' end`,
  XWH: accounts.subAccount,
  ZQDM: securities.code,
  ZQLB: securityClass,
  LTLX: "0",
};

function movements(scope: FileScope): RecordSource[] {
  return [
    {
      from: withAccountAndSecurity(entries),
      where: and(keptBy("SH", scope), within(scope, entries.at)),
      key: [entries.accountId, entries.id],
      runs: byAccount(keptBy("SH", scope)),
      values: {
        ...place,
        BDSL: wholeShares(entries.amount),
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
      // A hold changes no balance, so BDSL still adds up to the change in YE1.
      values: {
        ...place,
        BDSL: "0",
        BDLX: sql`case when ${encumbranceChanges.quantity} > 0 then '00C' else '00D' end`,
        BDRQ: compactDate(encumbranceChanges.at),
        SL: wholeShares(sql`abs(${encumbranceChanges.quantity})`),
        BH: encumbranceChanges.reference,
      },
    },
  ];
}

function holdings(scope: FileScope): RecordSource[] {
  const frozen = sql`(select coalesce(sum(c.quantity), 0) from encumbrance_changes c
    where c.account_id = ${balances.accountId} and c.asset_id = ${balances.assetId} and c.at <= ${scope.until})`;
  return [
    {
      ...holdingsAsOf("SH", scope),
      values: {
        ...place,
        YE1: wholeShares(sql`held.total`),
        YE2: wholeShares(frozen),
        JZRQ: scope.date.replaceAll("-", ""),
      },
    },
  ];
}

function cashEntitlements(scope: FileScope): RecordSource[] {
  return [
    {
      from: sql`${entitlements} join ${corporateActions} on ${corporateActions.id} = ${entitlements.actionId} join ${securities} on ${securities.id} = ${corporateActions.securityId}`,
      where: and(
        eq(entitlements.orgId, scope.orgId),
        eq(securities.market, "SH"),
        eq(corporateActions.assetId, CASH),
        within(scope, entitlements.paidAt),
      ),
      key: [entitlements.id],
      values: {
        ...jsmxBasics,
        JLLX: RECORD_TYPE.result,
        YWLX: "351",
        JSBH: entitlements.id,
        ZQZH: tenDigits(entitlements.account),
        JSRQ: compactDate(entitlements.paidAt),
        QTRQ: compactDate(corporateActions.recordDate),
        QSBZ: sql`case ${corporateActions.kind} when 'coupon' then '232' else '230' end`,
        QYLB: sql`case ${corporateActions.kind} when 'coupon' then 'DX' else 'HL' end`,
        CJSL: wholeShares(entitlements.shares),
        JG1: sql`round(${corporateActions.perShare}, 9)`,
        QSJE: entitlements.amount,
        SJSF: entitlements.amount,
        JGDM: RESULT_CODE.settled,
      },
    },
  ];
}

export const shanghaiRecords: DayFileRecords = { jsmx: cashEntitlements, zqye: holdings, zqbd: movements };
