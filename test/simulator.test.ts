import { expect, test } from "vitest";
import { simulate } from "./simulator";

// `npm run test:simulation` runs twenty seeds of fifty days. SEED=7 DAYS=50 repeats one.
const { SEED = "1", SEEDS = "1", DAYS = "6" } = process.env;
const seeds = Array.from({ length: Number(SEEDS) }, (_, index) => Number(SEED) + index);

test.each(seeds)("seed %i: the invariants hold after every step of random days", { timeout: 0 }, async (seed) => {
  expect(Object.keys(await simulate(seed, Number(DAYS)))).toEqual(
    expect.arrayContaining([
      "block",
      "onExchange",
      "offExchange",
      "confirmation",
      "shanghaiTrade",
      "shenzhenTrade",
      "etf",
      "repurchase",
    ]),
  );
});
