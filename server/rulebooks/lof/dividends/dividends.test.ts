import { expect, test } from "vitest";
import { a1, a2, b1, fa, fd, q1, SH, SZ, z1 } from "@/test/base-market";
import { codeOf, openMarket, refusal } from "@/test/market";

const recordDate = "2026-10-09";
const announce = (m, fund, more = {}) =>
  m.manager("dividends.announce", { fund, recordDate, perShare: "0.0333", paymentDate: "2026-10-14", ...more });
const choose = (m, role, fund, account, method = "reinvest") =>
  m.call("a", `${role}.dividendMethods.enter`, { fund, account, method });

test("§8 each register pays its holders of record, in cash or reinvested, to its own reserve", async () => {
  const m = await openMarket();
  for (const [account, shares] of [
    [a1, "1001"],
    [fa, "1000.50"],
    [fd, "150"],
  ])
    await m.give(account, SH, shares);
  expect(await codeOf(choose(m, "broker", SH, a1))).toBe("CASH_ONLY");
  await choose(m, "distributor", SH, fa);
  await announce(m, SH);
  await m.payIn("SHA-B", "100");
  await m.at("10-09 10:00");
  await m.exchangeTrade(SH, a1, b1, "1");
  await m.at("10-12 10:00");
  await m.exchangeTrade(SH, a1, a2, "1000");
  expect([
    await codeOf(choose(m, "distributor", SH, fa, "cash")),
    await codeOf(m.manager("dividends.fund", { fund: SH, recordDate })),
  ]).toEqual(["DIVIDEND_UNDER_WAY", "REQUIRED"]);
  const fundIt = () => m.manager("dividends.fund", { fund: SH, recordDate, reinvestmentNav: "1.1" });
  await m.payIn(`FUND-${SH}`, "38.32");
  expect(await codeOf(fundIt())).toBe("INSUFFICIENT_CASH");
  await m.payIn(`FUND-${SH}`, "0.01");
  await fundIt();
  await m.at("10-13 17:00");
  expect([await m.cash("OF-D"), await m.inbox("d")]).toEqual([
    "0.00",
    expect.stringContaining("to be paid on 2026-10-14"),
  ]);
  await m.at("10-14 09:00");
  const paid = async (account) =>
    (await m.rows("operator", "operator.cash.statement", { account, business: "lof.dividend" })).map(
      ({ credit }) => credit,
    );
  expect([await paid("SHA-A"), await paid("SHA-B"), await paid("OF-D"), await paid("OF-A")]).toEqual([
    ["33.30"],
    ["0.03"],
    ["5.00"],
    [],
  ]);
  expect((await m.lots(fa, SH)).at(-1)).toEqual(["2026-10-14", "30.29"]);
  expect(await m.rows("d", "distributor.dividends.entitlements")).toMatchObject([{ account: fd, status: "paid" }]);
});

test("Shenzhen reinvests on-exchange in whole shares, and pays the rest", async () => {
  const m = await openMarket();
  await m.give(z1, SZ, "1000");
  await choose(m, "broker", SZ, z1);
  await announce(m, SZ);
  await m.payIn(`FUND-${SZ}`, "1");
  await m.at("10-13 10:00");
  await m.manager("dividends.fund", { fund: SZ, recordDate, reinvestmentNav: "1.1" });
  await m.at("10-14 09:00");
  expect([await m.holding(z1, SZ), await m.cash("SZC-A")]).toEqual(["1030", "0.30"]);
});

test("§8.2 without its cash two days ahead, a Shanghai payment waits", async () => {
  const m = await openMarket();
  await m.give(a1, SH, "1000");
  await announce(m, SH);
  await m.payIn(`FUND-${SH}`, "100");
  await m.at("10-13 10:00");
  expect(await m.openExceptions()).toEqual(["DIVIDEND_UNFUNDED"]);
  expect((await m.manager("dividends.fund", { fund: SH, recordDate })).message.en).toContain(
    "to be paid on 2026-10-15",
  );
  await m.at("10-14 23:00");
  expect([await m.cash("SHA-A"), await m.openExceptions()]).toEqual(["0.00", []]);
  await m.at("10-15 09:00");
  expect(await m.cash("SHA-A")).toBe("33.30");
});

test("2019 ch. 9 an undesignated account's cash is kept, and paid once it designates", async () => {
  const m = await openMarket();
  await m.give(a2, SH, "1000");
  await m.call("a", "broker.accounts.revoke", { account: a2 });
  await announce(m, SH);
  await m.payIn(`FUND-${SH}`, "100");
  await m.at("10-12 10:00");
  await m.manager("dividends.fund", { fund: SH, recordDate });
  await m.at("10-20 10:00");
  expect([await m.rows("m", "manager.dividends.entitlements"), await m.cash("SHA-A")]).toMatchObject([
    [{ status: "unclaimed" }],
    "0.00",
  ]);
  await m.call("b", "broker.accounts.designate", { account: a2, holderName: "客户2", idNumber: "DEMO-2" });
  await m.at("10-21 09:00");
  expect(await m.cash("SHA-B")).toBe("33.30");
});

test("a dividend is announced in time, once, and can be cancelled until it is funded", async () => {
  const m = await openMarket();
  expect([
    await codeOf(announce(m, SH, { recordDate: "2026-10-08" })),
    await codeOf(announce(m, SH, { paymentDate: "2026-10-13" })),
  ]).toEqual(["TOO_LATE", "TOO_EARLY"]);
  await announce(m, SH);
  expect(await codeOf(announce(m, SH))).toBe("DUPLICATE");
  await m.manager("dividends.cancel", { fund: SH, recordDate });
  await announce(m, SH);
  await m.at("10-09 17:00");
  await m.manager("dividends.fund", { fund: SH, recordDate });
  expect(await codeOf(m.manager("dividends.cancel", { fund: SH, recordDate }))).toBe("WRONG_STATUS");
});

test("shares that a seller still owes earn once, for their buyer; an unfunded dividend can still be cancelled", async () => {
  const m = await openMarket();
  await m.give(a1, SH, "1500");
  await announce(m, SH);
  await m.at("10-09 10:00");
  await m.exchangeTrade(SH, a1, b1, "1000");
  await m.freeze(a1, SH, "1500");
  await m.at("10-09 17:00");
  expect(await m.rows("m", "manager.dividends.entitlements")).toMatchObject([
    { account: a1, shares: "500" },
    { account: b1, shares: "1000" },
  ]);
  await m.manager("dividends.cancel", { fund: SH, recordDate });
  expect(await m.rows("m", "manager.dividends.entitlements")).toEqual([]);
});

test("sellers, keepers and investors hear of a cancelled dividend", async () => {
  const m = await openMarket();
  await m.give(q1, SH, "1000");
  await announce(m, SH);
  await m.at("10-09 17:00");
  expect([await m.inbox("q"), await m.rows("q", "investor.dividends.entitlements")]).toMatchObject([
    expect.stringContaining(`your account ${q1} has an entitlement of 33.30 yuan`),
    [{ account: q1, amount: "33.30" }],
  ]);
  await m.manager("dividends.cancel", { fund: SH, recordDate });
  for (const login of ["a", "b", "c", "d", "q"]) expect(await m.inbox(login)).toContain("2026-10-09 is cancelled");
  expect(await m.sql("select from corporate_actions")).toEqual([]);
});

test("a dividend is one corporate action, on which the operator cannot act", async () => {
  const m = await openMarket();
  await m.give(a1, SH, "1000");
  await announce(m, SH);
  await m.at("10-09 17:00");
  const actions = await m.sql("select id::integer, total from corporate_actions");
  expect([actions, await m.rows("operator", "operator.corporateActions.list")]).toMatchObject([
    [{ total: "33.30" }],
    [],
  ]);
  const [{ id }] = actions;
  for (const [command, more] of [["cancel"], ["fund"], ["correct", { perShare: "1" }]]) {
    expect(await refusal(m.operator(`corporateActions.${command}`, { id, ...more }))).toMatchObject({
      code: "NOT_FOUND",
      message: { en: expect.stringContaining("Only its manager") },
    });
  }
});

test("a method that was used before can be sent again", async () => {
  const m = await openMarket();
  for (const method of ["cash", "reinvest", "cash"]) {
    const fileId = await m.file("d", `fund,account,method\n${SH},${fd},${method}`);
    await m.call("d", "distributor.dividendMethods.upload", { fileId });
    expect(await m.rows("d", "distributor.dividends.methods")).toMatchObject([{ method }]);
  }
});

test("shares in transit earn once, where a closure has put off the recording", async () => {
  const m = await openMarket();
  await m.link(a1, fa);
  await m.link(a2, fd);
  await m.give(a1, SH, "1000");
  await m.give(fd, SH, "500");
  await announce(m, SH);
  await m.operator("calendar.setClosure", { date: recordDate, closed: true });
  await m.at("10-12 10:00");
  await m.transfer("a", "broker", { kind: "to_off_exchange", fund: SH, account: a1, shares: "300", targetKeeper: "A" });
  await m.transfer("d", "distributor", {
    kind: "to_on_exchange",
    fund: SH,
    account: fd,
    shares: "200",
    targetKeeper: "A",
  });
  await m.at("10-12 17:00");
  expect(await m.rows("m", "manager.dividends.entitlements")).toMatchObject([
    { account: a1, shares: "700" },
    { account: fa, shares: "300" },
    { account: fd, shares: "500" },
  ]);
});
