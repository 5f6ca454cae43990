import { describe, expect, test } from "vitest";
import { sendAlerts } from "@/server/desk/alerts";
import { fromUnits, toUnits } from "@/server/engine/money";
import { a1, a2, b1, SH, z1 } from "@/test/base-market";
import { busyMarket } from "@/test/busy-market";
import { contentsOf } from "@/test/contents";
import { openEtfMarket } from "@/test/etf-market";
import { codeOf, openMarket, trade } from "@/test/market";
import { seeded } from "@/test/seeded";

const forecast = async (m, login, input = {}) => (await m.call(login, "broker.forecast", input)).accounts;
const of = (accounts, number) => accounts.find(({ account }) => account === number);
const failuresOf = ({ days }) => days.reduce((sum, { failures }) => sum + failures, 0);
const advisedFor = ({ days }) => days.reduce((sum, { payIn }) => sum + toUnits(payIn), 0n);

/** B buys and sells, gross and net, over three days, with too little cash. A can perform all of it. */
async function shortMarket(seed) {
  const m = await openMarket();
  const random = seeded(seed);
  for (const account of [a1, b1]) for (const security of ["600000", SH]) await m.give(account, security, "9000000");
  for (const account of ["SHNG-A", "SHA-A"]) await m.payIn(account, "900000000");
  await m.payIn("SHNG-B", String(random.between(1, 900_000)));
  await m.operator("blockTrades.submit", {
    rows: Array.from({ length: 12 }, (_, index) =>
      trade(String(index + 1), {
        ...(index > 0 && random.chance(0.4) && { sellerAccount: b1, buyerAccount: a1 }),
        quantity: String(random.between(1000, 3000) * 100),
        price: `10.${random.between(10, 99)}`,
        cycle: index === 0 ? 1 : random.between(1, 3),
      }),
    ),
  });
  await m.exchangeTrade(SH, a1, b1, String(random.between(10, 90) * 100));
  return m;
}

const DAYS = ["09-29", "09-30", "10-08", "10-09"];

describe.each([1, 2026])("seed %i", (seed) => {
  test("the forecast is what the day-end then does", async () => {
    const m = await shortMarket(seed);
    const accounts = await forecast(m, "b", { days: 3 });
    for (const [index, day] of DAYS.entries()) {
      await m.at(`${day} 23:30`);
      for (const { account, days } of accounts)
        expect([account, day, await m.cash(account)]).toEqual([account, day, days[index].closing]);
    }
    const failed = await m.sql(
      "select trade_date || '/' || trade_no as reference from block_trades join block_results on trade_id = id where not settled order by 1",
    );
    const foreseen = of(accounts, "SHNG-B").items.filter(({ outcome }) => outcome === "short");
    expect([failed.length > 0, foreseen.map(({ reference }) => reference).sort()]).toEqual([
      true,
      failed.map(({ reference }) => reference).sort(),
    ]);
    expect([failuresOf(of(accounts, "SHA-B")), (await m.rows("b", "broker.cash.defaults")).length]).toEqual([1, 1]);
  });

  test.each([0n, 1n])("the advised amounts, each on its day, less %i fen at the last", async (less) => {
    const m = await shortMarket(seed);
    const short = (await forecast(m, "b", { days: 3 })).filter((account) => advisedFor(account) > 0n);
    expect(short.map(({ account }) => account).sort()).toEqual(["SHA-B", "SHNG-B"]);
    for (const [index, day] of DAYS.entries()) {
      await m.at(`${day} 15:59`);
      for (const { account, days } of short) {
        const isLast = days.findLastIndex(({ payInBy }) => payInBy) === index;
        if (days[index].payInBy) await m.payIn(account, fromUnits(toUnits(days[index].payIn) - (isLast ? less : 0n)));
      }
    }
    await m.at("10-09 16:00");
    const wentWrong = [
      await m.sql("select from block_results where not settled"),
      await m.rows("b", "broker.cash.defaults"),
    ];
    expect(wentWrong.map((rows) => rows.length > 0)).toEqual([less > 0n, less > 0n]);
  });
});

test("it shows nothing of a counterparty's cash, securities or declarations", async () => {
  const m = await openMarket();
  await m.operator("blockTrades.submit", { rows: [trade("1"), trade("2", { sellerAccount: b1, buyerAccount: a1 })] });
  await m.give(b1, "600000", "100000");
  await m.payIn("SHNG-B", "2000000");
  await m.at("09-30 10:00");
  const before = await forecast(m, "b", { days: 0 });
  expect(of(before, "SHNG-B").items.map(({ outcome }) => outcome)).toEqual(["settled", "settled"]);
  await m.call("a", "broker.blockTrades.declareNonSettlement", {
    tradeNo: "1",
    account: a1,
    security: "600000",
    quantity: "100000",
  });
  await m.payIn("SHNG-A", "5");
  expect(await forecast(m, "b", { days: 0 })).toEqual(before);
  expect(of(await forecast(m, "a", { days: 0 }), "SHNG-A").items.map(({ outcome }) => outcome)).toEqual([
    "withheld",
    "short",
  ]);
});

test("a what-if shows a payment's or a declaration's effect", async () => {
  const m = await openMarket();
  await m.operator("blockTrades.submit", { rows: [trade("1"), trade("2")] });
  await m.payIn("SHNG-B", "1100000");
  await m.at("09-29 18:00");
  const outcomes = async (input) =>
    of(await forecast(m, "b", { days: 1, ...input }), "SHNG-B").items.map(({ outcome }) => outcome);
  expect([
    await outcomes({}),
    await outcomes({ account: "SHNG-B", amount: "1000000" }),
    await outcomes({ tradeNo: "1" }),
  ]).toEqual([
    ["settled", "short"],
    ["settled", "settled"],
    ["withheld", "settled"],
  ]);
  expect([
    await codeOf(outcomes({ tradeNo: "9" })),
    await codeOf(outcomes({ account: "SHNG-A", amount: "1" })),
  ]).toEqual(["NOT_FOUND", "UNKNOWN_ACCOUNT"]);
});

test("the operator sees whom one firm's failure drags down", async () => {
  const m = await openMarket();
  await m.give(a1, "600000", "100000");
  await m.give(b1, "600000", "100000");
  await m.payIn("SHNG-B", "1100000");
  await m.operator("blockTrades.submit", {
    rows: [trade("1"), trade("2", { sellerAccount: b1, buyerAccount: a2, price: "9" })],
  });
  await m.at("09-30 10:00");
  const summary = ({ accounts }) => accounts.map(({ account, failures, isKnockOn }) => [account, failures, isKnockOn]);
  expect(summary(await m.operator("rehearse"))).toEqual([
    ["SHNG-A", 0, false],
    ["SHNG-B", 0, false],
  ]);
  const failing = await m.operator("rehearse", { failingFirm: "B" });
  expect([summary(failing), failing.exceptions.map(({ en }) => en)]).toEqual([
    [
      ["SHNG-A", 2, true],
      ["SHNG-B", 2, false],
    ],
    [expect.stringContaining("2 block trades failed")],
  ]);
});

test("with every business under way, no rehearsal changes a row, and the operator's is what then happens", async () => {
  const { m } = await busyMarket();
  const before = await contentsOf(m);
  await m.call("a", "broker.forecast", { account: "SZC-A", amount: "5" });
  await m.call("m", "manager.forecast");
  await m.call("c", "custodian.forecast");
  await m.operator("rehearse", { failingFirm: "A" });
  const { accounts, through } = await m.operator("rehearse", { days: 3 });
  expect([await contentsOf(m), accounts.length > 3]).toEqual([before, true]);
  await m.at(`${through} 23:30`);
  for (const { account, closing } of accounts) expect([account, await m.cash(account)]).toEqual([account, closing]);
});

test("an alert comes once, two hours before its deadline, and to its own firm", async () => {
  const m = await openMarket();
  await m.operator("blockTrades.enter", trade("1"));
  await m.order("a", "broker", { fund: SH, account: a1, amount: "1000" });
  await m.call("a", "common.users.setFourEyes", { kinds: ["cash"] });
  await m.call("a.maker", "broker.cash.payIn", { account: "OF-A", amount: "1" });
  const alertsAt = async (moment, login) => {
    await m.at(moment);
    await sendAlerts(m.db);
    return (await m.inbox(login)).split("\n").filter((line) => /^(Due by|Still waiting)/.test(line));
  };
  expect(await alertsAt("09-29 15:00", "a")).toEqual([expect.stringContaining("waiting for a checker")]);
  const [{ deadline }] = (await m.at("09-29 17:00").then(() => m.manager("today"))).tasks.filter(({ message }) =>
    /NAV/.test(message.en),
  );
  expect(await alertsAt(`${deadline.slice(0, 11)}${Number(deadline.slice(11, 13)) - 1}:00`, "m")).toContainEqual(
    expect.stringMatching(/NAV.*501888|501888.*NAV/),
  );
  const shortfalls = async (moment) => (await alertsAt(moment, "b")).filter((line) => line.includes("into SHNG-B"));
  expect([await shortfalls("09-30 13:59"), await shortfalls("09-30 14:00")]).toEqual([
    [],
    [expect.stringContaining("Due by 16:00: Pay 1,0")],
  ]);
  await m.payIn("SHNG-B", "1");
  expect([(await shortfalls("09-30 15:00")).length, (await m.inbox("a")).includes("SHNG-B")]).toEqual([1, false]);
});

test("holdings and cash stand as of any past day, and my books' breaks come with their causes", async () => {
  const m = await openMarket();
  await m.give(a1, "600000", "500000");
  await m.give(z1, "169888", "70");
  await m.payIn("SHNG-B", "1100000");
  await m.operator("blockTrades.submit", {
    rows: [trade("1"), trade("2", { quantity: "150000" }), trade("3", { quantity: "120000", cycle: 3 })],
  });
  await m.at("10-08 10:00");
  const asOf = async (path, to, figure) =>
    (await m.call("b", `broker.${path}.asOf`, { to })).rows.map((row) => row[figure]);
  expect([
    await asOf("holdings", "2026-09-29", "quantity"),
    await asOf("holdings", "2026-09-30", "quantity"),
    await asOf("cash", "2026-09-29", "balance"),
  ]).toEqual([[], ["100000"], ["1100000.00"]]);

  const breaks = async (login, lines, date = undefined) => {
    const answer = await m.call(login, "broker.reconcile", {
      fileId: await m.file(login, `账号,证券代码,数量\n${lines}`),
      date,
    });
    return answer.breaks.map(({ account, difference, isExplained, causes }) => [
      account,
      difference,
      isExplained,
      causes.map(({ en }) => en).join("; "),
    ]);
  };
  expect(await breaks("a", `${a1},600000,"250,000"\n${b1},600000,1`)).toEqual([
    [a1, "-150000", true, expect.stringMatching(/^[^;]*2026-09-29\/2: -150,000, failed 2026-09-30$/)],
    [b1, "1", false, "Your firm has no such account"],
    [z1, "-70", false, ""],
  ]);
  expect(await breaks("b", `${b1},600000,220000`)).toEqual([
    [b1, "120000", true, expect.stringMatching(/\/3: 120,000, pending 2026-10-09$/)],
  ]);
  expect(await breaks("b", `${b1},600000,100000`, "2026-09-29")).toEqual([
    [b1, "100000", true, expect.stringContaining("booked later")],
  ]);
  expect(await breaks("b", "SHNG-B,,1100000.00", "2026-09-29")).toEqual([]);
});

test("one box finds an order by its number or my reference, an account and a code, and only my own", async () => {
  const m = await openMarket();
  const orderNo = await m.order("a", "broker", { fund: SH, account: a1, amount: "1000", reference: "mine-1" });
  await m.operator("blockTrades.enter", trade("T-1"));
  await m.at("09-29 17:00");
  const pages = async (login, text, role = "broker") =>
    (await m.call(login, `${role}.find`, { text })).map(({ page }) => page);
  expect([
    await pages("a", "mine-1"),
    await pages("a", orderNo),
    await pages("a", a1.toLowerCase()),
    await pages("b", "2026-09-29/T-1"),
    await pages("b", SH),
  ]).toEqual([
    [`orders/${orderNo}`],
    [`orders/${orderNo}`],
    [`holdings?f.account=${a1}`],
    ["block-trades/1"],
    [`funds/${SH}`, `holdings?f.security=${SH}`],
  ]);
  for (const [login, role] of [
    ["b", "broker"],
    ["d", "distributor"],
    ["c", "custodian"],
    ["q", "investor"],
  ])
    expect([await pages(login, "mine-1", role), await pages(login, a1, role)]).toEqual([[], []]);
});

test("my books may say 基金代码, must name an investor's security, and show what was left out or restored", async () => {
  const m = await openMarket();
  await m.give(z1, "169888", "70");
  const compare = async (content) => m.call("a", "broker.reconcile", { fileId: await m.file("a", content) });
  expect(await compare(`基金账户,基金代码,份额,备注\n${Number(z1)},169888,70,x`)).toMatchObject({
    matched: 1,
    breakCount: 0,
    ignoredColumns: ["备注"],
    restored: [{ row: 2, to: z1 }],
  });
  expect(await codeOf(compare(`基金账户,品种,份额\n${z1},169888,70`))).toBe("ROWS_REFUSED");
});

test("a queued RTGS order counts once, however often it is retried", async () => {
  const { m, fund } = await openEtfMarket("cross_border");
  await m.pcf(fund);
  await m.give(z1, fund, "5");
  const orders = [await m.etfOrder("creation", fund, "1000"), await m.etfOrder("creation", fund, "2000")];
  for (const orderNo of orders) await m.call("a", "broker.etfOrders.tick", { orderNo });
  const { accounts } = await m.operator("rehearse");
  expect([failuresOf(of(await forecast(m, "a", { days: 0 }), "SZC-A")), of(accounts, "SZC-A").failures]).toEqual([
    2, 2,
  ]);

  const causes = async () => {
    const fileId = await m.file("a", `账号,证券代码,数量\n${z1},${fund},3005`);
    const { breaks } = await m.call("a", "broker.reconcile", { fileId });
    return breaks.flatMap((row) => (row.security === fund && row.isExplained ? row.causes.map(({ en }) => en) : []));
  };
  await m.at("09-29 11:30");
  expect(await causes()).toEqual(orders.map((orderNo) => expect.stringMatching(`${orderNo}.*pending`)));
  await m.payIn("SZC-A", "1000");
  await m.at("09-29 16:00");
  expect(await causes()).toEqual([expect.stringMatching(`${orders[1]}.*failed`)]);
});

test("the box finds an agency payment by its reference", async () => {
  const { m, fund } = await openEtfMarket("cross_border");
  const payment = { fund, participant: "A", kind: "EFXC", direction: "collect", amount: "7", reference: "DS-1" };
  await m.manager("etfAgency.enter", payment);
  expect([await m.manager("find", { text: "DS-1" }), await m.call("b", "broker.find", { text: "DS-1" })]).toMatchObject(
    [[{ page: "etf-agency?f.reference=DS-1" }], []],
  );
});
