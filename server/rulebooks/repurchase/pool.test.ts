import postgres from "postgres";
import { describe, expect, test } from "vitest";
import { applyMigrations, migrateDatabase } from "@/db/migrate";
import { a1, a2, b1 } from "@/test/base-market";
import { doubtsOf, effectOf } from "@/test/effects";
import { freshDatabase, openMarket } from "@/test/market";

const STOCK = "600000";
const OWN = "D100000001";

/** K1 has a1's 1,000 and K2, which is due later, a2's 500. It is the evening of 09-30. */
async function twoContracts(options) {
  const m = await openMarket(options);
  const dedicated = await m.openDedicatedAccount();
  await m.give(a1, STOCK, "1000");
  await m.give(a2, STOCK, "500");
  await m.payIn("SHNP-A", "100000");
  await m.payIn("SHNG-A", "100000");
  await m.repurchaseTrade("initial", "K1", "6000");
  await m.repurchaseTrade("initial", "K2", "3000", { account: a2, quantity: "500", dueDate: "2026-12-01" });
  await m.operator("accounts.enter", { account: OWN, holderName: "示例A自营", idNumber: "DEMO-A", keeper: "A" });
  await m.operator("closingPrices.enter", { date: "2026-09-29", market: "SH", security: STOCK, closingPrice: "12" });
  await m.at("09-30 18:00");
  return { m, dedicated };
}

/** Under a freeze of this many, 200 bonus shares are retained for K1 and 100 for K2. It is the morning of 10-09. */
async function withRetained(frozen) {
  const { m, dedicated } = await twoContracts();
  const holdNo = await m.freeze(dedicated, STOCK, frozen);
  await m.announce("bonus", "10-08", "0.2");
  await m.at("10-09 09:30");
  return { m, dedicated, holdNo };
}

const contract = (m, contractNo) => m.call("a", "broker.repurchase.get", { contractNo });
const statuses = async (m) => (await m.rows("a", "broker.repurchase.list")).map(({ status }) => status).reverse();
const earned = async (m, contractNo) =>
  (await contract(m, contractNo)).entitlements.map(({ amount, route }) => `${amount} ${route}`);
const release = (m, contractNo) => m.approvedWith("a", "repurchase.release", { contractNo });
const terminate = (m, contractNo) => m.operator("repurchase.terminate", { contractNo, account: OWN });
const seize = (m, holdNo, quantity) => m.operator("holdings.seize", { holdNo, quantity, targetAccount: b1 });
const tasksOf = async (m) => (await m.call("a", "broker.today")).tasks.map(({ message }) => message.en).join("\n");

describe("a repurchase under a court's freeze", () => {
  test.each([
    ["500", "repurchased", "800"],
    ["501", "open", "1800"],
  ])("with %s frozen, it does not draw on retained shares", async (frozen, status, left) => {
    const { m, dedicated } = await withRetained(frozen);
    await m.repurchaseTrade("repurchase", "K1", "6100");
    await m.at("10-12 16:00");
    expect([(await contract(m, "K1")).status, await m.holding(dedicated, STOCK)]).toEqual([status, left]);
  });

  test("of two on one day the first settles, and the freeze stays on the other", async () => {
    const { m } = await withRetained("100");
    await m.repurchaseTrade("repurchase", "K2", "3050", { tradeNo: "1" });
    await m.repurchaseTrade("repurchase", "K1", "6100", { tradeNo: "2" });
    await m.at("10-12 16:00");
    expect(await statuses(m)).toEqual(["open", "repurchased"]);
    expect(await contract(m, "K1")).toMatchObject({ frozenQuantity: "100.00" });
  });

  test("it does not pass the freeze to a contract that came later, and a want of cash is named too", async () => {
    const { m, dedicated } = await twoContracts();
    await m.freeze(dedicated, STOCK, "1500");
    await m.give(a1, STOCK, "2000", "2025-02-03");
    await m.at("10-08 10:00");
    await m.repurchaseTrade("initial", "K3", "9000", { quantity: "2000", dueDate: "2026-12-10" });
    await m.at("10-09 16:30");
    await m.repurchaseTrade("repurchase", "K1", "999999");
    await m.repurchaseTrade("repurchase", "K3", "9100");
    await m.at("10-12 16:00");
    expect(await statuses(m)).toEqual(["open", "open", "repurchased"]);
    const [failed] = await m.rows("a", "broker.repurchase.notices", { tradeNo: "rK1" });
    expect(failed.causes).toEqual(["client_cash_short", "own_securities_short"]);
  });
});

describe("a seizure", () => {
  test("is the loss of the contract that is due last, whichever is repurchased first", async () => {
    const { m, dedicated } = await twoContracts();
    await seize(m, await m.freeze(dedicated, STOCK, "100"));
    expect(await m.inbox("a")).toContain("seized 100 of the securities of K2");
    await m.announce("cash_dividend", "10-08", "1");
    await m.at("10-08 10:00");
    const doomed = { type: "repurchase", tradeDate: "2026-10-08", tradeNo: "1", contractNo: "K2", amount: "3050" };
    const effect = await effectOf(m, "operator", "operator.repurchase.enter", doomed);
    expect(doubtsOf(effect, ["figure", "comparedWith"])).toEqual([["500", "400"]]);
    await m.repurchaseTrade("repurchase", "K2", "3050", { tradeNo: "1" });
    await m.repurchaseTrade("repurchase", "K1", "6100", { tradeNo: "2" });
    await m.at("10-09 16:00");
    expect(await m.rows("a", "broker.repurchase.list")).toMatchObject([
      { contractNo: "K2", status: "open", seizedShares: "100", cover: "1.6000" },
      { contractNo: "K1", status: "repurchased", seizedShares: "0" },
    ]);
    expect([await earned(m, "K1"), await earned(m, "K2")]).toEqual([["1000.00 passed"], ["400.00 passed"]]);
  });

  test("leaves a terminated contract only its own shares", async () => {
    const { m, dedicated } = await twoContracts();
    await seize(m, await m.freeze(dedicated, STOCK, "100"));
    expect(await terminate(m, "K2")).toMatchObject({ warning: true });
    await m.at("10-09 09:00");
    await release(m, "K2");
    await m.at("10-12 17:00");
    expect([await m.holding(OWN, STOCK), await m.holding(dedicated, STOCK)]).toEqual(["400", "1000"]);
  });

  test("reaches retained shares last, and a release records only what moved", async () => {
    const { m, dedicated, holdNo } = await withRetained("1500");
    await seize(m, holdNo);
    await seize(m, await m.freeze(dedicated, STOCK, "150"));
    await release(m, "K1");
    await release(m, "K2");
    await m.at("10-12 17:00");
    expect([await earned(m, "K1"), await earned(m, "K2")]).toEqual([
      ["50.00 released", "150.00 seized"],
      ["100.00 released"],
    ]);
    expect([await m.holding(a1, STOCK), await m.holding(a2, STOCK)]).toEqual(["50", "100"]);
    expect((await contract(m, "K1")).cover).toBe("0.0000");

    await terminate(m, "K1");
    await m.at("10-14 09:00");
    await release(m, "K1");
    await m.at("10-15 17:00");
    expect([(await contract(m, "K1")).status, await m.holding(OWN, STOCK)]).toEqual(["terminated", "0"]);
  });

  test("between a release's two days stops it, and leaves no lock behind", async () => {
    const { m, dedicated, holdNo } = await withRetained("1");
    await m.operator("holdings.unfreeze", { holdNo });
    await release(m, "K1");
    await m.at("10-12 10:00");
    await seize(m, await m.freeze(dedicated, STOCK, "1700"));
    await m.at("10-12 17:00");
    expect(await m.rows("a", "broker.holdings.list", { account: dedicated })).toMatchObject([
      { quantity: "100", locked: "0" },
    ]);
    expect([await earned(m, "K1"), await earned(m, "K2")]).toEqual([["200.00 seized"], ["100.00 retained"]]);
  });
});

test("under a standing freeze, neither a release nor a termination promises a move", async () => {
  const { m, holdNo } = await withRetained("1");
  expect(JSON.stringify(await release(m, "K1"))).toContain("Unless it is lifted");
  expect((await terminate(m, "K2")).message.en).toContain("stay until a release");
  const lastEvent = async (contractNo) => (await contract(m, contractNo)).timeline.at(-1).label.en;
  expect(await lastEvent("K1")).toContain("nothing will move");
  await m.operator("holdings.unfreeze", { holdNo });
  expect([await lastEvent("K1"), await lastEvent("K2")]).toEqual([
    "Retained assets moved",
    "Securities moved to the proprietary account",
  ]);
  await m.at("10-12 17:00");
  expect([await m.holding(a1, STOCK), await m.holding(OWN, STOCK)]).toEqual(["200", "500"]);
});

test("retained assets are the broker's task until it applies for them", async () => {
  const { m, holdNo } = await withRetained("1");
  expect(await tasksOf(m)).toContain("retained for K1. They can be released once");
  await m.operator("holdings.unfreeze", { holdNo });
  await release(m, "K1");
  const tasks = await tasksOf(m);
  expect(tasks).toContain("retained for K2. Apply");
  expect(tasks).not.toContain("K1");
});

test("verify finds a dedicated account that holds less than its owners have", async () => {
  const { m } = await twoContracts({ verify: false });
  await m.sql("update repurchase_contracts set quantity = quantity + 1 where number = 'K1'");
  expect(await m.brokenChecks()).toEqual(["repurchase_pools_hold_their_parts"]);
});

test("the upgrade gives each earlier seizure an owner", async () => {
  const { url } = await freshDatabase("template0");
  const client = postgres(url, { max: 1, onnotice: () => {} });
  await client.begin((tx) => applyMigrations(tx, 7));
  // Account 100 lost 600 before K3 came. Account 101 lost all its contracts' shares and 250 of those retained.
  await client.begin((tx) =>
    tx.unsafe(`
      set local session_replication_role = replica;
      insert into repurchase_contracts
        (id, number, org_id, dedicated_account_id, account_id, security_id, quantity, initial_date, initial_amount, due_date, status)
      select id, 'K' || id, 1, dedicated, 200, 1, quantity, '2026-09-01', 1, due::date, 'open' from (values
        (1, 100, 1000, '2026-11-01'), (2, 100, 500, '2026-12-01'), (3, 100, 70, '2026-12-30'),
        (4, 101, 1000, '2026-11-01'), (5, 102, 10, '2026-11-01')) as given (id, dedicated, quantity, due);
      insert into repurchase_trades
        (contract_id, org_id, trade_date, trade_no, type, amount, own_cash_account_id, client_cash_account_id, status, settled_at)
      select id, 1, '2026-09-01', number, 'initial', 1, 1, 1, 'settled',
        case id when 3 then '2026-09-20'::date else '2026-09-02' end from repurchase_contracts;
      insert into entries (instruction_id, account_id, asset_id, amount, balance_after, kind, reference, at)
      values (1, 100, 1, -600, 900, 'custody.seizure', 'DJ1', '2026-09-10');
      insert into balances values (100, 1, 970), (101, 1, 50), (102, 1, 10);
      insert into corporate_actions (id, security_id, kind, record_date, per_share, asset_id, status)
      values (1, 1, 'bonus', '2026-09-03', 0.2, 1, 'done'), (2, 1, 'bonus', '2026-09-04', 0.1, 1, 'done');
      insert into entitlements (action_id, account_id, org_id, account, sub_account, reference, route, shares, amount)
      values (1, 200, 1, 'A1', '', 'K4', 'retained', 1000, 200), (2, 200, 1, 'A1', '', 'K4', 'retained', 1000, 100);
      insert into securities (id, market, code, name, product, par_value, listed) overriding system value
      values (1, 'SH', '600000', '示例股份', 'stock', 1, true);
    `),
  );
  await migrateDatabase(url);
  const seized = await client`select seized_quantity::integer from repurchase_contracts order by id`.values();
  const entitlements = await client`select route, amount::integer from entitlements order by id`.values();
  await client.end();
  expect(seized.flat()).toEqual([100, 500, 0, 1000, 0]);
  expect([...entitlements]).toEqual([
    ["seized", 200],
    ["retained", 50],
    ["seized", 50],
  ]);
});
