import { and, eq, type SQL, sql } from "drizzle-orm";
import { corporateActions, entitlements } from "@/db/schema/corporate-actions";
import { etfMovements, etfs } from "@/db/schema/etf";
import { agencyItems } from "@/db/schema/etf-agency";
import { type Text, t } from "@/lib/text";
import {
  type ColumnOf,
  type ColumnsIn,
  compactDate,
  compactDay,
  type DayFile,
  type FileScope,
  numberOfAccount,
  type RecordSource,
  type RecordsFor,
  within,
} from "@/server/clearing/day-files/day-file";
import type { ShanghaiRecords } from "@/server/clearing/day-files/shanghai";
import {
  type DetailSource,
  ETF_CLASS,
  type FileOptions,
  type ShenzhenRecords,
  settlementNumber,
  shenzhenBasics,
  shenzhenFile,
} from "@/server/clearing/day-files/shenzhen";
import { firmCode } from "@/server/platform/lists/definition";
import { isEarned } from "@/server/register/entitlements/entitlement";
import { signedAgencyAmount } from "./agency/settlement";
import { isDividendFunded } from "./funds/dividends";
import { feeClearing, orderClearing, orderResults, SUBCLASS } from "./orders/day-records";
import { shanghaiFeeRecords } from "./settlement/basket-fees";
import { otherRecords } from "./settlement/other-results";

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
  SJSMX0: (scope) => orderClearing(scope, 0),
  SJSMX1: (scope) => orderClearing(scope, 1),
  SJSMX2: (scope) => [
    ...feeClearing(scope),
    agencyRecords(scope, eq(agencyItems.clearingDate, scope.date)),
    dividendRecords(scope),
  ],
  SJSJG: (scope) => [
    ...orderResults(scope),
    agencyRecords(scope, within(scope, agencyItems.settledAt), { isResult: true }),
    otherRecords(scope),
  ],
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
      QSRQ: compactDay(scope.date),
      JSRQ: compactDay(scope.nextDay),
      QTRQ: compactDate(corporateActions.recordDate),
    },
  };
}
