import { anyOf, copyRows } from "@/db/bulk";
import { conversionAdjustments } from "@/db/schema/lof-events";
import { distinct, groupBy, indexBy } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import type { LiftedHold } from "@/lib/rulebooks/lof/types";
import { t } from "@/lib/text";
import { type Book, type PositionId, positionId } from "@/server/engine/book";
import { type DatedShares, datedShares, ISSUE_ACCOUNT } from "@/server/engine/instruction";
import { heldQuantity, pickLots } from "@/server/engine/lots";
import {
  absUnits,
  addToTotal,
  formatShares,
  fromUnits,
  minUnits,
  ONE_SHARE,
  sharesText,
  sumUnits,
  toUnits,
  type Units,
} from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import { checkRows } from "@/server/platform/validation/batch";
import { freeUp, recordHoldChanges } from "@/server/register/holdings/encumbrances";
import { Commitments } from "@/server/settlement/commitments/available";
import { postSurely, withBook } from "@/server/settlement/ledger";
import { doubtOfLastAdjustment } from "./doubts";
import { due, loadDueAdjustments } from "./due";
import { adjustmentCause, changeLegs, reductionRule } from "./legs";
import { conversionReference } from "./owner";
import { type Adjustment, conversionArticle as article } from "./plan";
import { forgetUnconverted } from "./unconverted";

// Books a manager's off-exchange adjustments, and keeps what a lapse would need to reverse them.

type Booked = { lots: DatedShares[]; liftedHolds: LiftedHold[] };

const tooFewShares = (): Refusal =>
  new Refusal(
    "INSUFFICIENT_SHARES",
    t("该账户或该明细的份额不足以调减。", "The account, or its named lot, has fewer shares than this takes."),
    { field: "shares" },
  );

/** Takes only free shares, and of each named lot no more than is named. */
function takeFromNamedLots(book: Book, adjustment: Adjustment, named: DatedShares[]): Booked {
  const { lots: held } = book.position(adjustment);
  const lots: DatedShares[] = [];
  let left = -adjustment.change;
  for (const [registeredOn, parts] of groupBy(named, (lot) => lot.registeredOn)) {
    const wanted = minUnits(left, sumUnits(parts.map(({ quantity }) => quantity)));
    const { shortBy } = pickLots(held, wanted, reductionRule(adjustment.fund, book.date, registeredOn));
    if (wanted > shortBy) lots.push({ registeredOn, quantity: wanted - shortBy });
    left -= wanted - shortBy;
  }
  if (left > 0n) throw tooFewShares();
  for (const { registeredOn, quantity } of lots) {
    const legs = changeLegs(adjustment.fund, book.date, { ...adjustment, change: -quantity }, registeredOn);
    postSurely(book, { ...adjustmentCause(adjustment), legs });
  }
  return { lots, liftedHolds: [] };
}

/** Takes pledged and frozen shares too, if the free ones are too few. */
function takeInFundsOrder(book: Book, adjustment: Adjustment): Booked {
  const { fund, change } = adjustment;
  const holdsBefore = indexBy(
    book.position(adjustment).lots.flatMap((lot) => lot.holds),
    ({ reference }) => reference,
  );
  const lifted = freeUp(book, adjustment, -change);
  const { lots } = book.position(adjustment);
  const { slices, shortBy } = pickLots(lots, -change, reductionRule(fund, book.date));
  if (shortBy > 0n) throw tooFewShares();
  const liftedHolds = lifted.flatMap(({ reference, quantity }) => {
    const hold = holdsBefore.get(reference);
    if (!hold) return [];
    const isEmptied = lots.every((lot) => heldQuantity(lot, hold) === 0n);
    return { kind: hold.kind, reference, shares: formatShares(-quantity), isEmptied };
  });
  const taken = datedShares(slices);
  postSurely(book, { ...adjustmentCause(adjustment), legs: changeLegs(fund, book.date, adjustment) });
  return { lots: taken, liftedHolds };
}

function postAdjustment(book: Book, adjustment: Adjustment): Booked {
  const { fund, change, lotDate, confirmedLots } = adjustment;
  if (change > 0n) {
    postSurely(book, { ...adjustmentCause(adjustment), legs: changeLegs(fund, book.date, adjustment, lotDate) });
    return { lots: [{ registeredOn: lotDate ?? book.date, quantity: change }], liftedHolds: [] };
  }
  if (confirmedLots) return takeFromNamedLots(book, adjustment, confirmedLots);
  if (lotDate) return takeFromNamedLots(book, adjustment, [{ registeredOn: lotDate, quantity: -change }]);
  return takeInFundsOrder(book, adjustment);
}

async function postAdjustments(ctx: DepositoryContext, adjustments: Adjustment[]): Promise<void> {
  const positions = adjustments.flatMap(({ accountId, assetId }) => [
    { accountId, assetId },
    { accountId: ISSUE_ACCOUNT, assetId },
  ]);
  const records = await withBook(ctx, positions, (book) =>
    checkRows(adjustments, (adjustment) => {
      const { lots, liftedHolds } = postAdjustment(book, adjustment);
      return {
        conversionId: adjustment.conversion.id,
        accountId: adjustment.accountId,
        change: fromUnits(adjustment.change),
        lots: lots.map(({ registeredOn, quantity }) => ({ registeredOn, shares: formatShares(quantity) })),
        liftedHolds,
        bookedAt: ctx.now,
      };
    }),
  );
  await copyRows(ctx.tx, conversionAdjustments, records);
  const lifted = records.flatMap(({ liftedHolds }) => liftedHolds);
  await recordHoldChanges(
    ctx,
    lifted.map(({ reference, shares }) => ({ reference, quantity: -toUnits(shares) })),
  );
}

async function shortfallsIn(ctx: DepositoryContext, adjustments: Adjustment[]): Promise<Map<PositionId, Units>> {
  const numbers = distinct(adjustments.map(({ account }) => account.number));
  // The conversion itself commits these holdings whole, which would hide any other shortfall.
  const own = distinct(adjustments.map(({ conversion }) => conversionReference(conversion.id)));
  const commitments = await Commitments.load(ctx, numbers, own);
  return new Map(commitments.shortfalls().map((shortfall) => [positionId(shortfall), shortfall.shortBy]));
}

/**
 * Runs `book`, and refuses each checked adjustment that leaves its holding shorter of what is committed from it. The orders
 * concerned are a distributor's, and have not reached the manager, so the refusal does not name them.
 */
async function unlessReliedOn(
  ctx: DepositoryContext,
  adjustments: Adjustment[],
  isChecked: (adjustment: Adjustment) => boolean,
  book: () => Promise<void>,
): Promise<void> {
  const checked = adjustments.filter(isChecked);
  const before = await shortfallsIn(ctx, checked);
  await book();
  const after = await shortfallsIn(ctx, checked);
  checkRows(adjustments, (adjustment) => {
    const id = positionId(adjustment);
    const shortBy = after.get(id) ?? 0n;
    if (!isChecked(adjustment) || shortBy <= (before.get(id) ?? 0n)) return;
    const { number } = adjustment.account;
    const shares = sharesText(shortBy);
    throw new Refusal(
      "BUSINESS_PENDING",
      t(
        `账户 ${number} 已有赎回或转托管申请占用这些份额，调减后将缺 ${shares} 份。请按已申报的折算比例调减，或待该申请了结后办理。`,
        `A redemption or a transfer rests on these shares: the decrease would leave ${number} short of ${shares}. Take no more than the filed ratio does, or wait until that order has ended.`,
      ),
      { field: "shares", article },
    );
  });
}

/** Each holding's net change, by its position. */
function totalsOf(adjustments: Adjustment[]): Map<PositionId, Units> {
  const totals = new Map<PositionId, Units>();
  for (const adjustment of adjustments) addToTotal(totals, positionId(adjustment), adjustment.change);
  return totals;
}

export async function bookAdjustments(ctx: DepositoryContext, adjustments: Adjustment[]): Promise<void> {
  const { tx } = ctx;
  const totals = totalsOf(adjustments);
  const accountIds = distinct(adjustments.map(({ accountId }) => accountId));
  const dueBefore = indexBy(await loadDueAdjustments(tx, anyOf(due.accountId, accountIds)), positionId);
  /** What the ratio still asks of the holding once these are booked. */
  const leftDue = (id: PositionId): Units => (dueBefore.get(id)?.change ?? 0n) - (totals.get(id) ?? 0n);
  // All that can rest on an unconverted holding is a deferred redemption, which shrinks by the same ratio.
  const goesBeyondRatio = (adjustment: Adjustment): boolean => {
    const id = positionId(adjustment);
    return adjustment.change < 0n && (!dueBefore.has(id) || leftDue(id) >= ONE_SHARE);
  };

  await unlessReliedOn(ctx, adjustments, goesBeyondRatio, () => postAdjustments(ctx, adjustments));

  // Until the manager has confirmed, a holding that is still a share or more from the ratio is taken to be half done.
  const finished: Adjustment[] = [];
  for (const [index, adjustment] of adjustments.entries()) {
    const left = leftDue(positionId(adjustment));
    const isConverted = absUnits(left) < ONE_SHARE;
    if (!isConverted && adjustment.conversion.status !== "confirmed") continue;
    if (!isConverted) ctx.effect.doubt(doubtOfLastAdjustment(adjustment, left), index + 1);
    finished.push(adjustment);
  }
  for (const [conversionId, own] of groupBy(finished, ({ conversion }) => conversion.id))
    await forgetUnconverted(tx, conversionId, own);
}
