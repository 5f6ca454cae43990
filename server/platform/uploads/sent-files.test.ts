import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { intakes } from "@/server/rulebooks";
import { readRows } from "./read-rows";
import { identifyFile } from "./sent-files";

/** How release 0.1.0's fingerprint of each sample begins. A new default, or a moved field, would change it. */
const RELEASED = {
  accounts: "387e40f3cdf8",
  "client-accounts": "fe6ed619f88d",
  "opening-lots": "8d60381041f9",
  "opening-cash": "1355f2f109f5",
  "closing-prices": "48e91e45d19b",
  securities: "882f2d266161",
  "own-books": "596306dc0790",
  "exchange-trades": "30c23239d489",
  "repurchase-trades": "322d2d31b3db",
  "block-trades": "4e8a84ec9555",
  "lof-orders": "69b50ce01695",
  "lof-confirmations": "19d0195b5ab9",
  "lof-allotments": "a3a387a6ad75",
  "lof-transfers": "1ea1825aed2d",
  "lof-off-exchange-transfers": "7e070499c705",
  "lof-dividend-methods": "2ab66807501f",
  "lof-adjustments": "77b59183f89c",
  "etf-orders": "976053834c7f",
  "etf-confirmations": "703c04e2a440",
  "etf-agency": "d3127648cc22",
  "gold-accounts": "7d2835e695b8",
  "etf-subscriptions": "967b30cc4048",
  "etf-identities": "6816109c1bbf",
  "etf-freezes": "f91c628c7171",
  "etf-deposits": "80b3b038fe05",
  "etf-shanghai-transfers": "4710845fbc5d",
  "etf-shenzhen-transfers": "a39ffef43a8e",
  "etf-offline-shares": "8fe5f1a5d03c",
};

test.each(Object.entries(RELEASED))("a file of %s that the release booked is still recognised", async (kind, start) => {
  const { row } = intakes.find(({ key }) => key === kind);
  const { rows } = await readRows(readFileSync(`examples/uploads/${kind}.csv`), row);
  expect(identifyFile(kind, rows).fingerprint.slice(0, start.length)).toBe(start);
});
