import { describe, expect, test } from "vitest";
import { a1, b1, fd, SH, SZ, terms, z1 } from "@/test/base-market";
import { codeOf, fundFiling, offeringTerms, openMarket } from "@/test/market";

const offering = { ...offeringTerms, offeringEnd: "2026-10-16" };
const statusOf = async (m, fund) => (await m.rows("d", "distributor.funds.list", { fund }))[0].status;

describe("§4.1.3 setting up a fund", () => {
  test("a faulty filing is refused when it is submitted", async () => {
    const m = await openMarket();
    const cases = [
      [{ shortName: "五个汉字名" }, "SHORT_NAME_TOO_LONG"],
      [{ shortName: "ABCDEFGHI" }, "SHORT_NAME_TOO_LONG"],
      [{ code: "50199" }, "INVALID_INPUT"],
      [{ code: SZ }, "DUPLICATE"],
      [{ offeringStart: "2026-09-30", offeringEnd: "2026-10-16" }, "TOO_LATE"],
      [{ ...offering, offeringEnd: "2026-09-30" }, "BAD_PERIOD"],
      [{ stage: "offering" }, "BAD_PERIOD"],
      [{ ...offering, interestRate: undefined }, "REQUIRED"],
      [{ ...offering, offeringEnd: "2026-10-10" }, "NOT_A_TRADING_DAY"],
      [{ purchaseFees: [{ fromAmount: "100", rate: "0.01" }] }, "BAD_TIERS"],
      [{ purchaseFees: [{ fromAmount: "0" }] }, "BAD_TIERS"],
      [
        {
          redemptionFees: [
            { fromDays: 0, rate: "0.01" },
            { fromDays: 0, rate: "0" },
          ],
        },
        "BAD_TIERS",
      ],
      [{ redemptionFees: [{ fromDays: 0, rate: "0.5" }] }, "INVALID_INPUT"],
      [{ punitiveBelowDays: 7, punitiveRate: "0.015" }, "BAD_PUNITIVE_BAND"],
      [{ market: "SZ", distributors: [{ distributor: "B", channel: "on_exchange" }] }, "NO_EXCHANGE_PERMISSION"],
      [{ distributors: [{ distributor: "D", channel: "on_exchange" }] }, "WRONG_KIND_OF_ORGANISATION"],
    ];
    for (const [change, code] of cases)
      expect([change, await codeOf(m.apply("m", "lof.setup", fundFiling(change)))]).toEqual([change, code]);
    expect(await m.rows("m", "manager.funds.list")).toHaveLength(2);
  });

  test("it takes over a fund security that the operator has already added", async () => {
    const m = await openMarket();
    await m.operator("securities.create", { market: "SH", code: "501999", name: "示例二", product: "fund" });
    await m.give(a1, "501999", "5");
    await m.setUpFund({});
    expect(await m.rows("m", "manager.funds.holders")).toMatchObject([{ fund: "501999", shares: "5" }]);
  });

  test("§2.3 the service agreement comes first", async () => {
    const m = await openMarket();
    await m.operator("fundParticipants.set", { organisation: "M" });
    expect(await codeOf(m.setUpFund(offering))).toBe("NO_SERVICE_AGREEMENT");
  });

  test("filed two trading days ahead, its period sets its status, and can be extended or cut short", async () => {
    const m = await openMarket();
    await m.setUpFund({ ...offering, shortName: "四个汉字" });
    expect(await statusOf(m, "501999")).toBe("stopped");
    const changeEnd = (offeringEnd) =>
      m.approved("m", "lof.offering_period", { fund: "501999", offeringEnd, reason: "公告" });
    await changeEnd("2026-10-23");
    await m.at("10-19 10:00");
    expect(await statusOf(m, "501999")).toBe("offering");
    expect(await codeOf(m.order("d", "distributor", { fund: "501999", account: fd, amount: "1000" }))).toBe(
      "FUND_NOT_OPEN",
    );
    await changeEnd("2026-10-19");
    await m.at("10-20 10:00");
    expect([await statusOf(m, "501999"), await codeOf(changeEnd("2026-10-23"))]).toEqual(["stopped", "NOT_ON_OFFER"]);
  });

  test("new terms apply from their day, and earlier orders keep the old", async () => {
    const m = await openMarket();
    const change = { fund: SH, ...terms, purchaseFees: [{ fromAmount: "0", rate: "0" }] };
    expect(await codeOf(m.apply("m", "lof.terms", { ...change, effectiveFrom: "2026-09-29" }))).toBe(
      "DATE_NOT_IN_FUTURE",
    );
    await m.approved("m", "lof.terms", { ...change, effectiveFrom: "2026-09-30" });
    const order = { type: "purchase", fund: SH, account: a1, amount: "1012" };
    const orderNo = await m.order("a", "broker", order);
    await m.priceAndConfirm(SH, "2026-09-29", "1");
    await m.at("09-30 12:00");
    expect([(await m.orderRow(orderNo)).fee, (await m.call("a", "broker.orders.estimate", order)).working.fee]).toEqual(
      ["12.00", "0.00"],
    );
  });
});

describe("§2 who may sell", () => {
  test("a firm needs admission, exchange permission, a place on the list and an open-fund reserve", async () => {
    const m = await openMarket();
    const buy = () => m.order("b", "broker", { fund: SH, account: b1, amount: "1000" });
    await m.operator("fundParticipants.set", { organisation: "B", admitted: false, exchanges: ["SH"] });
    expect(await codeOf(buy())).toBe("NOT_ADMITTED");
    await m.operator("fundParticipants.set", { organisation: "B", exchanges: ["SZ"] });
    expect(await codeOf(buy())).toBe("NO_EXCHANGE_PERMISSION");
    await m.operator("fundParticipants.set", { organisation: "B", exchanges: ["SH"] });
    await m.approved("b", "custody.close_account", { account: "OF-B", reason: "停办" });
    expect(await codeOf(buy())).toBe("SETTLEMENT_ACCOUNT_MISSING");
    await m.call("m", "manager.funds.setDistributor", {
      fund: SH,
      distributor: "B",
      channel: "none",
      effectiveFrom: "2026-09-30",
    });
    await m.at("09-30 10:00");
    expect(await codeOf(buy())).toBe("NOT_A_DISTRIBUTOR");
  });

  test("§12.6 a manager sells directly as an off-exchange distributor, at rates of its own", async () => {
    const m = await openMarket();
    await m.operator("organisations.update", {
      code: "M",
      name: "示例M",
      roles: ["manager", "distributor"],
      active: true,
    });
    await m.operator("organisations.openAccount", { organisation: "M", kind: "fund_reserve" });
    const offExchangePurchaseFees = [{ fromAmount: "0", fixedFee: "1" }];
    await m.call("m", "manager.funds.setDistributor", {
      fund: SH,
      distributor: "M",
      channel: "off_exchange",
      effectiveFrom: "2026-09-29",
      offExchangePurchaseFees,
    });
    await m.call("m", "distributor.accounts.enter", {
      account: "990000000009",
      holderName: "直销客户",
      idNumber: "DEMO-9",
    });
    await m.payIn("OF-M", "101");
    await m.order("m", "distributor", { fund: SH, account: "990000000009", amount: "101" });
    await m.priceAndConfirm(SH, "2026-09-29", "1");
    await m.at("10-08 16:00");
    expect([await m.holding("990000000009", SH), await m.cash("OF-M"), await m.cash(`FUND-${SH}`)]).toEqual([
      "100",
      "0.00",
      "101.00",
    ]);
  });
});

describe("§6.1.2 status", () => {
  test("the status sent with the NAV gates the next day's orders, and reaches distributors at 08:00", async () => {
    const m = await openMarket();
    await m.give(z1, SZ, "100");
    await m.at("09-29 18:00");
    await m.call("m", "manager.funds.sendNav", {
      fund: SZ,
      date: "2026-09-29",
      nav: "1",
      nextStatus: "redemption_only",
    });
    await m.at("09-30 08:00");
    expect(await m.inbox("d")).toContain('From 2026-09-30, the status of 169888 示例 is "Redemption only".');
    expect(
      await codeOf(m.call("m", "manager.funds.setStatus", { fund: SZ, status: "open", effectiveFrom: "2026-09-30" })),
    ).toBe("TOO_LATE");
    await m.at("09-30 10:00");
    expect(await codeOf(m.order("a", "broker", { fund: SZ, account: z1, amount: "1000" }))).toBe("FUND_NOT_OPEN");
    expect(await m.order("a", "broker", { fund: SZ, account: z1, shares: "100" })).toMatch(/^L20260930/);
  });

  test("a listed Shanghai fund suspends only by an application before 14:00 two trading days ahead", async () => {
    const m = await openMarket();
    const change = { fund: SH, status: "stopped", effectiveFrom: "2026-10-08" };
    expect(await codeOf(m.call("m", "manager.funds.setStatus", change))).toBe("APPLICATION_REQUIRED");
    await m.at("09-29 13:59");
    const { id } = await m.apply("m", "lof.status_change", { ...change, reason: "公告" });
    await m.at("09-29 14:00");
    expect(await codeOf(m.apply("m", "lof.status_change", { ...change, reason: "公告" }))).toBe("TOO_LATE");
    await m.operator("applications.approve", { id });
    await m.at("10-08 10:00");
    expect(await statusOf(m, SH)).toBe("stopped");
  });

  test("a status sent for a later day holds when an earlier day's changes, and an unchanged one does not hold up a late NAV", async () => {
    const m = await openMarket();
    await m.call("m", "manager.funds.setStatus", { fund: SZ, status: "open", effectiveFrom: "2026-10-12" });
    await m.call("m", "manager.funds.setStatus", { fund: SZ, status: "stopped", effectiveFrom: "2026-10-08" });
    await m.at("10-12 09:00");
    await m.call("m", "manager.funds.sendNav", { fund: SZ, date: "2026-10-09", nav: "1", nextStatus: "open" });
    expect(await m.rows("d", "distributor.funds.list", { fund: SZ })).toMatchObject([
      { status: "open", nav: "1.0000" },
    ]);
  });
});
