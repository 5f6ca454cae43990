import { describe, expect, test } from "vitest";
import { a1, fa, fd, SH } from "@/test/base-market";
import { codeOf, openMarket, outcomeOf } from "@/test/market";

const redeem = (m, shares, more = {}) => m.order("d", "distributor", { fund: SH, account: fd, shares, ...more });

const committed = async (m) => (await m.sql("select quantity from commitments")).map(({ quantity }) => quantity);

async function cutTo(m, date, shares) {
  await m.at(`${date} 18:00`);
  await m.manager("funds.sendNav", { fund: SH, date, nav: "1" });
  await m.manager("confirmations.limitRedemptions", { fund: SH, applicationDate: date, shares });
}

/** Of 1,000 shares, 800 are applied for on 09-29, and 200 confirmed. It is then 13:00 on 09-30. */
async function withDeferred() {
  const m = await openMarket();
  await m.give(fd, SH, "1000");
  await m.payIn(`FUND-${SH}`, "1000");
  const original = await redeem(m, "800", { unfilled: "defer" });
  await cutTo(m, "2026-09-29", "200");
  await m.at("09-30 13:00");
  const [{ orderNo }] = await m.rows("d", "distributor.orders.list", { status: "accepted" });
  return { m, original, orderNo };
}

describe("a deferred redemption", () => {
  test("commits what is left each time that it is cut, and nothing once it is cancelled", async () => {
    const { m, original } = await withDeferred();
    expect([await committed(m), await m.operator("orders.get", { orderNo: original })]).toMatchObject([
      ["600.00"],
      { deferredShares: "600" },
    ]);
    await cutTo(m, "2026-09-30", "100");
    expect(await committed(m)).toEqual([]);
    await m.at("10-08 13:00");
    expect([await committed(m), await codeOf(redeem(m, "201"))]).toEqual([["500.00"], "INSUFFICIENT_SHARES"]);
    const [{ orderNo }] = await m.rows("d", "distributor.orders.list", { status: "accepted" });
    await m.call("d", "distributor.orders.cancel", { orderNo });
    expect([await committed(m), await outcomeOf(redeem(m, "700"))]).toEqual([[], "accepted"]);
  });

  test("is invalid if a court freezes its shares meanwhile", async () => {
    const { m, orderNo } = await withDeferred();
    await m.freeze(fd, SH, "300");
    await m.at("09-30 17:00");
    expect([(await m.orderRow(orderNo)).status, await committed(m)]).toEqual(["invalid", []]);
  });

  test("waits out a suspension, and a holiday that is declared on its new day", async () => {
    const { m, orderNo } = await withDeferred();
    await m.operator("funds.suspend", { fund: SH, reason: "系统故障" });
    await m.at("09-30 18:00");
    expect([await m.orderRow(orderNo), await committed(m)]).toMatchObject([
      { status: "accepted", applicationDate: "2026-10-08" },
      ["600.00"],
    ]);
    await m.operator("funds.resume", { fund: SH });
    await m.operator("calendar.setClosure", { date: "2026-10-08" });
    await m.priceAndConfirm(SH, "2026-10-09", "1");
    await m.at("10-12 12:00");
    expect([await m.orderRow(orderNo), await m.holding(fd, SH)]).toMatchObject([
      { status: "registered", applicationDate: "2026-10-09" },
      "200",
    ]);
  });
});

describe("2019 ch. 5: forced redemption after a transfer out", () => {
  const FUND = "501999";

  async function withMinimum() {
    const m = await openMarket();
    await m.setUpFund({ minimumHolding: "100" });
    await m.give(fa, FUND, "1000");
    await m.link(a1, fa);
    return m;
  }

  const transferOut = (m, shares) =>
    m.transfer("a", "distributor", { kind: "to_on_exchange", fund: FUND, account: fa, shares });

  const forcedOrders = (m) => m.rows("a", "distributor.orders.list", { type: "forced_redemption" });

  test("takes what a redemption and a transfer leave together, and starves neither", async () => {
    const m = await withMinimum();
    await m.order("a", "distributor", { fund: FUND, account: fa, shares: "920" });
    await transferOut(m, "50");
    await m.priceAndConfirm(FUND, "2026-09-29", "1");
    await m.at("09-30 12:00");
    expect([await forcedOrders(m), await m.holding(fa, FUND), await m.holding(a1, FUND)]).toMatchObject([
      [{ appliedShares: "30", status: "registered" }],
      "0",
      "50",
    ]);
    expect(await m.inbox("a")).toContain("1 holding under the minimum");
  });

  test("fails if the transfer is turned back", async () => {
    const m = await withMinimum();
    await transferOut(m, "950");
    await m.priceAndConfirm(FUND, "2026-09-29", "1");
    await m.operator("accounts.unlink", { securitiesAccount: a1 });
    await m.at("09-30 12:00");
    expect([await forcedOrders(m), await m.holding(fa, FUND)]).toMatchObject([[{ status: "failed" }], "1000"]);
  });
});
