import { and, desc, eq, lt, lte, sql } from "drizzle-orm";
import { zipSync } from "fflate";
import type { z } from "zod";
import { unsafeAsDepository } from "@/db/client";
import { entries } from "@/db/schema/ledger";
import { funds, navs } from "@/db/schema/lof";
import { dividendChoices, dividendEntitlements, dividends, fileRecords } from "@/db/schema/lof-events";
import { accounts } from "@/db/schema/register";
import { keysOf } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import { type FundStatus, outgoingFileTypes, registrars } from "@/lib/rulebooks/lof/choices";
import { t } from "@/lib/text";
import { within } from "@/server/clearing/day-files/day-file";
import { ISSUE_ACCOUNT } from "@/server/engine/instruction";
import { Dec, fromUnits, minUnits, toUnits } from "@/server/engine/money";
import { dataFileName, type Envelope, indexFileName } from "@/server/files/jrt0017/layouts";
import { ifItFits, writeDataFile, writeIndexFile } from "@/server/files/jrt0017/write";
import type { Download } from "@/server/files/output";
import { loadDirectory } from "@/server/platform/access/organisations";
import type { ActorContext } from "@/server/platform/context/context";
import { col, defineList } from "@/server/platform/lists/definition";
import { momentOf } from "@/server/platform/timetable/timetable";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { sellsAt } from "@/server/rulebooks/lof/dealing/rules";
import { dealingOf, isConverting, loadFunds, termsOn } from "@/server/rulebooks/lof/funds/funds";
import { loadAdmissions } from "@/server/rulebooks/lof/funds/participants";
import { gatesOn } from "@/server/rulebooks/lof/funds/status";
import { CONFIRMATION_TIME, STATUS_TIME } from "@/server/rulebooks/lof/hours";
import {
  type Answer,
  commonFields,
  directAnswers,
  type FileDay,
  fileDay,
  ownFundAccounts,
  placeOf,
  taSerial,
} from "./answers";
import { REGISTRAR_OF, SUCCESS, toFileDate } from "./codes";
import { transactionAnswers } from "./confirmations";

const methodCode = (method: string | null): string => (method === "reinvest" ? "0" : "1");

/** As of noon, before the day's own orders. */
async function holdingRecords(day: FileDay): Promise<Answer[]> {
  const frozen = sql<string>`(select coalesce(sum(c.quantity), 0) from encumbrance_changes c join encumbrances h on h.id = c.encumbrance_id
    where h.account_id = ${accounts.id} and h.asset_id = ${funds.id} and c.at <= ${day.until})`;
  const redeeming = sql<string>`(select coalesce(sum(o.applied), 0) from lof_orders o
    where o.account_id = ${accounts.id} and o.fund_id = ${funds.id} and o.kind in ('redemption', 'forced_redemption')
      and (o.application_date < ${day.date} or (o.deferred_from is not null and o.placed_at <= ${day.until}))
      and coalesce(case when o.status in ('cancelled', 'invalid') then o.closed_at else o.registered_at end, 'infinity') > ${day.until})`;
  const rows = await day.ctx.tx
    .select({
      redeeming,
      account: accounts.number,
      subAccount: accounts.subAccount,
      FundCode: funds.code,
      total: sql<string>`sum(${entries.amount})`,
      frozen,
      method: dividendChoices.method,
    })
    .from(entries)
    .innerJoin(accounts, eq(accounts.id, entries.accountId))
    .innerJoin(funds, eq(funds.id, entries.assetId))
    .leftJoin(dividendChoices, and(eq(dividendChoices.accountId, accounts.id), eq(dividendChoices.fundId, funds.id)))
    .where(and(ownFundAccounts(day), eq(funds.market, day.market), lte(entries.at, day.until)))
    .groupBy(accounts.id, funds.id, dividendChoices.method)
    // A holding that has just gone is reported once more, at zero.
    .having(sql`sum(${entries.amount}) <> 0 or max(${entries.at}) > ${day.since}`)
    .orderBy(accounts.number, accounts.subAccount, funds.code);
  return rows.map(({ account, subAccount, FundCode, total, frozen: held, redeeming: claimed, method }) => ({
    ...commonFields(day),
    ...placeOf(account, subAccount),
    FundCode,
    TotalVolOfDistributorInTA: total,
    TotalFrozenVol: held,
    AvailableVol: fromUnits(-minUnits(0n, toUnits(held) + toUnits(claimed) - toUnits(total))),
    DefDividendMethod: methodCode(method),
    DetailFlag: "0",
    AccountStatus: "0",
    WholeFlag: "1",
  }));
}

/** DividendPerUnit has two decimals, so the rate is given for this many shares. */
const DIVIDEND_UNIT = 10_000;

async function dividendRecords(day: FileDay): Promise<Answer[]> {
  const rows = await day.ctx.tx
    .select({ paid: dividendEntitlements, dividend: dividends, FundCode: funds.code })
    .from(dividendEntitlements)
    .innerJoin(accounts, eq(accounts.id, dividendEntitlements.accountId))
    .innerJoin(dividends, eq(dividends.id, dividendEntitlements.dividendId))
    .innerJoin(funds, eq(funds.id, dividends.fundId))
    .where(and(ownFundAccounts(day), eq(funds.market, day.market), within(day, dividendEntitlements.paidAt)))
    .orderBy(dividendEntitlements.id);
  return rows.map(({ paid, dividend, FundCode }) => ({
    ...commonFields(day),
    ...placeOf(paid.account, paid.subAccount),
    FundCode,
    BusinessCode: "143",
    ReturnCode: SUCCESS,
    TASerialNO: taSerial(day, 7, paid.id),
    BasisforCalculatingDividend: paid.shares,
    DividendAmount: paid.amount,
    ConfirmedAmount: paid.cashAmount,
    VolOfDividendforReinvestment: paid.reinvestedShares,
    RegistrationDate: toFileDate(dividend.recordDate),
    XRDate: toFileDate(dividend.recordDate),
    DividentDate: toFileDate(day.date),
    DividendType: "0",
    DividendPerUnit: new Dec(dividend.perShare).times(DIVIDEND_UNIT).toFixed(),
    DrawBonusUnit: String(DIVIDEND_UNIT),
    DefDividendMethod: methodCode(paid.method),
    NAV: dividend.reinvestmentNav ?? undefined,
  }));
}

const STATUS_CODES: Record<FundStatus, string> = {
  open: "0",
  offering: "1",
  stopped: "4",
  redemption_only: "5",
  purchase_only: "6",
  terminated: "8",
};

/** The day's status and the latest NAV before it, of each fund that the distributor sells. */
async function fundRecords({ ctx, version, market, date }: FileDay): Promise<Answer[]> {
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

type OutgoingType = keyof typeof outgoingFileTypes;

const RECORDS_OF: Record<OutgoingType, (day: FileDay) => Promise<Answer[]>> = {
  "02": (day) => directAnswers(day, "01"),
  "04": transactionAnswers,
  "05": holdingRecords,
  "06": dividendRecords,
  "07": fundRecords,
};

export const outgoingFields = form({
  date: valid.date(),
  registrar: valid.choice(registrars),
  fileType: valid.choice(outgoingFileTypes).optional(),
});
type Wanted = z.output<typeof outgoingFields>;

/** 07 is out at 08:00 and the rest at noon. None is given before it is final. */
export function readyTypes(ctx: ActorContext, { date, fileType }: Wanted): OutgoingType[] {
  ctx.calendar.requireTradingDay(date, "date");
  const readyAt = (type: OutgoingType): string => momentOf(ctx, type === "07" ? STATUS_TIME : CONFIRMATION_TIME, date);
  const wanted = fileType ? [fileType] : keysOf(outgoingFileTypes).sort();
  const late = wanted.find((type) => readyAt(type) > ctx.caughtUpTo);
  if (!late) return wanted;
  throw new Refusal(
    "NOT_READY",
    t(`${date} 的 ${late} 文件于 ${readyAt(late)} 生成。`, `File ${late} of ${date} is ready at ${readyAt(late)}.`),
    { field: "date" },
  );
}

/** One file, or all five zipped with their two indexes, in the distributor's own version. */
export async function outgoingFiles(ctx: ActorContext, wanted: Wanted): Promise<Download> {
  const { tx, actor } = ctx;
  const { fileVersion: version } = (await loadAdmissions(tx))({ id: actor.orgId, name: actor.orgName });
  const envelope: Envelope = {
    version,
    creator: wanted.registrar,
    receiver: actor.orgCode,
    date: toFileDate(wanted.date),
  };
  const types = readyTypes(ctx, wanted);
  const day = fileDay(ctx, version, wanted.registrar === REGISTRAR_OF.SH ? "SH" : "SZ", wanted.date);
  const files: Record<string, Uint8Array> = {};
  for (const type of types)
    files[dataFileName(envelope, type)] = writeDataFile(envelope, type, await RECORDS_OF[type](day));
  if (wanted.fileType)
    return {
      fileName: dataFileName(envelope, wanted.fileType),
      contentType: "text/plain; charset=gb18030",
      body: Object.values(files),
    };

  const names = (...listed: string[]): string[] => listed.map((type) => dataFileName(envelope, type));
  files[indexFileName(envelope, "OFI")] = writeIndexFile(envelope, names("02", "04", "05", "06"));
  files[indexFileName(envelope, "OFJ")] = writeIndexFile(envelope, names("07"));
  return {
    fileName: indexFileName(envelope, "OFI").replace(/TXT$/, "zip"),
    contentType: "application/zip",
    body: [zipSync(files)],
  };
}

export const fileRecordList = defineList({
  title: t("已接收的 01、03 记录", "01 and 03 records received"),
  source: ({ actor }) => {
    return {
      from: sql`${fileRecords}`,
      where: eq(fileRecords.orgId, actor.orgId),
      identity: [fileRecords.id],
      order: [sql`${fileRecords.id} desc`],
      dateColumn: "date",
      columns: {
        date: col.date(fileRecords.date),
        registrar: col.choice(fileRecords.registrar, registrars, { filter: true }),
        fileType: col.code(fileRecords.fileType),
        serialNo: col.code(fileRecords.serialNo),
        businessCode: col.code(fileRecords.businessCode),
        account: col.code(sql`${fileRecords.fields}->>'TAAccountID'`),
        orderNo: col.code(fileRecords.orderNo),
        returnCode: col.code(fileRecords.returnCode),
        reason: col.words(fileRecords.reason),
        status: col.choice(
          sql`case ${fileRecords.returnCode} when ${SUCCESS} then 'accepted' else 'rejected' end`,
          { accepted: t("已受理", "Accepted"), rejected: t("已拒绝", "Rejected") },
          { filter: true, pinned: true },
        ),
      },
    };
  },
});
