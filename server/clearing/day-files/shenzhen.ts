import { and, eq, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { entries } from "@/db/schema/ledger";
import { accounts, securities } from "@/db/schema/register";
import { keysOf } from "@/lib/collections";
import { type Text, t } from "@/lib/text";
import { dbfLayout } from "@/server/files/dbf/layout";
import type { Cutoff } from "@/server/platform/context/context";
import { unitAsOf } from "@/server/register/accounts/trading-units";
import {
  type ColumnOf,
  type ColumnsIn,
  compactDate,
  compactDay,
  type DayFile,
  type FileScope,
  ifWithin,
  type RecordSource,
  type RecordsFor,
  within,
} from "./day-file";
import { shenzhenCashCode } from "./entry-codes";
import { grouped } from "./grouped";
import { holdingsAsOf } from "./shanghai";

/** A firm's settlement number (结算账号), such as 000007. The numbering is our own. */
export const settlementNumber = (orgId: SQLWrapper | number): SQL => sql`lpad((${orgId})::text, 6, '0')`;

const OPENING = `JSZH:C6 BFZH:C25 SJLX:C2 YWLB:C4 ZQDM:C8 JYDY:C6 TGDY:C6 ZQZH:C20 DDBH:C24 YYB:C4 ZXBH:C16 YWLSH:C16 CJSL:N15.2 QSSL:N15.2`;
const PRICES = "CJJG:N13.4 QSJG:N18.9 XYJY:C1 PCBS:C1 ZQLB:C2 ZQZL:C2 GFXZ:C2";
const AMOUNTS = `JSFS:C1 HBDH:C3 QSBJ:N17.2 YHS:N12.2 JYJSF:N12.2 JGGF:N12.2 GHF:N12.2 JSF:N12.2 SXF:N12.2 QSYJ:N12.2 QTFY:N12.2 ZJJE:N17.2 SFJE:N18.2`;
const DATES = "CJRQ:C8 QSRQ:C8 JSRQ:C8 FSRQ:C8 QTRQ:C8 SCDM:C2 JYFS:C2 ZQDM2:C8 TGDY2:C6 DDBH2:C16";

export type FileOptions = Partial<Pick<DayFile, "roles" | "isOurs" | "batches" | "derive">>;

/** Every column of a Shenzhen file starts with the same two letters. */
export function shenzhenFile<Layout extends string>(
  name: string,
  prefix: string,
  title: Text,
  layout: Layout,
  more: FileOptions = {},
): DayFile<ColumnsIn<Layout>> {
  const fields = dbfLayout(layout).map((field) => ({ ...field, name: prefix + field.name }));
  return { title, prefix, fields, roles: ["broker", "custodian"], fileName: () => `${name}.DBF`, ...more };
}

const CLEARING_DETAIL = `${OPENING} ${PRICES} ${AMOUNTS} ${DATES} CWDH:C4 PPHM:C10 FJSM:C30 BYBZ:C1` as const;

const clearingDetail = (name: string, title: Text, more?: FileOptions): DayFile<ColumnsIn<typeof CLEARING_DETAIL>> =>
  shenzhenFile(name, "MX", title, CLEARING_DETAIL, more);

/** The operator's changes to these times are stored under these keys, so they must stay as they are. */
const batch = (time: string): Cutoff => ({
  key: `etf.batch_${time.replace(":", "")}`,
  label: t(`日间清算数据批次（${time}）`, `Clearing batch (${time})`),
  time,
});
export const CLEARING_BATCHES = ["11:30", "14:30", "15:00", "15:30"].map(batch);

const clearingDetails = {
  SJSMX0: clearingDetail("SJSMX0", t("清算明细（当日交收）", "Clearing detail, settling on T"), {
    batches: CLEARING_BATCHES,
    roles: ["broker", "custodian", "manager"],
  }),
  SJSMX1: clearingDetail("SJSMX1", t("清算明细（次日交收）", "Clearing detail, settling on T+1")),
  SJSMX2: clearingDetail("SJSMX2", t("清算明细（代收代付与费用）", "Clearing detail: agency and fees")),
};

const detailCell = (column: ColumnsIn<typeof CLEARING_DETAIL>): SQL => sql`detail.${sql.identifier(`MX${column}`)}`;

const total = (column: ColumnsIn<typeof CLEARING_DETAIL>): SQL => sql`coalesce(sum(${detailCell(column)}::numeric), 0)`;

const CASH_SUMMARY = `SJLX:C2 YWLB:C4 ZJZH:C25 ZQDM:C8 TGDY:C6 JSZH:C6 SFJE:N18.2 MRJE:N18.2 MCJE:N18.2 YHS:N18.2
  JGGF:N18.2 JFXJ:N18.2 JSF:N18.2 GHF:N18.2 JYJSF:N18.2 SXF:N18.2 ZJE1:N18.2 ZJE2:N18.2 ZJE3:N18.2 JSFS:C1 CJRQ:C8
  QSRQ:C8 JSRQ:C8 FSRQ:C8 ZQDM2:C8 TGDY2:C6 FJSM:C30 BYZD:C20 BYBZ:C1`;

/** SJSQS sums the records of the three clearing details that move cash. */
function cashSummary(recordsOf: (key: keyof typeof clearingDetails) => SQL): RecordSource[] {
  const details = sql.join(keysOf(clearingDetails).map(recordsOf), sql` union all `);
  return [
    grouped<ColumnsIn<typeof CASH_SUMMARY>>({
      from: sql`(${details}) as detail`,
      where: sql`${detailCell("SFJE")} is not null`,
      by: {
        SJLX: detailCell("SJLX"),
        YWLB: detailCell("YWLB"),
        ZJZH: detailCell("BFZH"),
        ZQDM: detailCell("ZQDM"),
        TGDY: detailCell("TGDY"),
        JSZH: detailCell("JSZH"),
        JSFS: detailCell("JSFS"),
        CJRQ: detailCell("CJRQ"),
        QSRQ: detailCell("QSRQ"),
        JSRQ: detailCell("JSRQ"),
        FSRQ: detailCell("FSRQ"),
      },
      sums: {
        SFJE: total("SFJE"),
        MRJE: sql`sum(greatest(-${detailCell("QSBJ")}::numeric, 0))`,
        MCJE: sql`sum(greatest(${detailCell("QSBJ")}::numeric, 0))`,
        YHS: total("YHS"),
        JGGF: total("JGGF"),
        JFXJ: total("QTFY"),
        GHF: total("GHF"),
        JYJSF: total("JYJSF"),
        ZJE1: total("ZJJE"),
      },
    }),
  ];
}

export const shenzhenFiles = {
  ...clearingDetails,
  SJSJG: shenzhenFile(
    "SJSJG",
    "JG",
    t("明细结果", "Settlement results"),
    `${OPENING} JSSL:N15.2 ${PRICES} LTLX:C1 ${AMOUNTS} JSBZ:C1 ZYDH:C4 ${DATES} FJSM:C100 BYBZ:C1`,
  ),
  SJSDZ: shenzhenFile(
    "SJSDZ",
    "DZ",
    t("股份结算对账", "Holdings"),
    "TGDY:C6 ZQDM:C8 ZQZH:C20 GFXZ:C2 LTLX:C1 ZYGS:N17.2 FSRQ:C8 BYBZ:C1",
  ),
  SJSQS: shenzhenFile("SJSQS", "QS", t("资金清算汇总", "Cash clearing totals"), CASH_SUMMARY, {
    isOurs: true,
    derive: cashSummary,
  }),
  SJSZJ: shenzhenFile(
    "SJSZJ",
    "ZJ",
    t("资金变动", "Cash movements"),
    "ZJZH:C25 YWLB:C4 LSH:C16 FSJE:N18.2 TGDY:C6 ZQDM:C8 JZRQ:C8 BZSM:C40 BYZD:C40 BYBZ:C1",
    { isOurs: true },
  ),
  SJSTJ: shenzhenFile(
    "SJSTJ",
    "TJ",
    t("证券交易统计", "Trade statistics"),
    `TGDY:C6 ZQDM:C8 MRSL:N18.2 MRBJ:N18.2 MCSL:N18.2 MCBJ:N18.2
    BJYJSF:N18.2 SJYJSF:N18.2 BYHS:N18.2 SYHS:N18.2
    BGHF:N18.2 SGHF:N18.2 BJSF:N18.2 SJSF:N18.2 BJGGF:N18.2 SJGGF:N18.2 CJRQ:C8 BYBZ:C1`,
    { isOurs: true },
  ),
};

export type ShenzhenFiles = typeof shenzhenFiles;
export type ShenzhenRecords = RecordsFor<ShenzhenFiles>;
export type ShenzhenSource<Key extends keyof ShenzhenFiles> = RecordSource<ColumnOf<ShenzhenFiles[Key]>>;

/** The three clearing details and the results have most columns in common, so one record can serve any of them. */
export type DetailSource = ShenzhenSource<"SJSMX0" | "SJSJG">;
export type DetailValues = DetailSource["values"];

/** The nature of shares (GFXZ) that can be traded freely. */
export const UNRESTRICTED_SHARES = "00";

/** The class of security (ZQLB) of an ETF. */
export const ETF_CLASS = "EF";

/** What every clearing and result record of a day has. */
export const shenzhenBasics = ({ date }: FileScope): DetailValues => ({
  SJLX: "01",
  HBDH: "RMB",
  FSRQ: compactDay(date),
});

export const shenzhenRecords: ShenzhenRecords = {
  SJSDZ: (scope): ShenzhenSource<"SJSDZ">[] => [
    {
      ...holdingsAsOf("SZ", scope),
      values: {
        TGDY: unitAsOf(scope.until),
        ZQDM: securities.code,
        ZQZH: accounts.number,
        GFXZ: UNRESTRICTED_SHARES,
        LTLX: "0",
        ZYGS: sql`held.total`,
        FSRQ: compactDay(scope.date),
      },
    },
  ],
  SJSZJ: (scope): ShenzhenSource<"SJSZJ">[] => [
    {
      from: sql`${entries} join ${accounts} on ${accounts.id} = ${entries.accountId}`,
      where: and(eq(accounts.orgId, scope.orgId), eq(accounts.kind, "sz_reserve"), within(scope, entries.at)),
      key: [entries.id],
      values: {
        ZJZH: accounts.number,
        LSH: entries.id,
        FSJE: entries.amount,
        JZRQ: compactDate(entries.at),
        BZSM: ifWithin(40, entries.reference),
        BYZD: entries.kind,
        YWLB: shenzhenCashCode,
      },
    },
  ],
};
