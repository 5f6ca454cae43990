import { and, desc, eq, lt } from "drizzle-orm";
import { unsafeAsDepository } from "@/db/client";
import { entries } from "@/db/schema/ledger";
import { funds, navs } from "@/db/schema/lof";
import type { FundStatus } from "@/lib/rulebooks/lof/choices";
import { ISSUE_ACCOUNT } from "@/server/engine/instruction";
import { ifItFits } from "@/server/files/jrt0017/write";
import { loadDirectory } from "@/server/platform/access/organisations";
import { momentOf } from "@/server/platform/timetable/timetable";
import { sellsAt } from "@/server/rulebooks/lof/dealing/rules";
import { dealingOf, isConverting, loadFunds, termsOn } from "@/server/rulebooks/lof/funds/funds";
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

/** The day's status and the latest NAV before it, of each fund that the distributor sells. */
export async function fundRecords({ ctx, version, market, date }: FileDay): Promise<Answer[]> {
  const { tx, actor } = ctx;
  const directory = await loadDirectory(tx);
  const records: Answer[] = [];
  for (const fund of await loadFunds(tx, eq(funds.market, market))) {
    const existed = fund.termsHistory.some(({ effectiveFrom }) => effectiveFrom <= date);
    if (
      !existed ||
      !sellsAt(
        dealingOf(fund, { orgId: actor.orgId, venue: "off-exchange", applicationDate: date }).distribution,
        "off-exchange",
      )
    )
      continue;
    const [latest] = await tx
      .select()
      .from(navs)
      .where(and(eq(navs.fundId, fund.id), lt(navs.date, date)))
      .orderBy(desc(navs.date))
      .limit(1);
    const issued = and(
      eq(entries.accountId, ISSUE_ACCOUNT),
      eq(entries.assetId, fund.id),
      lt(entries.at, momentOf(ctx, STATUS_TIME, date)),
    );
    const [issue] = await unsafeAsDepository({ tx }, () =>
      tx.select({ balance: entries.balanceAfter }).from(entries).where(issued).orderBy(desc(entries.id)).limit(1),
    );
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
      TotalFundVol: issue?.balance.replace("-", ""),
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
