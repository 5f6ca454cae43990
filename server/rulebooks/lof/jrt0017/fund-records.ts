import { and, desc, eq, lt } from "drizzle-orm";
import { type DepositoryTx, unsafeAsDepository } from "@/db/client";
import { entries } from "@/db/schema/ledger";
import { funds, navs } from "@/db/schema/lof";
import type { FundStatus } from "@/lib/rulebooks/lof/choices";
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
import { REGISTRAR_OF, toFileDate } from "./codes";

const STATUS_CODES: Record<FundStatus, string> = {
  open: "0",
  offering: "1",
  stopped: "4",
  redemption_only: "5",
  purchase_only: "6",
  terminated: "8",
};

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
    const { status, transfersOpen } = gatesOn(fund, date);
    const suspended = isConverting(fund, date);
    const terms = termsOn(fund, date);
    const manager = directory.byId(fund.managerOrgId);
    const beforeDividend = fund.recordDates.some(
      (recordDate) => date <= recordDate && ctx.calendar.addTradingDays(recordDate, -2) <= date,
    );
    records.push({
      FundCode: fund.code,
      FundName: fund.shortName,
      FundManagerCode: ifItFits(version, "FundManagerCode", manager.code),
      FundManagerName: ifItFits(version, "FundManagerName", manager.name),
      RegistrarCode: REGISTRAR_OF[market],
      CurrencyType: "156",
      FundStatus: STATUS_CODES[suspended ? "stopped" : status],
      TransferAgencyStatus: suspended || !transfersOpen ? "3" : beforeDividend ? "1" : "0",
      NAV: latest?.nav,
      UpdateDate: latest && toFileDate(latest.date),
      NetValueType: "0",
      TotalFundVol: issued.get(fund.id),
      FaceValue: fund.offering?.issuePrice ?? "1",
      IPOStartDate: fund.offeringStart ? toFileDate(fund.offeringStart) : undefined,
      IPOEndDate: fund.offeringEnd ? toFileDate(fund.offeringEnd) : undefined,
      SubsType: "0",
      MinAccountBalance: terms.minimumHolding,
      MinBidsAmountByIndi: terms.minimumPurchase,
      MinBidsAmountByInst: terms.minimumPurchase,
      ConvertStatus: "3",
      PeriodicStatus: "1",
      DefDividendMethod: "1",
    });
  }
  return records;
}
