import { expect, test } from "vitest";
import { a1, b1, fa, fd, SH, SZ, z1 } from "@/test/base-market";
import { codeOf, openMarket } from "@/test/market";

test("§6.1.1 in a huge redemption, only an off-exchange order that asked for it is deferred, at its new day's NAV", async () => {
  const m = await openMarket();
  for (const account of [a1, fa, fd]) await m.give(account, SH, "1000");
  expect(await codeOf(m.order("a", "broker", { fund: SH, account: a1, shares: "1", unfilled: "defer" }))).toBe(
    "DEFERRAL_NOT_ALLOWED",
  );
  await m.order("a", "broker", { fund: SH, account: a1, shares: "400" });
  await m.order("a", "distributor", { fund: SH, account: fa, shares: "400" });
  const original = await m.order("d", "distributor", { fund: SH, account: fd, shares: "400", unfilled: "defer" });
  await m.at("09-29 18:00");
  await m.manager("funds.sendNav", { fund: SH, date: "2026-09-29", nav: "1" });
  const limit = (shares) =>
    m.manager("confirmations.limitRedemptions", { fund: SH, applicationDate: "2026-09-29", shares });
  expect(await codeOf(limit("299"))).toBe("OUT_OF_RANGE");
  await limit("300");
  await m.at("09-30 13:00");
  const [deferred] = await m.rows("d", "distributor.orders.list", { status: "accepted" });
  expect([
    (await m.call("d", "distributor.orders.get", { orderNo: deferred.orderNo })).deferredFrom,
    await codeOf(m.order("d", "distributor", { fund: SH, account: fd, shares: "601" })),
  ]).toEqual([original, "INSUFFICIENT_SHARES"]);
  await m.priceAndConfirm(SH, "2026-09-30", "2");
  await m.at("10-08 12:00");
  expect([
    await m.holding(a1, SH),
    await m.holding(fa, SH),
    await m.holding(fd, SH),
    (await m.orderRow(deferred.orderNo)).cashAmount,
  ]).toEqual(["900", "900", "600", "598.50"]);
});

test("an answer that is sent again as it stands keeps its deferral, and a new answer cancels it", async () => {
  const m = await openMarket();
  const deferring = { fund: SH, shares: "400", unfilled: "defer" };
  for (const account of [fa, fd]) await m.give(account, SH, "1000");
  const untouched = await m.order("a", "distributor", { ...deferring, account: fa });
  const changed = await m.order("d", "distributor", { ...deferring, account: fd });
  await m.at("09-29 18:00");
  await m.manager("funds.sendNav", { fund: SH, date: "2026-09-29", nav: "1" });
  await m.manager("confirmations.limitRedemptions", { fund: SH, applicationDate: "2026-09-29", shares: "200" });
  const { reason } = await m.orderRow(untouched);
  await m.manager("confirmations.enter", {
    orderNo: untouched,
    result: "partial",
    confirmed: "100",
    reason: reason.zh,
  });
  await m.manager("confirmations.enter", { orderNo: changed, result: "partial", confirmed: "150" });
  await m.at("09-30 13:00");
  expect((await m.orderRow(untouched)).reason).toEqual(reason);
  expect(await m.rows("operator", "operator.orders.list", { status: "accepted" })).toMatchObject([
    { account: fa, appliedShares: "300" },
  ]);
});

test("a day whose net redemptions are within 10% is no huge redemption", async () => {
  const m = await openMarket();
  await m.give(fd, SH, "1000");
  await m.order("d", "distributor", { fund: SH, account: fd, shares: "100" });
  await m.at("09-29 18:00");
  await m.manager("funds.sendNav", { fund: SH, date: "2026-09-29", nav: "1" });
  expect(
    await codeOf(
      m.manager("confirmations.limitRedemptions", { fund: SH, applicationDate: "2026-09-29", shares: "50" }),
    ),
  ).toBe("NOT_A_HUGE_REDEMPTION");
});

test("§9.5 termination waits for pending business, then deregisters both registers for good", async () => {
  const m = await openMarket();
  await m.give(z1, SZ, "100");
  await m.give(fd, SZ, "50.5");
  await m.freeze(z1, SZ, "10");
  await m.payIn(`FUND-${SZ}`, "100");
  const terminate = () => m.approvedWith("m", "lof.termination", { fund: SZ, reason: "清算" }, ["announcement"]);
  const send = (status, effectiveFrom) => m.manager("funds.setStatus", { fund: SZ, status, effectiveFrom });
  expect([await codeOf(terminate()), await codeOf(send("terminated", "2026-09-30"))]).toEqual([
    "FUND_NOT_STOPPED",
    "APPLICATION_REQUIRED",
  ]);
  await m.order("d", "distributor", { fund: SZ, account: fd, shares: "0.5" });
  await send("stopped", "2026-09-30");
  await m.priceAndConfirm(SZ, "2026-09-29", "1");
  await m.at("10-08 10:00");
  expect(await codeOf(terminate())).toBe("BUSINESS_PENDING");
  await m.at("10-09 16:00");
  await terminate();
  expect([await m.rows("m", "manager.funds.holders"), await codeOf(send("open", "2026-10-13"))]).toEqual([
    [],
    "FUND_TERMINATED",
  ]);
  expect(
    (await m.rows("m", "manager.funds.transactions", { business: "lof.deregistration" }))
      .map(({ change }) => change)
      .sort(),
  ).toEqual(["-100", "-50"]);
});

test("§11 the manager's data cover both registers, and its reconciliation leaves out the day's own orders", async () => {
  const m = await openMarket();
  await m.link(a1, fa);
  await m.give(a1, SH, "900");
  await m.give(fd, SH, "100");
  await m.payIn("SHA-B", "900");
  await m.exchangeTrade(SH, a1, b1, "400");
  await m.order("d", "distributor", { fund: SH, account: fd, shares: "100" });
  await m.priceAndConfirm(SH, "2026-09-29", "1.5");
  const balances = async (to) =>
    (await m.manager("funds.reconciliation", { to })).rows.map(({ account, shares }) => [account, shares]);
  expect(await balances("2026-09-29")).toEqual([
    [a1, "900"],
    [fd, "100"],
  ]);
  expect((await m.manager("funds.charts", { fund: SH })).business.holders).toEqual([
    { venue: "on-exchange", accounts: 2, shares: "900", percent: "90.0" },
    { venue: "off-exchange", accounts: 1, shares: "100", percent: "10.0" },
  ]);
  await m.at("09-30 18:00");
  expect([await balances("2026-09-29"), await balances("2026-09-30")]).toEqual([
    [
      [a1, "900"],
      [fd, "100"],
    ],
    [
      [a1, "500"],
      [b1, "400"],
    ],
  ]);
  expect(await m.rows("m", "manager.funds.holderAccounts", { account: a1 })).toMatchObject([
    { idNumber: "DEMO-1", fundAccount: fa },
  ]);
  expect(new Set((await m.rows("m", "manager.funds.transactions")).map(({ business }) => business))).toEqual(
    new Set(["register.opening", "exchange.trade", "lof.redemption"]),
  );
  expect(await m.manager("funds.charts", { fund: SH })).toMatchObject({
    navs: [{ nav: "1.5000" }],
    business: { flows: [{ venue: "off-exchange", redeemed: "100.00" }] },
  });
  expect((await m.call("a", "broker.funds.charts", { fund: SH })).business).toBeNull();
});
