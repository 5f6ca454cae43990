import { and, eq, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { entries } from "@/db/schema/ledger";
import { accounts, securities } from "@/db/schema/register";
import { type Text, t } from "@/lib/text";
import { dbfLayout } from "@/server/files/dbf/layout";
import type { Cutoff } from "@/server/platform/context/context";
import {
  compactDate,
  type DayFile,
  type DayFileRecords,
  type FileScope,
  ifWithin,
  type RecordSource,
  within,
} from "./day-file";
import { shenzhenCashCode } from "./entry-codes";
import { holdingsAsOf } from "./shanghai";

/** 结算账号. The numbering is our own. */
export const settlementNumber = (orgId: SQLWrapper | number): SQL => sql`lpad((${orgId})::text, 6, '0')`;

const OPENING = `JSZH:C6 BFZH:C25 SJLX:C2 YWLB:C4 ZQDM:C8 JYDY:C6 TGDY:C6 ZQZH:C20 DDBH:C24 YYB:C4 ZXBH:C16 YWLSH:C16 CJSL:N15.2 QSSL:N15.2`;
const PRICES = "CJJG:N13.4 QSJG:N18.9 XYJY:C1 PCBS:C1 ZQLB:C2 ZQZL:C2 GFXZ:C2";
const AMOUNTS = `JSFS:C1 HBDH:C3 QSBJ:N17.2 YHS:N12.2 JYJSF:N12.2 JGGF:N12.2 GHF:N12.2 JSF:N12.2 SXF:N12.2 QSYJ:N12.2 QTFY:N12.2 ZJJE:N17.2 SFJE:N18.2`;
const DATES = "CJRQ:C8 QSRQ:C8 JSRQ:C8 FSRQ:C8 QTRQ:C8 SCDM:C2 JYFS:C2 ZQDM2:C8 TGDY2:C6 DDBH2:C16";

/** Every column of a Shenzhen file starts with the same two letters. */
export function shenzhenFile(
  name: string,
  prefix: string,
  title: Text,
  layout: string,
  more: Partial<DayFile> = {},
): DayFile {
  const fields = dbfLayout(layout).map((field) => ({ ...field, name: prefix + field.name }));
  return { title, prefix, fields, roles: ["broker", "custodian"], fileName: () => `${name}.DBF`, ...more };
}

const clearingDetail = (name: string, title: Text, more?: Partial<DayFile>): DayFile =>
  shenzhenFile(name, "MX", title, `${OPENING} ${PRICES} ${AMOUNTS} ${DATES} CWDH:C4 PPHM:C10 FJSM:C30 BYBZ:C1`, more);

const batch = (time: string): Cutoff => ({
  key: `etf.batch_${time.replace(":", "")}`,
  label: t(`日间清算数据批次（${time}）`, `Clearing batch (${time})`),
  time,
});
export const CLEARING_BATCHES = ["11:30", "14:30", "15:00", "15:30"].map(batch);

const total = (name: string): SQL => sql`coalesce(sum(d.${sql.identifier(`MX${name}`)}::numeric), 0)`;
const SUMMARY_KEYS = ["SJLX", "YWLB", "BFZH", "ZQDM", "TGDY", "JSZH", "JSFS", "CJRQ", "QSRQ", "JSRQ", "FSRQ"];

/** SJSQS is the three clearing details, summed. */
function cashSummary(recordsOf: (key: string) => SQL): RecordSource[] {
  const keys = sql.join(
    SUMMARY_KEYS.map((name) => sql`d.${sql.identifier(`MX${name}`)} as ${sql.identifier(name)}`),
    sql`, `,
  );
  const sums = {
    SFJE: total("SFJE"),
    MRJE: sql`sum(greatest(-d."MXQSBJ"::numeric, 0))`,
    MCJE: sql`sum(greatest(d."MXQSBJ"::numeric, 0))`,
    YHS: total("YHS"),
    JGGF: total("JGGF"),
    JFXJ: total("QTFY"),
    GHF: total("GHF"),
    JYJSF: total("JYJSF"),
    ZJE1: total("ZJJE"),
  };
  const details = sql.join(["SJSMX0", "SJSMX1", "SJSMX2"].map(recordsOf), sql` union all `);
  const summed = sql.join(
    Object.entries(sums).map(([name, figure]) => sql`${figure} as ${sql.identifier(name)}`),
    sql`, `,
  );
  const cell = (name: string): [string, SQL] => [name === "BFZH" ? "ZJZH" : name, sql`s.${sql.identifier(name)}`];
  return [
    {
      from: sql`(select ${keys}, ${summed} from (${details}) as d where d."MXSFJE" is not null group by ${sql.raw(SUMMARY_KEYS.map((_, index) => index + 1).join(", "))}) as s`,
      where: undefined,
      values: Object.fromEntries([...SUMMARY_KEYS, ...Object.keys(sums)].map(cell)),
    },
  ];
}

const money = (...names: string[]): string => names.map((name) => `${name}:N18.2`).join(" ");

export const shenzhenFiles = {
  SJSMX0: clearingDetail("SJSMX0", t("清算明细（当日交收）", "Clearing detail, settling on T"), {
    batches: CLEARING_BATCHES,
    roles: ["broker", "custodian", "manager"],
  }),
  SJSMX1: clearingDetail("SJSMX1", t("清算明细（次日交收）", "Clearing detail, settling on T+1")),
  SJSMX2: clearingDetail("SJSMX2", t("清算明细（代收代付与费用）", "Clearing detail: agency and fees")),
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
  SJSQS: shenzhenFile(
    "SJSQS",
    "QS",
    t("资金清算汇总", "Cash clearing totals"),
    `SJLX:C2 YWLB:C4 ZJZH:C25 ZQDM:C8 TGDY:C6 JSZH:C6 ${money("SFJE", "MRJE", "MCJE", "YHS", "JGGF", "JFXJ", "JSF", "GHF", "JYJSF", "SXF", "ZJE1", "ZJE2", "ZJE3")}
    JSFS:C1 CJRQ:C8 QSRQ:C8 JSRQ:C8 FSRQ:C8 ZQDM2:C8 TGDY2:C6 FJSM:C30 BYZD:C20 BYBZ:C1`,
    { isOurs: true, derive: cashSummary },
  ),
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
    `TGDY:C6 ZQDM:C8 ${money("MRSL", "MRBJ", "MCSL", "MCBJ", "BJYJSF", "SJYJSF", "BYHS", "SYHS", "BGHF", "SGHF", "BJSF", "SJSF", "BJGGF", "SJGGF")} CJRQ:C8 BYBZ:C1`,
    { isOurs: true },
  ),
};

/** What every clearing and result record of a day has. */
export const shenzhenBasics = ({ date }: FileScope): RecordSource["values"] => ({
  SJLX: "01",
  HBDH: "RMB",
  FSRQ: date.replaceAll("-", ""),
});

export const numberOfAccount = (id: SQLWrapper): SQL =>
  sql`(select numbered.number from accounts numbered where numbered.id = ${id})`;

export const shenzhenRecords: DayFileRecords = {
  SJSDZ: (scope) => [
    {
      ...holdingsAsOf("SZ", scope),
      values: {
        TGDY: accounts.subAccount,
        ZQDM: securities.code,
        ZQZH: accounts.number,
        GFXZ: "00",
        LTLX: "0",
        ZYGS: sql`held.total`,
        FSRQ: scope.date.replaceAll("-", ""),
      },
    },
  ],
  SJSZJ: (scope) => [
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
