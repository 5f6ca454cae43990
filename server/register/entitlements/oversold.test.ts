import { expect, test } from "vitest";
import { a1, a2, b1 } from "@/test/base-market";
import { openMarket } from "@/test/market";

const STOCK = "600000";

test("a seller that is short on the record date is told that it owes what its buyer earned", async () => {
  const m = await openMarket();
  await m.give(a1, STOCK, "1000");
  await m.payIn("SHA-B", "2000");
  await m.exchangeTrade(STOCK, a1, b1, "1000");
  await m.operator("holdings.seize", { holdNo: await m.freeze(a1, STOCK, "300"), targetAccount: a2 });
  await m.announce("cash_dividend", "09-29", "0.1");
  await m.at("09-29 18:00");

  const earned = await m.rows("operator", "operator.corporateActions.entitlements");
  expect(Object.fromEntries(earned.map(({ account, amount }) => [account, amount]))).toEqual({
    [a2]: "30.00",
    [b1]: "100.00",
  });
  const told = `${a1} had 300 more shares of ${STOCK} to deliver than it held`;
  expect(await m.inbox("operator")).toContain(told);
  expect(await m.inbox("a")).toContain(told);
  expect(await m.inbox("b")).not.toContain(told);
});
