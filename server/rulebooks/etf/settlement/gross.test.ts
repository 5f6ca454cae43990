import { describe, expect, test } from "vitest";
import { z1, z2 } from "@/test/base-market";
import { openEtfMarket } from "@/test/etf-market";
import { codeOf, outcomeOf, refusal } from "@/test/market";

const tick = (m, orderNo, login = "a") => m.call(login, "broker.etfOrders.tick", { orderNo });

test("RTGS: a tick settles at once, retries go in ticking order, and the rest settle in order of entry", async () => {
  const { m, fund } = await openEtfMarket("cross_border");
  await m.pcf(fund);
  await m.payIn("SZC-A", "1000");
  const orders = [];
  for (const shares of ["2000", "2000", "1000", "3000", "1000"])
    orders.push(await m.etfOrder("creation", fund, shares));
  expect([
    await codeOf(tick(m, orders[0], "b")),
    (await tick(m, orders[1])).warning,
    (await tick(m, orders[0])).warning,
    (await tick(m, orders[2])).warning,
  ]).toEqual(["NOT_FOUND", true, true, undefined]);
  expect([await m.holding(z1, fund), await codeOf(tick(m, orders[2]))]).toEqual(["1000", "WRONG_STATUS"]);
  await m.payIn("SZC-A", "3000");
  await m.at("09-29 10:30");
  expect(await m.etfStatus(...orders)).toEqual(["queued", "settled", "settled", "accepted", "accepted"]);
  await m.at("09-29 16:00");
  expect(await m.etfStatus(...orders)).toEqual(["failed", "settled", "settled", "failed", "settled"]);
  expect([await m.cash("SZC-A"), await m.cash(`B001${fund}`)]).toEqual(["0.00", "4000.00"]);
  expect((await m.call("a", "broker.etfOrders.get", { orderNo: orders[0] })).reason.en).toBe("The reserve was short");
});

test("a gross redemption claims its shares, and fails whole if a court takes one", async () => {
  const { m, fund } = await openEtfMarket("cross_bond");
  await m.pcf(fund);
  await m.give(z1, fund, "1000");
  const orderNo = await m.etfOrder("redemption", fund);
  expect(await codeOf(m.exchangeTrade(fund, z1, z2, "1"))).toBe("INSUFFICIENT_SHARES");
  await m.freeze(z1, fund, "1");
  await m.at("09-30 16:00");
  expect([await m.etfStatus(orderNo), await m.holding(z1, fund)]).toEqual([["failed"], "1000"]);
});

test("gold in kind needs the manager's identity check, and a short participant's latest purchases cannot leave", async () => {
  const { m, fund } = await openEtfMarket("gold");
  await m.pcf(fund);
  const redeem = (shares) => outcomeOf(m.etfOrder("redemption", fund, shares, { method: "in_kind" }));
  expect([await redeem("1000"), await codeOf(m.matchGold(fund, { holderName: "别人" }))]).toEqual([
    "IDENTITY_NOT_CHECKED",
    "ACCOUNTS_DO_NOT_MATCH",
  ]);
  await m.matchGold(fund);
  await m.operator("accounts.enter", { account: "0100000002", holderName: "客户2", idNumber: "DEMO-2", keeper: "A" });
  await m.give(z2, fund, "9000");
  await m.payIn("SZC-A", "2500");
  const rows = [
    [z1, "3000"],
    ["0100000002", "1000"],
  ].map(([buyerAccount, quantity], index) => ({
    tradeDate: "2026-09-29",
    market: "SZ",
    tradeNo: String(index + 9),
    security: fund,
    sellerAccount: z2,
    buyerAccount,
    quantity,
    price: "1",
  }));
  await m.operator("trading.submit", { rows });
  await m.at("09-30 10:00");
  await m.pcf(fund);
  expect((await m.rows("a", "broker.etfOrders.goldQuotas")).map((row) => row.redemptionQuota)).toEqual(["2499", "0"]);
  expect([await redeem("3000"), await redeem("2000"), await redeem("1000")]).toEqual([
    "LIMIT_EXCEEDED",
    "accepted",
    "LIMIT_EXCEEDED",
  ]);
  await m.payIn("SZC-A", "2000");
  await m.at("09-30 17:00");
  expect(await m.holding(z1, fund)).toBe("1000");
});

test("a money ETF's quota goes from custodian to manager to operator, and bounds the next day's orders", async () => {
  const { m, fund } = await openEtfMarket("money");
  await m.admitToNetting();
  const set = (creationQuota) =>
    outcomeOf(m.manager("etfs.setQuotas", { fund, creationQuota, redemptionQuota: "0", directCredit: "500" }));
  const confirm = (creationQuota) =>
    outcomeOf(m.operator("etfs.confirmQuotas", { fund, creationQuota, redemptionQuota: "0" }));
  const tasks = async (login, role) =>
    (await m.call(login, `${role}.today`)).tasks.map(({ message }) => message.en).join();
  expect([await set("1"), await tasks("c", "custodian")]).toEqual([
    "CASH_ASSETS_MISSING",
    expect.stringContaining("Report the cash assets"),
  ]);
  await m.call("c", "custodian.etfs.reportCashAssets", { fund, cashAssets: "2500" });
  expect([
    await confirm("1"),
    await set("3000.01"),
    await set("3000"),
    await tasks("operator", "operator"),
    await confirm("2000"),
  ]).toEqual(["QUOTA_MISSING", "OUT_OF_RANGE", "accepted", expect.stringContaining("Confirm the quotas"), "accepted"]);
  await m.pcf(fund);
  expect(await codeOf(m.etfOrder("creation", fund))).toBe("QUOTA_MISSING");
  await m.at("09-30 10:00");
  await m.pcf(fund);
  expect([
    await outcomeOf(m.etfOrder("creation", fund, "2000")),
    await outcomeOf(m.etfOrder("creation", fund)),
  ]).toEqual(["accepted", "LIMIT_EXCEEDED"]);
});

test("closing a day moves what was to settle on it", async () => {
  const { m, fund } = await openEtfMarket("single_stock");
  await m.admitToNetting();
  await m.pcf(fund);
  await m.payIn("SZC-A", "1000");
  const orderNo = await m.etfOrder("creation", fund);
  await m.at("09-29 18:00");
  await m.operator("calendar.setClosure", { date: "2026-09-30" });
  expect(await m.call("a", "broker.etfOrders.get", { orderNo })).toMatchObject({ settlementDate: "2026-10-08" });
  await m.at("10-08 16:00");
  expect([await m.cash("SZC-A"), await m.holding(z1, fund)]).toEqual(["0.00", "1000"]);
});

describe("agency", () => {
  const item = (fund, kind, direction, amount, participant = "A") => ({ fund, participant, kind, direction, amount });
  const statuses = async (m) => (await m.rows("m", "manager.etfAgency.list")).map(({ status }) => status);

  test("collections come first, in their order, each kind summed over the participant's ETFs", async () => {
    const { m, fund } = await openEtfMarket("cross_border");
    const other = await m.addEtf("cross_bond");
    await m.payIn("SZC-A", "150");
    await m.payIn("SZC-B", "5");
    const rows = [
      item(fund, "EFTB", "pay", "80"),
      item(fund, "EFTB", "collect", "50"),
      item(fund, "EFXC", "collect", "30"),
      item(other, "EFXC", "collect", "30"),
      item(fund, "SGXZ", "collect", "100"),
      item(fund, "EFXC", "collect", "5", "B"),
      item(fund, "EFSY", "pay", "75"),
      item(fund, "SHXZ", "pay", "1"),
      item(other, "SHXZ", "pay", "1"),
    ];
    await m.manager("etfAgency.submit", { rows });
    expect((await m.dbf("m", "manager.dayFiles.GLRFK")).map((row) => row.FKCWDH)).toEqual(rows.map(() => "0000"));
    await m.at("09-30 16:00");
    expect(await statuses(m)).toEqual([
      "settled",
      "settled",
      "failed",
      "failed",
      "settled",
      "settled",
      "settled",
      "failed",
      "failed",
    ]);
    expect([await m.cash("SZC-A"), await m.cash(`B001${fund}`)]).toEqual(["155.00", "0.00"]);
    expect(await m.rows("b", "broker.etfAgency.list")).toHaveLength(1);
  });

  test("the draft comes from the PCF valued on the order's day, goes out as GLRQS, and what failed is offered again", async () => {
    const { m, fund } = await openEtfMarket("cross_border");
    await m.pcf(fund);
    await m.give(z1, fund, "1000");
    await m.payIn("SZC-A", "3000");
    await m.etfOrder("creation", fund, "3000");
    await m.etfOrder("redemption", fund);
    await m.at("10-08 10:00");
    await m.pcf(fund, undefined, { previousDay: "2026-09-29", cashDifference: "-12.34" });
    const draft = async () =>
      (await m.rows("m", "manager.etfAgency.draft")).map(
        ({ kind, direction, amount }) => `${kind} ${direction} ${amount}`,
      );
    expect(await draft()).toEqual(["EFXC pay 37.02", "EFXC collect 12.34", "SHXZ pay 1000.00"]);
    const fileId = await m.file(
      "m",
      await (await m.download("m", "manager.etfAgency.draft", { format: "dbf" })).arrayBuffer(),
      "GLRQS.DBF",
    );
    await m.manager("etfAgency.upload", { fileId });
    expect([await draft(), await codeOf(m.manager("etfAgency.upload", { fileId }))]).toEqual([[], "FILE_ALREADY_SENT"]);
    await m.at("10-09 16:00");
    expect([await draft(), await codeOf(m.manager("etfAgency.sendDraft"))]).toEqual([
      ["EFXC collect 12.34"],
      "TOO_LATE",
    ]);
  });

  test("a row in the wrong direction, or of no such order, refuses the file", async () => {
    const { m, fund } = await openEtfMarket("cross_border");
    const rows = [
      item(fund, "EFXC", "pay", "1"),
      item(fund, "SHXZ", "collect", "1"),
      { ...item(fund, "EFXC", "pay", "1"), orderNo: "E1" },
    ];
    expect((await refusal(m.manager("etfAgency.submit", { rows }))).problems).toMatchObject([
      { row: 2, code: "CONTRADICTORY" },
      { row: 3, code: "NOT_FOUND" },
    ]);
    expect(await statuses(m)).toEqual([]);
  });
});
