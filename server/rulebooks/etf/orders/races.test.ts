import { sql } from "drizzle-orm";
import { expect, test } from "vitest";
import { depositoryTransaction } from "@/db/client";
import { a1, q1, z1, z2 } from "@/test/base-market";
import { component, openEtfMarket, qz } from "@/test/etf-market";
import { codeOf, outcomeOf } from "@/test/market";

const waitingCount = async (m) =>
  (await m.sql("select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'")).length;

/**
 * Starts each request in turn, while nothing can be stored. Unless a lock stops it earlier, each therefore makes all its
 * checks before any of them writes. Returns how each ended.
 */
async function race(m, requests, blocker = "lock table etf_orders, entries in share mode") {
  const outcomes = [];
  await depositoryTransaction(m.db, "write", async (tx) => {
    await tx.execute(sql.raw(blocker));
    for (const request of requests) {
      outcomes.push(outcomeOf(request()));
      await expect.poll(() => waitingCount(m), { timeout: 30_000 }).toBe(outcomes.length);
    }
  });
  return Promise.all(outcomes);
}

/** Q holds one basket, which C keeps. M can order for Q directly, and C is a broker too. */
async function specificInvestor() {
  const { m, fund } = await openEtfMarket("cross_stock");
  const other = await m.addEtf("single_stock");
  await m.operator("organisations.update", { code: "C", name: "示例C", roles: ["custodian", "broker"], active: true });
  await m.admitToNetting("c");
  await m.openInKind(fund);
  await m.fileSpecificInvestor(fund);
  await m.give(qz, "000001", "100");
  await m.give(q1, "600000", "200");
  await m.payIn("SZC-C", "10");
  const shenzhen = component("000001", "100");
  await m.pcf(fund, [shenzhen, component("600000", "100", "0", { market: "101" })], { tradeDate: "2026-10-09" });
  await m.pcf(other, [shenzhen], { tradeDate: "2026-10-09" });
  await m.at("10-09 10:00");
  const move = { account: qz, subAccount: "300009", security: "000001", targetSubAccount: "300002" };
  return {
    m,
    direct: () => m.etfOrder("creation", fund, "1000", { account: qz, subAccount: "300009", method: "in_kind" }, "m"),
    keepers: () => m.etfOrder("creation", other, "1000", { account: qz }, "c"),
    transfer: (quantity = "100") => m.call("c", "custodian.holdings.transfer", { ...move, quantity }),
    revoke: () => m.call("c", "custodian.accounts.revoke", { account: q1 }),
  };
}

test.each([
  ["direct", "keepers", "BASKET_SHORT"],
  ["keepers", "direct", "BASKET_SHORT"],
  ["direct", "transfer", "INSUFFICIENT_SHARES"],
  ["transfer", "direct", "BASKET_SHORT"],
  ["direct", "revoke", "BUSINESS_PENDING"],
  ["revoke", "direct", "ACCOUNT_CLOSED"],
])("a manager and a keeper want the same shares at once: %s wins, and %s is refused", async (first, second, code) => {
  const { m, ...requests } = await specificInvestor();
  expect(await race(m, [requests[first], requests[second]])).toEqual(["accepted", code]);
});

test("a direct order and a transfer to the holder's other unit lock its accounts in one order", async () => {
  const { m, direct, transfer } = await specificInvestor();
  await m.give(qz, "000001", "2", "2025-01-07");
  await transfer("1");
  // The order queues first for the holder's first account. The transfer must not take the second one meanwhile.
  const blocker = `select from accounts where number = '${qz}' and sub_account = '300009' for no key update`;
  expect(await race(m, [direct, () => transfer("1")], blocker)).toEqual(["accepted", "accepted"]);
});

test("two brokers cannot both take the last of a PCF's limit", async () => {
  const { m, fund } = await openEtfMarket("cross_border");
  await m.pcf(fund, undefined, { creationLimit: "1000" });
  const create = (account, login) => () => m.etfOrder("creation", fund, "1000", { account }, login);
  expect(await race(m, [create(z1, "a"), create(z2, "b")])).toEqual(["accepted", "LIMIT_EXCEEDED"]);
});

test("two brokers cannot both take the last of a money ETF's quota, nor can a PCF change under an order", async () => {
  const { m, fund } = await openEtfMarket("money");
  for (const login of ["a", "b"]) await m.admitToNetting(login);
  await m.quotas(fund, "1000");
  await m.at("09-30 10:00");
  await m.pcf(fund);
  const create = (account, login) => () => m.etfOrder("creation", fund, "1000", { account }, login);
  expect(await race(m, [create(z1, "a"), create(z2, "b"), () => m.pcf(fund)])).toEqual([
    "accepted",
    "LIMIT_EXCEEDED",
    "PCF_IN_USE",
  ]);
});

test("a manager's order in another manager's fund is refused without waiting for that fund or its accounts", async () => {
  const { m, fund } = await openEtfMarket("cross_stock");
  await m.operator("organisations.update", {
    code: "D",
    name: "示例D",
    roles: ["distributor", "manager"],
    active: true,
  });
  const order = { type: "creation", fund, account: z1, shanghaiAccount: a1, shares: "1000", method: "in_kind" };
  await depositoryTransaction(m.db, "write", async (tx) => {
    await tx.execute(sql`select from etfs, accounts for no key update`);
    expect(await codeOf(m.call("d", "manager.etfOrders.enter", order))).toBe("UNKNOWN_FUND");
  });
});
