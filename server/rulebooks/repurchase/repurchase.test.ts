import { describe, expect, test } from "vitest";
import { a1, a2, b1, SH, z1 } from "@/test/base-market";
import { codeOf, openMarket, REPURCHASE_PAPERS, refusal, trade } from "@/test/market";

const STOCK = "600000";

async function brokerInBusiness() {
  const m = await openMarket();
  const dedicated = await m.openDedicatedAccount();
  await m.give(a1, STOCK, "1000");
  await m.give(a2, STOCK, "505");
  return { m, dedicated };
}

/** K1 has a1's 1,000 and K2 has a2's 505, from the evening of 09-30. */
async function twoContracts() {
  const { m, dedicated } = await brokerInBusiness();
  await m.payIn("SHNP-A", "100000");
  await m.repurchaseTrade("initial", "K1", "6000");
  await m.repurchaseTrade("initial", "K2", "3000", { account: a2, quantity: "505" });
  await m.operator("accounts.enter", {
    account: "D100000001",
    holderName: "示例A自营",
    idNumber: "DEMO-A",
    keeper: "A",
  });
  await m.at("09-30 18:00");
  return { m, dedicated };
}

const statusOf = async (m, contractNo) => (await m.call("a", "broker.repurchase.get", { contractNo })).status;
const entitlementsOf = async (m) =>
  (await m.rows("a", "broker.corporateActions.entitlements")).map(
    ({ contractNo, account, amount, quantity, status }) => [contractNo, account, amount ?? quantity, status],
  );
const release = (m, contractNo) => m.approvedWith("a", "repurchase.release", { contractNo });
const terminate = (m, contractNo, account = "D100000001") =>
  m.operator("repurchase.terminate", { contractNo, account });

describe("ch. 1-2 the dedicated account", () => {
  test("needs the exchange's permission and five documents, and a broker has one", async () => {
    const m = await openMarket();
    const { fields } = (await m.call("a", "common.applications.forms")).find(
      ({ key }) => key === "repurchase.dedicated_account",
    );
    expect(fields.filter(({ type }) => type === "file").map(({ name, optional }) => [name, optional])).toEqual(
      REPURCHASE_PAPERS.map((name) => [name, false]),
    );
    expect(
      await codeOf(
        m.approvedWith(
          "a",
          "repurchase.dedicated_account",
          { idNumber: "DEMO-A", hasPermission: false },
          REPURCHASE_PAPERS,
        ),
      ),
    ).toBe("INVALID_INPUT");
    expect([await m.openDedicatedAccount(), await codeOf(m.openDedicatedAccount())]).toEqual([
      "D890000001",
      "DUPLICATE",
    ]);
  });

  test("a client trades with the broker where it is designated, and that broker needs its accounts", async () => {
    const { m } = await brokerInBusiness();
    expect([
      await codeOf(m.repurchaseTrade("initial", "K1", "1", { account: b1 })),
      await codeOf(m.repurchaseTrade("initial", "K1", "1", { account: z1 })),
    ]).toEqual(["NO_DEDICATED_ACCOUNT", "UNKNOWN_ACCOUNT"]);
    await m.approved("a", "custody.close_account", { account: "SHNP-A", reason: "停办" });
    expect(await codeOf(m.repurchaseTrade("initial", "K1", "1"))).toBe("SETTLEMENT_ACCOUNT_MISSING");
  });

  test("ch. 2, 4 it refuses every other use, and says why", async () => {
    const { m, dedicated: account } = await twoContracts();
    await m.at("10-08 10:00");
    await m.give(b1, STOCK, "10");
    const holding = { account, security: STOCK, quantity: "1" };
    const attempts = [
      () => m.exchangeTrade(STOCK, account, b1, "1"),
      () => m.exchangeTrade(STOCK, b1, account, "1"),
      () => m.operator("blockTrades.enter", trade("1", { tradeDate: "2026-10-08", sellerAccount: account })),
      () => m.order("a", "broker", { fund: SH, account, amount: "1000" }),
      () => m.transfer("a", "broker", { kind: "to_collateral", fund: SH, account, shares: "1" }),
      () => m.approvedWith("a", "custody.pledge", { ...holding, beneficiary: "示例银行", documentNo: "1" }),
      () => m.approvedWith("a", "custody.non_trade_transfer", { ...holding, cause: "donation", targetAccount: a2 }),
      () =>
        m.approvedWith("b", "custody.non_trade_transfer", {
          ...holding,
          account: b1,
          cause: "donation",
          targetAccount: account,
        }),
      () => m.call("a", "broker.accounts.revoke", { account }),
      () => m.give(account, STOCK, "1"),
      () => m.repurchaseTrade("initial", "K9", "1", { account }),
    ];
    for (const attempt of attempts)
      expect(await refusal(attempt())).toMatchObject({
        code: "DEDICATED_ACCOUNT",
        article: { en: expect.stringContaining("chapter 2") },
      });
    expect(await codeOf(m.call("a", "broker.accounts.revoke", { account: a1 }))).toBe("BUSINESS_PENDING");
  });
});

describe("ch. 3 clearing and settlement", () => {
  test("both trades pay a cash trade's fees, with the transfer fee capped for each side", async () => {
    const { m, dedicated } = await brokerInBusiness();
    await m.payIn("SHNP-A", "60003746");
    await m.payIn("SHNG-A", "40000");
    await m.repurchaseTrade("initial", "K1", "60000000");
    await m.at("09-30 15:59");
    expect(await m.holding(a1, STOCK)).toBe("1000");
    await m.at("09-30 16:30");
    expect([await m.cash("SHNP-A"), await m.cash("SHNG-A"), await m.holding(dedicated, STOCK)]).toEqual([
      "0.00",
      "60006254.00",
      "1000",
    ]);
    await m.repurchaseTrade("repurchase", "K1", "40000000");
    await m.at("10-08 16:00");
    expect(
      (await m.rows("a", "broker.repurchase.notices")).map(({ side, stampDuty, transferFee, riskFund, netAmount }) => [
        side,
        stampDuty,
        transferFee,
        riskFund,
        netAmount,
      ]),
    ).toEqual([
      ["own", "20000.00", "400.00", "0.00", "39977436.00"],
      ["client", "0.00", "400.00", "0.00", "-40002564.00"],
      ["own", "0.00", "500.00", "0.00", "-60003746.00"],
      ["client", "30000.00", "500.00", "0.00", "59966254.00"],
    ]);
    expect([await m.holding(a1, STOCK), await statusOf(m, "K1")]).toEqual(["1000", "repurchased"]);
  });

  test("trades settle whole, in order of number; a failed initial trade voids its contract", async () => {
    const { m } = await brokerInBusiness();
    await m.payIn("SHNP-A", "1500");
    await m.repurchaseTrade("initial", "late", "1000", { tradeNo: "10", quantity: "1" });
    await m.repurchaseTrade("initial", "early", "1000", { tradeNo: "9", quantity: "1" });
    await m.repurchaseTrade("initial", "short", "100", { tradeNo: "11", quantity: "1000" });
    await m.at("09-30 16:00");
    expect([
      await statusOf(m, "early"),
      await statusOf(m, "late"),
      await statusOf(m, "short"),
      await m.holding(a1, STOCK),
      await m.cash("SHNP-A"),
    ]).toEqual(["open", "void", "void", "999", "499.94"]);
    expect((await m.rows("a", "broker.repurchase.notices", { side: "own" })).map(({ causes }) => causes)).toEqual([
      ["client_securities_short"],
      [],
      ["own_cash_short"],
    ]);
    expect(await codeOf(m.repurchaseTrade("repurchase", "late", "1"))).toBe("WRONG_STATUS");
  });

  test("after a failed repurchase the contract is open, and can be repurchased again", async () => {
    const { m } = await twoContracts();
    await m.at("10-08 15:00");
    expect(await codeOf(m.repurchaseTrade("repurchase", "K1", "99999", { quantity: "999" }))).toBe("CONTRADICTORY");
    await m.repurchaseTrade("repurchase", "K1", "99999");
    expect(await codeOf(m.repurchaseTrade("repurchase", "K1", "1", { tradeNo: "2" }))).toBe("WRONG_STATUS");
    await m.at("10-09 16:00");
    expect(await statusOf(m, "K1")).toBe("open");
    await m.repurchaseTrade("repurchase", "K1", "1");
    await m.operator("repurchase.remove", { tradeNo: "rK1" });
    await m.repurchaseTrade("repurchase", "K1", "6100");
    await m.at("10-12 16:00");
    expect(await m.rows("a", "broker.repurchase.list", { contractNo: "K1" })).toMatchObject([
      { status: "repurchased", repurchaseAmount: "6100.00" },
    ]);
  });

  test("it settles before block trades, whose buyer may spend its proceeds", async () => {
    const { m } = await brokerInBusiness();
    await m.give(b1, STOCK, "100");
    await m.payIn("SHNP-A", "7000");
    await m.operator("blockTrades.enter", trade("1", { sellerAccount: b1, buyerAccount: a2, quantity: "100" }));
    await m.repurchaseTrade("initial", "K1", "6000");
    await m.at("09-30 16:00");
    expect(await m.holding(a2, STOCK)).toBe("605");
  });
});

test("the book shows cover at the latest close, and what is due soon or overdue", async () => {
  const { m } = await twoContracts();
  for (const [date, closingPrice] of [
    ["2026-09-30", "7.385"],
    ["2026-09-29", "9"],
  ])
    await m.operator("closingPrices.enter", { date, market: "SH", security: STOCK, closingPrice });
  const statuses = [];
  for (const day of ["11-12", "11-13", "11-20", "11-23"]) {
    await m.at(`${day} 09:00`);
    statuses.push(await statusOf(m, "K1"));
  }
  expect([statuses, (await m.call("a", "broker.repurchase.get", { contractNo: "K1" })).cover]).toEqual([
    ["open", "due_soon", "due_soon", "overdue"],
    "1.2308",
  ]);
  expect((await m.call("a", "broker.today")).tasks[0].message.en).toBe("Overdue: 2 repurchase contracts.");
  expect(
    await m.call("a", "broker.repurchase.price", {
      quantity: "200000",
      price: "15",
      advanceRate: "0.65",
      annualRate: "0.086",
      days: 50,
      dayBasis: "365",
    }),
  ).toMatchObject({ interest: "22972.60" });
});

describe("ch. 4 entitlements", () => {
  test("every kind passes to the clients of settled contracts, and adds up to what arose", async () => {
    const { m, dedicated } = await twoContracts();
    await m.give(a1, STOCK, "10", "2025-02-03");
    const { id } = await m.announce("cash_dividend", "10-08", "0.0333");
    await m.announce("capitalisation", "10-08", "0.15");
    await m.announce("rights", "10-08", "0.3", { rightCode: "700000", price: "5", exerciseUntil: "2026-10-14" });
    await m.at("10-08 15:00");
    await m.repurchaseTrade("initial", "K3", "10", { quantity: "10" });
    await m.at("10-08 18:00");
    // 1,505 shares earn 50.12, 226 shares and 451 or 452 rights.
    const earned = await entitlementsOf(m);
    expect(
      earned
        .filter(([contractNo]) => contractNo)
        .map(([contractNo, , amount, route]) => [contractNo, amount, route])
        .slice(2),
    ).toEqual([
      ["K1", "150", "passed"],
      ["K2", "76", "passed"],
      ["K1", "33.30", "passed"],
      ["K2", "16.82", "passed"],
    ]);
    expect([
      await m.holding(dedicated, STOCK),
      await m.holding(dedicated, "700000"),
      await m.holding(a2, STOCK),
      await m.holding(a2, "700000"),
    ]).toEqual(["1505", "0", "76", "151"]);
    await m.operator("corporateActions.fund", { id });
    await m.at("10-09 09:00");
    expect(await m.cash("SHA-A")).toBe("50.45");
  });

  async function retained() {
    const { m, dedicated } = await twoContracts();
    const holdNo = await m.freeze(dedicated, STOCK, "1");
    const { id } = await m.announce("cash_dividend", "10-08", "0.1");
    await m.announce("bonus", "10-08", "0.2");
    await m.at("10-08 18:00");
    await m.operator("corporateActions.fund", { id });
    await m.at("10-09 09:30");
    return { m, dedicated, unfreeze: () => m.operator("holdings.unfreeze", { holdNo }) };
  }

  test("any freeze on the security retains it for every client, and what is retained goes on earning", async () => {
    const { m, dedicated, unfreeze } = await retained();
    expect([await entitlementsOf(m), await m.holding(dedicated, STOCK), await m.cash("SHA-A")]).toEqual([
      [
        ["K1", a1, "200", "retained"],
        ["K2", a2, "101", "retained"],
        ["K1", a1, "100.00", "retained"],
        ["K2", a2, "50.50", "retained"],
      ],
      "1806",
      "0.00",
    ]);
    await unfreeze();
    await m.announce("cash_dividend", "10-09", "1");
    await m.at("10-09 18:00");
    expect((await entitlementsOf(m)).slice(0, 4)).toEqual([
      ["K1", a1, "1000.00", "passed"],
      ["K2", a2, "505.00", "passed"],
      ["K1", a1, "200.00", "retained"],
      ["K2", a2, "101.00", "retained"],
    ]);
  });

  test.each([
    ["11:29", "10-09", "10-12"],
    ["11:30", "10-12", "10-13"],
  ])("a notice at %s freezes on %s and moves on %s", async (time, frozenOn, movedOn) => {
    const { m, dedicated, unfreeze } = await retained();
    await unfreeze();
    await m.at(`10-09 ${time}`);
    await release(m, "K1");
    expect(await codeOf(release(m, "K1"))).toBe("BUSINESS_PENDING");
    await m.at(`${frozenOn} 17:00`);
    expect([
      await m.rows("a", "broker.holdings.list", { account: dedicated }),
      await m.holding(a1, STOCK),
    ]).toMatchObject([[{ locked: "200" }], "0"]);
    await m.at(`${movedOn} 17:00`);
    expect([
      await m.holding(a1, STOCK),
      await m.holding(a2, STOCK),
      await m.cash("SHA-A"),
      await codeOf(release(m, "K1")),
    ]).toEqual(["200", "0", "100.00", "NOTHING_RETAINED"]);
  });

  test("a release that cannot be frozen is reported on the next trading day", async () => {
    const { m } = await retained();
    await release(m, "K1");
    await m.at("10-09 23:00");
    expect(await m.inbox("a")).not.toContain("was not moved");
    await m.at("10-12 17:00");
    expect([await m.inbox("a"), await m.holding(a1, STOCK)]).toEqual([expect.stringContaining("was not moved"), "0"]);
  });

  test("a court's freeze between the release's freeze and its transfer stops it, even of the very shares it holds", async () => {
    const { m, dedicated, unfreeze } = await retained();
    await unfreeze();
    await release(m, "K1");
    await m.at("10-12 10:00");
    await m.operator("holdings.unfreeze", { holdNo: await m.freeze(dedicated, STOCK, "1806") });
    await m.at("10-12 17:00");
    expect([
      await m.holding(a1, STOCK),
      await m.cash("SHA-A"),
      await m.rows("a", "broker.holdings.list", { account: dedicated }),
    ]).toMatchObject(["0", "0.00", [{ quantity: "1806", locked: "0" }]]);
    await release(m, "K1");
    await m.at("10-14 17:00");
    expect(await m.holding(a1, STOCK)).toBe("200");
  });
});

describe("ch. 5 termination", () => {
  test("there is no repurchase, and next day the securities go to the broker's own account", async () => {
    const { m } = await twoContracts();
    await m.at("10-08 10:00");
    expect(await codeOf(terminate(m, "K2", a1))).toBe("NOT_PROPRIETARY");
    await terminate(m, "K2");
    expect(await codeOf(m.repurchaseTrade("repurchase", "K2", "1"))).toBe("WRONG_STATUS");
    await m.at("10-09 16:59");
    expect(await m.holding("D100000001", STOCK)).toBe("0");
    await m.at("10-09 17:00");
    expect([await m.holding("D100000001", STOCK), await statusOf(m, "K2")]).toEqual(["505", "terminated"]);
  });

  test("a freeze on the day after keeps back the securities and that day's entitlements, until they are released", async () => {
    const { m, dedicated } = await twoContracts();
    await m.at("10-08 10:00");
    await terminate(m, "K2");
    await m.announce("bonus", "10-09", "0.2");
    await m.at("10-09 14:00");
    const holdNo = await m.freeze(dedicated, STOCK, "1");
    await m.at("10-12 09:00");
    await m.operator("holdings.unfreeze", { holdNo });
    await m.at("10-13 09:00");
    expect([await statusOf(m, "K2"), await m.holding("D100000001", STOCK)]).toEqual(["blocked", "0"]);
    await release(m, "K2");
    await m.at("10-14 17:00");
    expect([await statusOf(m, "K2"), await m.holding("D100000001", STOCK), await m.holding(dedicated, STOCK)]).toEqual([
      "terminated",
      "606",
      "1200",
    ]);
  });
});

test("after a seizure, a release moves what is left and ends the contract", async () => {
  const { m, dedicated } = await twoContracts();
  await m.operator("holdings.seize", { holdNo: await m.freeze(dedicated, STOCK, "600"), targetAccount: b1 });
  await terminate(m, "K1");
  await m.at("10-09 09:00");
  await release(m, "K1");
  await m.at("10-12 17:00");
  expect([await statusOf(m, "K1"), await m.holding("D100000001", STOCK), await m.inbox("a")]).toEqual([
    "terminated",
    "905",
    expect.stringContaining("95 shares were no longer"),
  ]);
});

test("a LOF under contract passes its dividend through, cannot be sold twice, and is not converted", async () => {
  const { m } = await brokerInBusiness();
  await m.give(a1, SH, "1000");
  await m.payIn("SHNP-A", "1000");
  await m.payIn(`FUND-${SH}`, "50");
  await m.repurchaseTrade("initial", "K1", "600", { security: SH });
  expect(await codeOf(m.exchangeTrade(SH, a1, b1, "1"))).toBe("INSUFFICIENT_SHARES");
  await m.manager("dividends.announce", {
    fund: SH,
    recordDate: "2026-10-09",
    perShare: "0.05",
    paymentDate: "2026-10-14",
  });
  await m.at("10-12 10:00");
  await m.manager("dividends.fund", { fund: SH, recordDate: "2026-10-09" });
  await m.at("10-14 09:00");
  expect([
    await entitlementsOf(m),
    await m.cash("SHA-A"),
    await codeOf(m.scheduleConversion(SH, "2026-11-02")),
  ]).toEqual([[["K1", a1, "50.00", "passed"]], "50.00", "BUSINESS_PENDING"]);
});
