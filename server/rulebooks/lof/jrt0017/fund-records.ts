import { and, desc, eq, lt } from "drizzle-orm";
import { type DepositoryTx, unsafeAsDepository } from "@/db/client";
import { entries } from "@/db/schema/ledger";
import { funds, navs } from "@/db/schema/lof";
import type { Moment } from "@/server/engine/dates";
import { ISSUE_ACCOUNT } from "@/server/engine/instruction";
import { ifItFits } from "@/server/files/jrt0017/write";
import { loadDirectory } from "@/server/platform/access/organisations";
import { momentOf } from "@/server/platform/timetable/timetable";
import { sellsAt } from "@/server/rulebooks/lof/dealing/rules";
import { dealingOf, type Fund, isConverting, loadFunds, termsOn } from "@/server/rulebooks/lof/funds/funds";
import { gatesOn } from "@/server/rulebooks/lof/funds/status";
import { STATUS_TIME } from "@/server/rulebooks/lof/hours";
import type { Answer, FileDay } from "./answers";
import { DIVIDEND_METHOD_CODES, FUND_STATUS_CODES, REGISTRAR_OF, TRANSFERS_TAKEN, toFileDate, YUAN } from "./codes";

// The values of the flags that are the same for every fund.
const ORDINARY_NAV = "0";
const SUBSCRIBED_BY_AMOUNT = "0";
const NO_FUND_SWITCHES = "3";
const REGULAR_PURCHASES_ONLY = "1";

function transfersTaken(fund: Fund, { ctx, date }: FileDay): string {
  if (isConverting(fund, date) || !gatesOn(fund, date).transfersOpen) return TRANSFERS_TAKEN.none;
  // §7.1.4: there is no cross-system transfer from two trading days before a dividend's record date.
  const beforeDividend = fund.recordDates.some(
    (recordDate) => date <= recordDate && ctx.calendar.addTradingDays(recordDate, -2) <= date,
  );
  return beforeDividend ? TRANSFERS_TAKEN.offExchangeOnly : TRANSFERS_TAKEN.all;
}

function isSoldBy(fund: Fund, { ctx, date }: FileDay): boolean {
  const existed = fund.termsHistory.some(({ effectiveFrom }) => effectiveFrom <= date);
  if (!existed) return false;
  const { distribution } = dealingOf(fund, { orgId: ctx.actor.orgId, venue: "off-exchange", applicationDate: date });
  return sellsAt(distribution, "off-exchange");
}

/** By fund id. A fund that had never issued a share is left out. */
async function sharesIssuedBefore(tx: DepositoryTx, sold: Fund[], moment: Moment): Promise<Map<number, string>> {
  const issued = new Map<number, string>();
  for (const fund of sold) {
    const [latest] = await tx
      .select({ balance: entries.balanceAfter })
      .from(entries)
      .where(and(eq(entries.accountId, ISSUE_ACCOUNT), eq(entries.assetId, fund.id), lt(entries.at, moment)))
      .orderBy(desc(entries.id))
      .limit(1);
    // Every share is issued out of this account, so its balance is the total with a minus sign.
    if (latest) issued.set(fund.id, latest.balance.replace("-", ""));
  }
  return issued;
}

/** File 07: the day's status and the latest NAV before it, of each fund that the distributor sells. */
export async function fundRecords(day: FileDay): Promise<Answer[]> {
  const { ctx, version, market, date } = day;
  const { tx } = ctx;
  const directory = await loadDirectory(tx);
  const inMarket = await loadFunds(tx, eq(funds.market, market));
  const sold = inMarket.filter((fund) => isSoldBy(fund, day));
  const statusTime = momentOf(ctx, STATUS_TIME, date);
  // The issue account is the depository's own.
  const issued = await unsafeAsDepository(ctx, (depository) => sharesIssuedBefore(depository.tx, sold, statusTime));
  const records: Answer[] = [];
  for (const fund of sold) {
    const [latest] = await tx
      .select()
      .from(navs)
      .where(and(eq(navs.fundId, fund.id), lt(navs.date, date)))
      .orderBy(desc(navs.date))
      .limit(1);
    const status = isConverting(fund, date) ? "stopped" : gatesOn(fund, date).status;
    const terms = termsOn(fund, date);
    const manager = directory.byId(fund.managerOrgId);
    records.push({
      FundCode: fund.code,
      FundName: fund.shortName,
      FundManagerCode: ifItFits(version, "FundManagerCode", manager.code),
      FundManagerName: ifItFits(version, "FundManagerName", manager.name),
      RegistrarCode: REGISTRAR_OF[market],
      CurrencyType: YUAN,
      FundStatus: FUND_STATUS_CODES[status],
      TransferAgencyStatus: transfersTaken(fund, day),
      NAV: latest?.nav,
      UpdateDate: latest && toFileDate(latest.date),
      NetValueType: ORDINARY_NAV,
      TotalFundVol: issued.get(fund.id),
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
    });
  }
  return records;
}
