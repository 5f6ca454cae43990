import postgres from "postgres";
import { describe, expect, test } from "vitest";
import { applyMigrations, migrateDatabase } from "@/db/migrate";
import { a1, a2, b1, fa, SH, SZ, z1, z2 } from "@/test/base-market";
import { codeOf, freshDatabase, openMarket, outcomeOf } from "@/test/market";

describe("§5.1 net settlement", () => {
  test("shares move on T, and one net figure over every product on T+1", async () => {
    const m = await openMarket();
    await m.give(a1, SH, "100000");
    await m.give(b1, "600000", "1000");
    await m.payIn("SHA-B", "100000");
    await m.exchangeTrade(SH, a1, b1, "100000", "1.05");
    await m.exchangeTrade("600000", b1, a2, "1000", "10");
    await m.at("09-29 17:00");
    expect([await m.holding(b1, SH), await m.holding(a2, "600000"), await m.cash("SHA-B")]).toEqual([
      "100000",
      "1000",
      "100000.00",
    ]);
    // The fund pays 4.20 and 0.95; the stock 5.00, 0.10, 0.09, 0.34 and 0.20.
    const trades = await m.call("b", "broker.trading.list");
    expect(trades.rows.map(({ account }) => account)).toEqual([b1, b1]);
    expect(await m.rows("b", "broker.trading.nets")).toMatchObject([
      { settlementDate: "2026-09-30", bought: "105000.00", sold: "10000.00", fee: "10.88", netAmount: "-95010.88" },
    ]);
    await m.at("09-30 16:00");
    expect([await m.cash("SHA-B"), await m.cash("SHA-A")]).toEqual(["4989.12", "94994.12"]);
    expect(await m.rows("a", "broker.trading.turnover")).toMatchObject([{ month: "2026-09", turnover: "115000.00" }]);
  });

  test("an overdraft is a default, and the seller is paid all the same", async () => {
    const m = await openMarket();
    await m.give(z1, SZ, "100");
    await m.exchangeTrade(SZ, z1, z2, "100", "0.5");
    await m.at("09-30 16:00");
    expect([await m.cash("SZC-A"), await m.cash("SZC-B"), await m.openExceptions()]).toEqual([
      "50.00",
      "-50.00",
      ["CASH_DEFAULT"],
    ]);
  });

  test("a seller whose shares are frozen before the day's end owes them until it can deliver", async () => {
    const m = await openMarket();
    await m.give(a1, SH, "100");
    await m.payIn("SHA-B", "200");
    await m.exchangeTrade(SH, a1, b1, "100");
    const holdNo = await m.freeze(a1, SH, "1");
    await m.at("09-30 10:00");
    expect([await m.holding(b1, SH), await m.openExceptions(), await m.brokenChecks()]).toEqual([
      "100",
      ["SECURITIES_DEFAULT"],
      [],
    ]);
    await m.operator("holdings.unfreeze", { holdNo });
    expect(await codeOf(m.order("a", "broker", { fund: SH, account: a1, shares: "1" }))).toBe("INSUFFICIENT_SHARES");
    await m.at("09-30 17:00");
    expect([await m.holding(a1, SH), await m.openExceptions()]).toEqual(["0", []]);
  });
});

test.each([
  [SH, b1, a1, "accepted"],
  [SZ, z2, z1, "INSUFFICIENT_SHARES"],
])("§5.2 %s bought on T", async (fund, seller, account, sameDay) => {
  const m = await openMarket();
  await m.link(account, fa);
  await m.give(seller, fund, "3000");
  await m.exchangeTrade(fund, seller, account, "3000");
  const uses = async () => [
    await outcomeOf(m.exchangeTrade(fund, account, seller, "100")),
    await outcomeOf(m.order("a", "broker", { fund, account, shares: "100" })),
    await outcomeOf(
      m.transfer("a", "broker", { kind: "to_off_exchange", fund, account, shares: "100", targetKeeper: "A" }),
    ),
  ];
  expect(await uses()).toEqual(["INSUFFICIENT_SHARES", sameDay, sameDay]);
  await m.at("09-30 10:00");
  expect(await uses()).toEqual(["accepted", "accepted", "accepted"]);
  expect(await m.rows("a", "broker.orders.list", { status: "invalid" })).toEqual([]);
});

test("§5.3 a net buy makes one lot of that day, and a net sell takes the oldest", async () => {
  const m = await openMarket();
  for (const account of [a1, b1])
    for (const date of ["2025-01-06", "2026-01-06"]) await m.give(account, SH, "500", date);
  await m.exchangeTrade(SH, a1, b1, "400");
  await m.exchangeTrade(SH, b1, a1, "200");
  await m.exchangeTrade(SH, a1, b1, "400");
  await m.at("09-29 17:00");
  expect([await m.lots(a1, SH), await m.lots(b1, SH)]).toEqual([
    [["2026-01-06", "400"]],
    [
      ["2025-01-06", "500"],
      ["2026-01-06", "500"],
      ["2026-09-29", "600"],
    ],
  ]);
});

test("a faulty trade is refused, and a mistaken one is removed until the day's end", async () => {
  const m = await openMarket();
  await m.give(a1, SH, "100");
  const good = {
    tradeDate: "2026-09-29",
    market: "SH",
    tradeNo: "1",
    security: SH,
    sellerAccount: a1,
    buyerAccount: b1,
    quantity: "100",
    price: "1",
  };
  const enter = (change = {}) => m.operator("trading.enter", { ...good, ...change });
  expect([
    await codeOf(enter({ tradeDate: "2026-09-28" })),
    await codeOf(enter({ buyerAccount: z2 })),
    await codeOf(enter({ quantity: "101" })),
  ]).toEqual(["WRONG_DATE", "WRONG_REGISTER", "INSUFFICIENT_SHARES"]);
  await enter();
  expect([await codeOf(enter()), await codeOf(enter({ tradeNo: "2" }))]).toEqual(["DUPLICATE", "INSUFFICIENT_SHARES"]);
  await m.operator("trading.remove", { market: "SH", tradeNo: "1" });
  await enter({ tradeNo: "2" });
  await m.operator("funds.setListed", { fund: SH, listed: false });
  expect(await codeOf(enter())).toBe("NOT_LISTED");
  await m.at("09-29 17:00");
  expect(await codeOf(m.operator("trading.remove", { market: "SH", tradeNo: "2" }))).toBe("TOO_LATE");
});

test("a trade commits its shares until it is netted, and not after", async () => {
  const m = await openMarket();
  await m.give(a1, SH, "100");
  await m.payIn("SHA-B", "200");
  await m.exchangeTrade(SH, a1, b1, "60");
  const sell = (quantity) => outcomeOf(m.exchangeTrade(SH, a1, b1, quantity));
  expect(await sell("41")).toBe("INSUFFICIENT_SHARES");
  await m.at("10-08 10:00");
  expect([await sell("41"), await sell("40"), await sell("1")]).toEqual([
    "INSUFFICIENT_SHARES",
    "accepted",
    "INSUFFICIENT_SHARES",
  ]);
});

test("the upgrade drops the commitments that were stored for trades, and keeps all others", async () => {
  const { url } = await freshDatabase("template0");
  const client = postgres(url, { max: 1, onnotice: () => {} });
  const kept = ["20260929000001", "exchange.owed:2026-09-28:100:1", "net/2026-09-28"];
  await client.begin((tx) => applyMigrations(tx, 3));
  for (const reference of ["SH/2026-09-29/1", "SZ/2026-09-29/A-1", ...kept])
    await client`insert into claims (reference, account_id, asset_id, quantity, use) values (${reference}, 100, 1, 1, 'sell')`;
  await migrateDatabase(url);
  const left = await client`select reference from commitments order by 1`.finally(() => client.end());
  expect(left.map(({ reference }) => reference)).toEqual(kept);
});
