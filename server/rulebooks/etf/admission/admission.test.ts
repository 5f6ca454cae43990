import { expect, test } from "vitest";
import { a1, z1, z2 } from "@/test/base-market";
import { component, ETFS, FUND_SZ, openEtfMarket, qz } from "@/test/etf-market";
import { codeOf, outcomeOf, refusal } from "@/test/market";
import { CODE, openOfferingMarket } from "@/test/offering-market";

test.each([
  ["single_stock", "online_cash offline_cash basket"],
  ["single_bond", "online_cash offline_cash basket"],
  ["cross_stock", "online_cash offline_cash basket"],
  ["cross_bond", "online_cash offline_cash"],
  ["cross_border", "online_cash offline_cash basket"],
  ["gold", "online_cash offline_cash gold"],
  ["money", "online_cash offline_cash"],
])("§2.1: a %s ETF is subscribed by %s, and in no other way", async (kind, methods) => {
  const m = await openOfferingMarket();
  if (kind === "money")
    await m.operator("etfOfferings.decideAdmission", { id: await m.admitMoneyEtf(), result: "approved" });
  await m.offer(kind);
  const { methods: offered, steps } = await m.manager("etfOfferings.get", { fund: CODE });
  expect([offered.join(" "), steps.some(({ key }) => key === "etf.basket_deposit")]).toEqual([
    methods,
    methods.includes("basket"),
  ]);
  expect(steps.find(({ key }) => key === "etf.cash_transfer").due).toBe(
    kind === "money" ? "2026-09-29 17:00:00" : "2026-10-09 17:00:00",
  );
});

test("a fund may say otherwise", async () => {
  const m = await openOfferingMarket("cross_bond", { methods: ["basket"] });
  await m.steps("dcom", "securities_accounts");
  await m.at("10-08 10:00");
  expect([
    await outcomeOf(m.subscribe("1000")),
    (await m.manager("etfOfferings.get", { fund: CODE })).accounts.shenzhen,
  ]).toEqual(["METHOD_NOT_OFFERED", FUND_SZ]);
});

const zf = "0100000009";
const openFundAccount = (m) =>
  m.operator("accounts.enter", {
    account: zf,
    holderName: "客户1",
    idNumber: "DEMO-1",
    keeper: "A",
    accountClass: "fund",
  });
const NO = "A_SHARE_ACCOUNT_NEEDED";

test("§1.1: each account may subscribe in cash and in gold, and only an A-share account in securities", async () => {
  const m = await openOfferingMarket("gold", { methods: ["online_cash", "gold", "basket"] });
  await openFundAccount(m);
  await m.steps("dcom", "contact");
  await m.at("10-08 10:00");
  const cash = [await outcomeOf(m.subscribe("1000", z1)), await outcomeOf(m.subscribe("1000", zf))];
  await m.at("10-15 10:00");
  const inGold = (account) =>
    m.step("offline_shares", {
      sharesFile: `account,holderName,idNumber,shares,method\n${account},客户1,DEMO-1,100,gold`,
    });
  expect((await refusal(inGold(z1))).problems[0].code).toBe("IDENTITY_NOT_CHECKED");
  const gold = [];
  for (const account of [z1, zf])
    gold.push(await m.matchGold(CODE, { account }).then(() => outcomeOf(inGold(account))));
  await m.give(z1, "000001", "1");
  await m.step("basket_deposit", { shenzhenFile: `账号,证券代码,数量\n${z1},000001,1\n${zf},000001,1` });
  expect([cash, gold, (await m.rows("m", "manager.etfOfferings.parcels")).map(({ reason }) => reason)]).toEqual([
    ["accepted", "accepted"],
    ["accepted", "accepted"],
    [null, "E006"],
  ]);
});

test("§1.1: each account may trade, and deal in a money ETF and in gold; only an A-share account deals in other cash or securities", async () => {
  const m = await openOfferingMarket();
  await openFundAccount(m);
  await m.admitToNetting();
  await m.give(z1, "000001", "10");
  for (const kind of ["cross_border", "money", "single_stock", "gold"]) await m.addEtf(kind);
  await m.quotas(ETFS.money, "100000");
  await m.give(z2, ETFS.gold, "2");
  await m.at("09-30 10:00");
  for (const fund of [ETFS.cross_border, ETFS.money, ETFS.gold]) await m.pcf(fund);
  await m.pcf(ETFS.single_stock, [component("000001", "10")]);
  const table = [];
  for (const account of [z1, zf]) {
    await m.matchGold(ETFS.gold, { account });
    const create = (fund, method) => outcomeOf(m.etfOrder("creation", fund, "1000", { account, method }));
    table.push([
      await outcomeOf(m.exchangeTrade(ETFS.gold, z2, account, "1")),
      await create(ETFS.cross_border),
      await create(ETFS.money),
      await create(ETFS.single_stock),
      await create(ETFS.gold, "in_kind"),
    ]);
  }
  expect(table).toEqual([Array(5).fill("accepted"), ["accepted", NO, "accepted", NO, "accepted"]]);
});

test("a money ETF needs three years, two thirds of a panel of 5 to 10 at 80 or more, and the letter", async () => {
  const m = await openOfferingMarket();
  expect([
    await outcomeOf(m.admitMoneyEtf(undefined, { experienceYears: 2 })),
    await outcomeOf(m.admitMoneyEtf(undefined, { willSign: false })),
    await outcomeOf(m.admitMoneyEtf([90, 90, 90, 90], { code: "159891" })),
  ]).toEqual(["CRITERION_NOT_MET", "INVALID_INPUT", "OUT_OF_RANGE"]);
  const lost = await m.admitMoneyEtf([90, 90, 90, 79, 79]);
  expect(await outcomeOf(m.operator("etfOfferings.decideAdmission", { id: lost, result: "approved" }))).toBe(
    "WRONG_STATUS",
  );
  const id = await m.admitMoneyEtf([80, 80, 80, 80, 79, 60]);
  expect([await outcomeOf(m.offer("money")), await m.tasks("operator", "operator")]).toEqual([
    "NOT_ADMITTED",
    expect.arrayContaining([`Decide whether the money ETF ${CODE} is admitted. 2026-10-20 17:00:00`]),
  ]);
  await m.operator("etfOfferings.decideAdmission", { id, result: "approved" });
  expect([await outcomeOf(m.offer("money")), await m.rows("m", "manager.certificates.list")]).toMatchObject([
    "accepted",
    [{ name: { zh: "货币 ETF 无异议函" } }],
  ]);
});

test("a specific investor deals directly only once its custodian has signed and the operator approved", async () => {
  const { m, fund } = await openEtfMarket("cross_stock");
  expect(
    await codeOf(
      m.approvedWith("a", "etf.agent_admission", { effectiveFrom: "2026-10-08" }, ["applicationLetter", "testReport"]),
    ),
  ).toBe("TOO_LATE");
  await m.openInKind(fund);
  expect(
    await codeOf(
      m.approvedWith("m", "etf.add_agent", { fund, effectiveFrom: "2026-10-09", rows: [{ participant: "B" }] }, [
        "applicationLetter",
      ]),
    ),
  ).toBe("ROWS_REFUSED");
  const filing = await m.specificInvestorFiling(fund);
  expect(await codeOf(m.apply("q", "etf.specific_investor", { ...filing, shanghaiUnit: "10001" }))).toBe(
    "ACCOUNTS_DO_NOT_MATCH",
  );
  const { id } = await m.apply("q", "etf.specific_investor", filing);
  expect([
    await outcomeOf(m.operator("applications.approve", { id })),
    (await m.call("c", "custodian.today")).tasks,
  ]).toMatchObject(["WRONG_STATUS", [{ deadline: "2026-10-08 17:00:00" }]]);
  await m.give(qz, "000001", "10");
  await m.pcf(fund, [component("000001", "10")], { tradeDate: "2026-10-09" });
  await m.at("10-09 10:00");
  const direct = () => outcomeOf(m.etfOrder("creation", fund, "1000", { account: qz, method: "in_kind" }, "m"));
  await m.call("c", "common.applications.cosign", { id });
  const before = await direct();
  await m.operator("applications.approve", { id });
  expect([before, await direct()]).toEqual(["NOT_FILED", "accepted"]);

  // It finds its own order from its statement, and not the order of a broker's client.
  await m.give(z1, "000001", "10");
  const strangers = await m.etfOrder("creation", fund, "1000", { method: "in_kind", shanghaiAccount: a1 });
  const [{ orderNo }, ...others] = await m.rows("q", "investor.etfOrders.list");
  expect(others).toEqual([]);
  expect(await m.call("q", "investor.find", { text: orderNo })).toMatchObject([{ title: orderNo }]);
  expect(await m.call("q", "investor.etfOrders.get", { orderNo })).toMatchObject({ account: qz, mayChange: false });
  expect(await codeOf(m.call("q", "investor.etfOrders.get", { orderNo: strangers }))).toBe("NOT_FOUND");
});
