import { z } from "zod";
import { t } from "@/lib/text";
import type { Quote } from "@/server/clearing/manifest";
import { Dec, fromUnits, roundHalfUp } from "@/server/engine/money";
import { parse } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";

const price = valid.decimal({ decimals: 6, max: "1000000" });

const stockSubscriptionInputs = z.strictObject({
  stocks: z.array(z.strictObject({ quantity: valid.shares({ decimals: 0 }), averagePrice: price })).min(1),
  issuePrice: price,
  feeRate: valid.rate().default("0"),
  feePaidIn: valid.choice({ cash: t("现金", "Cash"), shares: t("份额", "Shares") }).default("cash"),
  feeFormula: valid
    .choice({
      gross: t("份额 × 费率", "Shares × rate"),
      net: t("份额 × 费率 ÷（1 + 费率）", "Shares × rate ÷ (1 + rate)"),
    })
    .default("net"),
});

/**
 * The prospectuses' formula for a subscription in stock. A fee paid in shares is truncated to whole ones, and
 * deducted. Some prospectuses charge it on all the shares (`gross`), and others on those that are left (`net`).
 */
const stockSubscription: Quote = (request) => {
  const { stocks, issuePrice, feeRate, feePaidIn, feeFormula } = parse(stockSubscriptionInputs, request.inputs);
  const shares = stocks
    .reduce((value, { quantity, averagePrice }) => value.plus(new Dec(quantity).times(averagePrice)), new Dec(0))
    .dividedBy(issuePrice)
    .floor();
  const inCash = shares.times(issuePrice).times(feeRate);
  const divisor = feeFormula === "gross" ? new Dec(1) : new Dec(feeRate).plus(1);
  const feeShares = feePaidIn === "cash" ? new Dec(0) : shares.times(feeRate).dividedBy(divisor).floor();
  return {
    shares: shares.toFixed(),
    fee: fromUnits(roundHalfUp(feePaidIn === "cash" ? inCash : feeShares.times(issuePrice))),
    netShares: shares.minus(feeShares).toFixed(),
  };
};

const conversionInputs = z.strictObject({
  shares: valid.shares(),
  fundNetAssets: valid.money(),
  fundShares: valid.shares(),
  indexClose: price,
  indexDivisor: price,
});

/** The ratio that brings a share's NAV to the index over its divisor. */
const shareConversion: Quote = (request) => {
  const { shares, fundNetAssets, fundShares, indexClose, indexDivisor } = parse(conversionInputs, request.inputs);
  const ratio = new Dec(fundNetAssets)
    .times(indexDivisor)
    .dividedBy(new Dec(fundShares).times(indexClose))
    .toDecimalPlaces(8);
  return {
    ratio: ratio.toFixed(8),
    entitlement: fromUnits(roundHalfUp(ratio.times(shares))),
    wholeShares: ratio.times(shares).floor().toFixed(),
  };
};

export const etfQuotes: Record<string, Quote> = {
  etf_stock_subscription: stockSubscription,
  etf_share_conversion: shareConversion,
};
