import { describe, expect, test } from "vitest";
import { a1, a2, fa, fd, SH, SZ, z1 } from "@/test/base-market";
import { codeOf, openMarket, refusal, trade } from "@/test/market";

const client = (account, changes = {}) => ({ account, holderName: "客户1", idNumber: "DEMO-1", ...changes });

describe("the three registers", () => {
  test("a Shanghai account has one keeper; an open-fund account is held per distributor and trading account", async () => {
    const m = await openMarket();
    expect(await codeOf(m.call("b", "broker.accounts.enter", client(a1)))).toBe("DUPLICATE");
    expect(await codeOf(m.call("d", "distributor.accounts.enter", client(fa, { holderName: "别人" })))).toBe(
      "HOLDER_DIFFERS",
    );
    await m.call("d", "distributor.accounts.submit", {
      rows: [client(fa, { subAccount: "T1" }), client(fa, { subAccount: "T2" })],
    });
    await m.operator("openingLots.enter", {
      account: fa,
      keeper: "D",
      subAccount: "T1",
      security: SH,
      quantity: "10.25",
      registeredOn: "2026-01-05",
    });

    const redeem = (subAccount) => m.order("d", "distributor", { fund: SH, account: fa, shares: "10.25", subAccount });
    expect([await codeOf(redeem(undefined)), await codeOf(redeem("T2"))]).toEqual([
      "ACCOUNT_AMBIGUOUS",
      "INSUFFICIENT_SHARES",
    ]);
    expect(await m.orderRow(await redeem("T1"))).toMatchObject({ status: "accepted" });
    expect(await m.rows("a", "distributor.holdings.list")).toEqual([]);
  });

  test("a keeper opens only the kind of account that its role keeps, on a unit of its own", async () => {
    const m = await openMarket();
    expect(await codeOf(m.call("d", "distributor.accounts.enter", client("A900000001")))).toBe(
      "WRONG_KIND_OF_ORGANISATION",
    );
    expect(await codeOf(m.call("b", "broker.accounts.enter", client("A900000001", { subAccount: "10001" })))).toBe(
      "UNKNOWN_TRADING_UNIT",
    );
  });

  test("two accounts of one holder are linked, and unlinked, by either keeper", async () => {
    const m = await openMarket();
    expect(await codeOf(m.call("a", "broker.accounts.link", { securitiesAccount: a1, fundAccount: fd }))).toBe(
      "ACCOUNTS_DO_NOT_MATCH",
    );
    expect(await codeOf(m.call("b", "broker.accounts.link", { securitiesAccount: a2, fundAccount: fd }))).toBe(
      "ACCOUNTS_DO_NOT_MATCH",
    );
    await m.call("a", "broker.accounts.link", { securitiesAccount: a2, fundAccount: fd });
    expect(await m.rows("d", "distributor.accounts.links")).toMatchObject([{ securitiesAccount: a2, fundAccount: fd }]);
    expect(await codeOf(m.call("b", "broker.accounts.unlink", { securitiesAccount: a2 }))).toBe("NOT_FOUND");
    await m.call("d", "distributor.accounts.unlink", { securitiesAccount: a2 });
    expect(await m.rows("a", "broker.accounts.links")).toEqual([]);
  });

  test("the manager's register has the holders of all three", async () => {
    const m = await openMarket();
    await m.give(a1, SH, "100");
    await m.give(z1, SZ, "200");
    await m.give(fd, SH, "0.50");
    const { rows, totals } = await m.call("m", "manager.funds.holders");
    expect([rows.map((row) => [row.fund, row.account, row.shares]), totals]).toEqual([
      [
        [SZ, z1, "200"],
        [SH, a1, "100"],
        [SH, fd, "0.50"],
      ],
      { shares: "300.50" },
    ]);
  });
});

describe("importing a register", () => {
  test("each bad lot is named, and an overlapping import cannot double a balance", async () => {
    const m = await openMarket();
    await m.give(a1, SH, "100", "2025-01-06");
    await m.payIn("OF-A", "1");
    const lot = (changes) => ({ account: a1, security: SH, quantity: "1", registeredOn: "2025-01-07", ...changes });
    const rows = [
      lot({}),
      lot({ quantity: "1.5" }),
      lot({ registeredOn: "2026-09-30" }),
      lot({ security: SZ }),
      lot({ account: fd, security: "600000" }),
      lot({ registeredOn: "2025-01-06" }),
    ];
    const { problems } = await refusal(m.operator("openingLots.submit", { rows }));
    expect(problems.map(({ code }) => code)).toEqual([
      "NOT_WHOLE",
      "DATE_IN_FUTURE",
      "UNKNOWN_SECURITY",
      "UNKNOWN_SECURITY",
      "ALREADY_IMPORTED",
    ]);
    await m.operator("openingCash.enter", { account: "OF-A", amount: "5" });
    expect(await codeOf(m.operator("openingCash.enter", { account: "OF-A", amount: "6" }))).toBe("ALREADY_IMPORTED");
    expect([await m.holding(a1, SH), await m.cash("OF-A")]).toEqual(["100", "6.00"]);
  });
});

describe("cash", () => {
  test("the largest amount is exact, and a bank reference is booked once", async () => {
    const m = await openMarket();
    const credit = { account: "OF-A", amount: "99999999999999.99", bankReference: "B1" };
    await m.operator("cash.payIn", credit);
    expect(await codeOf(m.operator("cash.payIn", credit))).toBe("DUPLICATE");
    await m.operator("cash.payOut", { account: "OF-A", amount: "0.01" });
    expect(await m.cash("OF-A")).toBe("99999999999999.98");
  });

  test("a withdrawal cannot overdraw, and a participant credits only its own cash accounts", async () => {
    const m = await openMarket();
    await m.call("a", "broker.cash.payIn", { account: "OF-A", amount: "100" });
    expect(await codeOf(m.operator("cash.payOut", { account: "OF-A", amount: "100.01" }))).toBe("INSUFFICIENT_CASH");
    for (const account of ["OF-B", "SHSS-A", "DEPOSITORY-FEES"])
      expect(await codeOf(m.call("a", "broker.cash.payIn", { account, amount: "1" }))).toBe("UNKNOWN_ACCOUNT");
    expect(await m.rows("operator", "operator.cash.statement")).toHaveLength(1);
  });
});

describe("corrections", () => {
  test("a mistaken opening lot is reversed by a new entry, and can then be imported again", async () => {
    const m = await openMarket();
    const lot = { account: a1, security: SH, quantity: "1000", registeredOn: "2025-01-06" };
    await m.operator("openingLots.enter", lot);
    expect(await codeOf(m.operator("openingLots.reverse", { ...lot, quantity: "1001" }))).toBe("INSUFFICIENT_SHARES");
    await m.operator("openingLots.reverse", lot);
    await m.operator("openingLots.enter", { ...lot, quantity: "100" });
    expect((await m.rows("a", "broker.holdings.movements")).map(({ change }) => change)).toEqual([
      "100",
      "-1000",
      "1000",
    ]);
  });

  test("the operator gives a broker's account to the qualified investor that owns it", async () => {
    const m = await openMarket();
    await m.operator("accounts.amend", { ...client(a2, { holderName: "示例Q" }), investor: "Q" });
    expect(await m.rows("q", "investor.accounts.list", { account: a2 })).toMatchObject([
      { holderName: "示例Q", keeper: "A" },
    ]);
  });

  test("an account opened before its keeper had a unit joins the first one", async () => {
    const m = await openMarket();
    await m.operator("tradingUnits.set", { market: "SH", unit: "10003", organisation: "C", participant: "B" });
    expect(await m.rows("c", "custodian.accounts.list")).toMatchObject([{ subAccount: "10003" }]);
  });

  test("a second trading account leaves the first, unnamed one in use", async () => {
    const m = await openMarket();
    await m.give(fa, SH, "10");
    await m.call("a", "distributor.accounts.enter", client(fa, { subAccount: "T2" }));
    expect(await m.order("a", "distributor", { fund: SH, account: fa, shares: "10" })).toMatch(/^L/);
  });

  test("no new business is taken for a firm that can no longer log in", async () => {
    const m = await openMarket();
    for (const [code, role] of [
      ["B", "broker"],
      ["M", "manager"],
    ])
      await m.operator("organisations.update", { code, name: code, roles: [role], active: false });
    expect(await codeOf(m.operator("blockTrades.enter", trade("1")))).toBe("ORGANISATION_INACTIVE");
    expect(await codeOf(m.order("a", "broker", { fund: SH, account: a1, amount: "1000" }))).toBe(
      "ORGANISATION_INACTIVE",
    );
  });
});
