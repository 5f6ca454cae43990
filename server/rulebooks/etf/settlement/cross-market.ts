import { eq, lte } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { etfOrders } from "@/db/schema/etf";
import { groupBy } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { type BasketLine, etfOrderStatuses, LOCKED_STATUSES } from "@/lib/rulebooks/etf/choices";
import { counted, t } from "@/lib/text";
import { scheduleNetCash } from "@/server/clearing/net-cash";
import type { Book } from "@/server/engine/book";
import { addCalendarDays, type IsoDate } from "@/server/engine/dates";
import { type Instruction, ISSUE_ACCOUNT, type Leg } from "@/server/engine/instruction";
import type { HoldKey } from "@/server/engine/lots";
import { notify } from "@/server/platform/access/inbox";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import { raiseException } from "@/server/platform/timetable/exceptions";
import { DAY_END, type Step, type StepCounts } from "@/server/platform/timetable/timetable";
import { type Etf, loadEtfsById } from "@/server/rulebooks/etf/funds/funds";
import { etfOrderLifecycle } from "@/server/rulebooks/etf/orders/lifecycle";
import { type Ending, type EtfOrder, finishOrders, openOrders, settlesBy } from "@/server/rulebooks/etf/orders/orders";
import { sendTaxNotices } from "@/server/rulebooks/etf/orders/tax-notices";
import { releaseCommitments } from "@/server/settlement/commitments/record";
import { withBook } from "@/server/settlement/ledger";
import { settleNow } from "@/server/settlement/queue";
import { feePayments } from "./basket-fees";
import { disposalsOf, instructionOf, type Parcel, parcelLegs, parcelsOf, shareLegs, shortfallReason } from "./legs";

// §4.4.3.1.1, steps 6 to 13. A cross-market order in kind is locked in both markets on the evening of T. Its manager
// answers on the morning of T+1 (see confirmations.ts), and what is confirmed is registered that evening.

const lockOf = ({ orderNo }: EtfOrder): HoldKey => ({ kind: "yielding_lock", reference: orderNo });

/** What the order will take from investors' and the fund's accounts: the basket, and in a redemption the shares too. */
function debitsOf(order: EtfOrder, etf: Etf, today: IsoDate): Leg[] {
  const basketLegs = parcelsOf(order, etf).flatMap((parcel) => parcelLegs(order, parcel, today));
  const legs = [...shareLegs(order, today), ...basketLegs];
  return legs.filter(({ accountId, amount }) => amount < 0n && accountId !== ISSUE_ACCOUNT);
}

function releaseDebits(book: Book, order: EtfOrder, debits: Leg[]): void {
  for (const debit of debits) book.release(debit, lockOf(order));
}

/** Locks every debit of an order, or none. Returns those that are short. */
function lockDebits(book: Book, order: EtfOrder, debits: Leg[], today: IsoDate): Leg[] {
  const short: Leg[] = [];
  for (const debit of debits) {
    const hold = { ...lockOf(order), quantity: -debit.amount };
    const { shortBy } = book.hold(debit, hold, debit.take ?? { usableOn: today, order: "fifo" });
    if (shortBy > 0n) short.push(debit);
  }
  if (short.length > 0) releaseDebits(book, order, debits);
  return short;
}

/** Locks what each of the day's orders will take, in both markets. An order that cannot be locked whole fails. */
async function lockOrders(ctx: DepositoryContext): Promise<StepCounts> {
  const { tx, today } = ctx;
  const due = await openOrders(
    tx,
    settlesBy("confirmed"),
    eq(etfOrders.status, "accepted"),
    lte(etfOrders.tradeDate, today),
  );
  if (due.length === 0) return { processed: 0, failed: 0 };
  const etfOf = await loadEtfsById(tx);
  const wanted = due.map((order) => ({ order, debits: debitsOf(order, etfOf(order.etfId), today) }));
  const positions = wanted.flatMap(({ debits }) => debits);
  const locked: EtfOrder[] = [];
  const failures: Ending[] = [];
  await withBook(ctx, positions, (book) => {
    for (const { order, debits } of wanted) {
      const short = lockDebits(book, order, debits, today);
      if (short.length === 0) locked.push(order);
      else failures.push({ order, status: "failed", reason: shortfallReason(order, short) });
    }
  });
  await finishOrders(ctx, failures);
  await etfOrderLifecycle.move(
    tx,
    locked.map(({ id }) => ({ id, status: "locked" })),
  );
  await releaseCommitments(
    tx,
    locked.map(({ orderNo }) => orderNo),
  );
  await askManagersToConfirm(ctx, locked);
  return { processed: due.length, failed: failures.length };
}

function askManagersToConfirm(ctx: DayContext, locked: EtfOrder[]): Promise<void> {
  const byManager = groupBy(locked, ({ managerOrgId }) => managerOrgId);
  return notify(
    ctx,
    [...byManager].map(([orgId, own]) => ({
      orgId,
      page: linkTo("etf-orders", { filters: { status: "locked" } }),
      message: t(
        `${own.length} 笔跨市场申赎已锁定，请确认。`,
        `Locked, and for you to confirm: ${counted(own.length, "cross-market order")}.`,
      ),
    })),
  );
}

/**
 * The instructions that register an order, each of which settles or fails alone: one for the ETF's shares together with
 * the Shenzhen components, and one for each Shanghai component. So the two markets can end differently.
 */
function groupsOf(order: EtfOrder, etf: Etf, today: IsoDate): { parcels: Parcel[]; instruction: Instruction }[] {
  const parcels = parcelsOf(order, etf);
  const group = (own: Parcel[], shares: Leg[]): { parcels: Parcel[]; instruction: Instruction } => ({
    parcels: own,
    instruction: instructionOf(order, [...shares, ...own.flatMap((parcel) => parcelLegs(order, parcel, today))]),
  });
  return [
    group(
      parcels.filter(({ market }) => market === "SZ"),
      shareLegs(order, today),
    ),
    ...parcels.filter(({ market }) => market === "SH").map((parcel) => group([parcel], [])),
  ];
}

async function registerOrder(ctx: DepositoryContext, order: EtfOrder, etf: Etf): Promise<Ending> {
  const groups = groupsOf(order, etf, ctx.today);
  const outcomes = await settleNow(
    ctx,
    groups.map(({ instruction }) => instruction),
  );
  const moved = groups.filter((_, index) => outcomes[index]?.settled).flatMap(({ parcels }) => parcels);
  const hasMoved = (line: BasketLine): boolean => moved.some(({ assetId }) => assetId === line.securityId);
  const fees = feePayments(order, order.basket.filter(hasMoved)).map((legs) => instructionOf(order, legs));
  await scheduleNetCash(ctx, addCalendarDays(ctx.today, 1), fees);
  await sendTaxNotices(ctx, disposalsOf(order, moved));
  if (outcomes.every(({ settled }) => settled)) return { order, status: "settled" };
  const reason = shortfallReason(
    order,
    outcomes.flatMap((outcome) => (outcome.settled ? [] : outcome.shortfalls)),
  );
  if (!outcomes.some(({ settled }) => settled)) return { order, status: "failed", reason };
  const basket = order.basket.map(
    (line): BasketLine => (line.delivered === "0" || hasMoved(line) ? line : { ...line, isUnmoved: true }),
  );
  // The first group is Shenzhen's, which has the ETF's own shares.
  const undelivered = outcomes[0]?.settled ? "0" : order.shares;
  await ctx.tx.update(etfOrders).set({ basket, undelivered }).where(eq(etfOrders.id, order.id));
  const message = t(
    `跨市场申赎 ${order.orderNo} 只完成了一部分（${reason.zh}），须人工处理。`,
    `Only part of the cross-market order ${order.orderNo} was registered (${reason.en}). It must be put right by hand.`,
  );
  await raiseException(ctx, { key: `etf.uneven:${order.orderNo}`, code: "MARKETS_DIFFER", message });
  return { order, status: "uneven", reason };
}

const UNANSWERED = t("管理人未按时确认", "The manager did not confirm it in time");

async function registerOrders(ctx: DepositoryContext): Promise<StepCounts> {
  const { tx, today } = ctx;
  const due = await openOrders(tx, anyOf(etfOrders.status, LOCKED_STATUSES), lte(etfOrders.settlementDate, today));
  if (due.length === 0) return { processed: 0, failed: 0 };
  const etfOf = await loadEtfsById(tx);
  const endings: Ending[] = [];
  for (const order of due) {
    const etf = etfOf(order.etfId);
    const debits = debitsOf(order, etf, today);
    await withBook(ctx, debits, (book) => releaseDebits(book, order, debits));
    if (order.status === "confirmed") {
      const ending = await registerOrder(ctx, order, etf);
      endings.push(ending);
    } else {
      const reason = order.status === "locked" ? UNANSWERED : (order.reason ?? etfOrderStatuses.refused);
      endings.push({ order, status: "failed", reason });
    }
  }
  await finishOrders(ctx, endings);
  return { processed: due.length, failed: endings.filter(({ status }) => status !== "settled").length };
}

export const crossMarketSteps: Step[] = [
  {
    key: "etf.cross_register",
    label: t("跨市场申赎变更登记", "Register confirmed cross-market orders"),
    at: DAY_END,
    phase: "registration",
    roles: ["manager"],
    run: registerOrders,
  },
  {
    key: "etf.cross_lock",
    label: t("跨市场申赎交收锁定", "Lock the day's cross-market orders"),
    at: DAY_END,
    phase: "order_clearing",
    roles: [],
    run: lockOrders,
  },
];
