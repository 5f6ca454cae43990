import { and, eq, gt, isNull, lte, or, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { agencyItems, etfMovements, etfOrders, etfs } from "@/db/schema/etf";
import { type Text, t } from "@/lib/text";
import {
  compactDate,
  type DayFile,
  type DayFileRecords,
  type FileScope,
  ifWithin,
  type RecordSource,
  within,
} from "@/server/business/custody/day-files/day-file";
import {
  numberOfAccount,
  settlementNumber,
  shenzhenBasics,
  shenzhenFile,
} from "@/server/business/custody/day-files/shenzhen";
import { firmCode } from "@/server/lists/definition";
import { signedAgencyAmount } from "./agency/settlement";
import { dividendRecords } from "./dividends";
import { settlesBy } from "./orders";

const o = etfOrders;
const a = agencyItems;
const m = etfMovements;

export const managerFile = (
  name: string,
  prefix: string,
  title: Text,
  layout: string,
  more: Partial<DayFile> = {},
): DayFile => shenzhenFile(name, prefix, title, layout, { roles: ["manager"], isOurs: true, ...more });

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

/** ZQZL */
const SUBCLASS = sql`case ${etfs.type} when 'single_stock' then '0' when 'cross_border' then '2' when 'cross_stock' then '3' when 'money' then '4' when 'gold' then '5' end`;

const creates = eq(o.type, "creation");
const inKind = eq(o.method, "in_kind");
const withShares = sql`${o.mode} ->> 'cash' = 'with_shares'`;
const code = (suffix: SQL | string): SQL => sql`(case when ${creates} then 'SG' else 'SH' end || ${suffix})`;
const received = (figure: SQLWrapper): SQL => sql`case when ${creates} then ${figure} else -${figure} end`;

/** An order is a row for its shares, one for each security of its basket, one for its cash and one for its fee. */
function orderRecords(
  scope: FileScope,
  which: SQL | undefined,
  parts: ("shares" | "fee")[],
  isResult = false,
): RecordSource[] {
  const from = sql`${o} join ${etfs} on ${etfs.id} = ${o.etfId}`;
  const where = and(
    or(eq(o.orgId, scope.orgId), eq(o.participantOrgId, scope.orgId), eq(o.managerOrgId, scope.orgId)),
    which,
  );
  const settled = eq(o.status, "settled");
  const common = {
    ...shenzhenBasics(scope),
    JSZH: settlementNumber(o.participantOrgId),
    BFZH: numberOfAccount(o.cashAccountId),
    ZQDM: etfs.code,
    JYDY: o.subAccount,
    TGDY: o.subAccount,
    ZQZH: o.account,
    DDBH: o.orderNo,
    DDBH2: ifWithin(16, o.reference),
    YWLSH: o.id,
    ZQLB: "EF",
    GFXZ: "00",
    ZQZL: sql`coalesce(${SUBCLASS}, case when ${inKind} then '6' else '7' end)`,
    JSFS: sql`case ${o.mode} ->> 'shares' when 'net' then 'Y' when 'rtgs' then 'R' else 'N' end`,
    JYFS: sql`case when ${settlesBy("confirmed")} then '05' else '03' end`,
    CJRQ: compactDate(o.tradeDate),
    QSRQ: compactDate(o.tradeDate),
    JSRQ: compactDate(o.settlementDate),
    ...(isResult && {
      JSBZ: sql`case when ${settled} then 'Y' else 'N' end`,
      FJSM: sql`left(${o.reason} ->> 'zh', 40)`,
    }),
  };
  const quantity = (figure: SQL): RecordSource["values"] => ({
    CJSL: sql`abs(${figure})`,
    QSSL: figure,
    ...(isResult && { JSSL: sql`case when ${settled} then ${figure} else 0 end` }),
  });
  const cash = (figure: SQL): RecordSource["values"] => ({
    SFJE: isResult ? sql`case when ${settled} then ${figure} else 0 end` : figure,
  });
  const line = (name: string): SQL => sql`(b.line ->> ${name})`;
  const paid = sql`-${received(o.cash)}`;
  const sources = {
    shares: [
      {
        from,
        where,
        order: [o.id],
        values: {
          ...common,
          YWLB: code(sql`case when ${inKind} then 'SF' else 'XF' end`),
          ...quantity(received(o.shares)),
        },
      },
      {
        from: sql`${from} cross join jsonb_array_elements(${o.basket}) as b (line)`,
        where: and(where, sql`${line("delivered")} <> '0'`),
        order: [o.id],
        values: {
          ...common,
          YWLB: code("SQ"),
          ZQDM2: line("code"),
          ...quantity(sql`-${received(sql`${line("delivered")}::numeric`)}`),
        },
      },
      {
        from,
        where: and(where, withShares, gt(o.cash, "0")),
        order: [o.id],
        values: { ...common, YWLB: code(sql`case when ${inKind} then 'SZ' else 'XZ' end`), ZJJE: paid, ...cash(paid) },
      },
    ],
    fee: [
      {
        from,
        where: and(where, gt(o.fee, "0")),
        order: [o.id],
        values: { ...common, YWLB: code("FY"), GHF: sql`-${o.fee}`, ...cash(sql`-${o.fee}`) },
      },
    ],
  };
  return parts.flatMap((part) => sources[part]);
}

function agencyRecords(scope: FileScope, which: SQL, isResult = false): RecordSource {
  const settled = eq(a.status, "settled");
  return {
    from: sql`${a} join ${etfs} on ${etfs.id} = ${a.etfId}`,
    where: and(eq(a.participantOrgId, scope.orgId), which),
    order: [a.id],
    values: {
      ...shenzhenBasics(scope),
      JSZH: settlementNumber(a.participantOrgId),
      BFZH: numberOfAccount(a.cashAccountId),
      YWLB: a.kind,
      ZQDM: etfs.code,
      ZQZH: a.account,
      DDBH: a.orderNo,
      YWLSH: a.id,
      ZQLB: "EF",
      ZQZL: SUBCLASS,
      JSFS: "Z",
      ZJJE: signedAgencyAmount,
      QSRQ: compactDate(a.clearingDate),
      JSRQ: compactDate(a.settlementDate),
      SFJE: isResult ? sql`case when ${settled} then ${signedAgencyAmount} else 0 end` : signedAgencyAmount,
      ...(isResult && { JSBZ: sql`case when ${settled} then 'Y' else 'N' end` }),
    },
  };
}

const lagIs = (lag: number, { date, until }: FileScope): SQL | undefined =>
  and(eq(o.tradeDate, date), lte(o.placedAt, until), sql`(${o.mode} ->> 'lag')::integer = ${lag}`);

export const etfRecords: DayFileRecords = {
  SJSMX0: (scope) => orderRecords(scope, lagIs(0, scope), ["shares"]),
  SJSMX1: (scope) =>
    orderRecords(scope, and(lagIs(1, scope), or(isNull(o.finishedAt), gt(o.finishedAt, scope.until))), ["shares"]),
  SJSMX2: (scope) => [
    ...orderRecords(scope, and(eq(o.tradeDate, scope.date), or(isNull(o.finishedAt), gt(o.finishedAt, scope.until))), [
      "fee",
    ]),
    agencyRecords(scope, eq(a.clearingDate, scope.date)),
    dividendRecords(scope),
  ],
  SJSJG: (scope) => [
    ...orderRecords(scope, within(scope, o.finishedAt), ["shares", "fee"], true),
    agencyRecords(scope, within(scope, a.settledAt), true),
  ],
  GLRFK: ({ orgId, date }) => [
    {
      from: sql`${a} join ${etfs} on ${etfs.id} = ${a.etfId}`,
      where: and(eq(a.managerOrgId, orgId), eq(a.clearingDate, date)),
      order: [a.id],
      values: {
        LSH: a.id,
        ZQDM: etfs.code,
        JSZH: firmCode(a.participantOrgId),
        YWLB: a.kind,
        SFBZ: a.direction,
        SFJE: a.amount,
        DDBH: a.orderNo,
        SQBH: a.reference,
        CWDH: "0000",
        QSRQ: compactDate(a.clearingDate),
        JSRQ: compactDate(a.settlementDate),
      },
    },
  ],
  GLRMX: ({ orgId, date, until }) => [
    {
      from: sql`(select ${etfs.code}, ${m.accountId}, ${m.account}, ${m.subAccount}, ${m.holderName}, ${m.idNumber}, sum(${m.change}) as total
      from ${m} join ${etfs} on ${etfs.id} = ${m.etfId} where ${etfs.managerOrgId} = ${orgId} and ${m.at} <= ${until} group by 1, 2, 3, 4, 5, 6) as h`,
      where: sql`h.total <> 0`,
      order: [sql`h.account_id`],
      values: {
        ZQDM: sql`h.code`,
        ZQZH: sql`h.account`,
        TGDY: sql`h.sub_account`,
        GDMC: sql`h.holder_name`,
        ZJHM: sql`h.id_number`,
        CYSL: sql`h.total`,
        FSRQ: date.replaceAll("-", ""),
      },
    },
  ],
};
