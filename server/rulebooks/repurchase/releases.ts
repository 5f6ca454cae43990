import { and, eq, isNull } from "drizzle-orm";
import { holds } from "@/db/schema/ledger";
import { repurchaseContracts, repurchaseReleases } from "@/db/schema/repurchase";
import { groupBy } from "@/lib/collections";
import { present } from "@/lib/refusal";
import type { ReleaseStatus } from "@/lib/rulebooks/repurchase/choices";
import { type Text, t } from "@/lib/text";
import { dateOf, type IsoDate, type Moment } from "@/server/engine/dates";
import { CASH, deliver, type PositionKey } from "@/server/engine/instruction";
import { type HoldKey, type LotRule, pickLots } from "@/server/engine/lots";
import { sharesText, sumUnits, toUnits, type Units } from "@/server/engine/money";
import { notify, notifyOperator } from "@/server/platform/access/inbox";
import type { Cutoff, DayContext, DepositoryContext } from "@/server/platform/context/context";
import { momentOf, type StepCounts } from "@/server/platform/timetable/timetable";
import { payEntitlements } from "@/server/register/entitlements/payment";
import { rerouteEntitlements } from "@/server/register/entitlements/writes";
import { postSurely, withBook } from "@/server/settlement/ledger";
import { type Contract, contractPage, dedicatedHolding, sharesLeft } from "./contracts";
import { isFrozen, wasUnderCourtOrder } from "./court-orders";
import { loadRetained, type Retained } from "./entitlements";
import { contractLifecycle, releaseLifecycle } from "./lifecycles";

export const RELEASE_NOTICE_TIME: Cutoff = {
  key: "repurchase.release_notice",
  label: t("留存权益划转通知截止", "Notices to release retained assets"),
  time: "11:30",
};

type Release = typeof repurchaseReleases.$inferSelect;

const COURT_ORDER = t(
  "该证券在专用账户中被司法冻结或强制执行",
  "A court's order touches this security in the dedicated account",
);
const NOTHING_LEFT = t("留存的权益已过期、取消或被扣划", "What was retained has lapsed, or been cancelled or seized");
const ACCOUNT_SHORT = t("专用证券账户证券不足", "The dedicated account is short of securities");

/** The day on which a release is frozen: that of its notice, or the next trading day if it missed the cut-off. */
export function freezingDay(ctx: DayContext, receivedAt: Moment): IsoDate {
  const date = dateOf(receivedAt);
  return ctx.calendar.isTradingDay(date) && receivedAt < momentOf(ctx, RELEASE_NOTICE_TIME, date)
    ? date
    : ctx.calendar.next(date);
}

const lockOf = ({ number }: Release): HoldKey => ({ kind: "yielding_lock", reference: number });

/** Securities that a release moves out of the dedicated account. Retained cash is in escrow, so it has no parcel. */
type Parcel = PositionKey & { to: number; quantity: Units };

/**
 * Whether the release also covers the contract's own securities: those that a termination had kept back by `frozenAt`.
 */
const isKeptBack = ({ status, terminatedAt }: Contract, frozenAt: Moment): boolean =>
  status === "blocked" && (terminatedAt ?? "") <= frozenAt;

function parcelsOf(contract: Contract, retained: Retained[], frozenAt: Moment): Parcel[] {
  const earned = retained
    .filter(({ assetId }) => assetId !== CASH)
    .map(({ accountId: to, assetId, amount }) => ({
      accountId: contract.dedicatedAccountId,
      assetId,
      to,
      quantity: toUnits(amount),
    }));
  if (!isKeptBack(contract, frozenAt) || sharesLeft(contract) === 0n) return earned;
  return [
    ...earned,
    {
      ...dedicatedHolding(contract),
      to: present(contract.proprietaryAccountId, "a proprietary account"),
      quantity: sharesLeft(contract),
    },
  ];
}

/** Whether a court's freeze stands now on the contract's security, or on any other that is retained for it. */
export async function isBarredByFreeze(
  { tx, now }: DayContext,
  contract: Contract,
  retained: Retained[],
): Promise<boolean> {
  for (const key of [dedicatedHolding(contract), ...parcelsOf(contract, retained, now)]) {
    if (await isFrozen(tx, key)) return true;
  }
  return false;
}

async function hasCourtOrder(
  { tx }: DayContext,
  contract: Contract,
  parcels: Parcel[],
  since: Moment,
): Promise<boolean> {
  for (const key of [dedicatedHolding(contract), ...parcels]) {
    if (await wasUnderCourtOrder(tx, key, since)) return true;
  }
  return false;
}

/**
 * A release's first day: locks what it will move. If a court's order prevents that, the reason is only stored,
 * because the broker is told the result on the second day either way.
 */
async function freeze(ctx: DepositoryContext, release: Release, contract: Contract): Promise<void> {
  const { tx, today, now } = ctx;
  const retained = await loadRetained(tx, [contract.number]);
  const parcels = parcelsOf(contract, retained, now);
  const isPrevented = await hasCourtOrder(ctx, contract, parcels, now);
  if (!isPrevented) {
    await withBook(ctx, parcels, (book) => {
      for (const parcel of parcels)
        book.holdUpTo(parcel, { ...lockOf(release), quantity: parcel.quantity }, { usableOn: today, order: "lifo" });
    });
  }
  await releaseLifecycle.move(tx, [
    {
      id: release.id,
      status: isPrevented ? "received" : "frozen",
      frozenAt: now,
      entitlementIds: retained.map(({ id }) => id),
      reason: isPrevented ? COURT_ORDER : null,
    },
  ]);
}

/** A release on its second day, with what its freeze covered. */
type Frozen = { release: Release; contract: Contract; frozenAt: Moment; retained: Retained[]; parcels: Parcel[] };

async function loadFrozen({ tx }: DayContext, release: Release, contract: Contract, frozenAt: Moment): Promise<Frozen> {
  const retainedNow = await loadRetained(tx, [contract.number]);
  const retained = retainedNow.filter(({ id }) => release.entitlementIds?.includes(id));
  return { release, contract, frozenAt, retained, parcels: parcelsOf(contract, retained, frozenAt) };
}

/** Moves every parcel in full, or none. Returns whether they moved. */
function moveParcels(ctx: DepositoryContext, { contract, parcels }: Frozen): Promise<boolean> {
  // Retained shares are the account's newest.
  const take: LotRule = { usableOn: ctx.today, order: "lifo" };
  const positions = parcels.flatMap((parcel) => [parcel, { accountId: parcel.to, assetId: parcel.assetId }]);
  return withBook(ctx, positions, (book) => {
    for (const ofAsset of groupBy(parcels, ({ assetId }) => assetId).values()) {
      const total = sumUnits(ofAsset.map(({ quantity }) => quantity));
      if (pickLots(book.position(ofAsset[0]).lots, total, take).shortBy > 0n) return false;
    }
    for (const { accountId, assetId, to, quantity } of parcels) {
      const lot = { origin: "allotment", registeredOn: ctx.today } as const;
      const legs = deliver({ from: accountId, to, assetId, quantity, take, lot });
      // It takes only shares that were just counted.
      postSurely(book, { kind: "repurchase.release", reference: contract.number, legs });
    }
    return true;
  });
}

async function reasonNotToMove(ctx: DayContext, frozen: Frozen): Promise<Text | null> {
  const { release, contract, frozenAt, retained, parcels } = frozen;
  if (release.reason) return release.reason;
  if (await hasCourtOrder(ctx, contract, parcels, frozenAt)) return COURT_ORDER;
  // A terminated contract whose securities were all seized has nothing to move, but its release still ends it.
  if (retained.length === 0 && !isKeptBack(contract, frozenAt)) return NOTHING_LEFT;
  return null;
}

/** Why a release that is under way will fail, as things stand now. */
export async function obstacleToRelease(ctx: DayContext, release: Release, contract: Contract): Promise<Text | null> {
  if (release.frozenAt) return reasonNotToMove(ctx, await loadFrozen(ctx, release, contract, release.frozenAt));
  const retained = await loadRetained(ctx.tx, [contract.number]);
  return (await isBarredByFreeze(ctx, contract, retained)) ? COURT_ORDER : null;
}

/** Moves the securities and pays the cash. Returns the reason if it could not. */
async function moveRetained(ctx: DepositoryContext, frozen: Frozen): Promise<Text | null> {
  const { tx, now } = ctx;
  const { contract, frozenAt, retained } = frozen;
  if (!(await moveParcels(ctx, frozen))) return ACCOUNT_SHORT;
  // Securities have just been delivered. Cash is marked as unpaid, for `payEntitlements` to pay out of escrow.
  await rerouteEntitlements(
    tx,
    retained.map(({ id, assetId }) => ({ id, route: "released" as const, paidAt: assetId === CASH ? null : now })),
  );
  if (isKeptBack(contract, frozenAt)) await contractLifecycle.move(tx, [{ id: contract.id, status: "terminated" }]);
  await payEntitlements(ctx);
  return null;
}

function resultText({ contract, frozenAt }: Frozen, reason: Text | null): Text {
  const { number } = contract;
  if (reason)
    return t(
      `合约 ${number} 的留存资产未予划转：${reason.zh}。`,
      `What is retained for ${number} was not moved. ${reason.en}.`,
    );
  const moved = t(`合约 ${number} 的留存资产已划转。`, `What was retained for ${number} has been moved.`);
  const seized = toUnits(contract.seizedQuantity);
  if (seized === 0n || !isKeptBack(contract, frozenAt)) return moved;
  const shares = sharesText(seized);
  return t(
    `${moved.zh}另有 ${shares} 股已被司法扣划，不在专用账户中。`,
    `${moved.en} ${shares} shares were no longer in the dedicated account: a court had seized them.`,
  );
}

/** A release's second day. */
async function finish(ctx: DepositoryContext, frozen: Frozen): Promise<ReleaseStatus> {
  const { release, contract } = frozen;
  const locked = await ctx.tx
    .selectDistinct({ accountId: holds.accountId, assetId: holds.assetId })
    .from(holds)
    .where(and(eq(holds.accountId, contract.dedicatedAccountId), eq(holds.reference, release.number)));
  await withBook(ctx, locked, (book) => {
    for (const position of locked) book.release(position, lockOf(release));
  });
  const reason = (await reasonNotToMove(ctx, frozen)) ?? (await moveRetained(ctx, frozen));
  const status = reason ? "failed" : "done";
  await releaseLifecycle.move(ctx.tx, [{ id: release.id, status, reason, finishedAt: ctx.now }]);
  const message = resultText(frozen, reason);
  await notify(ctx, [{ orgId: contract.orgId, message, page: contractPage(contract) }]);
  // The operator is told too, because it must report the result to the exchange.
  await notifyOperator(ctx, { message, page: contractPage(contract) });
  return status;
}

/** A release takes two day-ends: what it covers is frozen on the first, and moved on the second. */
export async function carryOutReleases(ctx: DepositoryContext): Promise<StepCounts> {
  const open = await ctx.tx
    .select({ release: repurchaseReleases, contract: repurchaseContracts })
    .from(repurchaseReleases)
    .innerJoin(repurchaseContracts, eq(repurchaseContracts.id, repurchaseReleases.contractId))
    .where(isNull(repurchaseReleases.finishedAt))
    .orderBy(repurchaseReleases.id);
  let failed = 0;
  for (const { release, contract } of open) {
    if (release.frozenAt) {
      const status = await finish(ctx, await loadFrozen(ctx, release, contract, release.frozenAt));
      if (status === "failed") failed += 1;
    } else if (freezingDay(ctx, release.receivedAt) <= ctx.today) {
      await freeze(ctx, release, contract);
    }
  }
  return { processed: open.length, failed };
}
