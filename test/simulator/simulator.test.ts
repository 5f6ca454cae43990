import { expect, test } from "vitest";
import { simulate } from "./simulate";

// `npm run test:simulation` runs twenty seeds of fifty days. SEED=7 DAYS=50 repeats one, and TALLY=1 prints what it did.
const { SEED = "1", SEEDS = "1", DAYS = "8", TALLY } = process.env;
const seeds = Array.from({ length: Number(SEEDS) }, (_, index) => Number(SEED) + index);

test.each(seeds)("seed %i: the invariants hold after every step of random days", { timeout: 0 }, async (seed) => {
  const { accepted, refused } = await simulate(seed, Number(DAYS));
  if (TALLY) process.stdout.write(`${JSON.stringify({ seed, accepted, refused })}\n`);
  expect(Object.keys(accepted)).toEqual(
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
