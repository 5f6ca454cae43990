import { and, eq, lt, not } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { lofTransfers } from "@/db/schema/lof-events";
import { accountLinks } from "@/db/schema/register";
import { groupBy } from "@/lib/collections";
import { invariant, present } from "@/lib/refusal";
import { t } from "@/lib/text";
import { tradeNettingStep } from "@/server/clearing/exchange/settlement";
import type { Book } from "@/server/engine/book";
import {
  datedShares,
  deliver,
  deliverDated,
  type Instruction,
  type PositionKey,
  TRANSIT_ACCOUNT,
} from "@/server/engine/instruction";
import { type HoldKey, pickLots } from "@/server/engine/lots";
import { toUnits } from "@/server/engine/money";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import { isolated } from "@/server/platform/timetable/exceptions";
import { DAY_END, type Step, type StepCounts } from "@/server/platform/timetable/timetable";
import { loadAccountsById } from "@/server/register/accounts/accounts";
import { fundLabel } from "@/server/register/shown/fund-label";
import { forceRemainders } from "@/server/rulebooks/lof/dealing/forced-redemption";
import { commitWhatIsLeft } from "@/server/rulebooks/lof/dealing/todays-purchase";
import type { Fund } from "@/server/rulebooks/lof/funds/funds";
import { CONFIRMATION_TIME, sellerRoles } from "@/server/rulebooks/lof/hours";
import { queueBatch } from "@/server/settlement/batch";
import { Commitments } from "@/server/settlement/commitments/available";
import { postAll, postSurely, withBook } from "@/server/settlement/ledger";
import { schedule, settleGross } from "@/server/settlement/queue";
import { acceptedBy, type Batch, doneExcept, loadBatch, type Outcome, recordOutcomes, restructurings } from "./batches";
import { restructure } from "./restructuring";
import { crossesSystems, movesCollateral } from "./rules";
import type { Transfer } from "./transfer";

/** The queue's batch for what a cross-system transfer books on T+1. */
const SECOND_HALVES = queueBatch("lof.transfers");

/** Whether each transfer's receiving account can still take it. */
async function loadReceivable(
  { tx }: DepositoryContext,
  transfers: Transfer[],
): Promise<(transfer: Transfer) => boolean> {
  const accountOf = await loadAccountsById(
    tx,
    transfers.map(({ targetAccountId }) => targetAccountId),
  );
  const links = await tx
    .select()
    .from(accountLinks)
    .where(
      anyOf(
        accountLinks.securitiesAccount,
        transfers.flatMap(({ account, targetAccount }) => [account, targetAccount]),
      ),
    );
  const linked = new Set(
    links.flatMap(({ securitiesAccount, fundAccount }) => [
      `${securitiesAccount}>${fundAccount}`,
      `${fundAccount}>${securitiesAccount}`,
    ]),
  );
  return ({ kind, account, targetAccount, targetAccountId }) =>
    accountOf(targetAccountId).status === "open" &&
    (!crossesSystems(kind) || linked.has(`${account}>${targetAccount}`));
}

const sourceOf = ({ accountId, fundId }: Transfer): PositionKey => ({ accountId, assetId: fundId });
const lockOf = ({ orderNo }: Transfer): HoldKey => ({ kind: "settlement_lock", reference: orderNo });
const causeOf = ({ kind, orderNo }: Transfer): Omit<Instruction, "legs"> => ({
  kind: movesCollateral(kind) ? "lof.collateral" : "lof.transfer",
  reference: orderNo,
});

/**
 * Books what happens at the end of T, the day of the order, which for some kinds is the whole transfer. It takes the
 * oldest lots first, and each keeps its date (§7.1.5, §9.4).
 */
function firstHalf(
  { today, calendar }: DayContext,
  book: Book,
  fund: Fund,
  transfer: Transfer,
  receivable: boolean,
): Outcome {
  const { kind, accountId: from, targetAccountId: to, fundId: assetId } = transfer;
  const quantity = toUnits(transfer.quantity);
  const take = { usableOn: today, order: "fifo" } as const;
  const picked = pickLots(book.position(sourceOf(transfer)).lots, quantity, take);
  if (picked.shortBy > 0n) return { status: "failed", failure: "short" };
  const lots = datedShares(picked.slices);
  // Shares are usable from the day after they arrive: on T+1 after a move within an exchange's register, and on T+2
  // after one that involves the off-exchange register (the TA).
  const arrivedOn = kind === "within_shenzhen" || movesCollateral(kind) ? today : calendar.next(today);
  const move = (source: number, target: number): Instruction => ({
    ...causeOf(transfer),
    legs: deliverDated({ from: source, to: target, assetId, lots, origin: "transfer", arrivedOn }),
  });

  if (kind === "to_off_exchange" && fund.market === "SH") {
    // §7.2.1: tonight the shares are locked on-exchange and credited off-exchange. Tomorrow the locked shares are
    // debited, or unlocked if the off-exchange account could not take them.
    const { shortBy } = book.hold(sourceOf(transfer), { ...lockOf(transfer), quantity }, take);
    invariant(shortBy === 0n, "the shares that were just picked can be locked");
    if (!receivable) return { status: "in_transit", failure: "rejected", lots };
    postSurely(book, move(TRANSIT_ACCOUNT, to));
    const legs = deliver({ from, to: TRANSIT_ACCOUNT, assetId, quantity, take: { ...take, held: lockOf(transfer) } });
    return { status: "in_transit", failure: null, lots, secondHalf: { ...causeOf(transfer), legs } };
  }
  if (kind === "to_on_exchange") {
    // §7.2.2 and §7.3.2: debited tonight, and credited tomorrow if the exchange's register takes it.
    postSurely(book, move(from, TRANSIT_ACCOUNT));
    return { status: "in_transit", failure: null, lots, secondHalf: move(TRANSIT_ACCOUNT, to) };
  }
  if (!receivable) return { status: "failed", failure: "rejected" };
  postSurely(book, move(from, to));
  return { status: "done", failure: null, lots };
}

/** Those that rest on today's purchase and do not fit beside every commitment on their holdings. */
async function findUncovered(ctx: DepositoryContext, transfers: Transfer[]): Promise<Set<Transfer>> {
  const uncommitted = transfers.filter(({ boughtToday }) => boughtToday);
  const commitments = await Commitments.load(
    ctx,
    uncommitted.map(({ account }) => account),
  );
  const uncovered = new Set<Transfer>();
  for (const transfer of uncommitted) {
    const wanted = { ...sourceOf(transfer), quantity: toUnits(transfer.quantity), use: "transfer" } as const;
    const shortBy = commitWhatIsLeft(commitments, wanted);
    if (shortBy > 0n) uncovered.add(transfer);
  }
  return uncovered;
}

/**
 * 2019 guide, chapter 5: an off-exchange holding that a transfer leaves under the fund's minimum is redeemed by force.
 * Failed transfers count too, since a remainder that a redemption left has waited for their outcome.
 */
async function redeemRemainders(ctx: DepositoryContext, { transfers, fundOf }: Batch): Promise<void> {
  const outward = transfers.filter(({ kind }) => kind === "to_on_exchange" || kind === "within_ta");
  for (const own of groupBy(outward, ({ fundId }) => fundId).values()) {
    const fund = fundOf(own[0]);
    const accountIds = own.map(({ accountId }) => accountId);
    const trouble = { key: `lof.remainders:${fund.id}:${ctx.today}`, subject: fundLabel(fund) };
    await isolated(ctx, trouble, () => forceRemainders(ctx, fund, accountIds));
  }
}

async function startTransfers(ctx: DepositoryContext): Promise<StepCounts> {
  const { transfers, fundOf } = await loadBatch(ctx, and(acceptedBy(ctx), not(restructurings)));
  if (transfers.length === 0) return { processed: 0, failed: 0 };
  const receivable = await loadReceivable(ctx, transfers);
  const uncovered = await findUncovered(ctx, transfers);
  const keys = transfers.flatMap(({ accountId, targetAccountId, fundId }) =>
    [accountId, targetAccountId, TRANSIT_ACCOUNT].map((id) => ({ accountId: id, assetId: fundId })),
  );
  const outcomes = new Map<Transfer, Outcome>();
  await withBook(ctx, keys, (book) => {
    for (const transfer of transfers) {
      const outcome: Outcome = uncovered.has(transfer)
        ? { status: "failed", failure: "short" }
        : firstHalf(ctx, book, fundOf(transfer), transfer, receivable(transfer));
      outcomes.set(transfer, outcome);
    }
  });
  // Dated today, they are due at the batch's next run, even if the calendar changes which day that is.
  const settleOn = ctx.today;
  await schedule(
    ctx.tx,
    [...outcomes.values()].flatMap(({ secondHalf }) =>
      secondHalf ? { instruction: secondHalf, batch: SECOND_HALVES, settleOn, sequence: "" } : [],
    ),
  );
  const counts = await recordOutcomes(ctx, outcomes);
  await redeemRemainders(ctx, { transfers, fundOf });
  return counts;
}

function reversalOf(transfer: Transfer): Instruction {
  const lots = present(transfer.lots, "the lots in transit").map(({ registeredOn, shares }) => ({
    registeredOn,
    quantity: toUnits(shares),
  }));
  return {
    ...causeOf(transfer),
    legs: deliverDated({
      from: TRANSIT_ACCOUNT,
      to: transfer.accountId,
      assetId: transfer.fundId,
      lots,
      origin: "transfer",
    }),
  };
}

async function finishTransfers(ctx: DepositoryContext): Promise<StepCounts> {
  const { transfers } = await loadBatch(
    ctx,
    and(eq(lofTransfers.status, "in_transit"), lt(lofTransfers.applicationDate, ctx.today)),
  );
  if (transfers.length === 0) return { processed: 0, failed: 0 };
  const receivable = await loadReceivable(ctx, transfers);
  const rejected = transfers.filter((transfer) => transfer.kind === "to_on_exchange" && !receivable(transfer));
  const neverCredited = transfers.filter(({ instructionId }) => instructionId === null);
  const { failed } = await settleGross(ctx, {
    batch: SECOND_HALVES,
    withheld: new Set(rejected.map(({ instructionId }) => present(instructionId, "a second half"))),
  });
  invariant(failed === rejected.length, "shares in transit arrive");
  await postAll(ctx, rejected.map(reversalOf));
  await withBook(ctx, neverCredited.map(sourceOf), (book) => {
    for (const transfer of neverCredited) book.release(sourceOf(transfer), lockOf(transfer));
  });
  return recordOutcomes(ctx, doneExcept(transfers, [...rejected, ...neverCredited], "rejected"));
}

export const transferSteps: Step[] = [
  {
    key: "lof.transfers_finish",
    label: t("完成昨日的跨系统转托管", "Finish yesterday's cross-system transfers"),
    at: CONFIRMATION_TIME,
    phase: "registration",
    roles: sellerRoles,
    run: finishTransfers,
  },
  {
    key: "lof.restructure",
    label: t("分级基金分拆、合并", "Split and merge structured funds"),
    at: DAY_END,
    phase: "after_netting",
    follows: tradeNettingStep,
    roles: [],
    run: restructure,
  },
  {
    key: "lof.transfers",
    label: t("处理当日转托管", "Process the day's transfers"),
    at: DAY_END,
    phase: "order_clearing",
    roles: sellerRoles,
    run: startTransfers,
  },
];
