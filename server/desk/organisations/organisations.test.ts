import { expect, test } from "vitest";
import { a1, b1, fa, SH } from "@/test/base-market";
import { effectOf } from "@/test/effects";
import { codeOf, openMarket, trade } from "@/test/market";

const firm = (code, roles, active) => ({ code, name: `示例${code}`, roles, active });

const preview = (market, change) => effectOf(market, "operator", "operator.organisations.update", change);

/** Each doubt's figure, under the words that say it, which have # in its place. */
async function leftBehind(market, change) {
  const { doubts } = await preview(market, change);
  expect(doubts.filter(({ code }) => code !== "UNFINISHED_BUSINESS")).toEqual([]);
  return Object.fromEntries(
    doubts.map(({ message, figure }) => [message.en.split(":")[0].replace(/\d[\d,.]*/, "#"), figure]),
  );
}

test("deactivating an idle firm shows the change and raises no doubt", async () => {
  const market = await openMarket();
  const { facts, doubts } = await preview(market, firm("B", ["broker"], false));
  expect(facts.filter(({ was }) => was)).toMatchObject([{ was: { en: "Yes" }, value: { en: "No" } }]);
  expect(doubts).toEqual([]);
});

test("deactivating a firm says what it has not settled, and how much", async () => {
  const market = await openMarket();
  await market.give(a1, "600000", "100000");
  await market.give(b1, SH, "70");
  await market.payIn("OF-B", "250");
  await market.at("09-29 15:30");
  await market.operator("blockTrades.enter", trade("1"));
  await market.apply("b", "custody.change_account", { account: "OF-B", contact: "资金岗" });
  await market.at("09-29 20:00");
  const [{ netAmount }] = await market.rows("b", "broker.blockTrades.notices");

  const deactivation = firm("B", ["broker"], false);
  expect(await leftBehind(market, deactivation)).toEqual({
    "It has yet to pay # yuan": netAmount.replace("-", ""),
    "It has yet to deliver or receive # shares": "100000",
    "Business is pending in # of its settlement accounts": "2",
    "Its accounts still hold # yuan": "250.00",
    "It still has or keeps # holding": "1",
    "It has # application pending": "1",
  });
  expect((await preview(market, deactivation)).doubts.at(-1).message.zh).toMatch(/^尚有 1 项申请未办结：/);
  expect(await codeOf(market.operator("organisations.update", { ...deactivation, onDoubt: "refuse" }))).toBe(
    "DOUBTFUL",
  );
  expect(await leftBehind(market, firm("B", ["broker", "distributor"], true))).toEqual({});
});

test("taking a role away doubts only the business of that role", async () => {
  const market = await openMarket();
  await market.give(a1, SH, "1000");
  await market.exchangeTrade(SH, a1, b1, "300");
  expect(await leftBehind(market, firm("A", ["broker"], true))).toEqual({});
  expect(await leftBehind(market, firm("A", ["distributor"], true))).toMatchObject({
    "It has yet to deliver or receive # shares": "300",
  });
  await market.give(fa, SH, "10");
  expect(await leftBehind(market, firm("A", ["broker"], true))).toEqual({
    "It still has or keeps # holding": "1",
  });
});

test("a manager's running funds are unfinished business", async () => {
  const market = await openMarket();
  const { doubts } = await preview(market, firm("M", ["manager"], false));
  expect(doubts).toMatchObject([{ figure: "2", difference: { en: "FUND-169888, FUND-501888" } }]);
});

test("a second firm under one name is doubted", async () => {
  const market = await openMarket();
  const twin = { code: "E", name: "示例B", roles: ["broker"], dryRun: true };
  const { effect } = await market.operator("organisations.create", twin);
  expect(effect.doubts).toMatchObject([{ code: "ENTERED_BEFORE", figure: "示例B" }]);
});

test("what the operator does to a firm is in that firm's audit trail, and in no other's", async () => {
  const market = await openMarket();
  await market.operator("organisations.update", { ...firm("D", ["distributor"], true), name: "示例丁" });
  const trailOf = async (login) => JSON.stringify(await market.rows(login, "common.audit"));
  const trail = await trailOf("d");
  for (const title of [
    "Add an organisation: D 示例D",
    "Add a user to an organisation: D 示例D · d",
    "Open a settlement account: OF-D 示例D",
    "Change an organisation: D 示例D",
  ])
    expect(trail).toContain(`By the operator: ${title}`);
  expect(await trailOf("b")).not.toContain("示例D");
});
