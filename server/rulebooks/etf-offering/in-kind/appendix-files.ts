import { and, eq, gt, isNull, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { etfs } from "@/db/schema/etf";
import { etfOfferings, subscribedParcels } from "@/db/schema/etf-offering";
import { balances } from "@/db/schema/ledger";
import { accounts, securities } from "@/db/schema/register";
import { type Text, t, verbatim } from "@/lib/text";
import { compactDate, numberOfAccount, type RecordSource } from "@/server/clearing/day-files/day-file";
import { wholeShares } from "@/server/clearing/day-files/shanghai";
import { type DbfField, dbfLayout } from "@/server/files/dbf/layout";
import { type ColumnSpec, col, firmName, type List } from "@/server/platform/lists/definition";
import { etfsOf } from "@/server/rulebooks/etf/funds/funds";
import { SUBSCRIPTION_UNIT } from "@/server/rulebooks/etf-offering/timeline/preparation";

// The DBF files of the guide's appendices, as the depository writes them: what the manager filed, the results, and
// drafts of the files that it must send next. Each is a list whose columns are the DBF's fields.

/** 证券类别: ordinary securities, as opposed to restricted ones. */
const ORDINARY_SECURITY = "PT";
/** 流通类型 and 股份性质 of freely traded securities. No others can be subscribed. */
const FREE_CIRCULATION = "0";
const FREE_SHARE_CLASS = "00";
/** 处理标志 in Shenzhen's result file. */
const PROCESSED = "Y";
const REJECTED = "E";
/** The fields of Shanghai's freeze file (rgdj) that have the same code in every record of a subscription's freeze. */
const SUBSCRIPTION_FREEZE_CODES = {
  PSTDJYY: "6",
  PSTDJDX: "1",
  PSTDJZB: "0",
  PSTSGBZ: "0",
  PSTHLBZ: "0",
  PSTDXBZ: "0",
  PSTFYBZ: "0",
  PSTZDJDBZ: "1",
  PSTDJMS: "1",
};

type Appendix = {
  title: Text;
  fileName: (fund: string) => string;
  layout: string;
  from: SQL;
  where: SQL | undefined;
  /** What tells one fund's records apart. */
  identity: SQLWrapper;
  order: SQLWrapper;
  values: RecordSource["values"];
};

/** A field that has no value is written empty in the file, and is not shown on the page. */
function columnOf({ name, isNumber }: DbfField, values: Appendix["values"]): ColumnSpec {
  const value = values[name] ?? sql`null`;
  const options = { label: verbatim(name), exportOnly: !values[name] };
  if (isNumber) return col.decimal(sql`(${value})::numeric`, options);
  return col.code(sql`(${value})::text`, options);
}

function appendixList({ title, fileName, layout, from, where, identity, order, values }: Appendix): List {
  const fields = dbfLayout(layout);
  return {
    title,
    dbf: { fields, fileName: (_ctx, { filters }) => fileName(filters.fund ?? "") },
    source: ({ actor }, role) => ({
      from,
      where: and(etfsOf(actor, role), where),
      identity: [etfs.id, identity],
      order: [etfs.code, order],
      columns: {
        fund: col.code(etfs.code, { hidden: true }),
        ...Object.fromEntries(fields.map((field) => [field.name, columnOf(field, values)])),
      },
    }),
  };
}

const offerings = sql`${etfs} join ${etfOfferings} on ${etfOfferings.etfId} = ${etfs.id}`;
const parcels = {
  from: sql`${offerings} join ${subscribedParcels} on ${subscribedParcels.etfId} = ${etfs.id}`,
  identity: subscribedParcels.id,
  order: subscribedParcels.id,
};
const inShanghai = eq(subscribedParcels.market, "SH");
const inShenzhen = eq(subscribedParcels.market, "SZ");
const deposit = numberOfAccount(etfOfferings.subscriptionAccountId);
const TZQDK = {
  fileName: () => "TZQDK.dbf",
  layout: "TZWTCGD:C20 TZWTRGD:C20 TZWTCXW:C6 TZWTRXW:C6 TZWZQDH:C8 TZWGFXZ:C2 TZWTLX:C1 TZWZGS:N17.2 TZWCLBZ:C1",
};

export const appendixFiles = {
  rgdj: appendixList({
    ...parcels,
    title: t("沪市证券冻结申报（rgdj）", "Shanghai freezes as filed (rgdj)"),
    fileName: (fund) => `rgdj${fund}.dbf`,
    layout: `PSTXH:N10 PSTSQSH:C9 PSTDJYY:C1 PSTSQDW:C40 PSTZQZH:C10 PSTTGDM:N10 PSTZQLB:C2 PSTLTLX:C1 PSTQYLB:C2 PSTGPNF:N5 PSTDJZL:N12
      PSTDJDX:C1 PSTDJZB:C1 PSTSGBZ:C1 PSTHLBZ:C1 PSTDXBZ:C1 PSTFYBZ:C1 PSTSFW:C5 PSTZDJDBZ:C1 PSTZDJDRQ:N9 PSTSLBH:C9 PSTSBHY:C8
      PSTBYBZ1:C1 PSTAH:C40 PSTSQZXR:C40 PSTYJHB:C9 PSTLHZX:C1 PSTDJMS:C1 PSTBZ:C40`,
    where: inShanghai,
    values: {
      PSTXH: sql`right(${subscribedParcels.serialNo}, 5)`,
      PSTSQSH: subscribedParcels.serialNo,
      PSTSQDW: sql`left(${firmName(etfs.managerOrgId)}, 20)`,
      PSTZQZH: subscribedParcels.account,
      PSTTGDM: subscribedParcels.security,
      PSTDJZL: wholeShares(subscribedParcels.quantity),
      PSTZDJDRQ: compactDate(subscribedParcels.lapsesOn),
      PSTZQLB: ORDINARY_SECURITY,
      PSTLTLX: FREE_CIRCULATION,
      ...SUBSCRIPTION_FREEZE_CODES,
    },
  }),
  deposits: appendixList({
    ...parcels,
    ...TZQDK,
    title: t("深市调账申报（TZQDK）", "Shenzhen deposits as filed (TZQDK)"),
    where: inShenzhen,
    values: {
      TZWTCGD: subscribedParcels.account,
      TZWTRGD: deposit,
      TZWTCXW: subscribedParcels.subAccount,
      TZWTRXW: SUBSCRIPTION_UNIT,
      TZWZQDH: subscribedParcels.security,
      TZWGFXZ: FREE_SHARE_CLASS,
      TZWTLX: FREE_CIRCULATION,
      TZWZGS: subscribedParcels.quantity,
    },
  }),
  djjg: appendixList({
    ...parcels,
    title: t("沪市股份冻结结果（djjg）", "Result of the freezes (djjg)"),
    fileName: (fund) => `djjg${fund}.mdd`,
    layout: "DJBH:C9 ZQZH:C10 ZQDM:C6 DJSL:N11 ZZRQ:C8",
    where: and(inShanghai, isNull(subscribedParcels.fault)),
    values: {
      DJBH: subscribedParcels.serialNo,
      ZQZH: subscribedParcels.account,
      ZQDM: subscribedParcels.security,
      DJSL: wholeShares(subscribedParcels.quantity),
      ZZRQ: compactDate(subscribedParcels.lapsesOn),
    },
  }),
  tzmx: appendixList({
    ...parcels,
    title: t("深市批量调账结果（tzmx）", "Result of the deposits (tzmx)"),
    fileName: () => "tzmx.dbf",
    layout:
      "WTKYWBH:C16 WTKTCGD:C20 WTKTRGD:C20 WTKTCXW:C6 WTKTRXW:C6 WTKZQDH:C8 WTKGFXZ:C2 WTKLTLX:C1 WTKTZGS:N17.2 WTKCWDH:C4 WTKCLBZ:C1",
    where: inShenzhen,
    values: {
      WTKYWBH: subscribedParcels.id,
      WTKTCGD: subscribedParcels.account,
      WTKTRGD: deposit,
      WTKTCXW: subscribedParcels.subAccount,
      WTKTRXW: SUBSCRIPTION_UNIT,
      WTKZQDH: subscribedParcels.security,
      WTKGFXZ: FREE_SHARE_CLASS,
      WTKLTLX: FREE_CIRCULATION,
      WTKTZGS: subscribedParcels.quantity,
      WTKCWDH: subscribedParcels.fault,
      WTKCLBZ: sql`case when ${subscribedParcels.fault} is null then ${PROCESSED} else ${REJECTED} end`,
    },
  }),
  gpgh: appendixList({
    ...parcels,
    title: t("沪市过户草稿（gpgh）", "Draft of the Shanghai transfer (gpgh)"),
    fileName: (fund) => `gpgh${fund}.dbf`,
    layout:
      "INTSQSH:C9 INTGRDM:C10 INTTGDM:N10 INTZQLB:C2 INTLTLX:C1 INTQYLB:C2 INTGPNF:N5 INTGHSL:N12 INTCJJG:N9 INTCGBZ:C1 INTSBXX:C40 INTBZ1:C1 INTBZ:C40",
    where: and(inShanghai, eq(subscribedParcels.status, "locked")),
    values: {
      INTSQSH: subscribedParcels.serialNo,
      INTGRDM: numberOfAccount(etfs.shanghaiAccountId),
      INTTGDM: subscribedParcels.security,
      INTZQLB: ORDINARY_SECURITY,
      INTLTLX: FREE_CIRCULATION,
      INTGHSL: wholeShares(subscribedParcels.quantity),
    },
  }),
  transfers: appendixList({
    ...TZQDK,
    title: t("深市过户草稿（TZQDK）", "Draft of the Shenzhen transfer (TZQDK)"),
    from: sql`${offerings}
      join ${balances} on ${balances.accountId} = ${etfOfferings.subscriptionAccountId}
      join ${securities} on ${securities.id} = ${balances.assetId}
      left join ${accounts} on ${accounts.id} = ${etfs.shenzhenAccountId}`,
    where: gt(balances.balance, "0"),
    identity: securities.id,
    order: securities.code,
    values: {
      TZWTCGD: deposit,
      TZWTRGD: accounts.number,
      TZWTCXW: SUBSCRIPTION_UNIT,
      TZWTRXW: accounts.subAccount,
      TZWZQDH: securities.code,
      TZWGFXZ: FREE_SHARE_CLASS,
      TZWTLX: FREE_CIRCULATION,
      TZWZGS: balances.balance,
    },
  }),
};
