import { expect, test } from "vitest";
import { parseScenario } from "@/server/sandbox/format";
import { runScenario } from "@/server/sandbox/runner";
import { a1, a2, b1, baseMarket } from "@/test/base-market";
import { openMarket } from "@/test/market";

const FUND = "501999";

test("a sale takes lots in the fund's own order until the 2024 guide applies, even if it is delivered late", async () => {
  const m = await openMarket({ template: "empty" });
  await runScenario(m.db, parseScenario({ start: "2024-11-28 10:00", steps: baseMarket.steps.slice(0, -1) }), ".");
  await m.setUpFund({ lotOrder: "lifo", listed: true });
  await m.payIn("SHA-B", "100");
  for (const account of [a1, a2])
    for (const day of ["06", "07", "08"]) await m.give(account, FUND, "1", `2020-01-${day}`);
  for (const account of [a1, a2]) await m.exchangeTrade(FUND, account, b1, "1");
  const holdNo = await m.freeze(a2, FUND, "3");
  await m.at("2024-11-29 10:00");
  await m.operator("holdings.unfreeze", { holdNo });
  await m.exchangeTrade(FUND, a1, b1, "1");
  await m.at("2024-11-29 17:00");
  expect([await m.lots(a1, FUND), await m.lots(a2, FUND)]).toEqual([
    [["2020-01-07", "1"]],
    [
      ["2020-01-06", "1"],
      ["2020-01-07", "1"],
    ],
  ]);
});
