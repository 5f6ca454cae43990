import { describe, expect, test } from "vitest";
import { a1, a2, fa, SH, SZ, z1 } from "@/test/base-market";
import { codeOf, openMarket, outcomeOf } from "@/test/market";

const OLD = "2025-01-06";
const NEW = "2026-01-06";

/** The holder's Shenzhen open-fund account. `fa` is its Shanghai one. */
const fz = "980000000001";
const isOffExchange = (account) => account === fa || account === fz;

async function holding(account, fund) {
  const m = await openMarket();
  await m.link(a1, fa);
  await m.operator("accounts.enter", { account: fz, holderName: "客户1", idNumber: "DEMO-1", keeper: "A" });
  await m.link(z1, fz);
  await m.give(account, fund, "600", OLD);
  await m.give(account, fund, "400", NEW);
  return m;
}

const toOff = (m, fund, account, more = {}) =>
  m.transfer("a", "broker", { kind: "to_off_exchange", fund, account, shares: "700", targetKeeper: "A", ...more });
const toOn = (m, fund, more = {}) =>
  m.transfer("a", "distributor", {
    kind: "to_on_exchange",
    fund,
    account: fund === SZ ? fz : fa,
    shares: "700",
    ...more,
  });
const statusOf = async (m, orderNo) => (await m.rows("operator", "operator.transfers.list", { orderNo }))[0].status;
const MOVED = [
  [OLD, "600"],
  [NEW, "100"],
];

describe("§7.2-7.3 across systems: oldest first, with their dates, usable on T+2", () => {
  test.each([
    ["Shanghai, on to off", SH, a1, fa, ["1000", "700"]],
    ["Shanghai, off to on", SH, fa, a1, ["300", "0"]],
    ["Shenzhen, on to off", SZ, z1, fz, ["300", "700"]],
    ["Shenzhen, off to on", SZ, fz, z1, ["300", "0"]],
  ])("%s", async (_name, fund, from, to, atTheEndOfT) => {
    const m = await holding(from, fund);
    const orderNo = await (isOffExchange(from) ? toOn(m, fund) : toOff(m, fund, from));
    const redeem = (account, shares) =>
      outcomeOf(m.order("a", isOffExchange(account) ? "distributor" : "broker", { fund, account, shares }));
    await m.at("09-30 10:00");
    expect([await m.holding(from, fund), await m.holding(to, fund), await m.brokenChecks()]).toEqual([
      ...atTheEndOfT,
      [],
    ]);
    expect(await redeem(from, "301")).toBe("INSUFFICIENT_SHARES");
    await m.at("09-30 14:00");
    expect([await m.lots(from, fund), await m.lots(to, fund), await statusOf(m, orderNo)]).toEqual([
      [[NEW, "300"]],
      MOVED,
      "done",
    ]);
    expect(await redeem(to, "1")).toBe("INSUFFICIENT_SHARES");
    await m.at("10-08 10:00");
    expect(await redeem(to, "700")).toBe("accepted");
  });

  test.each([
    ["is unlocked if the TA will not take it", a1, "09-29 14:00"],
    ["is reversed into the TA if the exchange's register rejects it", fa, "09-30 10:00"],
  ])("§7.2 a transfer %s", async (_name, from, unlinkedAt) => {
    const m = await holding(from, SH);
    const orderNo = await (from === fa ? toOn(m, SH) : toOff(m, SH, a1));
    await m.at(unlinkedAt);
    await m.operator("accounts.unlink", { securitiesAccount: a1 });
    await m.at("09-30 12:00");
    expect([await statusOf(m, orderNo), await m.rows("operator", "operator.holdings.list")]).toMatchObject([
      "failed",
      [{ account: from, quantity: "1000", locked: "0" }],
    ]);
    expect((await m.lots(from, SH))[0]).toEqual([OLD, "600"]);
  });
});

describe("§7.1 what stops a transfer", () => {
  test("it needs a link, whole shares, and an account at the receiver", async () => {
    const m = await holding(a1, SH);
    await m.give(a2, SH, "700");
    await m.give(fa, SH, "700.50");
    expect([
      await codeOf(toOff(m, SH, a2)),
      await codeOf(toOn(m, SH, { shares: "0.50" })),
      await codeOf(toOff(m, SH, a1, { targetKeeper: "D" })),
      await codeOf(toOff(m, SH, a1, { targetSubAccount: "X1" })),
      await codeOf(toOff(m, SH, a1, { shares: "1001" })),
    ]).toEqual(["NOT_LINKED", "NOT_WHOLE", "NO_ACCOUNT_AT_TARGET", "NO_ACCOUNT_AT_TARGET", "INSUFFICIENT_SHARES"]);
  });

  test("a cancelled one frees its shares", async () => {
    const m = await holding(a1, SH);
    const orderNo = await toOff(m, SH, a1);
    expect(await codeOf(toOff(m, SH, a1))).toBe("INSUFFICIENT_SHARES");
    await m.call("a", "broker.transfers.cancel", { orderNo });
    await toOff(m, SH, a1, { shares: "1000" });
    await m.at("09-30 12:00");
    expect(await m.holding(fa, SH)).toBe("1000");
  });

  test("the list offers to withdraw a transfer only while it is accepted", async () => {
    const m = await holding(a1, SH);
    await toOff(m, SH, a1);
    expect(await m.rows("a", "broker.transfers.list")).toMatchObject([{ mayWithdraw: "true" }]);
    await m.at("09-29 18:00");
    expect(await m.rows("a", "broker.transfers.list")).toMatchObject([{ mayWithdraw: "false" }]);
  });

  test("§7.1.4 none from R−2 to R, of frozen shares, or during a conversion", async () => {
    const m = await holding(a1, SH);
    await m.manager("dividends.announce", {
      fund: SH,
      recordDate: "2026-10-12",
      perShare: "0.1",
      paymentDate: "2026-10-30",
    });
    await m.scheduleConversion(SH, "2026-10-14");
    const outcomes = [];
    for (const day of ["09-30", "10-08", "10-09", "10-12", "10-13", "10-14", "10-15", "10-16"]) {
      await m.at(`${day} 10:00`);
      outcomes.push(await outcomeOf(toOff(m, SH, a1, { shares: "1" })));
    }
    expect(outcomes).toEqual([
      "accepted",
      ...Array(3).fill("DIVIDEND_BLACKOUT"),
      "accepted",
      ...Array(2).fill("CONVERSION_UNDER_WAY"),
      "accepted",
    ]);
    await m.freeze(a1, SH, "900");
    expect(await codeOf(toOff(m, SH, a1, { shares: "98" }))).toBe("INSUFFICIENT_SHARES");
  });

  test("§7.1.3 the status gates them, but Shenzhen's on-to-off stops only by application", async () => {
    const m = await holding(z1, SZ);
    await m.give(fz, SZ, "700");
    await m.manager("funds.setStatus", {
      fund: SZ,
      status: "open",
      transfers: "suspended",
      effectiveFrom: "2026-09-30",
    });
    await m.at("09-30 10:00");
    expect([await codeOf(toOn(m, SZ)), await outcomeOf(toOff(m, SZ, z1, { shares: "1" }))]).toEqual([
      "TRANSFERS_SUSPENDED",
      "accepted",
    ]);
    await m.approved("m", "lof.outbound_transfers", { fund: SZ, transfers: "suspended", reason: "公告" });
    await m.at("10-08 10:00");
    expect(await codeOf(toOff(m, SZ, z1))).toBe("TRANSFERS_SUSPENDED");
  });
});

describe("within a register", () => {
  test("the TA moves fractions to another distributor, which sees the transfer once it is made", async () => {
    const m = await holding(fa, SH);
    await m.call("d", "distributor.accounts.enter", {
      account: fa,
      holderName: "客户1",
      idNumber: "DEMO-1",
      subAccount: "T9",
    });
    await m.transfer("a", "distributor", {
      kind: "within_ta",
      fund: SH,
      account: fa,
      shares: "600.25",
      targetKeeper: "D",
      reference: "OURS-1",
    });
    expect(await m.rows("d", "distributor.transfers.list")).toEqual([]);
    await m.at("09-29 17:00");
    expect(await m.rows("d", "distributor.transfers.list")).toMatchObject([{ status: "done", reference: null }]);
    expect(await m.rows("d", "distributor.holdings.lots")).toMatchObject([
      { registeredOn: OLD, quantity: "600" },
      { registeredOn: NEW, quantity: "0.25" },
    ]);
  });

  test("Shenzhen moves to another custody unit, and Shanghai does not", async () => {
    const m = await holding(z1, SZ);
    const move = (fund, account) =>
      m.transfer("a", "broker", { kind: "within_shenzhen", fund, account, shares: "700", targetSubAccount: "300002" });
    expect(await codeOf(move(SH, a1))).toBe("WRONG_REGISTER");
    await move(SZ, z1);
    await m.at("09-29 17:00");
    expect((await m.rows("b", "broker.holdings.lots")).map((lot) => [lot.registeredOn, lot.quantity])).toEqual(MOVED);
  });

  test("§9.4 margin collateral keeps its dates both ways, and cannot be redeemed meanwhile", async () => {
    const m = await holding(a1, SH);
    const move = (kind, shares) => m.transfer("a", "broker", { kind, fund: SH, account: a1, shares });
    expect(await codeOf(move("from_collateral", "1"))).toBe("INSUFFICIENT_SHARES");
    await move("to_collateral", "700");
    await m.at("09-30 10:00");
    expect([
      await m.lots(`${a1}-M`, SH),
      await codeOf(m.order("a", "broker", { fund: SH, account: a1, shares: "301" })),
    ]).toEqual([MOVED, "INSUFFICIENT_SHARES"]);
    expect(await codeOf(m.call("a", "broker.accounts.revoke", { account: a1 }))).toBe("BUSINESS_PENDING");
    await move("from_collateral", "600");
    await m.at("09-30 17:00");
    expect(await m.lots(a1, SH)).toEqual([
      [OLD, "600"],
      [NEW, "300"],
    ]);
  });
});

test("a transfer finishes on a day that is reopened while it is in transit", async () => {
  const m = await holding(fa, SH);
  await m.at("09-30 10:00");
  await toOn(m, SH);
  await m.at("09-30 18:00");
  await m.operator("calendar.setClosure", { date: "2026-10-07", closed: false });
  await m.at("10-07 12:00");
  expect(await m.holding(a1, SH)).toBe("700");
});
