import { expect, test } from "vitest";
import { a1, a2, b1, z1, z2 } from "@/test/base-market";
import { cashComponent, component, FUND_SH, FUND_SZ, openEtfMarket } from "@/test/etf-market";
import { codeOf, outcomeOf, refusal } from "@/test/market";

const BASKET = [
  component("000001", "100"),
  component("600000", "200", "0", { market: "101" }),
  cashComponent("50", "000009"),
];

async function ready() {
  const { m, fund } = await openEtfMarket("cross_stock");
  await m.openInKind(fund);
  await m.give(z1, "000001", "100");
  await m.give(a1, "600000", "200");
  await m.payIn("SZC-A", "60");
  await m.payIn("SHA-A", "1");
  await m.pcf(fund, BASKET, { tradeDate: "2026-10-09", estimatedCash: "10" });
  await m.at("10-09 12:00");
  const create = (more = {}, login = "a") =>
    m.etfOrder("creation", fund, "1000", { method: "in_kind", shanghaiAccount: a1, ...more }, login);
  const answer = (orderNo, result = "confirm") => m.manager("etfConfirmations.enter", { orderNo, result });
  const locked = async () => (await m.rows("a", "broker.holdings.list")).map((row) => row.locked);
  return { m, fund, create, answer, locked };
}

test("each check of steps 3 to 5 answers at once, and a pass is 0000", async () => {
  const { m, fund, create } = await ready();
  await m.operator("accounts.enter", { account: "A100000009", holderName: "客户１", idNumber: "DEMO-1", keeper: "A" });
  await m.operator("accounts.enter", { account: "A200000009", holderName: "客户1", idNumber: "DEMO-1", keeper: "B" });
  expect(await codeOf(create({ account: z2, shanghaiAccount: b1 }, "b"))).toBe("NOT_AN_AGENT");
  const codes = [];
  for (const shanghaiAccount of [undefined, a2, "A200000009", z1])
    codes.push(await codeOf(create({ shanghaiAccount })));
  expect(codes).toEqual(["REQUIRED", "ACCOUNTS_DO_NOT_MATCH", "UNKNOWN_ACCOUNT", "WRONG_REGISTER"]);
  expect((await refusal(create({ shanghaiAccount: "A100000009" }))).message.en).toContain("U+FF11");
  expect([
    await codeOf(create({ type: "redemption" })),
    await m.give(z1, fund, "1000").then(() => codeOf(create({ type: "redemption" }))),
    await codeOf(m.pcf(fund, BASKET)),
  ]).toEqual(["INSUFFICIENT_SHARES", "BASKET_SHORT", "TOO_LATE"]);
  // It is the broker that checks its client's cash. The reserve is not asked for it until the manager collects it.
  await m.operator("cash.payOut", { account: "SZC-A", amount: "60" });
  expect(
    await m.call("a", "broker.etfOrders.enter", {
      type: "creation",
      fund,
      account: z1,
      shares: "1000",
      method: "in_kind",
      shanghaiAccount: a1,
    }),
  ).toMatchObject({ returnCode: "0000" });
  expect(await codeOf(create())).toBe("BASKET_SHORT");
});

test("both markets lock that evening; confirmed, it registers before that day's dividend, and is usable on T+2", async () => {
  const { m, fund, create, answer, locked } = await ready();
  const orderNo = await create();
  expect(await codeOf(answer(orderNo))).toBe("WRONG_STATUS");
  await m.announce("cash_dividend", "10-12", "1");
  await m.at("10-12 10:59");
  expect(await locked()).toEqual(["100", "200"]);
  await answer(orderNo);
  await m.at("10-12 11:00");
  expect(await codeOf(answer(orderNo, "fail"))).toBe("TOO_LATE");
  await m.at("10-12 17:00");
  expect([await m.holding(FUND_SZ, "000001"), await m.holding(FUND_SH, "600000"), await m.holding(z1, fund)]).toEqual([
    "100",
    "200",
    "1000",
  ]);
  expect(await m.rows("operator", "operator.corporateActions.entitlements")).toMatchObject([{ account: FUND_SH }]);
  const transfer = () =>
    outcomeOf(
      m.call("a", "broker.holdings.transfer", {
        account: z1,
        security: fund,
        quantity: "1",
        targetSubAccount: "300002",
      }),
    );
  expect(await transfer()).toBe("INSUFFICIENT_SHARES");
  await m.at("10-13 16:00");
  // Each market takes the fee on its own component: 0.03 in Shenzhen, and 0.05 in Shanghai.
  expect([await transfer(), await m.cash("SZC-A"), await m.cash("SHA-A")]).toEqual(["accepted", "59.97", "0.95"]);
});

test.each([
  ["fail", "Refused by the manager"],
  [undefined, "did not confirm"],
])("answered with %s, it fails and its locks are lifted", async (result, reason) => {
  const { m, create, answer, locked } = await ready();
  const orderNo = await create();
  await m.at("10-12 09:00");
  if (result) await answer(orderNo, result);
  await m.at("10-12 17:00");
  expect([await locked(), (await m.call("a", "broker.etfOrders.get", { orderNo })).reason.en]).toEqual([
    ["0", "0"],
    expect.stringContaining(reason),
  ]);
});

test("an order that cannot be locked whole locks nothing", async () => {
  const { m, create, locked } = await ready();
  const orderNo = await create();
  await m.freeze(a1, "600000", "1");
  await m.at("10-09 17:00");
  expect([await m.etfStatus(orderNo), await locked()]).toEqual([["failed"], ["0", "1"]]);
});

test("Shenzhen fails as a group while Shanghai goes by record, and the operator is told of the difference", async () => {
  const { m, fund, create, answer } = await ready();
  const orderNo = await create();
  await m.at("10-12 09:00");
  await answer(orderNo);
  await m.freeze(z1, "000001", "1");
  await m.at("10-12 17:00");
  expect([
    await m.etfStatus(orderNo),
    await m.holding(z1, fund),
    await m.holding(FUND_SH, "600000"),
    await m.openExceptions(),
  ]).toEqual([["uneven"], "0", "200", ["MARKETS_DIFFER"]]);
});

test("of a part that is registered, only its fee is taken, and the order says which part", async () => {
  const { m, create, answer } = await ready();
  const orderNo = await create();
  await m.at("10-12 09:00");
  await answer(orderNo);
  await m.freeze(z1, "000001", "1");
  await m.at("10-13 16:00");
  const { basket, timeline } = await m.call("a", "broker.etfOrders.get", { orderNo });
  expect(basket.map(({ isUnmoved }) => isUnmoved)).toEqual([true, undefined, undefined]);
  expect(timeline.at(-1).label.en).toBe("Its 1,000 ETF shares were not registered");
  expect([await m.cash("SZC-A"), await m.cash("SHA-A")]).toEqual(["60.00", "0.95"]);
  expect(await m.dbf("a", "broker.dayFiles.jsmx", "2026-10-12")).toMatchObject([
    { YWLX: "649", ZQZH: a1, ZQDM1: "600000", SL: "-200", SJSF: "-0.05", JSRQ: "20261013" },
  ]);
});

test("a participant with no Shanghai reserve pays the whole fee in Shenzhen", async () => {
  const { m, create, answer } = await ready();
  await m.sql("update accounts set status = 'closed' where number = 'SHA-A'");
  const orderNo = await create();
  await m.at("10-12 09:00");
  await answer(orderNo);
  await m.at("10-13 16:00");
  expect([await m.cash("SZC-A"), await m.cash("SHA-A")]).toEqual(["59.92", "1.00"]);
});

test("once the time to answer has passed, nothing asks for an answer or promises a settlement", async () => {
  const { m, create } = await ready();
  const orderNo = await create();
  const shownAt = async (moment) => {
    await m.at(moment);
    const { tasks } = await m.call("m", "manager.today");
    const [listed] = await m.rows("m", "manager.etfOrders.list");
    const { mayChange, timeline } = await m.manager("etfOrders.get", { orderNo });
    const isAsked = tasks.some(({ message }) => message.en.includes("cross-market order"));
    return [isAsked, listed.mayChange, mayChange, ...timeline.slice(2).map(({ label }) => label.en)];
  };
  const open = [true, "true", true, "The manager's answer", "Settlement"];
  expect([await shownAt("10-09 17:00"), await shownAt("10-12 10:59")]).toEqual([open, open]);
  expect(await shownAt("10-12 11:00")).toEqual([
    false,
    "false",
    false,
    "The manager did not answer",
    "Its locks are lifted, and it fails",
  ]);
});

test.each([
  [null, ["SJSMX2 10-12 -0.03", "SJSJG 10-13 -0.03"]],
  ["clearing", ["SJSMX2 10-09 -0.08", "SJSJG 10-13 -0.03"]],
  ["all", ["SJSMX2 10-09 -0.08", "SJSJG 10-12 -0.08"]],
])("with legacy records of %s, the fee is cleared once and answered once", async (legacyRecords, expected) => {
  const { m, create, answer } = await ready();
  const orderNo = await create();
  await m.at("10-12 09:00");
  await answer(orderNo);
  await m.at("10-13 17:00");
  if (legacyRecords) await m.sql(`update etf_orders set legacy_records = '${legacyRecords}'`);
  const told = [];
  for (const day of ["10-09", "10-12", "10-13"]) {
    for (const name of ["SJSMX2", "SJSJG"]) {
      const records = await m.dbf("a", `broker.dayFiles.${name}`, `2026-${day}`);
      const fees = records.filter(({ MXYWLB, JGYWLB }) => (MXYWLB ?? JGYWLB) === "SGFY");
      told.push(...fees.map(({ MXSFJE, JGSFJE }) => `${name} ${day} ${MXSFJE ?? JGSFJE}`));
    }
  }
  expect(told).toEqual(expected);
});

test("an uneven order that an earlier release reported as not settled stays so", async () => {
  const { m, create, answer } = await ready();
  const orderNo = await create();
  await m.at("10-12 09:00");
  await answer(orderNo);
  await m.freeze(z1, "000001", "1");
  await m.at("10-12 17:00");
  // That release did not record which parts had moved.
  await m.sql(`update etf_orders set legacy_records = 'all', undelivered = 0, basket = basket #- '{0,isUnmoved}'`);
  const results = await m.dbf("a", "broker.dayFiles.SJSJG");
  expect(results.map(({ JGJSBZ, JGJSSL, JGSFJE }) => [JGJSBZ, JGJSSL ?? JGSFJE])).toEqual(Array(4).fill(["N", 0]));
});

test("a component cannot leave the register while a locked order is to deliver it", async () => {
  const { m, fund, create } = await ready();
  const held = await m.addEtf("single_stock");
  await m.give(z1, held, "100");
  await m.pcf(fund, [component(held, "100")], { tradeDate: "2026-10-12" });
  await m.at("10-12 10:00");
  const orderNo = await create();
  await m.at("10-13 09:00");
  const exit = m.approvedWith("m", "etf.exit", { fund: held }, ["announcement"]);
  expect([await outcomeOf(exit), await m.etfStatus(orderNo)]).toEqual(["BUSINESS_PENDING", ["locked"]]);
});
