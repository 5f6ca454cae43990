import { desc, eq } from "drizzle-orm";
import { conversionAdjustments } from "@/db/schema/lof-events";
import { chunksOf } from "@/lib/collections";
import { counted, joinTexts, t } from "@/lib/text";
import type { Book } from "@/server/engine/book";
import { dateOf, type IsoDate } from "@/server/engine/dates";
import { deliverDated, type Instruction, ISSUE_ACCOUNT, type PositionKey } from "@/server/engine/instruction";
import { heldQuantity, pickLots } from "@/server/engine/lots";
import { sharesText, sumUnits, toUnits, type Units } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import { raiseException } from "@/server/platform/timetable/exceptions";
import { freeUp, type HoldChange, recordHoldChanges } from "@/server/register/holdings/encumbrances";
import { fundLabel } from "@/server/register/shown/fund-label";
import type { Fund } from "@/server/rulebooks/lof/funds/funds";
import { CHUNK_SIZE, postSurely, withBook } from "@/server/settlement/ledger";
import { adjustmentCause, changeLegs, reductionRule } from "./legs";
import { conversionLifecycle } from "./lifecycle";
import { tellManager, tellSellers } from "./notices";
import type { Conversion } from "./plan";

type Booked = typeof conversionAdjustments.$inferSelect;

type Reversing = { book: Book; fund: Fund; cause: Omit<Instruction, "legs">; holding: PositionKey };

/** `missing` is the part of an increase that is no longer in the account. */
type Reversed = { holdChanges: HoldChange[]; missing: Units };

/** The shares come back with their dates, and under the pledges and freezes that they were taken from. */
function reverseDecrease({ book, cause, holding }: Reversing, { change, lots, liftedHolds }: Booked): Reversed {
  const taken = lots.map(({ registeredOn, shares }) => ({ registeredOn, quantity: toUnits(shares) }));
  // Where the lots were not recorded, the oldest that is left is the best guess at their date.
  const [oldest = book.date] = book
    .position(holding)
    .lots.map(({ registeredOn }) => registeredOn)
    .sort();
  const legs = deliverDated({
    from: ISSUE_ACCOUNT,
    to: holding.accountId,
    assetId: holding.assetId,
    lots: taken.length > 0 ? taken : [{ registeredOn: oldest, quantity: -toUnits(change) }],
    origin: "allotment",
  });
  postSurely(book, { ...cause, legs });

  const holdChanges: HoldChange[] = [];
  for (const { kind, reference, shares, isEmptied } of liftedHolds.toReversed()) {
    const stillHolds = book.position(holding).lots.some((lot) => heldQuantity(lot, { kind, reference }) > 0n);
    // What the adjustment left of this hold has been released since, so the hold has ended.
    if (!isEmptied && !stillHolds) continue;
    const quantity = toUnits(shares);
    const rule = { usableOn: book.date, order: "fifo", use: "encumber" } as const;
    const { shortBy } = book.hold(holding, { kind, reference, quantity }, rule);
    if (shortBy === 0n) holdChanges.push({ reference, quantity });
  }
  return { holdChanges, missing: 0n };
}

/** Takes the shares back from the lot that they made, and failing that from any other. */
function reverseIncrease({ book, fund, cause, holding }: Reversing, { change, lots, bookedAt }: Booked): Reversed {
  const take = (wanted: Units, lotDate?: IsoDate): Units => {
    const { shortBy } = pickLots(book.position(holding).lots, wanted, reductionRule(fund, book.date, lotDate));
    if (shortBy < wanted)
      postSurely(book, {
        ...cause,
        legs: changeLegs(fund, book.date, { ...holding, change: shortBy - wanted }, lotDate),
      });
    return shortBy;
  };
  const left = take(toUnits(change), lots[0]?.registeredOn ?? dateOf(bookedAt));
  if (left === 0n) return { holdChanges: [], missing: 0n };
  const holdChanges = freeUp(book, holding, left);
  return { holdChanges, missing: take(left) };
}

/** Latest first, so that each meets the holding as it left it. Returns how many there were. */
async function reverseAdjustments(ctx: DepositoryContext, fund: Fund, conversion: Conversion): Promise<number> {
  const booked = await ctx.tx
    .select()
    .from(conversionAdjustments)
    .where(eq(conversionAdjustments.conversionId, conversion.id))
    .orderBy(desc(conversionAdjustments.id));
  const cause = adjustmentCause({ fund, conversion });
  const holdingOf = ({ accountId }: Pick<Booked, "accountId">): PositionKey => ({ accountId, assetId: fund.id });
  let missing = 0n;
  for (const chunk of chunksOf(booked, CHUNK_SIZE)) {
    const reversed = await withBook(ctx, [...chunk, { accountId: ISSUE_ACCOUNT }].map(holdingOf), (book) =>
      chunk.map((adjustment) => {
        const reversing = { book, fund, cause, holding: holdingOf(adjustment) };
        if (toUnits(adjustment.change) < 0n) return reverseDecrease(reversing, adjustment);
        return reverseIncrease(reversing, adjustment);
      }),
    );
    await recordHoldChanges(
      ctx,
      reversed.flatMap(({ holdChanges }) => holdChanges),
    );
    missing += sumUnits(reversed.map((reversal) => reversal.missing));
  }
  if (missing > 0n) {
    const name = fundLabel(fund);
    const message = t(
      `${name.zh}的场外调增中有 ${sharesText(missing)} 份已不在原账户，未能冲回。`,
      `${sharesText(missing)} of the shares that adjustments added to ${name.en} have left their accounts, and could not be taken back.`,
    );
    await raiseException(ctx, { key: `lof.unreversed:${conversion.id}`, code: "INSUFFICIENT_SHARES", message });
    await tellManager(ctx, fund, message);
  }
  return booked.length;
}

/** The on-exchange shares never convert, so the off-exchange ones go back to what they were. */
export async function lapse(ctx: DepositoryContext, fund: Fund, conversion: Conversion): Promise<void> {
  const { id } = conversion;
  const reversed = await reverseAdjustments(ctx, fund, conversion);
  await conversionLifecycle.move(ctx.tx, [{ id, status: "lapsed", processingDay: ctx.today }]);
  const name = fundLabel(fund);
  const lapsed = t(
    `${name.zh}的折算要素未在处理日获批，本次折算失效。`,
    `No ratios were approved for ${name.en} by its processing day, so the conversion has lapsed.`,
  );
  const count = t(`已冲回 ${reversed} 笔场外调整。`, `Reversed ${counted(reversed, "off-exchange adjustment")}.`);
  const message = reversed > 0 ? joinTexts([lapsed, count], " ") : lapsed;
  await raiseException(ctx, { key: `lof.lapsed:${id}`, code: "CONVERSION_LAPSED", message });
  await tellManager(ctx, fund, message);
  await tellSellers(
    ctx,
    fund,
    t(
      "份额折算已失效，已登记的场外调整均已冲回。下一交易日恢复申购、赎回和转托管。",
      "The conversion has lapsed, and any off-exchange adjustments are reversed. Dealing and transfers resume on the next trading day.",
    ),
  );
}
