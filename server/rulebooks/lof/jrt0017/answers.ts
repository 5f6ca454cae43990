import { and, eq, isNull, not, type SQL } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { fileRecords } from "@/db/schema/lof-events";
import { accounts } from "@/db/schema/register";
import type { Market } from "@/lib/choices";
import { chunksOf, indexBy } from "@/lib/collections";
import type { FileVersion } from "@/lib/jrt0017-versions";
import type { IsoDate, Moment } from "@/server/engine/dates";
import type { JrtRecord } from "@/server/files/jrt0017/layouts";
import type { DepositoryContext } from "@/server/platform/context/context";
import { momentOf } from "@/server/platform/timetable/timetable";
import type { Order } from "@/server/rulebooks/lof/dealing/orders";
import { CONFIRMATION_TIME } from "@/server/rulebooks/lof/hours";
import { ANSWER_STAGES, answerCode, REGISTRAR_OF, SHARE_CLASSES, STARTED_BY, toFileDate, YUAN } from "./codes";
import { returnText } from "./return-codes";
import { taSerial } from "./serials";

/**
 * One record of an outgoing file. Where there is one for each holding or order, its literal opens with a field and not
 * with a spread: V8 takes twenty times as long to add fields to an object that began as a copy.
 */
export type Answer = Partial<JrtRecord>;

/** A distributor, as the registrar of one market writes to it. */
export type Recipient = { firm: { id: number; code: string }; market: Market; version: FileVersion };

/** A recipient's files of one day. They hold what happened after the last noon, up to and including this one. */
export type FileDay = Recipient & {
  ctx: DepositoryContext;
  date: IsoDate;
  previous: IsoDate;
  since: Moment;
  until: Moment;
};

export function fileDay(ctx: DepositoryContext, recipient: Recipient, date: IsoDate): FileDay {
  const previous = ctx.calendar.addTradingDays(date, -1);
  return {
    ...recipient,
    ctx,
    date,
    previous,
    since: momentOf(ctx, CONFIRMATION_TIME, previous),
    until: momentOf(ctx, CONFIRMATION_TIME, date),
  };
}

export const RECORDS_PER_BATCH = 5_000;

export const ownFundAccounts = ({ firm }: FileDay): SQL | undefined =>
  and(eq(accounts.orgId, firm.id), eq(accounts.kind, "open_fund"));

export const placeOf = (account: string, subAccount: string): Answer => ({
  TAAccountID: account,
  TransactionAccountID: subAccount,
});

export const commonFields = ({ firm, date }: FileDay): Answer => ({
  DistributorCode: firm.code,
  BranchCode: firm.code,
  TransactionCfmDate: toFileDate(date),
  DownLoaddate: toFileDate(date),
  CurrencyType: YUAN,
  ShareClass: SHARE_CLASSES.frontEndFee,
});

export const outcome = (ReturnCode: string): Answer => ({ ReturnCode, ErrorDetail: returnText(ReturnCode) });

/** The fields of an application that its answer repeats. */
const ECHOED = [
  "AppSheetSerialNo",
  "TransactionDate",
  "TransactionTime",
  "TransactionAccountID",
  "TAAccountID",
  "BranchCode",
  "FundCode",
  "IndividualOrInstitution",
  "ApplicationAmount",
  "ApplicationVol",
  "LargeRedemptionFlag",
  "DefDividendMethod",
  "OriginalAppSheetNo",
  "InvestorName",
  "CertificateType",
  "CertificateNo",
  "TargetDistributorCode",
  "TargetBranchCode",
  "TargetTransactionAccountID",
  "DepositAcct",
];

const echo = (fields: JrtRecord | undefined): Answer =>
  Object.fromEntries(Object.entries(fields ?? {}).filter(([name]) => ECHOED.includes(name)));

/** Answers the records that never became orders: account business, settings, cancellations, and whatever was rejected. */
export async function* directAnswers(day: FileDay, fileType: string): AsyncGenerator<Answer[]> {
  const records = await day.ctx.tx
    .select()
    .from(fileRecords)
    .where(
      and(
        eq(fileRecords.orgId, day.firm.id),
        eq(fileRecords.registrar, REGISTRAR_OF[day.market]),
        eq(fileRecords.fileType, fileType),
        eq(fileRecords.date, day.previous),
        isNull(fileRecords.orderNo),
        not(fileRecords.superseded),
      ),
    )
    .orderBy(fileRecords.id);
  for (const batch of chunksOf(records, RECORDS_PER_BATCH)) {
    yield batch.map(({ id, fields, businessCode, returnCode }) => ({
      BusinessCode: answerCode(businessCode),
      ...commonFields(day),
      ...echo(fields),
      TASerialNO: taSerial(day, "direct", id),
      FromTAFlag: STARTED_BY.distributor,
      BusinessFinishFlag: ANSWER_STAGES.final,
      ...outcome(returnCode),
    }));
  }
}

type Application = Pick<Order, "orderNo" | "reference" | "applicationDate" | "placedAt">;

/** Of AppSheetSerialNo. An order entered on the page may have a longer reference. */
const SERIAL_WIDTH = 24;

/** `original` is the first order's number, for a deferred remainder. `code` is set only if the order came by file. */
export type ApplicationFinder = (order: Application, original?: string | null) => { fields: Answer; code?: string };

/** What an order's answer says of its application: the record that it came in, or else what was entered on the page. */
export async function loadApplications({ ctx, firm }: FileDay, orderNos: string[]): Promise<ApplicationFinder> {
  const sent = await ctx.tx
    .select({ orderNo: fileRecords.orderNo, businessCode: fileRecords.businessCode, fields: fileRecords.fields })
    .from(fileRecords)
    .where(and(eq(fileRecords.orgId, firm.id), anyOf(fileRecords.orderNo, orderNos)));
  const byOrder = indexBy(sent, ({ orderNo }) => orderNo);
  return ({ orderNo, reference, applicationDate, placedAt }, original) => {
    const record = byOrder.get(original ?? orderNo);
    const AppSheetSerialNo = reference && reference.length <= SERIAL_WIDTH ? reference : (original ?? orderNo);
    const entered = {
      AppSheetSerialNo,
      TransactionDate: toFileDate(applicationDate),
      TransactionTime: placedAt.slice(11).replaceAll(":", ""),
    };
    return { fields: { ...entered, ...echo(record?.fields) }, code: record && answerCode(record.businessCode) };
  };
}
