import { expect, test } from "vitest";
import { etfQuotes } from "@/server/rulebooks/etf/orders/quotes";

test.each([
  [undefined, "2425.00", "242575"],
  ["net", "2425.00", "242575"],
  ["gross", "2450.00", "242550"],
])("a stock subscription's fee in shares, with the formula %s", (feeFormula, fee, netShares) => {
  const stocks = [
    { quantity: "10000", averagePrice: "15.50" },
    { quantity: "20000", averagePrice: "4.50" },
  ];
  const inputs = { stocks, issuePrice: "1", feeRate: "0.01", feePaidIn: "shares", feeFormula };
  expect(etfQuotes.etf_stock_subscription({ inputs })).toEqual({ shares: "245000", fee, netShares });
});
