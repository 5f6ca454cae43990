import { and, eq, isNotNull, or, type SQL, sql } from "drizzle-orm";
import { etfs } from "@/db/schema/etf";
import { etfOfferings, etfSubscriptions } from "@/db/schema/etf-offering";
import { t } from "@/lib/text";
import { type DayFileRecords, type FileScope, type RecordSource, within } from "@/server/clearing/day-files/day-file";
import { numberOfAccount, settlementNumber, shenzhenFile } from "@/server/clearing/day-files/shenzhen";
import { dateOf } from "@/server/engine/dates";
import { managerFile } from "@/server/rulebooks/etf/day-files";

const LAYOUT =
  "JSZH:C6 TGDY:C6 ZQDM:C8 ZQZH:C20 YWLB:C4 DDBH:C24 WTGS:N15.2 QRGS:N15.2 ZJJE:N18.2 CWDH:C4 FSRQ:C8 BYBZ:C1";

export const offeringDayFiles = {
  SJSFX: shenzhenFile("SJSFX", "FX", t("发行信息", "Issue data"), LAYOUT, { isOurs: true }),
  GLRYW: managerFile("GLRYW", "YW", t("管理人业务信息", "Online subscriptions"), LAYOUT),
};

const from = sql`${etfSubscriptions} join ${etfs} on ${etfs.id} = ${etfSubscriptions.etfId}`;

/** §2.2.2: each order on N, and its result on N+2. */
function subscriptionRecords(scope: FileScope, whose: SQL | undefined): RecordSource[] {
  const { date, since } = scope;
  // The last day's results wait for its ratio.
  const isOut = sql`case when ${etfSubscriptions.dueOn} > ${etfOfferings.endsOn} then ${within(scope, etfOfferings.lastDayRatioAt)} else ${etfSubscriptions.dueOn} = ${dateOf(since)} end`;
  const common = {
    JSZH: settlementNumber(etfSubscriptions.participantOrgId),
    TGDY: etfSubscriptions.subAccount,
    ZQDM: etfs.code,
    ZQZH: etfSubscriptions.account,
    DDBH: etfSubscriptions.orderNo,
    WTGS: etfSubscriptions.shares,
    FSRQ: date.replaceAll("-", ""),
  };
  const fault = sql`case when ${etfSubscriptions.status} = 'void' then 'ZJBZ' when ${etfSubscriptions.validShares} < ${etfSubscriptions.shares} then 'BLPS' end`;
  return [
    {
      from,
      where: and(whose, eq(etfSubscriptions.date, date)),
      order: [etfSubscriptions.id],
      values: { ...common, YWLB: "FXRG", ZJJE: etfSubscriptions.amount },
    },
    {
      from: sql`${from} join ${etfOfferings} on ${etfOfferings.etfId} = ${etfSubscriptions.etfId}`,
      where: and(whose, isOut, isNotNull(etfSubscriptions.validShares)),
      order: [etfSubscriptions.id],
      values: {
        ...common,
        YWLB: "FXQR",
        QRGS: etfSubscriptions.validShares,
        ZJJE: etfSubscriptions.validAmount,
        CWDH: fault,
      },
    },
  ];
}

/** A freeze moves no cash, so its two records cancel out. What is then paid has its own. */
const freezeRecords = ({ orgId, date }: FileScope): RecordSource[] =>
  (
    [
      [etfSubscriptions.date, "FXRG", -1],
      [etfSubscriptions.dueOn, "FXJD", 1],
    ] as const
  ).map(([day, YWLB, sign]) => ({
    from: sql`(select ${etfSubscriptions.cashAccountId}, ${etfs.code}, sum(${etfSubscriptions.amount}) as amount from ${from} where ${etfSubscriptions.participantOrgId} = ${orgId} and ${day} = ${date} group by 1, 2) as frozen`,
    where: undefined,
    values: {
      ZJZH: numberOfAccount(sql`frozen.cash_account_id`),
      YWLB,
      FSJE: sql`${sign} * frozen.amount`,
      ZQDM: sql`frozen.code`,
      JZRQ: date.replaceAll("-", ""),
      BYZD: "frozen",
    },
  }));

export const offeringRecords: DayFileRecords = {
  SJSFX: (scope) =>
    subscriptionRecords(
      scope,
      or(eq(etfSubscriptions.orgId, scope.orgId), eq(etfSubscriptions.participantOrgId, scope.orgId)),
    ),
  GLRYW: (scope) => subscriptionRecords(scope, eq(etfSubscriptions.managerOrgId, scope.orgId)),
  SJSZJ: freezeRecords,
};
