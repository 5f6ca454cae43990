import { expect, test } from "vitest";
import { addCalendarDays } from "@/server/engine/dates";
import { a1, z1, z2 } from "@/test/base-market";
import { FUND_SH, FUND_SZ } from "@/test/etf-market";
import { codeOf, outcomeOf, refusal } from "@/test/market";
import { CODE, openOfferingMarket } from "@/test/offering-market";
import { previewedDoubts } from "@/test/offering-previews";
import { pdfText } from "@/test/pdf-text";
import { coveredOrders } from "./subscription-cash";

async function onOffer(more = {}) {
  const m = await openOfferingMarket("cross_bond", more);
  await m.steps("dcom", "cash_accounts", "cash_transfer", "contact", "papers");
  if (more.offeringStart) await m.skipTo(addCalendarDays(more.offeringStart, -1));
  await m.at(`${more.offeringStart ?? "10-08"} 10:00`);
  return m;
}

test("cover goes by order of entry: nothing after the first order that is short is kept", () => {
  const orders = ["5", "4", "1"].map((amount) => ({ amount }));
  expect([800n, 900n, 1000n, -1n].map((balance) => coveredOrders(orders, balance).length)).toEqual([1, 2, 3, 0]);
});

test("a subscription needs the period, the hours, the D-COM filing and a Shenzhen account of the broker's own", async () => {
  const m = await openOfferingMarket("cross_bond");
  const outcomes = [await outcomeOf(m.subscribe("1000"))];
  await m.at("10-08 10:00");
  outcomes.push(await outcomeOf(m.subscribe("1000")));
  await m.step("dcom");
  for (const account of [a1, z2, z1]) outcomes.push(await outcomeOf(m.subscribe("1000", account)));
  for (const moment of ["10-08 15:00", "10-12 10:00"])
    outcomes.push(await m.at(moment).then(() => outcomeOf(m.subscribe("1000"))));
  expect(outcomes).toEqual([
    "FUND_NOT_OPEN",
    "FUND_NOT_OPEN",
    "WRONG_REGISTER",
    "UNKNOWN_ACCOUNT",
    "accepted",
    "WINDOW_CLOSED",
    "FUND_NOT_OPEN",
  ]);
});

test("frozen on N, paid on N+1, cut on L+2, paid over on L+3, registered, and its interest paid after the quarter", async () => {
  const m = await onOffer();
  await m.payIn("SZC-A", "150000");
  for (const shares of ["100000", "60000", "1000"]) await m.subscribe(shares);
  await m.at("10-09 10:00");
  expect(await codeOf(m.operator("cash.payOut", { account: "SZC-A", amount: "1" }))).toBe("CASH_FROZEN");
  expect(await m.tasks("a", "broker")).toContainEqual(expect.stringMatching(/^Pay 11,000.00 into SZC-A/));
  expect(await m.dbf("a", "broker.dayFiles.SJSZJ", "2026-10-08")).toContainEqual(
    expect.objectContaining({ ZJYWLB: "FXRG", ZJFSJE: -161000 }),
  );
  await m.subscribe("30001");
  await m.at("10-12 18:00");
  expect([await m.cash("SZC-A"), await outcomeOf(m.step("last_day_ratio"))]).toEqual(["19999.00", "TOO_EARLY"]);
  expect(
    (await m.dbf("a", "broker.dayFiles.SJSFX", "2026-10-12")).map((row) => [row.FXWTGS, row.FXQRGS, row.FXCWDH]),
  ).toEqual([
    [100000, 100000, undefined],
    [60000, 0, "ZJBZ"],
    [1000, 0, "ZJBZ"],
  ]);
  expect(
    [
      await m.dbf("m", "manager.dayFiles.GLRYW", "2026-10-08"),
      await m.dbf("b", "broker.dayFiles.SJSFX", "2026-10-08"),
    ].map((rows) => rows.length),
  ).toEqual([3, 0]);

  await m.at("10-13 10:00");
  await m.step("last_day_ratio", { ratio: "0.5" });
  await m.step("interest_shares");
  // Five days from 10-09, and two from 10-12, at 0.01% a day.
  expect(await m.subscriptions("status", "confirmed", "refund", "interest", "interestShares")).toEqual([
    ["paid", "100000", "0.00", "50.00", "50"],
    ["void", "0", null, null, null],
    ["void", "0", null, null, null],
    ["paid", "15000", "15001.00", "3.00", "3"],
  ]);
  expect([await m.cash("SZC-A"), await m.cash(`B001${CODE}`)]).toEqual(["35000.00", "0.00"]);
  await m.at("10-15 10:00");
  expect(await m.cash(`B001${CODE}`)).toBe("115000.00");
  expect(await refusal(m.step("registration", { shares: "115053" }))).toMatchObject({
    code: "STEP_MISSING",
    message: { en: expect.stringContaining("interest shares") },
  });
  await m.steps("confirm interest", "offline_shares", "confirm shares");
  expect(await codeOf(m.step("registration", { shares: "115000" }))).toBe("DOES_NOT_MATCH");
  await m.step("registration", { shares: "115053" });
  expect([await m.holding(z1, CODE), await outcomeOf(m.step("offering_failure"))]).toEqual(["115053", "WRONG_STATUS"]);

  const [{ certificateNo }] = await m.rows("m", "manager.certificates.list");
  const printed = await m.download("operator", "operator.certificates.get", {
    input: JSON.stringify({ certificateNo }),
  });
  expect(await pdfText(await printed.arrayBuffer())).toMatch(
    new RegExp(`^ETF份额登记证明.*${certificateNo}.*总份额：115,053.*${z1}客户1115,053100.00`),
  );
  await m.skipTo("2026-12-17");
  await m.at("12-18 18:00");
  expect(await m.cash(`B001${CODE}`)).toBe("115000.00");
  await m.at("12-22 10:00");
  expect([await m.cash(`B001${CODE}`), await m.depository("ESCROW")]).toEqual(["115053.00", "0.00"]);
});

test("where the offering spans an interest day, the first part goes on L+3 and the rest a quarter later", async () => {
  const m = await onOffer({ offeringStart: "2026-12-16", offeringEnd: "2026-12-18", interestToShares: false });
  await m.payIn("SZC-A", "100000");
  await m.subscribe("100000");
  await m.at("12-22 10:00");
  await m.step("last_day_ratio");
  expect(await codeOf(m.step("interest_shares"))).toBe("NOT_NEEDED");
  await m.at("12-23 10:00");
  expect([await m.subscriptions("interest"), await m.cash(`B001${CODE}`)]).toEqual([[["60.00"]], "100040.00"]);
  await m.skipTo("2027-03-19");
  // A Sunday.
  await m.at("2027-03-21 10:00");
  expect(await m.cash(`B001${CODE}`)).toBe("100060.00");
});

test.each([
  ["before the cash is paid over", "10-13", "100040.00"],
  ["after it", "10-15", "100050.00"],
])("an offering that fails %s returns it with interest", async (_when, day, returned) => {
  const m = await onOffer();
  await m.payIn("SZC-A", "100000");
  await m.subscribe("100000");
  await m.at("10-13 10:00");
  await m.step("last_day_ratio");
  await m.at(`${day} 11:00`);
  await m.step("offering_failure");
  await m.at("10-16 10:00");
  expect([
    await m.cash("SZC-A"),
    await m.cash(`B001${CODE}`),
    await m.depository("ESCROW"),
    await m.subscriptions("status", "refund"),
  ]).toEqual([returned, "0.00", "0.00", [["refunded", returned]]]);
});

test("the custodian's steps wait on its Today with their deadlines, and the timeline says what is missing", async () => {
  const m = await openOfferingMarket("cross_stock");
  expect(await m.tasks("c", "custodian")).toEqual([
    `${CODE}: Open the ETF's reserve and margin accounts. 2026-10-09 17:00:00`,
    `${CODE}: Open the ETF's securities accounts. 2026-10-13 17:00:00`,
  ]);
  expect(await codeOf(m.step("cash_transfer"))).toBe("STEP_MISSING");
  await m.steps("cash_accounts", "securities_accounts");
  const { id, number } = await m.apply("m", "etf.cash_transfer", {
    fund: CODE,
    account: `B001${CODE}`,
    contactName: "结算岗",
    telephone: "0755-00000000",
  });
  expect(await m.tasks("c", "custodian")).toEqual([
    `Co-sign: Apply for the subscription cash (${number}) 2026-10-09 17:00:00`,
  ]);
  expect(
    await pdfText(
      await (await m.download("c", "common.applications.get", { input: JSON.stringify({ id }) })).arrayBuffer(),
    ),
  ).toMatch(/^网上发售认购资金划款申请.*待会签.*收款备付金账户B001159890.*提交/);
  await m.at("10-08 10:00");
  const { steps, accounts } = await m.manager("etfOfferings.get", { fund: CODE });
  const step = (key) => steps.find((found) => found.key === `etf.${key}`);
  expect([step("dcom"), step("cash_transfer"), step("cash_accounts"), step("basket_deposit")]).toMatchObject([
    { state: "overdue", isOpen: true },
    { state: "cosigning", day: "L", applicationId: id },
    { state: "done", applicationId: undefined },
    {
      state: "ahead",
      day: "L+1",
      due: "2026-10-12 14:00:00",
      missing: [{ en: "Name the contact person" }, { en: "Check that accounts are one holder's" }],
    },
  ]);
  expect(accounts).toMatchObject({ reserve: `B001${CODE}`, shenzhen: FUND_SZ, shanghai: FUND_SH });
  expect(await m.cash(`B002${CODE}`)).toBe("0.00");
});

test("a broker that clears through another participant subscribes from that participant's reserve", async () => {
  const m = await onOffer();
  const unit = { market: "SZ", unit: "300001", organisation: "A", participant: "B", effectiveFrom: "2026-10-09" };
  await m.operator("tradingUnits.set", unit);
  await m.payIn("SZC-B", "1500");
  await m.at("10-09 10:00");
  await m.subscribe("1000");
  await m.at("10-12 18:00");
  expect(await m.subscriptions("status")).toEqual([["paid"]]);
  expect(await m.cash("SZC-B")).toBe("500.00");
});

test("the manager and the custodian are shown the same accounts and totals, whichever rows they may read", async () => {
  const m = await onOffer();
  await m.payIn("SZC-A", "100000");
  await m.subscribe("100000");
  await m.at("10-13 10:00");
  await m.steps("last_day_ratio", "interest_shares");
  const expected = {
    accounts: { reserve: `B001${CODE}` },
    figures: {
      online: "100000",
      interest: "50.00",
      interestShares: "50",
      offline: "0",
      total: "100050",
      income: "0.00",
    },
  };
  expect(await m.manager("etfOfferings.get", { fund: CODE })).toMatchObject(expected);
  expect(await m.call("c", "custodian.etfOfferings.get", { fund: CODE })).toMatchObject(expected);
});

test("§1.5.1 a broker is refused if its permissions are on record without Shenzhen, and not if none are", async () => {
  const m = await onOffer();
  expect(await codeOf(m.subscribe("1000", z2, "b"))).toBe("NO_EXCHANGE_PERMISSION");
  await m.operator("fundParticipants.set", { organisation: "B", cashMode: "gross" });
  expect(await outcomeOf(m.subscribe("1000", z2, "b"))).toBe("accepted");
  await m.sql("delete from lof_participants where org_id = (select id from organisations where code = 'B')");
  expect(await outcomeOf(m.subscribe("1000", z2, "b"))).toBe("accepted");
});

test("§2.2.3 interest follows each change of the official rate, and is final once the last day's ratio is in", async () => {
  const m = await onOffer();
  const setRate = (day, rate) => m.operator("depositRates.set", { effectiveFrom: `2026-${day}`, rate });
  await setRate("10-11", "0.0072");
  const another = { code: "159891", offeringStart: "2026-10-19", offeringEnd: "2026-10-20", interestRate: "0.0035" };
  expect(await previewedDoubts(m, (preview) => preview.offer("cross_bond", another))).toMatchObject([
    ["interestRate", "0.0035", "0.0072", expect.any(String)],
  ]);
  await m.payIn("SZC-A", "100000");
  await m.subscribe("100000");
  await m.at("10-13 10:00");
  await m.steps("last_day_ratio", "interest_shares");
  await setRate("10-13", "0.01");
  // Two days at the filed 3.6%, and three at 0.72%.
  expect(await m.subscriptions("interest", "interestShares")).toEqual([["26.00", "26"]]);
  await m.at("10-14 10:00");
  await m.skipTo("2026-12-18");
  await m.at("12-21 10:00");
  expect(await m.cash(`B001${CODE}`)).toBe("100026.00");
});

test("a failure releases frozen cash and confirms nothing, in that day's files and in no earlier one", async () => {
  const m = await onOffer();
  const filesOf = async (day) => [
    await m.dbf("a", "broker.dayFiles.SJSFX", `2026-${day}`),
    await m.dbf("a", "broker.dayFiles.SJSZJ", `2026-${day}`),
    await m.dbf("m", "manager.dayFiles.GLRYW", `2026-${day}`),
  ];
  await m.payIn("SZC-A", "5000");
  await m.subscribe("1000");
  await m.at("10-09 10:00");
  const sent = await filesOf("10-08");
  await m.subscribe("2000");
  await m.step("offering_failure");
  await m.operator("cash.payOut", { account: "SZC-A", amount: "5000" });
  expect([await m.subscriptions("status", "confirmed"), await m.brokenChecks()]).toEqual([
    [
      ["refunded", "0"],
      ["refunded", "0"],
    ],
    [],
  ]);
  expect((await m.manager("etfOfferings.get", { fund: CODE })).figures.total).toBe("0");

  await m.at("10-12 18:00");
  const [issue, cash] = await filesOf("10-09");
  expect(issue.map((row) => [row.FXYWLB, row.FXWTGS, row.FXCWDH])).toEqual([
    ["FXRG", 2000, undefined],
    ["FXQR", 1000, "MJSB"],
    ["FXQR", 2000, "MJSB"],
  ]);
  const freezes = cash.filter((row) => row.ZJBYZD === "frozen");
  expect(freezes.map((row) => [row.ZJYWLB, row.ZJFSJE])).toEqual([["FXJD", 1000]]);
  expect([await filesOf("10-08"), await filesOf("10-12")]).toEqual([sent, [[], [], []]]);
});
