import { describe, expect, test } from "vitest";
import { taSerial } from "@/server/rulebooks/lof/jrt0017/serials";
import { a1, b1, fa, fd, SH } from "@/test/base-market";
import { effectOf } from "@/test/effects";
import { codeOf, openMarket, outcomeOf, refusal, trade } from "@/test/market";

// A conversion beside other business. Its base day is Friday 10-09, and it is processed on Monday 10-12.

const fileRatio = (m, ratio) =>
  m.approvedWith("m", "lof.conversion_rules", { fund: SH, rules: [{ security: SH, method: "scale", ratio }] }, [
    "changeForm",
  ]);

async function converting(ratio, holdings) {
  const m = await openMarket();
  for (const [account, shares] of Object.entries(holdings)) await m.give(account, SH, shares);
  await m.scheduleConversion(SH, "2026-10-09");
  if (ratio) await fileRatio(m, ratio);
  return m;
}

const statusOf = async (m) => (await m.rows("m", "manager.conversions.list"))[0].status;
const dueOf = async (m) =>
  (await m.rows("m", "manager.conversions.dueAdjustments")).map(
    (row) => `${row.account} ${row.direction} ${row.shares}`,
  );
const adjust = (m, account, direction, shares, more = {}) =>
  m.manager("adjustments.enter", { fund: SH, account, direction, shares, ...more });
const sendDue = (m) => m.manager("conversions.sendAdjustments", { fund: SH });
const redeem = (m, shares) => m.order("a", "distributor", { fund: SH, account: fa, shares });

/** Of the 6,000 shares that `fa` holds and redeems on 10-08, 4,000 are deferred into the conversion. */
async function withDeferredRedemption(ratio) {
  const m = await converting(ratio, { [fa]: "6000", [a1]: "10000" });
  await m.payIn(`FUND-${SH}`, "20000");
  await m.at("10-08 10:00");
  await m.order("a", "distributor", { fund: SH, account: fa, shares: "6000", unfilled: "defer" });
  await m.at("10-08 18:00");
  await m.manager("funds.sendNav", { fund: SH, date: "2026-10-08", nav: "1" });
  await m.manager("confirmations.limitRedemptions", { fund: SH, applicationDate: "2026-10-08", shares: "2000" });
  return m;
}

const deferredOf = async (m) => {
  const [{ orderNo }] = await m.sql('select order_no as "orderNo" from lof_orders where deferred_from is not null');
  return m.orderRow(orderNo);
};

describe("what is in flight", () => {
  test("a deferred redemption shrinks with its holding, and an adjustment may take no more than the ratio does", async () => {
    const m = await withDeferredRedemption("0.5");
    await m.at("10-09 10:00");
    expect(await codeOf(sendDue(m))).toBe("BUSINESS_PENDING");
    await m.at("10-12 10:00");
    const refused = await refusal(adjust(m, fa, "decrease", "2001"));
    expect([refused.code, refused.message.en]).toEqual(["BUSINESS_PENDING", expect.not.stringContaining("L2026")]);
    await adjust(m, fa, "decrease", "2000");
    await m.priceAndConfirm(SH, "2026-10-13", "2");
    await m.at("10-14 13:00");
    expect([await deferredOf(m), await m.holding(fa, SH)]).toMatchObject([
      { status: "registered", shares: "2000" },
      "0",
    ]);
    expect(await m.inbox("a")).toContain("deferred redemptions of");
  });

  test("a deferred redemption that grows waits until its holding has grown too", async () => {
    const m = await withDeferredRedemption("2");
    await m.at("10-14 10:00");
    expect((await deferredOf(m)).status).toBe("accepted");
    await sendDue(m);
    await m.priceAndConfirm(SH, "2026-10-14", "0.5");
    await m.at("10-15 13:00");
    expect([(await deferredOf(m)).shares, await m.holding(fa, SH)]).toEqual(["8000", "0"]);
  });

  test("it waits for a block trade, which settles in old shares", async () => {
    const m = await converting("0.5", { [a1]: "1000000" });
    await m.payIn("SHNG-B", "2000000");
    await m.at("10-12 15:30");
    await m.operator(
      "blockTrades.enter",
      trade("T-1", { tradeDate: "2026-10-12", security: SH, quantity: "1000000", price: "1" }),
    );
    await m.at("10-12 18:00");
    expect([await statusOf(m), await m.inbox("m"), await m.inbox("d")]).toEqual([
      "ready",
      expect.stringContaining("still in old shares: block trades"),
      expect.stringContaining("put off"),
    ]);
    await m.at("10-13 18:00");
    expect([await statusOf(m), await m.holding(b1, SH)]).toEqual(["processed", "500000"]);
  });

  test("it waits for a repurchase of its own day, and the manager can let it lapse", async () => {
    const m = await converting("0.5", { [a1]: "1000", [fa]: "100" });
    await m.openDedicatedAccount();
    await m.payIn("SHNP-A", "9000");
    await m.at("10-12 15:30");
    await sendDue(m);
    await m.repurchaseTrade("initial", "c1", "500", { security: SH });
    await m.at("10-14 10:00");
    expect([await statusOf(m), await m.holding(a1, SH), await m.holding(fa, SH)]).toEqual(["ready", "0", "50"]);
    await m.manager("conversions.withdrawRatios", { fund: SH });
    await m.at("10-15 10:00");
    expect([await statusOf(m), await m.holding(fa, SH), await outcomeOf(redeem(m, "100"))]).toEqual([
      "lapsed",
      "100",
      "accepted",
    ]);
  });

  test.each([
    ["adjusted before the exchange's shares", "2026-10-09", true, "1000"],
    ["left unadjusted after them", "2026-10-13", false, "500"],
  ])("a dividend counts an off-exchange holding %s as it counts theirs", async (_, recordDate, isEarly, shares) => {
    const m = await converting("0.5", { [a1]: "1000", [fa]: "1000" });
    await m.manager("dividends.announce", { fund: SH, recordDate, perShare: "0.1", paymentDate: "2026-10-20" });
    await m.at("10-09 10:00");
    if (isEarly) await sendDue(m);
    await m.at("10-13 18:00");
    const entitled = await m.rows("m", "manager.dividends.entitlements");
    expect([await statusOf(m), entitled.map((row) => row.shares)]).toEqual(["processed", [shares, shares]]);
  });
});

describe("off-exchange holdings", () => {
  test.each(["zh", "en"])("the adjustments due export in %s as a file that can be uploaded, once", async (locale) => {
    const m = await converting("1.0157", { [fa]: "1000.55", [fd]: "200" });
    expect(await dueOf(m)).toEqual([]);
    await m.at("10-09 10:00");
    expect(await dueOf(m)).toEqual([`${fa} increase 15.71`, `${fd} increase 3.14`]);
    const exported = await m.download("m", "manager.conversions.dueAdjustments", { format: "csv", locale });
    const content = Buffer.from(await exported.arrayBuffer());
    const upload = async () => m.manager("adjustments.upload", { fileId: await m.file("m", content) });
    await upload();
    expect([await m.holding(fa, SH), await dueOf(m)]).toEqual(["1016.26", []]);
    expect([await codeOf(upload()), await codeOf(sendDue(m))]).toEqual(["FILE_ALREADY_SENT", "NOTHING_TO_CONFIRM"]);
  });

  test("one that is not adjusted cannot leave, even after the confirmation, and can still be adjusted", async () => {
    const m = await converting("0.5", { [fa]: "1000", [fd]: "1000" });
    await m.link(a1, fa);
    await m.at("10-13 10:00");
    await adjust(m, fd, "decrease", "100");
    const transfer = { kind: "to_on_exchange", fund: SH, account: fa, shares: "100" };
    expect([await codeOf(redeem(m, "100")), await codeOf(m.transfer("a", "distributor", transfer))]).toEqual([
      "CONVERSION_UNDER_WAY",
      "CONVERSION_UNDER_WAY",
    ]);
    expect(await dueOf(m)).toEqual([`${fa} decrease 500`, `${fd} decrease 400`]);
    const { doubts } = await effectOf(m, "m", "manager.conversions.confirm", { fund: SH });
    expect(doubts).toMatchObject([{ code: "UNFINISHED_BUSINESS", figure: "2" }]);

    expect(await m.manager("conversions.confirm", { fund: SH })).toMatchObject({
      warning: true,
      message: { en: expect.stringContaining("1 cannot be redeemed or transferred until adjusted") },
    });
    expect([await dueOf(m), await codeOf(adjust(m, fd, "decrease", "400")), await codeOf(redeem(m, "100"))]).toEqual([
      [`${fa} decrease 500`],
      "NO_CONVERSION",
      "CONVERSION_UNDER_WAY",
    ]);
    expect(await codeOf(m.scheduleConversion(SH, "2026-10-23"))).toBe("BUSINESS_PENDING");
    await sendDue(m);
    expect([await outcomeOf(redeem(m, "500")), await codeOf(sendDue(m))]).toEqual(["accepted", "NO_CONVERSION"]);
  });

  test.each([
    ["adjusted before the rest", "10-09 10:00", true],
    ["not adjusted after it", "10-13 10:00", false],
  ])("no other business takes shares from one that is %s", async (_, moment, isAdjusted) => {
    const m = await converting("0.5", { [fa]: "1000" });
    const pledge = { account: fa, security: SH, quantity: "1", beneficiary: "示例银行", documentNo: "1" };
    await m.at(moment);
    if (isAdjusted) await sendDue(m);
    expect(await codeOf(m.approvedWith("a", "custody.pledge", pledge))).toBe("INSUFFICIENT_SHARES");
    await m.at("10-13 11:00");
    if (!isAdjusted) await sendDue(m);
    expect(await outcomeOf(m.approvedWith("a", "custody.pledge", pledge))).toBe("accepted");
  });

  test("the manager can confirm that they are to stay as they are", async () => {
    const m = await converting("0.5", { [fa]: "1000" });
    await m.at("10-13 10:00");
    await m.manager("conversions.confirm", { fund: SH, leaveUnadjusted: true });
    expect([await dueOf(m), await outcomeOf(redeem(m, "1000"))]).toEqual([[], "accepted"]);
  });

  test("a second decrease cannot take what a new order rests on", async () => {
    const m = await converting("0.5", { [fa]: "1000" });
    await m.at("10-13 10:00");
    await sendDue(m);
    await redeem(m, "450");
    expect(await codeOf(adjust(m, fa, "decrease", "51"))).toBe("BUSINESS_PENDING");
    expect(await outcomeOf(adjust(m, fa, "decrease", "50"))).toBe("accepted");
  });

  test("a lapse gives back the lots and the freeze that adjustments took, and tells the sellers", async () => {
    const m = await converting(undefined, { [fa]: "100", [fd]: "100" });
    await m.give(fa, SH, "100", "2026-01-06");
    await m.freeze(fa, SH, "150");
    await m.at("10-09 10:00");
    await adjust(m, fa, "decrease", "120");
    await adjust(m, fd, "increase", "30");
    await m.at("10-13 10:00");
    const byDate = {};
    for (const [date, shares] of await m.lots(fa, SH)) byDate[date] = (byDate[date] ?? 0) + Number(shares);
    const frozen = (await m.rows("a", "distributor.holdings.holds")).reduce((sum, row) => sum + Number(row.locked), 0);
    expect([byDate, frozen, await m.lots(fd, SH)]).toEqual([
      { "2025-01-06": 100, "2026-01-06": 100 },
      150,
      [["2025-01-06", "100"]],
    ]);
    for (const seller of ["a", "b", "d"])
      expect(await m.inbox(seller)).toMatch(/has lapsed.*A conversion is scheduled/s);
    expect(await m.rows("d", "distributor.conversions.list")).toMatchObject([{ status: "lapsed" }]);
  });

  test("2019 ch. 7 a decrease takes the shares of the confirmation that it names", async () => {
    const m = await converting(undefined, { [fa]: "100", [fd]: "100" });
    await m.give(a1, SH, "300", "2025-06-03");
    await m.link(a1, fa);
    await m.payIn("OF-A", "2000");
    const purchase = await m.order("a", "distributor", { fund: SH, account: fa, amount: "1012" });
    const moved = { kind: "to_off_exchange", fund: SH, account: a1, shares: "300", targetKeeper: "A" };
    const transfer = await m.transfer("a", "broker", moved);
    await m.priceAndConfirm(SH, "2026-09-29", "1");
    await m.at("10-09 10:00");
    const [{ id }] = await m.sql(`select id from lof_orders where order_no = '${purchase}'`);
    const serial = taSerial({ date: "2026-09-30" }, "order", Number(id));
    await adjust(m, fa, "decrease", "400", { confirmationNo: serial });
    await adjust(m, fa, "decrease", "100", { confirmationNo: purchase });
    await adjust(m, fa, "decrease", "30", { confirmationNo: transfer });
    expect(await m.lots(fa, SH)).toEqual([
      ["2025-01-06", "100"],
      ["2025-06-03", "270"],
      ["2026-09-30", "500"],
    ]);
    expect([
      await codeOf(adjust(m, fd, "decrease", "1", { confirmationNo: serial })),
      await codeOf(adjust(m, fa, "decrease", "501", { confirmationNo: serial })),
      await codeOf(adjust(m, fa, "decrease", "1", { confirmationNo: serial, lotDate: "2025-01-06" })),
      await codeOf(adjust(m, fa, "increase", "1", { confirmationNo: serial })),
    ]).toEqual(["NOT_FOUND", "INSUFFICIENT_SHARES", "INSUFFICIENT_SHARES", "NAMED_LOT_NOT_ALLOWED"]);
  });
});
