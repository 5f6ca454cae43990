import { eq, lte } from "drizzle-orm";
import { anyOf, updateRows } from "@/db/bulk";
import { etfOrders } from "@/db/schema/etf";
import { groupBy } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { etfOrderStatuses } from "@/lib/rulebooks/etf/choices";
import { counted, t } from "@/lib/text";
import { scheduleNetCash } from "@/server/clearing/net-cash";
import { addCalendarDays, type IsoDate } from "@/server/engine/dates";
import { type Instruction, ISSUE_ACCOUNT, type Leg } from "@/server/engine/instruction";
import type { HoldKey } from "@/server/engine/lots";
import { sumUnits, toUnits } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import type { DepositoryContext } from "@/server/platform/context/context";
import { raiseException } from "@/server/platform/timetable/exceptions";
import { DAY_END, type Step, type StepCounts } from "@/server/platform/timetable/timetable";
import { type Etf, loadEtfsById } from "@/server/rulebooks/etf/funds/funds";
import {
  type Ending,
  type EtfOrder,
  finishOrders,
  LOCKED_STATUSES,
  openOrders,
  settlesBy,
} from "@/server/rulebooks/etf/orders/orders";
import { sendTaxNotices } from "@/server/rulebooks/etf/orders/tax-notices";
import { dropClaims } from "@/server/settlement/claims";
import { withBook } from "@/server/settlement/ledger";
import { settleNow } from "@/server/settlement/queue";
import {
  disposalsOf,
  feeLegs,
  instructionOf,
  type Parcel,
  parcelLegs,
  parcelsOf,
  shareLegs,
  shortfallReason,
} from "./legs";

// §4.4.3.1.1, steps 6 to 13. A cross-market order in kind is locked in both markets on the evening of T. Its manager
// answers on the morning of T+1 (see confirmations.ts), and what is confirmed is registered that evening.

const lockOf = ({ orderNo }: EtfOrder): HoldKey => ({ kind: "yielding_lock", reference: orderNo });

/** What the order will take: the basket, and in a redemption the shares too. */
const debitsOf = (order: EtfOrder, etf: Etf, today: IsoDate): Leg[] =>
  [...shareLegs(order, today), ...parcelsOf(order, etf).flatMap((parcel) => parcelLegs(order, parcel, today))].filter(
    ({ accountId, amount }) => amount < 0n && accountId !== ISSUE_ACCOUNT,
  );

/** Whole orders only, in both markets. */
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
  const failures = await withBook(
    ctx,
    wanted.flatMap(({ debits }) => debits),
    (book) =>
      wanted.flatMap(({ order, debits }): Ending | [] => {
        const short = debits.filter(
          (leg) =>
            book.hold(leg, { ...lockOf(order), quantity: -leg.amount }, leg.take ?? { usableOn: today, order: "fifo" })
              .shortBy > 0n,
        );
        if (short.length === 0) return [];
        for (const leg of debits) book.release(leg, lockOf(order));
        return { order, status: "failed", reason: shortfallReason(order, short) };
      }),
  );
  await finishOrders(ctx, failures);
  const locked = due.filter((order) => !failures.some((failure) => failure.order === order));
  await updateRows(
    tx,
    etfOrders,
    ["id"],
    locked.map(({ id }) => ({ id, status: "locked" as const })),
  );
  await dropClaims(
    tx,
    locked.map(({ orderNo }) => orderNo),
  );
  await notify(
    ctx,
    [...groupBy(locked, ({ managerOrgId }) => managerOrgId)].map(([orgId, own]) => ({
      orgId,
      page: linkTo("etf-orders", { filters: { status: "locked" } }),
      message: t(
        `${own.length} 笔跨市场申赎已锁定，请确认。`,
        `Locked, and for you to confirm: ${counted(own.length, "cross-market order")}.`,
      ),
    })),
  );
  return { processed: due.length, failed: failures.length };
}

/** Shenzhen moves the shares and its part of the basket as one group. Shanghai goes record by record. */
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

async function register(ctx: DepositoryContext, order: EtfOrder, etf: Etf): Promise<Ending> {
  const groups = groupsOf(order, etf, ctx.today);
  const outcomes = await settleNow(
    ctx,
    groups.map(({ instruction }) => instruction),
  );
  const moved = groups.filter((_, index) => outcomes[index]?.settled).flatMap(({ parcels }) => parcels);
  const fee = sumUnits(
    order.basket
      .filter(({ securityId }) => moved.some(({ assetId }) => assetId === securityId))
      .map((line) => toUnits(line.fee)),
  );
  await scheduleNetCash(ctx, addCalendarDays(ctx.today, 1), [instructionOf(order, feeLegs(order, fee))]);
  await sendTaxNotices(ctx, disposalsOf(order, moved));
  if (outcomes.every(({ settled }) => settled)) return { order, status: "settled" };
  const reason = shortfallReason(
    order,
    outcomes.flatMap((outcome) => (outcome.settled ? [] : outcome.shortfalls)),
  );
  if (!outcomes.some(({ settled }) => settled)) return { order, status: "failed", reason };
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
    const debits = debitsOf(order, etfOf(order.etfId), today);
    await withBook(ctx, debits, (book) => debits.map((leg) => book.release(leg, lockOf(order))));
    const reason = order.status === "locked" ? UNANSWERED : (order.reason ?? etfOrderStatuses.refused);
    endings.push(
      order.status === "confirmed"
        ? await register(ctx, order, etfOf(order.etfId))
        : { order, status: "failed", reason },
    );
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
