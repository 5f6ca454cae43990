import fc from "fast-check";
import { expect, test } from "vitest";
import { positionId } from "@/server/engine/book";
import { Dec, toDec } from "@/server/engine/money";
import { z1, z2 } from "@/test/base-market";
import { cashComponent, component, FUND_SZ, openEtfMarket } from "@/test/etf-market";
import { codeOf, outcomeOf, refusal } from "@/test/market";
import { planWithholding } from "./withholding";

const z3 = "0200000002";

/** B's two clients buy 600 and then 400 at 1.00, with no fees. */
async function bought(cash) {
  const { m, fund } = await openEtfMarket("single_stock");
  for (const fee of ["handlingFee", "riskFund"])
    await m.operator("feeRates.set", {
      fee,
      market: "SZ",
      product: "fund",
      channel: "standard",
      effectiveFrom: "2026-09-29",
      rate: "0",
    });
  await m.operator("accounts.enter", { account: z3, holderName: "客户5", idNumber: "DEMO-5", keeper: "B" });
  await m.give(z1, fund, "5000");
  await m.payIn("SZC-B", cash);
  const trade = async (tradeNo, sellerAccount, buyerAccount, quantity, price = "1") =>
    m.operator("trading.enter", {
      tradeDate: await m.today(),
      market: "SZ",
      tradeNo,
      security: fund,
      sellerAccount,
      buyerAccount,
      quantity,
      price,
    });
  await trade("9", z1, z2, "600");
  await trade("10", z1, z3, "400");
  const withheld = async () =>
    (await m.rows("b", "broker.risk.withheld")).map(({ account, quantity }) => [account, quantity]).sort();
  const theDefault = async () => (await m.rows("operator", "operator.risk.defaults"))[0];
  return { m, fund, trade, withheld, theDefault };
}

test("a net seller's shares are locked against freeze, pledge and transfer until they pass through the central account", async () => {
  const { m, fund, trade } = await bought("1000");
  await m.at("09-30 10:00");
  const paper = { account: z1, security: fund, quantity: "4001" };
  expect([
    await codeOf(m.freeze(z1, fund, "4001")),
    await codeOf(m.approvedWith("a", "custody.pledge", { ...paper, beneficiary: "x", documentNo: "1" })),
    await codeOf(m.call("a", "broker.holdings.transfer", { ...paper, targetSubAccount: "300002" })),
  ]).toEqual(Array(3).fill("INSUFFICIENT_SHARES"));
  await trade("1", z2, z1, "600");
  await m.at("09-30 16:00");
  const path = await m.sql(
    "select a.number from entries e join accounts a on a.id = account_id where e.kind = 'etf.delivery' and amount > 0 order by e.id",
  );
  expect(path.map(({ number }) => number)).toEqual(["SZSS-A", "DEPOSITORY-CLEARING", "SZSS-B", z2, z3]);
  await m.at("10-08 16:00");
  expect([await m.holding(z1, fund), await m.holding(z2, fund), await m.cash("SZC-B")]).toEqual([
    "4600",
    "0",
    "600.00",
  ]);
});

test("from shortfall to cure: the latest purchases are withheld, the penalty runs on calendar days, and B resumes", async () => {
  const { m, fund, trade, withheld, theDefault } = await bought("500");
  expect(await m.rows("operator", "operator.risk.exposure", { participant: "B" })).toMatchObject([
    { runningPayable: "1000.00", shortBy: "500.00" },
  ]);
  await m.at("09-30 15:30");
  expect(await m.rows("b", "broker.risk.exposure")).toMatchObject([{ netPayable: "1000.00", shortBy: "500.00" }]);
  await m.close(fund, "0.9");
  await m.at("09-30 16:00");
  expect([await withheld(), await m.holding(z2, fund), await m.cash("SZC-A")]).toEqual([
    [
      [z2, "155"],
      [z3, "400"],
    ],
    "445",
    "1000.00",
  ]);
  await m.at("10-08 10:00");
  await m.admitToNetting("b");
  await m.pcf(fund);
  const barred = async () => [
    await outcomeOf(trade("1", z1, z2, "1")),
    await outcomeOf(m.etfOrder("creation", fund, "1000", { account: z2 }, "b")),
    await outcomeOf(
      m.call("b", "broker.holdings.transfer", {
        account: z2,
        security: fund,
        quantity: "1",
        targetSubAccount: "300001",
      }),
    ),
  ];
  const resume = () => outcomeOf(m.approved("b", "etf.resumption", { reason: "x" }));
  expect([await barred(), await outcomeOf(trade("2", z2, z1, "1")), await resume()]).toEqual([
    Array(3).fill("PARTICIPANT_RESTRICTED"),
    "accepted",
    "INSUFFICIENT_CASH",
  ]);
  await m.payIn("SZC-B", "503.99");
  expect([await theDefault(), await m.holding(z3, fund), await resume()]).toMatchObject([
    { overdraft: "0.00", penaltyPerDay: "0.00", penalty: "4.00", status: "cured" },
    "400",
    "INSUFFICIENT_CASH",
  ]);
  await m.payIn("SZC-B", "0.01");
  expect([await resume(), await m.cash("SZC-B"), await m.holding(z3, fund), await barred()]).toEqual([
    "accepted",
    "0.00",
    "400",
    Array(3).fill("accepted"),
  ]);
  expect([await theDefault(), await m.openExceptions()]).toMatchObject([{ status: "resolved" }, []]);
});

/** Today's tasks, in English. */
const tasksOf = async (m, login, role) => (await m.call(login, `${role}.today`)).tasks.map(({ message }) => message.en);

test("a payment counts at once in every list, and a sale is bounded by what is left", async () => {
  const { m, fund, theDefault } = await bought("100");
  await m.at("10-08 10:00");
  await m.payIn("SZC-B", "799.50");
  const [withheld] = await m.rows("operator", "operator.risk.withheld", { account: z2 });
  expect([
    await theDefault(),
    await m.rows("b", "broker.cash.defaults"),
    await m.rows("b", "broker.risk.exposure"),
    withheld,
    await tasksOf(m, "b", "broker"),
  ]).toMatchObject([
    { amount: "900.00", overdraft: "100.50", penaltyPerDay: "0.10", penalty: "7.20", mayPursue: "false" },
    [{ amount: "900.00", outstanding: "100.50", curedAt: null }],
    [{ shortBy: "100.50" }],
    { quantity: "500", overdraft: "100.50" },
    expect.arrayContaining([expect.stringMatching(/overdraft of 100.50 and its penalty, 7.20/)]),
  ]);
  const sell = (quantity) => m.operator("risk.sell", { id: withheld.id, account: z1, price: "1", quantity });
  expect(await refusal(sell("102"))).toMatchObject({
    code: "OUT_OF_RANGE",
    message: { en: expect.stringContaining("101 shares") },
  });
  await sell("101");
  expect([await m.cash("SZC-B"), await m.holding(z2, fund), await m.holding(z3, fund)]).toEqual(["0.50", "499", "400"]);
  expect(await tasksOf(m, "b", "broker")).toEqual([expect.stringContaining("Pay in 6.70 more")]);
  await m.payIn("SZC-B", "6.70");
  expect(await tasksOf(m, "b", "broker")).toEqual([expect.stringContaining("Apply to resume")]);
  await m.apply("b", "etf.resumption", { reason: "x" });
  expect(await tasksOf(m, "b", "broker")).toEqual([]);
});

test("a second default has its own row, payments go to the older, and each yuan bears one penalty", async () => {
  const { m, trade, withheld } = await bought("0.01");
  await m.at("09-30 10:00");
  await trade("1", z1, z2, "500");
  const owed = async () =>
    (await m.rows("b", "broker.risk.defaults")).map((row) => [row.amount, row.overdraft, row.penalty, row.status]);
  // A payment on a holiday stops that much of the penalty from that day.
  await m.at("10-03 10:00");
  await m.payIn("SZC-B", "399.99");
  await m.at("10-08 16:00");
  expect(await owed()).toEqual([
    ["500.00", "500.00", "0.00", "unresolved"],
    ["999.99", "600.00", "6.00", "unresolved"],
  ]);
  // Shares worth 999 were withheld already, so only 101 more are.
  expect(await withheld()).toContainEqual([z2, "101"]);
  await m.at("10-10 10:00");
  await m.payIn("SZC-B", "700");
  await m.at("10-12 10:00");
  expect(await owed()).toEqual([
    ["500.00", "400.00", "1.80", "unresolved"],
    ["999.99", "0.00", "7.20", "cured"],
  ]);
  expect([await m.rows("b", "broker.cash.defaults"), await m.rows("b", "broker.risk.measures")]).toMatchObject([
    [
      { amount: "500.00", overdraft: "1100.00", outstanding: "400.00", curedAt: null },
      { outstanding: "0.00", curedAt: "2026-10-10 10:00:00" },
    ],
    [{ kind: "default" }],
  ]);
  await m.payIn("SZC-B", "409");
  await m.approved("b", "etf.resumption", { reason: "x" });
  await m.at("10-13 10:00");
  expect([await owed(), await m.cash("SZC-B"), await m.openExceptions()]).toEqual([
    [
      ["500.00", "0.00", "1.80", "resolved"],
      ["999.99", "0.00", "7.20", "resolved"],
    ],
    "0.00",
    [],
  ]);
});

test("any credit pays an overdraft, and the shares go back that day", async () => {
  const { m, fund, theDefault } = await bought("500");
  await m.payIn(`B001${fund}`, "500");
  await m.at("09-30 10:00");
  await m.manager("etfAgency.enter", { fund, participant: "B", kind: "EFTB", direction: "pay", amount: "500" });
  await m.at("10-08 16:00");
  expect([await theDefault(), await m.rows("b", "broker.risk.withheld")]).toMatchObject([
    { status: "cured", penalty: "4.00" },
    [{ overdraft: "0.00" }, { overdraft: "0.00" }],
  ]);
  await m.at("10-08 17:00");
  expect(await m.holding(z3, fund)).toBe("400");
});

test("a fund's own overdraft is a default that bars nobody, and closes once its reserve can pay the penalty", async () => {
  const { m, fund } = await openEtfMarket("single_stock");
  await m.admitToNetting();
  await m.give(z1, fund, "1000");
  await m.pcf(fund, [cashComponent("1000", "000009")]);
  await m.etfOrder("redemption", fund);
  await m.at("10-08 10:00");
  expect([
    await m.rows("m", "manager.risk.defaults"),
    await m.rows("c", "custodian.risk.measures"),
    await m.rows("a", "broker.risk.defaults"),
    await tasksOf(m, "m", "manager"),
    await codeOf(m.apply("c", "etf.resumption", { reason: "x" })),
  ]).toMatchObject([
    [{ fund, overdraft: "1000.00", penaltyPerDay: "1.00", penalty: "8.00", mayPursue: "false" }],
    [],
    [],
    expect.arrayContaining([expect.stringContaining(`${fund}: Pay in the overdraft of 1,000.00`)]),
    "NOT_FOUND",
  ]);
  await m.payIn(`B001${fund}`, "1007.99");
  await m.at("10-09 10:00");
  expect(await m.rows("c", "custodian.risk.defaults")).toMatchObject([{ status: "cured", penalty: "8.00" }]);
  await m.payIn(`B001${fund}`, "0.01");
  await m.at("10-09 17:00");
  expect([
    await m.rows("m", "manager.risk.defaults"),
    await m.cash(`B001${fund}`),
    await m.openExceptions(),
  ]).toMatchObject([[{ status: "resolved", penalty: "8.00" }], "0.00", []]);
});

test("the latest declaration counts from its submission, and Today asks for one only while it can be made", async () => {
  const { m, fund, withheld } = await bought("500");
  const asked = async (login, role) => (await tasksOf(m, login, role)).filter((task) => /withhold/.test(task));
  const declare = (quantity) =>
    m.apply("b", "etf.disposal_declaration", { rows: [{ account: z2, security: fund, quantity }] });
  expect(await asked("b", "broker")).toEqual([]);
  await m.at("09-30 15:00");
  expect([(await asked("b", "broker")).length, await asked("a", "broker")]).toEqual([1, []]);
  const first = await declare("200");
  const { id } = await declare("450");
  await m.call("b", "common.applications.withdraw", { id: (await declare("500")).id });
  expect((await m.operator("applications.approve", { id: first.id })).message.en).toContain("has replaced it");
  expect([await asked("b", "broker"), (await asked("operator", "operator")).length]).toEqual([[], 1]);
  await m.at("09-30 16:00");
  expect([await withheld(), await asked("b", "broker"), await asked("operator", "operator")]).toEqual([
    [
      [z2, "450"],
      [z3, "50"],
    ],
    [],
    [],
  ]);
  expect(await m.call("b", "common.applications.get", { id })).toMatchObject({ status: "spent", actions: [] });
  expect(await codeOf(m.call("b", "common.applications.withdraw", { id }))).toBe("WINDOW_CLOSED");
});

test("what the participant declares is withheld first", async () => {
  const { m, fund, withheld } = await bought("500");
  await m.at("09-30 10:00");
  const declare = (quantity) =>
    outcomeOf(m.approved("b", "etf.disposal_declaration", { rows: [{ account: z2, security: fund, quantity }] }));
  expect([await declare("601"), await declare("450")]).toEqual(["ROWS_REFUSED", "accepted"]);
  await m.at("09-30 16:00");
  expect(await withheld()).toEqual([
    [z2, "450"],
    [z3, "50"],
  ]);
});

test("the operator sells what is withheld; what is left over goes back, and a shortfall is pursued against redeemed baskets", async () => {
  const { m, fund, theDefault } = await bought("500");
  await m.admitToNetting("b");
  await m.pcf(fund, [component("000001", "100")]);
  await m.give(FUND_SZ, "000001", "100");
  await m.operator("accounts.enter", { account: "0200000003", holderName: "客户6", idNumber: "DEMO-6", keeper: "B" });
  await m.give("0200000003", fund, "1000");
  await m.etfOrder("redemption", fund, "1000", { account: "0200000003" }, "b");
  await m.close("000001", "10");
  await m.at("10-08 10:00");
  const { id } = await theDefault();
  const sellAll = async (price, most = "9999") => {
    for (const row of await m.rows("operator", "operator.risk.withheld", { status: "retained" }))
      await m.operator("risk.sell", {
        id: row.id,
        account: z1,
        price,
        quantity: String(Math.min(Number(row.quantity), Number(most))),
      });
  };
  expect(await codeOf(m.operator("risk.pursue", { id }))).toBe("WRONG_STATUS");
  await sellAll("0.8");
  expect(await m.cash("SZC-B")).toBe("-100.05");
  await m.operator("risk.pursue", { id });
  expect(await m.holding("0200000003", "000001")).toBe("90");
  await sellAll("12", "9");
  expect([await m.cash("SZC-B"), await m.holding("0200000003", "000001"), (await theDefault()).status]).toEqual([
    "7.95",
    "91",
    "cured",
  ]);
});

test.each(["itself", "the operator"])(
  "a short sale's proceeds are withheld; bought in by %s, the gain is forfeited",
  async (buyer) => {
    const { m, fund, trade, theDefault } = await bought("1000");
    await m.give(z2, fund, "300");
    await m.freeze(z1, fund, "4200");
    await m.at("09-30 16:00");
    expect([
      await theDefault(),
      await m.cash("SZC-A"),
      await m.holding(z3, fund),
      await m.depository("CLEARING", fund),
    ]).toMatchObject([
      { kind: "securities", quantity: "200", amount: "200.00", penalty: "0.20" },
      "799.80",
      "400",
      "-200.00",
    ]);
    await m.at("10-08 10:00");
    if (buyer === "itself") await trade("1", z2, z1, "200", "0.9");
    else await m.operator("risk.buyIn", { id: (await theDefault()).id, account: z2, price: "0.9" });
    await m.at("10-12 16:00");
    expect([
      await theDefault(),
      await m.cash("SZC-A"),
      await m.cash("SZC-B"),
      await m.depository("CLEARING", fund),
      await m.depository("WITHHELD"),
      await m.openExceptions(),
    ]).toMatchObject([{ status: "resolved", forfeited: "20.00" }, "799.80", "180.00", "0.00", "0.00", []]);
  },
);

test("the operator's measures are told to the firm, and bind it until they are lifted", async () => {
  const { m, trade } = await bought("1500");
  const impose = (kind, amount = undefined) =>
    m.operator("risk.impose", { participant: "B", kind, amount, comment: "too thin" });
  expect(await codeOf(impose("collateral"))).toBe("REQUIRED");
  for (const measure of [["warning"], ["collateral", "70"], ["minimum_reserve", "1400"], ["suspension"]])
    await impose(...measure);
  const payOut = (amount) => outcomeOf(m.operator("cash.payOut", { account: "SZC-B", amount }));
  expect([await payOut("100.01"), await payOut("100"), await codeOf(trade("1", z1, z2, "1"))]).toEqual([
    "BELOW_MINIMUM_RESERVE",
    "accepted",
    "PARTICIPANT_RESTRICTED",
  ]);
  expect([
    await m.rows("b", "broker.risk.exposure"),
    await m.inbox("b"),
    await m.rows("a", "broker.risk.measures"),
  ]).toMatchObject([[{ collateral: "70.00", shortBy: "1000.00" }], expect.stringContaining("Warning: too thin"), []]);
  await m.operator("risk.lift", {
    id: (await m.rows("operator", "operator.risk.measures", { kind: "suspension" }))[0].id,
  });
  expect(await outcomeOf(trade("1", z1, z2, "1"))).toBe("accepted");
});

test("whatever is asked for, no more is withheld than the cap or an account's net increase", () => {
  const key = fc.record({
    accountId: fc.integer({ min: 1, max: 4 }),
    assetId: fc.integer({ min: 1, max: 3 }),
    quantity: fc.bigInt({ min: 1n, max: 5000n }).map((shares) => shares * 100n),
  });
  const prices = ["", "0.333", "1.017", "99.999"];
  fc.assert(
    fc.property(fc.array(key), fc.array(key), fc.bigInt({ min: 0n, max: 10n ** 7n }), (candidates, gains, cap) => {
      const increases = new Map(gains.map((gain) => [positionId(gain), gain.quantity]));
      const taken = [...planWithholding({ cap, candidates, increases, priceOf: (id) => prices[id] })];
      expect(
        taken
          .reduce((sum, [, { assetId, quantity }]) => sum.plus(toDec(quantity).times(prices[assetId])), new Dec(0))
          .lte(toDec(cap)),
      ).toBe(true);
      for (const [id, { quantity }] of taken)
        expect([quantity <= increases.get(id), quantity % 100n]).toEqual([true, 0n]);
    }),
    { seed: 53, numRuns: 300 },
  );
});

test.each([1, 2, 3])(
  "random market %i: the central accounts end flat or hold exactly the recorded defaults",
  async (seed) => {
    const { m, fund } = await bought("1");
    const holders = [z1, z2, z3];
    await m.give(z2, fund, "3000");
    await m.exchangeTrade(fund, z1, z3, "1000", "5");
    for (const login of ["a", "b"]) await m.admitToNetting(login);
    const move = fc.record({
      verb: fc.constantFrom("trade", "trade", "trade", "creation", "redemption", "freeze", "pay"),
      who: fc.nat(2),
      size: fc.integer({ min: 1, max: 2500 }),
    });
    const days = fc.sample(fc.array(move, { minLength: 8, maxLength: 8 }), { seed, numRuns: 4 });
    for (const [index, day] of ["09-29", "09-30", "10-08", "10-09", "10-12"].entries()) {
      await m.at(`${day} 10:00`);
      await m.pcf(fund);
      for (const { verb, who, size } of days[index] ?? []) {
        const account = holders[who];
        if (verb === "trade")
          await outcomeOf(m.exchangeTrade(fund, account, holders[(who + 1 + (size % 2)) % 3], String(size), "1.013"));
        else if (verb === "freeze") await outcomeOf(m.freeze(account, fund, String(size)));
        else if (verb === "pay") await m.payIn(who ? "SZC-B" : "SZC-A", String(size));
        else await outcomeOf(m.etfOrder(verb, fund, "1000", { account }, who ? "b" : "a"));
      }
      await m.close(fund, "0.987");
      await m.at(`${day} 16:00`);
      const [books] = await m.sql(`select
      (select coalesce(sum(-quantity), 0) from etf_defaults where kind = 'securities' and status = 'unresolved')::numeric(22, 2) as owed,
      (select coalesce(sum(quantity - sold), 0) from withholdings where returned_at is null)::numeric(22, 2) as withheld,
      (select count(*) from (select default_id, sum(quantity * price) as worth from withholdings where date = '2026-${day}' group by 1) w join etf_defaults f on f.id = default_id where worth > cap) as over_cap,
      (select count(*) from withholdings w where date = '2026-${day}' and quantity > (select d.quantity from net_deliveries d where d.account_id = w.account_id and d.settled_at::date = w.date)) as over_increase,
      (select count(*) from balances join accounts a on a.id = account_id where kind = 'sz_securities_settlement' and balance <> 0) as in_passage`);
      expect({
        owed: await m.depository("CLEARING", fund),
        withheld: await m.depository("WITHHELD", fund),
        over_cap: "0",
        over_increase: "0",
        in_passage: "0",
      }).toEqual(books);
      expect([await m.depository("CLEARING"), await m.brokenChecks()]).toEqual(["0.00", []]);
    }
    expect((await m.rows("operator", "operator.risk.defaults")).length).toBeGreaterThan(0);
  },
);
