import { z } from "zod";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import type { Quote } from "@/server/clearing/manifest";
import { Dec } from "@/server/engine/money";
import { parse } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { nav } from "@/server/rulebooks/lof/dealing/quotes";
import { structuredRatios } from "./structured";

const held = valid.shares({ allowZero: true }).default("0");

const conversionInputs = z.strictObject({
  direction: valid.choice({ up: t("上折", "Upward"), down: t("下折", "Downward") }),
  navAfter: nav,
  parentNav: nav.optional(),
  aNav: nav.optional(),
  bNav: nav.optional(),
  parentShares: held,
  aShares: held,
  bShares: held,
});

type Inputs = z.output<typeof conversionInputs>;

/** The NAVs without which the shares that are asked about cannot be converted. */
function navsNeeded({ direction, parentShares, aShares, bShares }: Inputs): ("parentNav" | "aNav" | "bNav")[] {
  const isAsked = (shares: string): boolean => new Dec(shares).gt(0);
  const needed: ReturnType<typeof navsNeeded> = [];
  if (isAsked(parentShares)) needed.push("parentNav");
  if (isAsked(aShares)) needed.push("aNav");
  if (isAsked(bShares) || (isAsked(aShares) && direction === "down")) needed.push("bNav");
  return needed;
}

function requireNavs(inputs: Inputs): void {
  const field = navsNeeded(inputs).find((name) => !inputs[name]);
  if (field)
    throw new Refusal(
      "REQUIRED",
      t(`折算这些份额需要 ${field}。`, `These shares cannot be converted without ${field}.`),
      { field },
    );
  if (!inputs.parentNav && !inputs.aNav && !inputs.bNav)
    throw new Refusal("REQUIRED", t("至少须给出一类份额的净值。", "Give the NAV of at least one class."), {
      field: "parentNav",
    });
}

/** Entitlements before whole shares are allotted, with those of the ratios to file that the given NAVs decide. */
export const structuredConversion: Quote = (request) => {
  const inputs = parse(conversionInputs, request.inputs);
  requireNavs(inputs);
  const ratios = structuredRatios(inputs);
  if (ratios.parentFromA?.lt(0) || ratios.parentFromB?.lt(0)) {
    throw new Refusal(
      "OUT_OF_RANGE",
      t("这些净值不适用于该方向的折算。", "These NAVs do not fit a conversion in that direction."),
      { field: "direction" },
    );
  }
  // A ratio can be missing only for a class of which no shares are held.
  const times = (shares: string, ratio: Dec | undefined): string =>
    ratio ? ratio.times(shares).toDecimalPlaces(8).toFixed() : "0";
  return {
    parentSharesAfter: times(inputs.parentShares, ratios.parent),
    aSharesAfter: times(inputs.aShares, ratios.a),
    newParentFromA: times(inputs.aShares, ratios.parentFromA),
    bSharesAfter: times(inputs.bShares, ratios.b),
    newParentFromB: times(inputs.bShares, ratios.parentFromB),
    ratios: Object.fromEntries(
      Object.entries(ratios).flatMap(([name, ratio]) => (ratio ? [[name, ratio.toDecimalPlaces(9).toFixed()]] : [])),
    ),
  };
};
