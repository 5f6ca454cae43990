import { and, eq, gt, isNotNull, isNull, or, type SQL, sql } from "drizzle-orm";
import { etfs } from "@/db/schema/etf";
import { etfOfferings, etfSubscriptions } from "@/db/schema/etf-offering";
import { t } from "@/lib/text";
import {
  type ColumnsIn,
  compactDay,
  type FileScope,
  numberOfAccount,
  type RecordSource,
  type RecordsFor,
  within,
} from "@/server/clearing/day-files/day-file";
import {
  type ShenzhenRecords,
  type ShenzhenSource,
  settlementNumber,
  shenzhenFile,
} from "@/server/clearing/day-files/shenzhen";
import { dateOf, type Moment } from "@/server/engine/dates";
import { managerFile } from "@/server/rulebooks/etf/day-files";

const LAYOUT =
  "JSZH:C6 TGDY:C6 ZQDM:C8 ZQZH:C20 YWLB:C4 DDBH:C24 WTGS:N15.2 QRGS:N15.2 ZJJE:N18.2 CWDH:C4 FSRQ:C8 BYBZ:C1";

export const offeringDayFiles = {
  SJSFX: shenzhenFile("SJSFX", "FX", t("发行信息", "Issue data"), LAYOUT, { isOurs: true }),
  GLRYW: managerFile("GLRYW", "YW", t("管理人业务信息", "Online subscriptions"), LAYOUT),
};

type IssueSource = RecordSource<ColumnsIn<typeof LAYOUT>>;

// Business types (YWLB).
const SUBSCRIBED = "FXRG";
const CONFIRMED = "FXQR";
const UNFROZEN = "FXJD";

// Why a subscription was not confirmed in full (CWDH).
const CASH_SHORT = "ZJBZ";
const CUT_PRO_RATA = "BLPS";
const OFFERING_FAILED = "MJSB";

const from = sql`${etfSubscriptions}
  join ${etfs} on ${etfs.id} = ${etfSubscriptions.etfId}
  join ${etfOfferings} on ${etfOfferings.etfId} = ${etfSubscriptions.etfId}`;

/**
 * §2.2.2: a record for each order on the day that it is placed, and one for its result two trading days later. If the
 * offering fails, a further record on that day confirms none of the order, and the earlier ones stay as they were.
 */
function subscriptionRecords(scope: FileScope, whose: SQL | undefined): IssueSource[] {
  const { date, since } = scope;
  // The results of the offering's last day come out later, once the manager has given that day's ratio.
  const isOut = sql`case when ${etfSubscriptions.dueOn} > ${etfOfferings.endsOn} then ${within(scope, etfOfferings.lastDayRatioAt)}
    else ${etfSubscriptions.dueOn} = ${dateOf(since)} end`;
  const common = {
    JSZH: settlementNumber(etfSubscriptions.participantOrgId),
    TGDY: etfSubscriptions.subAccount,
    ZQDM: etfs.code,
    ZQZH: etfSubscriptions.account,
    DDBH: etfSubscriptions.orderNo,
    WTGS: etfSubscriptions.shares,
    FSRQ: compactDay(date),
  } satisfies IssueSource["values"];
  const fault = sql`case when ${eq(etfSubscriptions.status, "void")} then ${CASH_SHORT}
    when ${etfSubscriptions.validShares} < ${etfSubscriptions.shares} then ${CUT_PRO_RATA} end`;
  return [
    {
      from,
      where: and(whose, eq(etfSubscriptions.date, date)),
      order: [etfSubscriptions.id],
      values: { ...common, YWLB: SUBSCRIBED, ZJJE: etfSubscriptions.amount },
    },
    {
      from,
      where: and(whose, isOut, isNotNull(etfSubscriptions.validShares)),
      order: [etfSubscriptions.id],
      values: {
        ...common,
        YWLB: CONFIRMED,
        QRGS: etfSubscriptions.validShares,
        ZJJE: etfSubscriptions.validAmount,
        CWDH: fault,
      },
    },
    {
      from,
      where: and(whose, within(scope, etfOfferings.failedAt), eq(etfSubscriptions.status, "refunded")),
      order: [etfSubscriptions.id],
      values: { ...common, YWLB: CONFIRMED, QRGS: sql`0.00`, ZJJE: sql`0.00`, CWDH: OFFERING_FAILED },
    },
  ];
}

/** The sum of a firm's subscriptions that `which` selects, for each reserve and ETF, as a cash movement. */
function frozenCashRecords(
  { orgId, date }: FileScope,
  which: SQL | undefined,
  businessType: string,
  amount: SQL,
): ShenzhenSource<"SJSZJ"> {
  return {
    from: sql`(
      select ${etfSubscriptions.cashAccountId}, ${etfs.code}, sum(${amount}) from ${from}
      where ${etfSubscriptions.participantOrgId} = ${orgId} and ${which} group by 1, 2
    ) as frozen (reserve, fund, amount)`,
    where: undefined,
    values: {
      ZJZH: numberOfAccount(sql`frozen.reserve`),
      YWLB: businessType,
      FSJE: sql`frozen.amount`,
      ZQDM: sql`frozen.fund`,
      JZRQ: compactDay(date),
      BYZD: "frozen",
    },
  };
}

const notFailedBy = (moment: Moment): SQL | undefined =>
  or(isNull(etfOfferings.failedAt), gt(etfOfferings.failedAt, moment));

/**
 * Frozen cash shows as going out on the day of the order, and as coming back on the day that it is due. The two cancel
 * out, because a freeze moves no cash. What is then paid has a ledger entry, and so a record of its own. If the offering
 * failed before the end of the order's day, nothing was frozen, and there is neither record.
 */
function freezeRecords(scope: FileScope): ShenzhenSource<"SJSZJ">[] {
  const isFrozen = and(eq(etfSubscriptions.date, scope.date), notFailedBy(scope.until));
  const isUnfrozen = and(eq(etfSubscriptions.dueOn, scope.date), notFailedBy(scope.since));
  return [
    frozenCashRecords(scope, isFrozen, SUBSCRIBED, sql`-${etfSubscriptions.amount}`),
    frozenCashRecords(scope, isUnfrozen, UNFROZEN, sql`${etfSubscriptions.amount}`),
  ];
}

export const offeringRecords: ShenzhenRecords & RecordsFor<typeof offeringDayFiles> = {
  SJSFX: (scope) =>
    subscriptionRecords(
      scope,
      or(eq(etfSubscriptions.orgId, scope.orgId), eq(etfSubscriptions.participantOrgId, scope.orgId)),
    ),
  GLRYW: (scope) => subscriptionRecords(scope, eq(etfSubscriptions.managerOrgId, scope.orgId)),
  SJSZJ: freezeRecords,
};
