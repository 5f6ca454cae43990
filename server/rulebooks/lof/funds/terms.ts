import type { z } from "zod";
import { lofGuide2024 } from "@/lib/articles";
import type { Market } from "@/lib/choices";
import type { FieldOptions } from "@/lib/fields";
import { Refusal } from "@/lib/refusal";
import { holdingEnds, lotOrders, shareRoundings } from "@/lib/rulebooks/lof/choices";
import type { FundTerms, PurchaseTier, RedemptionTier } from "@/lib/rulebooks/lof/types";
import { t } from "@/lib/text";
import { toUnits } from "@/server/engine/money";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";

// The cap of 10% refuses a rate that was typed as a percentage, such as 1.2 for 0.012.
const feeRate = (): z.ZodType<string, string> => valid.rate({ max: "0.1" });

const purchaseTierRow = form({
  fromAmount: valid.money({ allowZero: true }),
  rate: feeRate().optional(),
  fixedFee: valid.money({ allowZero: true }).optional(),
});
const redemptionTierRow = form({ fromDays: valid.integer({ min: 0, max: 36_500 }), rate: feeRate() });

const fromZero = t("首档从 0 起，每档含下限。", "The first tier starts at 0, and each includes its lower bound.");

export const purchaseTiers = (options: FieldOptions = {}): z.ZodArray<typeof purchaseTierRow> =>
  valid.rows(purchaseTierRow, { hint: fromZero, ...options, max: 20 });
export const redemptionTiers = (options: FieldOptions = {}): z.ZodArray<typeof redemptionTierRow> =>
  valid.rows(redemptionTierRow, { hint: fromZero, ...options, max: 20 });

export const sameAsOnExchange = t("不填则与场内相同。", "If left empty, the on-exchange tiers apply.");
const shenzhenOnly = t(
  "仅适用于不按实际持有时间计费的深证 LOF",
  "Only for a Shenzhen fund that does not charge by holding time",
);

export const termsFields = form({
  purchaseFees: purchaseTiers(),
  redemptionFees: redemptionTiers(),
  offExchangePurchaseFees: purchaseTiers({ hint: sameAsOnExchange }).optional(),
  offExchangeRedemptionFees: redemptionTiers({ hint: sameAsOnExchange }).optional(),
  punitiveBelowDays: valid.integer({ min: 1, max: 3650, hint: shenzhenOnly }).optional(),
  punitiveRate: feeRate().optional(),
  redemptionCycle: valid.integer({ min: 2, max: 10 }).default(3),
  lotOrder: valid.choice(lotOrders).default("fifo"),
  holdingEnd: valid.choice(holdingEnds).default("confirmation"),
  shareRounding: valid.choice(shareRoundings).default("half_up"),
  keepsLotDates: valid.flag().default(false),
  minimumPurchase: valid.money().optional(),
  minimumHolding: valid
    .shares({
      hint: t(
        "场外赎回后余额低于此数的，余额强制赎回",
        "An off-exchange redemption that leaves less takes the rest too",
      ),
    })
    .optional(),
});

export function requireRising(bounds: bigint[], field: string): void {
  if (bounds.every((bound, index) => (index === 0 ? bound === 0n : bound > (bounds[index - 1] ?? 0n)))) return;
  throw new Refusal("BAD_TIERS", t("费率分档须从 0 开始，且逐档递增。", "Fee tiers must start at 0 and rise."), {
    field,
  });
}

export function requireTiers(tiers: Record<string, (PurchaseTier | RedemptionTier)[] | undefined>): void {
  for (const [field, rows] of Object.entries(tiers)) {
    if (!rows) continue;
    requireRising(
      rows.map((tier) => ("fromDays" in tier ? BigInt(tier.fromDays) : toUnits(tier.fromAmount))),
      field,
    );
    if (rows.some((tier) => "fromAmount" in tier && (tier.rate === undefined) === (tier.fixedFee === undefined))) {
      throw new Refusal(
        "BAD_TIERS",
        t("每档须填写费率或固定费用，二者取其一。", "Each tier needs a rate or a fixed fee, and not both."),
        { field },
      );
    }
  }
}

export function requireSoundTerms(market: Market, terms: FundTerms): void {
  const {
    purchaseFees,
    redemptionFees,
    offExchangePurchaseFees,
    offExchangeRedemptionFees,
    punitiveBelowDays,
    punitiveRate,
  } = terms;
  requireTiers({ purchaseFees, redemptionFees, offExchangePurchaseFees, offExchangeRedemptionFees });
  const given = [punitiveBelowDays, punitiveRate].filter((value) => value !== undefined).length;
  if (given === 0 || (given === 2 && market === "SZ")) return;
  throw new Refusal(
    "BAD_PUNITIVE_BAND",
    t(
      "惩罚性费用仅适用于深证 LOF，且天数与费率须同时填写。",
      "Only a Shenzhen fund has a punitive band, and it needs both its days and its rate.",
    ),
    { field: "punitiveRate", article: lofGuide2024("6.3.3") },
  );
}
