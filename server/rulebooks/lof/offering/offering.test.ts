import { describe, expect, test } from "vitest";
import { a1, a2, fd, SH, z1 } from "@/test/base-market";
import { codeOf, offeringTerms, openMarket, outcomeOf } from "@/test/market";
import { close, confirmDay, FUND, onOffer, resultOf, subscribe } from "@/test/offering-lof";
import { pdfText } from "@/test/pdf-text";

describe("Shanghai and off-exchange, by amount", () => {
  test("§4.1.2 on-exchange orders are whole yuan from 1,000, in the exchange's hours, and can be cancelled that day", async () => {
    const m = await onOffer();
    expect([
      await codeOf(subscribe(m, a1, "999")),
      await codeOf(subscribe(m, a1, "1000.50")),
      await codeOf(subscribe(m, a1, undefined, { shares: "1000" })),
      await codeOf(subscribe(m, a1, "1000", { fund: SH })),
      await codeOf(subscribe(m, a1, "1000", { discount: "0.5" })),
      await codeOf(subscribe(m, fd, "1000", { discount: "0.09" })),
      await outcomeOf(subscribe(m, fd, "10.50")),
    ]).toEqual([
      "BELOW_MINIMUM",
      "NOT_WHOLE",
      "AMOUNT_OR_SHARES",
      "FUND_NOT_OPEN",
      "DISCOUNT_NOT_ALLOWED",
      "DISCOUNT_BELOW_FLOOR",
      "accepted",
    ]);
    const first = await subscribe(m, a1, "1000");
    const second = await subscribe(m, a1, "2000");
    await m.call("a", "broker.orders.cancel", { orderNo: first });
    await m.at("10-08 11:30");
    expect(await codeOf(subscribe(m, a1, "1000"))).toBe("WINDOW_CLOSED");
    await m.at("10-09 10:00");
    expect(await codeOf(m.call("a", "broker.orders.cancel", { orderNo: second }))).toBe("ORDER_NOT_CANCELLABLE");
  });

  test("§4.2.1 the first confirmation registers nothing, and its cash settles gross on T+2", async () => {
    const m = await onOffer();
    await m.payIn("OF-A", "100000");
    const cut = await subscribe(m, a1, "10000");
    const failed = await subscribe(m, a2, "5000");
    await m.at("10-09 10:00");
    await m.manager("confirmations.submit", {
      rows: [
        { orderNo: cut, result: "partial", confirmed: "6000" },
        { orderNo: failed, result: "fail" },
      ],
    });
    await m.at("10-12 15:59");
    expect(await m.cash("OF-A")).toBe("100000.00");
    await m.at("10-12 16:00");
    expect([await m.cash("OF-A"), await m.holding(a1, FUND), (await m.orderRow(cut)).status]).toEqual([
      "94000.00",
      "0",
      "subscribed",
    ]);
    expect(await m.rows("a", "broker.fundCash")).toMatchObject([
      { type: "subscription", cashMode: "gross", netAmount: "-6000.00" },
    ]);
  });

  test("§4.2.2-6 the second confirmation: tiers, discount, interest, refunds and the statement", async () => {
    const m = await onOffer({ issuePrice: "1.03" });
    await m.payIn("OF-A", "2050000");
    await m.payIn("OF-D", "30000");
    const whole = await subscribe(m, a1, "1000000");
    const cut = await subscribe(m, a2, "1000000");
    const failed = await subscribe(m, a2, "50000");
    const discounted = await subscribe(m, fd, "20000", { discount: "0.1" });
    const overridden = await subscribe(m, fd, "10000");
    await m.at("10-09 10:00");
    await confirmDay(m, "10-08");
    expect(await codeOf(close(m, "10-12"))).toBe("TOO_EARLY");
    await m.at("10-22 10:00");
    await m.manager("offerings.submit", {
      rows: [
        { orderNo: cut, result: "partial", ratio: "0.5" },
        { orderNo: failed, result: "fail" },
        { orderNo: overridden, interest: "1.00" },
      ],
    });
    await close(m, "10-22");
    await m.at("10-22 12:00");
    expect(await codeOf(m.manager("offerings.enter", { orderNo: whole, result: "fail" }))).toBe("TOO_LATE");
    await m.at("10-22 17:00");

    // Ten days from 10-12. 999,500 ÷ 1.03 = 970,388.35, and 1,000 of interest is 970 shares.
    expect(await resultOf(m, whole)).toMatchObject({ interest: "1000.00", shares: "971358", refund: "0.36" });
    // The cut falls into the 1% tier: 495,049.50 ÷ 1.03 = 480,630.58. Its interest is on all that was first confirmed.
    expect(await resultOf(m, cut)).toMatchObject({ interest: "1000.00", shares: "481600", refund: "500000.60" });
    expect(await resultOf(m, failed)).toMatchObject({ status: "failed", refund: "50050.00" });
    // A fee of 19.98; 19,980.02 ÷ 1.03 = 19,398.08, and 20 of interest is 19.41.
    expect(await resultOf(m, discounted)).toMatchObject({ shares: "19417.49", refund: "0.00" });
    expect(await resultOf(m, overridden)).toMatchObject({ interest: "1.00", shares: "9613.58" });
    expect([await m.lots(a1, FUND), await m.cash("OF-A")]).toEqual([[["2026-10-22", "971358"]], "0.00"]);

    await m.at("10-23 16:00");
    expect([await m.cash("OF-A"), await m.cash("OF-M")]).toEqual(["550050.96", "5569.49"]);
    expect((await m.manager("offerings.statement")).totals).toMatchObject({
      paid: "2080000.00",
      fee: "5569.49",
      refund: "550050.96",
      shares: "1481989.07",
    });
    const certificate = await m.download("m", "manager.offerings.certificate", { format: "pdf" });
    expect(await pdfText(Buffer.from(await certificate.arrayBuffer()))).toMatch(/FE20261022501999.*1,481,989\.07/);
  });

  test("§4.2.8 the bank's interest reaches the fund after the quarter's interest day", async () => {
    const m = await onOffer({ interestToShares: false, subscriptionFees: [{ fromAmount: "0", rate: "0" }] });
    await m.payIn("OF-A", "100000");
    await subscribe(m, a1, "100000");
    await m.at("10-09 18:00");
    await confirmDay(m, "10-08");
    await close(m, "10-20");
    await m.at("10-22 23:00");
    await m.skipTo("2026-12-17");
    await m.at("12-18 23:00");
    expect([await m.holding(a1, FUND), await m.cash(`FUND-${FUND}`)]).toEqual(["100000", "100000.00"]);
    await m.at("12-21 17:00");
    // Confirmed late, so paid on 10-13: seven days.
    expect(await m.cash(`FUND-${FUND}`)).toBe("100070.00");
  });

  test("§4.2.3 a failed offering gives back principal and interest, and the fund then ends", async () => {
    const m = await onOffer();
    await m.payIn("OF-A", "100000");
    await subscribe(m, a1, "100000");
    await m.at("10-09 10:00");
    await confirmDay(m, "10-08");
    await m.at("10-14 10:00");
    await close(m, "10-14", "failed");
    await m.payIn(`FUND-${FUND}`, "20");
    const send = (status, effectiveFrom) => m.manager("funds.setStatus", { fund: FUND, status, effectiveFrom });
    await m.at("10-14 18:00");
    expect([await codeOf(send("open", "2026-10-16")), await codeOf(send("terminated", "2026-10-16"))]).toEqual([
      "NOT_REGISTERED",
      "BUSINESS_PENDING",
    ]);
    await m.at("10-15 16:00");
    await send("terminated", "2026-10-16");
    await m.at("10-16 10:00");
    expect([
      await m.cash("OF-A"),
      await m.holding(a1, FUND),
      await m.rows("m", "manager.offerings.certificate"),
    ]).toEqual(["100020.00", "0", []]);
    expect((await m.manager("funds.get", { fund: FUND })).status).toBe("terminated");
  });

  test("an offering that fails before its last day's cash is due no longer asks for it", async () => {
    const m = await onOffer();
    await m.at("10-09 10:00");
    await subscribe(m, a1, "5000");
    await m.at("10-12 10:00");
    await confirmDay(m, "10-09");
    await close(m, "10-12", "failed");
    await m.at("10-13 17:00");
    expect([await m.rows("a", "broker.fundCash"), await m.openExceptions()]).toMatchObject([
      [{ status: "cancelled" }],
      [],
    ]);
  });

  test("a subscription that was never paid for buys nothing, and an unanswered one holds registration up", async () => {
    const m = await onOffer();
    await m.payIn("OF-D", "1010");
    const unpaid = await subscribe(m, a1, "5000");
    await m.at("10-09 10:00");
    await confirmDay(m, "10-08");
    await subscribe(m, fd, "1010");
    await m.at("10-13 10:00");
    await close(m, "10-13");
    await m.at("10-14 10:00");
    expect([(await m.orderRow(unpaid)).status, await m.openExceptions()]).toEqual([
      "subscribed",
      expect.arrayContaining(["CONFIRMATION_MISSING"]),
    ]);
    await confirmDay(m, "10-09");
    await m.at("10-16 17:00");
    expect([
      await m.holding(a1, FUND),
      await m.holding(fd, FUND),
      await m.cash("OF-A"),
      await m.openExceptions(),
    ]).toEqual(["0", "1000", "0.00", []]);
  });
});

test.each([
  ["succeeded", "registered"],
  ["failed", "failed"],
])("the list follows the stages of an offering that %s", async (outcome, lastStage) => {
  const m = await openMarket();
  await m.setUpFund(offeringTerms);
  const stage = async () => (await m.rows("m", "manager.offerings.list"))[0].status;
  expect(await stage()).toBe("before");
  await m.at("10-09 10:00");
  expect(await stage()).toBe("offering");
  await m.at("10-12 10:00");
  expect(await stage()).toBe("ended");
  await close(m, "10-12", outcome);
  expect(await stage()).toBe("pending");
  await m.at("10-12 18:00");
  expect(await stage()).toBe(lastStage);
});

describe("pro-rata to a cap", () => {
  test.each([
    ["last_day", "0.25", ["60000", "22500", "7500"]],
    ["whole_period", "0.5", ["30000", "45000", "15000"]],
  ])("%s", async (method, ratio, allotted) => {
    const m = await onOffer();
    const orders = [await subscribe(m, a1, "60000")];
    await m.at("10-09 10:00");
    await confirmDay(m, "10-08");
    orders.push(await subscribe(m, a2, "90000"), await subscribe(m, fd, "30000"));
    await m.at("10-12 10:00");
    const input = { fund: FUND, method, cap: "90000" };
    expect(await codeOf(m.manager("offerings.proRata", input))).toBe("FIRST_CONFIRMATION_MISSING");
    await confirmDay(m, "10-09");
    expect(await codeOf(m.manager("offerings.proRata", { ...input, method: "last_day", cap: "59999" }))).toBe(
      "OUT_OF_RANGE",
    );
    expect(await m.manager("offerings.proRataPreview", input)).toMatchObject({
      ratio,
      applied: "180000.00",
      confirmed: "90000.00",
    });
    expect((await resultOf(m, orders[1])).allotted).toBeNull();
    await m.manager("offerings.proRata", input);
    await m.manager("offerings.enter", { orderNo: orders[1], interest: "1" });
    for (const [index, orderNo] of orders.entries())
      expect((await resultOf(m, orderNo)).allotted).toBe(allotted[index]);
  });
});

describe("Shenzhen on-exchange, by shares", () => {
  const inShenzhen = (terms = {}) => onOffer({ market: "SZ", custodian: "C", ...terms });

  test("§4.3.1 a short participant's orders are voided from the latest, even one that would have fitted", async () => {
    const m = await inShenzhen();
    expect([
      await codeOf(subscribe(m, z1, "10.5")),
      await codeOf(subscribe(m, z1, undefined, { amount: "1000" })),
    ]).toEqual(["NOT_WHOLE", "AMOUNT_OR_SHARES"]);
    await m.payIn("SZC-A", "30299.99");
    const orders = [await subscribe(m, z1, "10000"), await subscribe(m, z1, "20000"), await subscribe(m, z1, "1000")];
    await m.at("10-09 10:00");
    await confirmDay(m, "10-08");
    expect((await m.call("a", "broker.today")).tasks[0].message.en).toContain("Pay 1,010.01 into SZC-A");
    await m.at("10-09 16:00");
    const statuses = [];
    for (const orderNo of orders) statuses.push((await m.orderRow(orderNo)).status);
    expect([statuses, await m.cash("SZC-A")]).toEqual([["subscribed", "failed", "failed"], "20199.99"]);
    expect(await m.inbox("a")).not.toContain("results of the Shenzhen");
    await m.at("10-12 17:00");
    expect(await m.inbox("a")).toContain("The results of the Shenzhen subscriptions of 2026-10-08 are out.");
  });

  async function subscribed(terms = {}) {
    const m = await inShenzhen(terms);
    await m.payIn("SZC-A", "303000");
    await m.payIn("OF-D", "101000");
    const orderNo = await subscribe(m, z1, "300000");
    await subscribe(m, fd, "101000");
    await m.at("10-09 10:00");
    await confirmDay(m, "10-08");
    await m.at("10-12 10:00");
    return { m, orderNo };
  }

  test.each([
    ["excess", "100020", "202030.30", "100969.70"],
    ["whole", "0", "303151.50", "0.00"],
  ])(
    "§4.3.2 a holder above 50%% is voided: %s; the cash goes to the custodian on L+3",
    async (method, shares, back, proceeds) => {
      const { m } = await subscribed();
      expect((await m.manager("offerings.progress", { fund: FUND })).largestHolder).toMatchObject({
        account: z1,
        percent: "75.00",
        isMajority: true,
      });
      expect(await codeOf(m.manager("offerings.limitHolder", { fund: FUND, account: fd, method }))).toBe(
        "NOT_A_MAJORITY_HOLDER",
      );
      expect(await codeOf(close(m, "10-13"))).toBe("BAD_PERIOD");
      await m.at("10-12 16:00");
      expect((await close(m, "10-14")).warning).toBe(true);
      // The other holder comes to 100,020.20 with its interest.
      await m.manager("offerings.limitHolder", { fund: FUND, account: z1, method });
      await m.at("10-14 17:00");
      expect([await m.holding(z1, FUND), await m.cash("SZC-A"), await m.cash("SZC-C")]).toEqual([
        shares,
        back,
        proceeds,
      ]);
    },
  );

  test("§4.3.2 last-day pro-rata closes at 11:00 on L+2", async () => {
    const { m } = await subscribed();
    const proRata = () => m.manager("offerings.proRata", { fund: FUND, method: "last_day", cap: "500000" });
    await m.at("10-13 10:59");
    await proRata();
    await m.at("10-13 11:00");
    expect(await codeOf(proRata())).toBe("TOO_LATE");
  });

  test("§4.3.6 interest that spans an interest day comes in two payments, the first on L+3", async () => {
    const m = await inShenzhen({ offeringEnd: "2026-12-18" });
    await m.payIn("SZC-A", "303000");
    const orderNo = await subscribe(m, z1, "300000");
    await m.at("10-09 10:00");
    await confirmDay(m, "10-08");
    await m.at("10-09 23:00");
    await m.skipTo("2026-12-17");
    await m.at("12-22 10:00");
    await close(m, "12-25");
    expect(await m.cash("SZC-C")).toBe("0.00");
    await m.at("12-23 17:00");
    // 303,000 for the 75 days from 10-09 to L+3, of which 73 were struck on 12-20.
    expect(await m.cash("SZC-C")).toBe("305211.90");
    await m.at("12-25 17:00");
    expect([(await resultOf(m, orderNo)).interest, await m.holding(z1, FUND), await m.cash("SZC-C")]).toEqual([
      "2272.50",
      "302272",
      "305211.90",
    ]);
    await m.skipTo("2027-03-18");
    // A Sunday.
    await m.at("2027-03-21 17:00");
    expect(await m.cash("SZC-C")).toBe("305272.50");
  });

  test("§4.3.7 a failed offering is refunded with interest", async () => {
    const { m } = await subscribed();
    await close(m, "10-19", "failed");
    await m.at("10-19 17:00");
    expect([await m.cash("SZC-A"), await m.cash("SZC-C"), await m.holding(z1, FUND)]).toEqual([
      "303303.00",
      "0.00",
      "0",
    ]);
  });
});
