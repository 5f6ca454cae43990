import { and, desc, eq, gt, lt, lte, sql } from "drizzle-orm";
import { entries } from "@/db/schema/ledger";
import { funds, navs } from "@/db/schema/lof";
import { groupBy, indexBy } from "@/lib/collections";
import type { IsoDate } from "@/server/engine/dates";
import { ISSUE_ACCOUNT } from "@/server/engine/instruction";
import { ifItFits } from "@/server/files/jrt0017/write";
import { type Firm, loadDirectory } from "@/server/platform/access/organisations";
import type { DepositoryContext } from "@/server/platform/context/context";
import { momentOf } from "@/server/platform/timetable/timetable";
import { sellsAt } from "@/server/rulebooks/lof/dealing/rules";
import { dealingOf, type Fund, isConverting, loadFunds, termsOn } from "@/server/rulebooks/lof/funds/funds";
import { gatesAt } from "@/server/rulebooks/lof/funds/status";
import { STATUS_TIME } from "@/server/rulebooks/lof/hours";
import type { Answer, FileDay } from "./answers";
import { DIVIDEND_METHOD_CODES, FUND_STATUS_CODES, REGISTRAR_OF, TRANSFERS_TAKEN, toFileDate, YUAN } from "./codes";

// The values of the flags that are the same for every fund.
const ORDINARY_NAV = "0";
const SUBSCRIBED_BY_AMOUNT = "0";
const NO_FUND_SWITCHES = "3";
const REGULAR_PURCHASES_ONLY = "1";

function transfersTaken(fund: Fund, { ctx, date }: FileDay, transfersOpen: boolean): string {
  if (isConverting(fund, date) || !transfersOpen) return TRANSFERS_TAKEN.none;
  // §7.1.4: there is no cross-system transfer from two trading days before a dividend's record date.
  const beforeDividend = fund.recordDates.some(
    (recordDate) => date <= recordDate && ctx.calendar.addTradingDays(recordDate, -2) <= date,
  );
  return beforeDividend ? TRANSFERS_TAKEN.offExchangeOnly : TRANSFERS_TAKEN.all;
}

function isSoldBy(fund: Fund, { firm, market, date }: FileDay): boolean {
  const existed = fund.termsHistory.some(({ effectiveFrom }) => effectiveFrom <= date);
  if (!existed || fund.market !== market) return false;
  const { distribution } = dealingOf(fund, { orgId: firm.id, venue: "off-exchange", applicationDate: date });
  return sellsAt(distribution, "off-exchange");
}

/** Each is null for a fund that had no NAV yet, or had never issued a share. */
type Figures = { nav: string | null; navDate: IsoDate | null; issued: string | null };

/** By fund id: the latest NAV that had been sent when the day's file was due, and the shares then in issue. */
async function loadFigures(ctx: DepositoryContext, date: IsoDate): Promise<Map<number, Figures>> {
  const { tx } = ctx;
  const statusTime = momentOf(ctx, STATUS_TIME, date);
  const latestNav = tx
    .select({ nav: navs.nav, date: navs.date })
    .from(navs)
    .where(and(eq(navs.fundId, funds.id), lt(navs.date, date), lte(navs.sentAt, statusTime)))
    .orderBy(desc(navs.date))
    .limit(1)
    .as("latest_nav");
  const latestIssue = tx
    .select({ balance: entries.balanceAfter })
    .from(entries)
    .where(and(eq(entries.accountId, ISSUE_ACCOUNT), eq(entries.assetId, funds.id), lt(entries.at, statusTime)))
    .orderBy(desc(entries.id))
    .limit(1)
    .as("latest_issue");
  const rows = await tx
    .select({
      id: funds.id,
      nav: latestNav.nav,
      navDate: latestNav.date,
      // Every share is issued out of the issue account, so its balance is the total with a minus sign.
      issued: sql<string | null>`-${latestIssue.balance}`,
    })
    .from(funds)
    .leftJoinLateral(latestNav, sql`true`)
    .leftJoinLateral(latestIssue, sql`true`);
  return indexBy(rows, ({ id }) => id);
}

type DatedNav = Pick<typeof navs.$inferSelect, "date" | "nav">;

/** By fund id, oldest first: the NAVs that were sent or corrected after the previous file, in time for this one. */
async function loadNewNavs(ctx: DepositoryContext, date: IsoDate): Promise<Map<number, DatedNav[]>> {
  const since = momentOf(ctx, STATUS_TIME, ctx.calendar.addTradingDays(date, -1));
  const sent = await ctx.tx
    .select()
    .from(navs)
    .where(and(gt(navs.sentAt, since), lte(navs.sentAt, momentOf(ctx, STATUS_TIME, date))))
    .orderBy(navs.date);
  return groupBy(sent, ({ fundId }) => fundId);
}

function fundRecord(day: FileDay, fund: Fund, manager: Firm, figures: Figures | undefined): Answer {
  const { ctx, version, market, date } = day;
  const gates = gatesAt(fund, momentOf(ctx, STATUS_TIME, date));
  const status = isConverting(fund, date) ? "stopped" : gates.status;
  const terms = termsOn(fund, date);
  return {
    FundCode: fund.code,
    FundName: fund.shortName,
    FundManagerCode: ifItFits(version, "FundManagerCode", manager.code),
    FundManagerName: ifItFits(version, "FundManagerName", manager.name),
    RegistrarCode: REGISTRAR_OF[market],
    CurrencyType: YUAN,
    FundStatus: FUND_STATUS_CODES[status],
    TransferAgencyStatus: transfersTaken(fund, day, gates.transfersOpen),
    NAV: figures?.nav ?? undefined,
    UpdateDate: figures?.navDate ? toFileDate(figures.navDate) : undefined,
    NetValueType: ORDINARY_NAV,
    TotalFundVol: figures?.issued ?? undefined,
    FaceValue: fund.offering?.issuePrice ?? "1",
    IPOStartDate: fund.offeringStart ? toFileDate(fund.offeringStart) : undefined,
    IPOEndDate: fund.offeringEnd ? toFileDate(fund.offeringEnd) : undefined,
    SubsType: SUBSCRIBED_BY_AMOUNT,
    MinAccountBalance: terms.minimumHolding,
    MinBidsAmountByIndi: terms.minimumPurchase,
    MinBidsAmountByInst: terms.minimumPurchase,
    ConvertStatus: NO_FUND_SWITCHES,
    PeriodicStatus: REGULAR_PURCHASES_ONLY,
    DefDividendMethod: DIVIDEND_METHOD_CODES.cash,
  };
}

/**
 * File 07: the day's status and the latest NAV before it, of each fund that a distributor sells. It reads the funds
 * once, and returns a function that gives any recipient's records, as one batch.
 */
export async function loadFundRecords(ctx: DepositoryContext, date: IsoDate): Promise<(day: FileDay) => Answer[][]> {
  const directory = await loadDirectory(ctx.tx);
  const allFunds = await loadFunds(ctx.tx);
  const figures = await loadFigures(ctx, date);
  const newNavs = await loadNewNavs(ctx, date);

  /**
   * A late or corrected NAV that a later day's has overtaken gets a record of its own. Those go first, so that a reader
   * which keeps one record for each fund ends with the latest.
   */
  function recordsOf(day: FileDay, fund: Fund): Answer[] {
    const latest = figures.get(fund.id);
    const record = fundRecord(day, fund, directory.byId(fund.managerOrgId), latest);
    const overtaken = (newNavs.get(fund.id) ?? []).filter((sent) => sent.date !== latest?.navDate);
    return [...overtaken.map((sent) => ({ ...record, NAV: sent.nav, UpdateDate: toFileDate(sent.date) })), record];
  }
  return (day) => [allFunds.filter((fund) => isSoldBy(fund, day)).flatMap((fund) => recordsOf(day, fund))];
}
