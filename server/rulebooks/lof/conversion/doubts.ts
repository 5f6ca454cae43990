import { and, eq } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { fundHolders, fundMovements } from "@/db/schema/lof";
import { distinct } from "@/lib/collections";
import type { Doubt } from "@/lib/effect";
import type { ConversionRule } from "@/lib/rulebooks/lof/types";
import { terms } from "@/lib/terms";
import { counted, joinTexts, type Text, t } from "@/lib/text";
import { type PositionId, positionId } from "@/server/engine/book";
import type { IsoDate } from "@/server/engine/dates";
import type { PositionKey } from "@/server/engine/instruction";
import {
  absUnits,
  addToTotal,
  formatShares,
  ONE_SHARE,
  sharesText,
  sumUnits,
  timesHalfUp,
  toUnits,
  type Units,
} from "@/server/engine/money";
import type { DayContext } from "@/server/platform/context/context";
import { doubtOf, type Named } from "@/server/platform/validation/doubts/doubt";
import { above, farFrom, manyTimesOff, usualMost } from "@/server/platform/validation/doubts/figures";
import { repeatsOf, sameAccountsRecord, sameFigureAs } from "@/server/platform/validation/doubts/repeats";
import type { Fund } from "@/server/rulebooks/lof/funds/funds";
import { namedNav, navsUpTo, scaleOf } from "@/server/rulebooks/lof/funds/nav-doubts";
import type { DueAdjustment } from "./due";
import type { Adjustment, Conversion } from "./plan";

/** A conversion either pays out a year's yield, at a ratio near 1, or resets the NAV to par, at a ratio near the NAV. */
const RATIO_TOLERANCE = "0.1";
/** Converting upward, a B share at a NAV of 2 to 3 gives one or two new shares. */
const MOST_DISTRIBUTED = usualMost("2");
const NO_CHANGE: Named = { name: t("份额不变时的比例", "the ratio that changes nothing"), value: "1" };

function doubtOfRatio(fund: Fund, { security, method, ratio }: ConversionRule, navs: Named[]): Doubt | undefined {
  const field = "rules";
  const figure = { name: t(`${security} 的折算比例`, `The ratio of ${security}`), value: ratio };
  if (method === "distribute") return above({ field, figure, comparedWith: MOST_DISTRIBUTED });
  // With no NAV to go by, the bounds are wide: a structured fund converts downward at a ratio of about a quarter.
  if (security !== fund.code || navs.length === 0) return manyTimesOff({ field, figure, comparedWith: NO_CHANGE });
  const doubts = [...navs, NO_CHANGE].map((comparedWith) =>
    farFrom({ field, figure, comparedWith, tolerance: RATIO_TOLERANCE }),
  );
  return doubts.includes(undefined) ? undefined : doubts[0];
}

export async function doubtRatios(
  { tx, effect }: DayContext,
  fund: Fund,
  baseDay: IsoDate,
  rules: ConversionRule[],
): Promise<void> {
  // Two, as the base day's own NAV may be the one after the conversion.
  const navs = await navsUpTo(tx, fund, baseDay, 2);
  for (const rule of rules) effect.doubt(doubtOfRatio(fund, rule, navs.map(namedNav)));
}

/** `blocked` is how many of them will still await their adjustment. */
export function doubtOfUnconverted(outstanding: DueAdjustment[], blocked: number): Doubt | undefined {
  const count = outstanding.length;
  if (count === 0) return undefined;
  const shares = sharesText(sumUnits(outstanding.map(({ change }) => absUnits(change))));
  const difference = t(`与折算比例相差 ${shares} 份`, `${shares} shares away from the ratio`);
  const fact = t(
    `尚有 ${count} 户场外份额未按比例调整，${difference.zh}。`,
    `Not adjusted by the ratio: ${counted(count, "off-exchange holding")}, ${difference.en}.`,
  );
  const consequence =
    blocked > 0
      ? t(
          `其中 ${blocked} 户在调整前不能赎回或转出，其余确认后不能再调整。`,
          `Of these, ${blocked} cannot be redeemed or transferred until adjusted. Any others stay as they are for good.`,
        )
      : t("确认后不能再调整。", "After the confirmation, they stay as they are for good.");
  const comparison = {
    field: "fund",
    figure: { name: t("未调整的场外持有", "Holdings not adjusted"), value: String(count) },
    comparedWith: { name: t("应有的户数", "the number there should be"), value: "0" },
  };
  return doubtOf("UNFINISHED_BUSINESS", comparison, difference, joinTexts([fact, consequence], " "));
}

/** Once its conversion is confirmed, a holding takes one batch of adjustments and no more. `left` is what they leave undone. */
export function doubtOfLastAdjustment({ account }: Adjustment, left: Units): Doubt {
  const shares = sharesText(absUnits(left));
  const difference = t(`与折算比例相差 ${shares} 份`, `${shares} shares away from the ratio`);
  const message = t(
    `账户 ${account.number} 调整后仍${difference.zh}。折算已确认，此后不能再调整；如有多笔，请一次提交。`,
    `This leaves ${account.number} ${difference.en}, for good, as the conversion is confirmed. If it has more rows, send them together.`,
  );
  const comparison = {
    field: "shares",
    figure: { name: t("尚差的份额", "The shares still due"), value: formatShares(absUnits(left)) },
    comparedWith: { name: t("应差的份额", "what should be left"), value: "0" },
  };
  return doubtOf("UNFINISHED_BUSINESS", comparison, difference, message);
}

/**
 * An account may be adjusted in several rows, one for each lot, so a total that falls short of the ratio is not doubted.
 * One that goes beyond it, or the other way, is: at a ratio of 1.3, 1,000 shares may gain up to 300, and one for rounding.
 */
function doubtOfTotal({ fund, conversion }: Adjustment, held: Units, total: Units): Doubt | undefined {
  const field = "shares";
  const named = (name: Text, shares: Units): Named => ({ name, value: formatShares(shares) });
  const figure = named(t("该账户的调整合计", "This account's change in all"), total);
  if (!conversion.rules)
    return above({ field, figure, comparedWith: named(t("其折算前的份额", "its holding before"), held) });
  const scale = scaleOf(fund, conversion.rules);
  const expected = timesHalfUp(held, scale) - held;
  const isOpposite = (total > 0n && expected < 0n) || (total < 0n && expected > 0n);
  const isWithin = !isOpposite && absUnits(total) <= absUnits(expected) + ONE_SHARE;
  if (isWithin) return undefined;
  const comparedWith = named(t(`按比例 ${scale} 应有的调整`, `the change at the ratio of ${scale}`), expected);
  return farFrom({ field, figure, comparedWith, tolerance: "0" });
}

const keyOf = (position: PositionKey, change: Units, lotDate = ""): string =>
  `${positionId(position)} ${change} ${lotDate}`;

/**
 * Returns a function that records each adjustment's doubts. Call it as the manager: it reads the views `fundHolders` and
 * `fundMovements`, which confine a manager to its own funds.
 */
export async function loadAdjustmentDoubter(
  { tx, effect }: DayContext,
  rows: { account: string }[],
  underWay: Conversion[],
): Promise<(adjustment: Adjustment, rowNumber: number) => void> {
  const assetIds = underWay.map(({ fundId }) => fundId);
  const holders = await tx
    .select({ accountId: fundHolders.accountId, assetId: fundHolders.assetId, quantity: fundHolders.quantity })
    .from(fundHolders)
    .where(
      and(anyOf(fundHolders.assetId, assetIds), anyOf(fundHolders.account, distinct(rows.map((row) => row.account)))),
    );
  const { accountId, assetId, change, reference } = fundMovements;
  const booked = await tx
    .select({ accountId, assetId, change, reference })
    .from(fundMovements)
    .where(
      and(
        anyOf(assetId, assetIds),
        anyOf(accountId, distinct(holders.map((holder) => holder.accountId))),
        eq(fundMovements.kind, "lof.adjustment"),
      ),
    );
  const baseDays = new Map(underWay.map(({ fundId, baseDay }) => [fundId, baseDay]));
  const earlier = booked.filter((entry) => entry.reference.endsWith(`/${baseDays.get(entry.assetId)}`));

  const heldBefore = new Map(holders.map((holder) => [positionId(holder), toUnits(holder.quantity)]));
  const totals = new Map<PositionId, Units>();
  for (const entry of earlier) {
    const id = positionId(entry);
    addToTotal(heldBefore, id, -toUnits(entry.change));
    addToTotal(totals, id, toUnits(entry.change));
  }
  const findEarlier = repeatsOf(earlier, {
    keyOf: (entry) => keyOf(entry, toUnits(entry.change)),
    nameOf: (entry) => sameAccountsRecord(entry.reference),
  });

  return (adjustment, rowNumber) => {
    const id = positionId(adjustment);
    const total = (totals.get(id) ?? 0n) + adjustment.change;
    totals.set(id, total);
    const twin = findEarlier(
      keyOf(adjustment, adjustment.change, adjustment.lotDate ?? adjustment.confirmedLots?.[0]?.registeredOn),
    );
    const figure = { name: terms.shares, value: formatShares(absUnits(adjustment.change)) };
    const repeated = twin && sameFigureAs(twin, "shares", figure);
    effect.doubt(repeated ?? doubtOfTotal(adjustment, heldBefore.get(id) ?? 0n, total), rowNumber);
  };
}
