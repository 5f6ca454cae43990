import { z } from "zod";
import { markets, type Venue, venues } from "@/lib/choices";
import { Refusal } from "@/lib/refusal";
import { holdingEnds, lotOrders, shareRoundings } from "@/lib/rulebooks/lof/choices";
import type { Edition, PurchaseTier } from "@/lib/rulebooks/lof/types";
import { t } from "@/lib/text";
import type { Quote } from "@/server/clearing/manifest";
import { calendarDaysBetween } from "@/server/engine/dates";
import { minUnits, toUnits } from "@/server/engine/money";
import { parse } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { requireRising } from "@/server/rulebooks/lof/funds/terms";
import { pricePurchase, priceRedemption, type RatedLot, redemptionRate } from "./pricing";
import { editionOf } from "./rules";

const any = t("任意", "Any");
const place = z.object({ market: valid.choice({ ...markets, any }), venue: valid.choice({ ...venues, any }) });

const END_OF_TIME = "9999-12-31";

/** A market of "any" stands for Shanghai, and a venue of "any" for on-exchange. With no date, the latest rule applies. */
function editionFor(request: Parameters<Quote>[0], applicationDate = END_OF_TIME): Edition {
  const { market, venue } = parse(place, request);
  return editionOf(market === "any" ? "SH" : market, venue === "any" ? "on-exchange" : venue, applicationDate);
}

export const nav = valid.decimal({ decimals: 8 });
export const discount = valid.rate().default("1");
const days = valid.integer({ min: 0, max: 100_000 });
const applicationDate = valid.date().optional();

export const feeInputs = { feeRate: valid.rate().optional(), fixedFee: valid.money({ allowZero: true }).optional() };

export function feeOf({
  feeRate,
  fixedFee,
}: {
  feeRate?: string;
  fixedFee?: string;
}): Pick<PurchaseTier, "rate" | "fixedFee"> {
  if ((feeRate === undefined) !== (fixedFee === undefined)) return { rate: feeRate, fixedFee };
  throw new Refusal(
    "INVALID_INPUT",
    t("请给出 feeRate 或 fixedFee，二者取其一。", "Give feeRate or fixedFee, and not both."),
    { field: "feeRate" },
  );
}

/** The venues round shares differently, so "any" will not do. */
export function venueOfQuote(request: Parameters<Quote>[0]): Venue {
  const { venue } = parse(place, request);
  if (venue !== "any") return venue;
  throw new Refusal("INVALID_INPUT", t("须指明场内或场外。", 'This needs the venue "on-exchange" or "off-exchange".'), {
    field: "venue",
  });
}

const purchaseInputs = z.strictObject({
  amount: valid.money(),
  nav,
  ...feeInputs,
  discount,
  shareRounding: valid.choice(shareRoundings).default("half_up"),
});

const purchase: Quote = (request) => {
  const { amount, ...inputs } = parse(purchaseInputs, request.inputs);
  const { netAmount, fee, sharesBeforeTruncation, shares, investedAmount, refund } = pricePurchase({
    ...inputs,
    amount: toUnits(amount),
    ...feeOf(inputs),
    venue: venueOfQuote(request),
    edition: editionFor(request),
  });
  return { netAmount, fee, sharesBeforeTruncation, shares, investedAmount, refund };
};

const redemptionInputs = z.strictObject({
  shares: valid.shares(),
  nav,
  feeRate: valid.rate(),
  holdingDays: days.optional(),
  discount,
  applicationDate,
});

const redemption: Quote = (request) => {
  const inputs = parse(redemptionInputs, request.inputs);
  const lots = [{ shares: toUnits(inputs.shares), rate: inputs.feeRate }];
  const { grossAmount, fee, netAmount } = priceRedemption({
    ...inputs,
    lots,
    edition: editionFor(request, inputs.applicationDate),
  });
  return { grossAmount, fee, netAmount };
};

const fifoInputs = z.strictObject({
  shares: valid.shares(),
  nav,
  lots: z.array(z.strictObject({ shares: valid.shares(), holdingDays: days })).min(1),
  feeTiers: z.array(z.strictObject({ fromDays: days, feeRate: valid.rate() })).min(1),
  lotOrder: valid.choice(lotOrders).default("fifo"),
  discount,
  applicationDate,
});

const redemptionByLots: Quote = (request) => {
  const inputs = parse(fifoInputs, request.inputs);
  const tiers = inputs.feeTiers
    .map(({ fromDays, feeRate }) => ({ fromDays, rate: feeRate }))
    .sort((left, right) => left.fromDays - right.fromDays);
  requireRising(
    tiers.map((tier) => BigInt(tier.fromDays)),
    "feeTiers",
  );
  const oldestFirst = inputs.lots.toSorted((left, right) => right.holdingDays - left.holdingDays);
  const inOrderTaken = inputs.lotOrder === "fifo" ? oldestFirst : oldestFirst.toReversed();
  let left = toUnits(inputs.shares);
  const taken: RatedLot[] = [];
  for (const { shares, holdingDays } of inOrderTaken) {
    const part = minUnits(left, toUnits(shares));
    if (part > 0n) taken.push({ shares: part, holdingDays, rate: redemptionRate(tiers, holdingDays) });
    left -= part;
  }
  if (left > 0n)
    throw new Refusal(
      "INSUFFICIENT_SHARES",
      t("赎回份额超过各明细之和。", "The lots hold fewer shares than are redeemed."),
      { field: "shares" },
    );
  const { grossAmount, fee, netAmount, lots } = priceRedemption({
    ...inputs,
    lots: taken,
    edition: editionFor(request, inputs.applicationDate),
  });
  return {
    grossAmount,
    fee,
    netAmount,
    lots: lots.map((lot) => ({
      shares: lot.shares,
      holdingDays: String(lot.holdingDays),
      feeRate: lot.rate,
      fee: lot.fee,
    })),
  };
};

const holdingInputs = z.strictObject({
  acquiredBy: valid.choice({ trade: t("买入", "Trade"), purchase: t("申购", "Purchase") }),
  acquireDate: valid.date(),
  redeemApplyDate: valid.date(),
  holdingEnd: valid.choice(holdingEnds).default("confirmation"),
});

/** A bought lot is dated its trade day (§5.3), a purchased one its confirmation day (§6.1.3). */
const holdingDays: Quote = (request, calendar) => {
  const { acquiredBy, acquireDate, redeemApplyDate, holdingEnd } = parse(holdingInputs, request.inputs);
  calendar.requireTradingDay(acquireDate, "acquireDate");
  calendar.requireTradingDay(redeemApplyDate, "redeemApplyDate");
  const registrationDate = acquiredBy === "trade" ? acquireDate : calendar.next(acquireDate);
  const sameDay = acquiredBy === "trade" && parse(place, request).market !== "SZ";
  const usableFrom = sameDay ? registrationDate : calendar.next(registrationDate);
  if (redeemApplyDate < usableFrom) {
    throw new Refusal(
      "TOO_EARLY",
      t(`这些份额自 ${usableFrom} 起才可赎回。`, `These shares can be redeemed from ${usableFrom}.`),
      { field: "redeemApplyDate" },
    );
  }
  const redeemConfirmDate = calendar.next(redeemApplyDate);
  const end = holdingEnd === "application" ? redeemApplyDate : redeemConfirmDate;
  return { registrationDate, redeemConfirmDate, holdingDays: String(calendarDaysBetween(registrationDate, end)) };
};

export const lofQuotes: Record<string, Quote> = {
  purchase,
  redemption,
  redemption_fifo: redemptionByLots,
  holding_days: holdingDays,
};
