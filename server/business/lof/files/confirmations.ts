import { and, eq, isNull, or, type SQL, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { accounts, encumbranceChanges, encumbrances } from "@/db/schema/custody";
import { entries } from "@/db/schema/ledger";
import { funds, lofOrders } from "@/db/schema/lof";
import { fileRecords, lofTransfers } from "@/db/schema/lof-events";
import type { Market } from "@/lib/choices";
import { indexBy } from "@/lib/collections";
import type { FileVersion, OrderKind } from "@/lib/lof-choices";
import { within } from "@/server/business/custody/day-files/day-file";
import type { ActorContext } from "@/server/context/context";
import type { IsoDate, Moment } from "@/server/engine/dates";
import type { JrtRecord } from "@/server/files/jrt0017/layouts";
import { firmCode } from "@/server/lists/definition";
import { momentOf } from "@/server/timetable/timetable";
import { CONFIRMATION_TIME } from "../hours";
import type { Order } from "../orders";
import { SHORT } from "../transfers/processing";
import { answerCode, EXCHANGE_CODE, REGISTRAR_OF, returnText, SUCCESS, toFileDate } from "./codes";

export type Answer = Partial<JrtRecord>;

/** One distributor's files of one day from one registrar. They hold what happened from the last noon up to this one. */
export type FileDay = {
  ctx: ActorContext;
  version: FileVersion;
  market: Market;
  date: IsoDate;
  previous: IsoDate;
  since: Moment;
  until: Moment;
};

export function fileDay(ctx: ActorContext, version: FileVersion, market: Market, date: IsoDate): FileDay {
  const previous = ctx.calendar.addTradingDays(date, -1);
  return {
    ctx,
    version,
    market,
    date,
    previous,
    since: momentOf(ctx, CONFIRMATION_TIME, previous),
    until: momentOf(ctx, CONFIRMATION_TIME, date),
  };
}

export const ownFundAccounts = ({ ctx }: FileDay): SQL | undefined =>
  and(eq(accounts.orgId, ctx.actor.orgId), eq(accounts.kind, "open_fund"));

export const placeOf = (account: string, subAccount: string): Answer => ({
  TAAccountID: account,
  TransactionAccountID: subAccount,
});

export const commonFields = ({ ctx, date }: FileDay): Answer => ({
  DistributorCode: ctx.actor.orgCode,
  BranchCode: ctx.actor.orgCode,
  TransactionCfmDate: toFileDate(date),
  DownLoaddate: toFileDate(date),
  CurrencyType: "156",
  ShareClass: "0",
});

/** The date, a digit for the kind of record, and that record's own number: 20 digits, unique at the registrar. */
export const taSerial = ({ date }: FileDay, series: number, id: number): string =>
  `${toFileDate(date)}${series}${String(id).padStart(11, "0")}`;

const outcome = (ReturnCode: string): Answer => ({ ReturnCode, ErrorDetail: returnText(ReturnCode) });

/** The fields of an application that its answer repeats. */
const ECHOED = [
  ...[
    "AppSheetSerialNo",
    "TransactionDate",
    "TransactionTime",
    "TransactionAccountID",
    "TAAccountID",
    "BranchCode",
    "FundCode",
    "IndividualOrInstitution",
  ],
  ...[
    "ApplicationAmount",
    "ApplicationVol",
    "LargeRedemptionFlag",
    "DefDividendMethod",
    "OriginalAppSheetNo",
    "InvestorName",
    "CertificateType",
    "CertificateNo",
  ],
  ...["TargetDistributorCode", "TargetBranchCode", "TargetTransactionAccountID", "DepositAcct"],
];

const echo = (fields: JrtRecord | undefined): Answer =>
  Object.fromEntries(Object.entries(fields ?? {}).filter(([name]) => ECHOED.includes(name)));

/** Records that never became orders: account business, settings, cancellations, and whatever was rejected. */
export async function directAnswers(day: FileDay, fileType: string): Promise<Answer[]> {
  const r = fileRecords;
  const mine = and(
    eq(r.orgId, day.ctx.actor.orgId),
    eq(r.registrar, REGISTRAR_OF[day.market]),
    eq(r.fileType, fileType),
    eq(r.date, day.previous),
    isNull(r.orderNo),
    // One number gets one answer: a rejection gives way to the same day's acceptance.
    sql`(${r.returnCode} = ${SUCCESS} or not exists (select from file_records s
      where (s.org_id, s.serial_no, s.date, s.return_code) = (${r.orgId}, ${r.serialNo}, ${r.date}, ${SUCCESS})))`,
  );
  return (await day.ctx.tx.select().from(r).where(mine).orderBy(r.id)).map(
    ({ id, fields, businessCode, returnCode }) => ({
      ...commonFields(day),
      ...echo(fields),
      ...{
        BusinessCode: answerCode(businessCode),
        TASerialNO: taSerial(day, 0, id),
        FromTAFlag: "0",
        BusinessFinishFlag: "1",
        ...outcome(returnCode),
      },
    }),
  );
}

type Application = Pick<Order, "orderNo" | "reference" | "applicationDate" | "placedAt">;

const SERIAL_WIDTH = 24;

/** What an order's answer says of its application: the record that it came in, or else what was entered on the page. */
async function loadApplications(
  { ctx }: FileDay,
  orderNos: string[],
): Promise<(order: Application, original?: string | null) => { fields: Answer; code?: string }> {
  const sent = await ctx.tx
    .select()
    .from(fileRecords)
    .where(and(eq(fileRecords.orgId, ctx.actor.orgId), anyOf(fileRecords.orderNo, orderNos)));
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

const ANSWER_CODES: Record<OrderKind, string> = {
  subscription: "120",
  purchase: "122",
  redemption: "124",
  forced_redemption: "142",
};

function registeredFigures({ working, shares, fee, refund, cashAmount, nav }: Order): Answer {
  const figures = {
    ConfirmedVol: shares ?? undefined,
    Charge: fee ?? undefined,
    TotalTransFee: fee ?? undefined,
    RefundAmount: refund ?? undefined,
  };
  if (working?.type !== "subscription")
    return { ...figures, NAV: nav ?? undefined, ConfirmedAmount: cashAmount ?? undefined };
  const { interest, issuePrice, valid } = working;
  return {
    ...figures,
    NAV: issuePrice,
    ConfirmedAmount: valid,
    Interest: interest?.amount,
    RaiseInterest: interest?.amount,
    VolumeByInterest: interest?.shares,
  };
}

function returnCodeOfOrder({ status }: Order, offeringFailed: boolean): string {
  if (status === "registered") return SUCCESS;
  return { cancelled: "0409", invalid: "0001" }[status as string] ?? (offeringFailed ? "0373" : "0355");
}

async function orderAnswers(day: FileDay): Promise<Answer[]> {
  const { ctx, since, until, previous } = day;
  const o = lofOrders;
  const stopped = and(anyOf(o.status, ["cancelled", "invalid"]), eq(o.applicationDate, previous));
  const rows = await ctx.tx
    .select({
      order: o,
      code: funds.code,
      offeringOutcome: funds.outcome,
      firstReference: sql<string | null>`(select f.reference from lof_orders f where f.order_no = ${o.deferredFrom})`,
    })
    .from(o)
    .innerJoin(funds, eq(funds.id, o.fundId))
    .where(
      and(
        eq(o.orgId, ctx.actor.orgId),
        eq(o.venue, "off-exchange"),
        eq(funds.market, day.market),
        or(stopped, within(day, o.validatedAt), within(day, o.registeredAt)),
      ),
    )
    .orderBy(o.id);
  const applicationOf = await loadApplications(
    day,
    rows.map(({ order }) => order.deferredFrom ?? order.orderNo),
  );
  const isToday = (at: Moment | null): boolean => at !== null && at > since && at <= until;

  return rows.flatMap(({ order, code: FundCode, offeringOutcome, firstReference }) => {
    const { fields, code = ANSWER_CODES[order.kind] } = applicationOf(
      { ...order, reference: firstReference ?? order.reference },
      order.deferredFrom,
    );
    const base: Answer = {
      ...{
        ...commonFields(day),
        ...placeOf(order.account, order.subAccount),
        ...fields,
        TAAccountID: order.account,
        FundCode,
      },
      [order.byShares ? "ApplicationVol" : "ApplicationAmount"]: order.applied,
      DiscountRateOfCommission: order.discount,
      FromTAFlag: order.kind === "forced_redemption" ? "1" : "0",
    };
    const firstConfirmation = {
      ...base,
      BusinessCode: code,
      TASerialNO: taSerial(day, 1, order.id),
      ConfirmedAmount: order.confirmed ?? undefined,
      BusinessFinishFlag: "0",
      ...outcome(SUCCESS),
    };
    const offeringFailed = order.kind === "subscription" && offeringOutcome === "failed" && order.validatedAt !== null;
    const final = {
      ...{ ...base, TASerialNO: taSerial(day, 2, order.id), ...outcome(returnCodeOfOrder(order, offeringFailed)) },
      ...(order.registeredAt ? registeredFigures(order) : {}),
      BusinessCode: order.validatedAt ? (offeringFailed ? "149" : "130") : code,
      // The deferred rest is answered later, under the same application number.
      BusinessFinishFlag: order.deferring && order.confirmed !== order.applied ? "0" : "1",
      ShareRegisterDate:
        order.status === "registered" && order.registeredAt ? toFileDate(order.registeredAt) : undefined,
    };
    return [
      ...(isToday(order.validatedAt) ? [firstConfirmation] : []),
      ...(isToday(order.registeredAt) || ["cancelled", "invalid"].includes(order.status) ? [final] : []),
    ];
  });
}

async function transferAnswers(day: FileDay): Promise<Answer[]> {
  const { tx, actor } = day.ctx;
  const x = lofTransfers;
  const finished = or(
    and(eq(x.status, "cancelled"), eq(x.applicationDate, day.previous)),
    and(anyOf(x.status, ["done", "failed"]), within(day, x.finishedAt)),
  );
  const rows = await tx
    .select({
      transfer: x,
      FundCode: funds.code,
      from: firmCode(x.orgId).mapWith(String),
      to: firmCode(x.targetOrgId).mapWith(String),
    })
    .from(x)
    .innerJoin(funds, eq(funds.id, x.fundId))
    .where(
      and(
        or(eq(x.orgId, actor.orgId), eq(x.targetOrgId, actor.orgId)),
        anyOf(x.kind, ["to_off_exchange", "to_on_exchange", "within_ta"]),
        eq(funds.market, day.market),
        finished,
      ),
    )
    .orderBy(x.id);
  const applicationOf = await loadApplications(
    day,
    rows.map(({ transfer }) => transfer.orderNo),
  );

  return rows.flatMap(({ transfer, FundCode, from, to }) => {
    const { id, kind, status, quantity, account, subAccount, targetAccount, targetSubAccount } = transfer;
    const base = {
      ...commonFields(day),
      FundCode,
      ApplicationVol: quantity,
      ConfirmedVol: status === "done" ? quantity : undefined,
      BusinessFinishFlag: "1",
    };
    const otherSide = (code: string, place: string, onExchange: boolean): Answer =>
      onExchange
        ? { TargetDistributorCode: EXCHANGE_CODE, TargetBranchCode: place }
        : { TargetDistributorCode: code, TargetTransactionAccountID: place };
    const { fields, code = "128" } = applicationOf(transfer);
    const returnCode =
      status === "done"
        ? SUCCESS
        : status === "cancelled"
          ? "0409"
          : transfer.reason?.en === SHORT.en
            ? "0001"
            : "0306";
    const out = {
      ...{
        ...base,
        ...placeOf(account, subAccount),
        ...otherSide(to, targetSubAccount, kind === "to_on_exchange"),
        ...fields,
        TAAccountID: account,
      },
      ...{
        BusinessCode: code,
        TransferDirection: "0",
        FromTAFlag: "0",
        TASerialNO: taSerial(day, 3, id),
        ...outcome(returnCode),
      },
    };
    const into = {
      ...{
        ...base,
        ...placeOf(targetAccount, targetSubAccount),
        ...otherSide(from, subAccount, kind === "to_off_exchange"),
        TransactionDate: toFileDate(transfer.applicationDate),
      },
      ...{
        BusinessCode: "127",
        TransferDirection: "1",
        FromTAFlag: "1",
        TASerialNO: taSerial(day, 4, id),
        ...outcome(SUCCESS),
      },
    };
    return [
      ...(transfer.orgId === actor.orgId && kind !== "to_off_exchange" ? [out] : []),
      ...(transfer.targetOrgId === actor.orgId && kind !== "to_on_exchange" && status === "done" ? [into] : []),
    ];
  });
}

/** For a movement in, and for one out. */
const MOVEMENT_CODES: Record<string, [string, string]> = {
  "custody.non_trade": ["134", "135"],
  "custody.seizure": ["134", "135"],
  "lof.adjustment": ["144", "145"],
  "lof.deregistration": ["151", "151"],
};

/** What the registrar did of its own accord, or on another's word. */
async function registrarAnswers(day: FileDay): Promise<Answer[]> {
  const { tx } = day.ctx;
  const place = { account: accounts.number, subAccount: accounts.subAccount, FundCode: funds.code };
  const mine = and(ownFundAccounts(day), eq(funds.market, day.market));
  const moves = await tx
    .select({ ...place, id: entries.id, kind: entries.kind, quantity: entries.amount, at: entries.at })
    .from(entries)
    .innerJoin(accounts, eq(accounts.id, entries.accountId))
    .innerJoin(funds, eq(funds.id, entries.assetId))
    .where(and(mine, anyOf(entries.kind, Object.keys(MOVEMENT_CODES)), within(day, entries.at)))
    .orderBy(entries.id);
  const holds = await tx
    .select({
      ...place,
      id: encumbranceChanges.id,
      kind: encumbrances.kind,
      quantity: encumbranceChanges.quantity,
      at: encumbranceChanges.at,
    })
    .from(encumbranceChanges)
    .innerJoin(encumbrances, eq(encumbrances.id, encumbranceChanges.encumbranceId))
    .innerJoin(accounts, eq(accounts.id, encumbrances.accountId))
    .innerJoin(funds, eq(funds.id, encumbrances.assetId))
    .where(and(mine, within(day, encumbranceChanges.at)))
    .orderBy(encumbranceChanges.id);

  const answer = (
    { account, subAccount, FundCode, quantity, at }: (typeof moves)[number],
    [up, down]: [string, string],
  ): Answer => ({
    ...{
      ...commonFields(day),
      ...placeOf(account, subAccount),
      FundCode,
      TransactionDate: toFileDate(at),
      FromTAFlag: "1",
      BusinessFinishFlag: "1",
      ...outcome(SUCCESS),
    },
    BusinessCode: quantity.startsWith("-") ? down : up,
    ConfirmedVol: quantity.replace("-", ""),
  });
  return [
    ...moves.map((move) => ({
      ...answer(move, MOVEMENT_CODES[move.kind] ?? ["144", "145"]),
      TASerialNO: taSerial(day, 5, move.id),
    })),
    ...holds.map((hold) => ({
      ...answer(hold, ["131", "132"]),
      FrozenCause: hold.kind === "pledge" ? "2" : "0",
      TASerialNO: taSerial(day, 6, hold.id),
    })),
  ];
}

export const transactionAnswers = async (day: FileDay): Promise<Answer[]> => [
  ...(await orderAnswers(day)),
  ...(await transferAnswers(day)),
  ...(await directAnswers(day, "03")),
  ...(await registrarAnswers(day)),
];
