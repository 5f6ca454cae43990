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
} from "@/server/clearing/day-files/day-file";
import { numberOfAccount, settlementNumber, shenzhenBasics, shenzhenFile } from "@/server/clearing/day-files/shenzhen";
import { firmCode } from "@/server/platform/lists/definition";
import { signedAgencyAmount } from "./agency/settlement";
import { dividendRecords } from "./funds/dividends";
import { settlesBy } from "./orders/orders";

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

const creates = eq(etfOrders.type, "creation");
const inKind = eq(etfOrders.method, "in_kind");
const withShares = sql`${etfOrders.mode} ->> 'cash' = 'with_shares'`;
const code = (suffix: SQL | string): SQL => sql`(case when ${creates} then 'SG' else 'SH' end || ${suffix})`;
const received = (figure: SQLWrapper): SQL => sql`case when ${creates} then ${figure} else -${figure} end`;

/** An order is a row for its shares, one for each security of its basket, one for its cash and one for its fee. */
function orderRecords(
  scope: FileScope,
  which: SQL | undefined,
  parts: ("shares" | "fee")[],
  isResult = false,
): RecordSource[] {
  const from = sql`${etfOrders} join ${etfs} on ${etfs.id} = ${etfOrders.etfId}`;
  const where = and(
    or(
      eq(etfOrders.orgId, scope.orgId),
      eq(etfOrders.participantOrgId, scope.orgId),
      eq(etfOrders.managerOrgId, scope.orgId),
    ),
    which,
  );
  const settled = eq(etfOrders.status, "settled");
  const common = {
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
    ZQLB: "EF",
    GFXZ: "00",
    ZQZL: sql`coalesce(${SUBCLASS}, case when ${inKind} then '6' else '7' end)`,
    JSFS: sql`case ${etfOrders.mode} ->> 'shares' when 'net' then 'Y' when 'rtgs' then 'R' else 'N' end`,
    JYFS: sql`case when ${settlesBy("confirmed")} then '05' else '03' end`,
    CJRQ: compactDate(etfOrders.tradeDate),
    QSRQ: compactDate(etfOrders.tradeDate),
    JSRQ: compactDate(etfOrders.settlementDate),
    ...(isResult && {
      JSBZ: sql`case when ${settled} then 'Y' else 'N' end`,
      FJSM: sql`left(${etfOrders.reason} ->> 'zh', 40)`,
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
  const paid = sql`-${received(etfOrders.cash)}`;
  const sources = {
    shares: [
      {
        from,
        where,
        order: [etfOrders.id],
        values: {
          ...common,
          YWLB: code(sql`case when ${inKind} then 'SF' else 'XF' end`),
          ...quantity(received(etfOrders.shares)),
        },
      },
      {
        from: sql`${from} cross join jsonb_array_elements(${etfOrders.basket}) as b (line)`,
        where: and(where, sql`${line("delivered")} <> '0'`),
        order: [etfOrders.id],
        values: {
          ...common,
          YWLB: code("SQ"),
          ZQDM2: line("code"),
          ...quantity(sql`-${received(sql`${line("delivered")}::numeric`)}`),
        },
      },
      {
        from,
        where: and(where, withShares, gt(etfOrders.cash, "0")),
        order: [etfOrders.id],
        values: { ...common, YWLB: code(sql`case when ${inKind} then 'SZ' else 'XZ' end`), ZJJE: paid, ...cash(paid) },
      },
    ],
    fee: [
      {
        from,
        where: and(where, gt(etfOrders.fee, "0")),
        order: [etfOrders.id],
        values: { ...common, YWLB: code("FY"), GHF: sql`-${etfOrders.fee}`, ...cash(sql`-${etfOrders.fee}`) },
      },
    ],
  };
  return parts.flatMap((part) => sources[part]);
}

function agencyRecords(scope: FileScope, which: SQL, isResult = false): RecordSource {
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
      ZQLB: "EF",
      ZQZL: SUBCLASS,
      JSFS: "Z",
      ZJJE: signedAgencyAmount,
      QSRQ: compactDate(agencyItems.clearingDate),
      JSRQ: compactDate(agencyItems.settlementDate),
      SFJE: isResult ? sql`case when ${settled} then ${signedAgencyAmount} else 0 end` : signedAgencyAmount,
      ...(isResult && { JSBZ: sql`case when ${settled} then 'Y' else 'N' end` }),
    },
  };
}

const lagIs = (lag: number, { date, until }: FileScope): SQL | undefined =>
  and(
    eq(etfOrders.tradeDate, date),
    lte(etfOrders.placedAt, until),
    sql`(${etfOrders.mode} ->> 'lag')::integer = ${lag}`,
  );

export const etfRecords: DayFileRecords = {
  SJSMX0: (scope) => orderRecords(scope, lagIs(0, scope), ["shares"]),
  SJSMX1: (scope) =>
    orderRecords(scope, and(lagIs(1, scope), or(isNull(etfOrders.finishedAt), gt(etfOrders.finishedAt, scope.until))), [
      "shares",
    ]),
  SJSMX2: (scope) => [
    ...orderRecords(
      scope,
      and(eq(etfOrders.tradeDate, scope.date), or(isNull(etfOrders.finishedAt), gt(etfOrders.finishedAt, scope.until))),
      ["fee"],
    ),
    agencyRecords(scope, eq(agencyItems.clearingDate, scope.date)),
    dividendRecords(scope),
  ],
  SJSJG: (scope) => [
    ...orderRecords(scope, within(scope, etfOrders.finishedAt), ["shares", "fee"], true),
    agencyRecords(scope, within(scope, agencyItems.settledAt), true),
  ],
  GLRFK: ({ orgId, date }) => [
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
        JSRQ: compactDate(agencyItems.settlementDate),
      },
    },
  ],
  GLRMX: ({ orgId, date, until }) => [
    {
      from: sql`(select ${etfs.code}, ${etfMovements.accountId}, ${etfMovements.account}, ${etfMovements.subAccount}, ${etfMovements.holderName}, ${etfMovements.idNumber}, sum(${etfMovements.change}) as total
      from ${etfMovements} join ${etfs} on ${etfs.id} = ${etfMovements.etfId} where ${etfs.managerOrgId} = ${orgId} and ${etfMovements.at} <= ${until} group by 1, 2, 3, 4, 5, 6) as h`,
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
