import { expect, test } from "vitest";
import { a1, b1, z1, z2 } from "@/test/base-market";
import { awaitingChecker, factsOf, tableOf } from "@/test/effects";
import { FUND_SH, FUND_SZ } from "@/test/etf-market";
import { codeOf, outcomeOf, refusal } from "@/test/market";
import { CODE, DEPOSIT, openOfferingMarket } from "@/test/offering-market";
import { confirming, previewedDoubts, previewOf } from "@/test/offering-previews";

const FUND = `${CODE} 示例新`;
const RESERVE = `B001${CODE}`;
const deposits = (...rows) => `账号,证券代码,数量\n${rows.join("\n")}`;
const freezes = (...rows) =>
  `申请书号,股东代码,证券代码,冻结数量,自动解冻日期\n${rows.map((row, index) => `10010000${index + 1},${row}`).join("\n")}`;
const identities = (...rows) => `账户名称,证件号码,深圳账户,上海账户\n${rows.join("\n")}`;
const offline = (...rows) => `account,holderName,idNumber,shares,method\n${rows.join("\n")}`;
const stepDoubts = (market, key, given) => previewedDoubts(market, (preview) => preview.step(key, given));

/** On the first day of an offering for cash. */
async function onOffer(more = {}) {
  const market = await openOfferingMarket("cross_bond", { interestRate: "0.0036", ...more });
  await market.steps("dcom", "cash_accounts");
  await market.payIn("SZC-A", "2000000");
  await market.at("10-08 10:00");
  return market;
}

/** On L+2, with 1,000,000 paid for the first day and 500,000 for the last. */
async function subscribed(more = {}) {
  const market = await onOffer(more);
  await market.subscribe("1000000");
  await market.at("10-09 10:00");
  await market.subscribe("500000");
  await market.at("10-13 10:00");
  return market;
}

/** On L+1. Each of two checked clients holds 1,000 of 000001 and of 600000, which closed at 10 on L. */
async function readyInKind() {
  const market = await openOfferingMarket("cross_stock", { methods: ["basket", "offline_cash"] });
  for (const account of [z1, z2]) await market.give(account, "000001", "1000");
  for (const account of [a1, b1]) await market.give(account, "600000", "1000");
  await market.steps("cash_accounts", "securities_accounts", "contact", "account_filing");
  await market.at("10-09 18:00");
  for (const security of ["000001", "600000"]) await market.close(security, "10");
  await market.step("filing_number");
  await market.step("identity_check", { workbook: identities(`客户1,DEMO-1,${z1},${a1}`, `客户3,DEMO-3,${z2},${b1}`) });
  await market.at("10-12 10:00");
  return market;
}

const CASH_APPLICATION = { fund: CODE, account: RESERVE, contactName: "岗", telephone: "0755-00000000" };
const applyForCash = (market) => market.apply("m", "etf.cash_transfer", CASH_APPLICATION);
const cosigning = (id) => (market) => market.call("c", "common.applications.cosign", { id });
const approving = (id) => (market) => market.operator("applications.approve", { id });

test("the custodian, and then the operator, see the fund, the reserve and the cash: so far, at most, and at last", async () => {
  const market = await onOffer();
  await market.subscribe("1000000");
  const { id } = await applyForCash(market);
  expect(factsOf(await previewOf(market, cosigning(id)))).toMatchObject({
    Fund: FUND,
    "Reserve that receives the cash": `${RESERVE} 示例新基金`,
    "Cash to pay over, so far": "1,000,000.00 yuan",
    "Paid over from": "2026-10-14",
  });
  await market.at("10-09 10:00");
  await market.subscribe("500000");
  await market.at("10-09 15:00");
  expect(factsOf(await previewOf(market, cosigning(id)))["Cash to pay over, at most"]).toBe("1,500,000.00 yuan");

  await market.at("10-13 10:00");
  const approveSignature = await awaitingChecker(market, "c", cosigning(id));
  await market.step("last_day_ratio", { ratio: "0.5" });
  const { code, effect } = await refusal(approveSignature());
  const final = { Fund: FUND, "Cash to pay over": "1,250,000.00", "Interest, paid as the bank credits it": "55.00" };
  expect([code, factsOf(effect)]).toMatchObject(["EFFECT_CHANGED", final]);
  await cosigning(id)(market);
  expect(factsOf(await previewOf(market, approving(id)))).toMatchObject(final);
});

test("orders that come in while the offering is open do not undo a signature", async () => {
  const market = await onOffer();
  const approveSignature = await awaitingChecker(market, "c", cosigning((await applyForCash(market)).id));
  await market.subscribe("1000");
  expect(await outcomeOf(approveSignature())).toBe("accepted");
});

test("the close of the last day undoes neither the application for the cash nor its signature", async () => {
  const market = await onOffer();
  await market.subscribe("1000");
  await market.at("10-09 14:50");
  const approveApplication = await awaitingChecker(market, "m", () =>
    market.call("m", "common.applications.submit", { form: "etf.cash_transfer", data: CASH_APPLICATION }),
  );
  await market.at("10-09 15:10");
  const { id } = await approveApplication();
  const approveSignature = await awaitingChecker(market, "c", cosigning(id));
  await market.at("10-13 10:00");
  expect(await outcomeOf(approveSignature())).toBe("accepted");
});

test("an offering's terms are doubted: its price, its rate and its dates", async () => {
  const market = await openOfferingMarket();
  const doubts = (more, kind = "cross_stock") =>
    previewedDoubts(market, (preview) => preview.offer(kind, { interestRate: "0.0035", ...more }));
  expect(await doubts({})).toEqual([]);
  expect(await doubts({ issuePrice: "100" }, "single_bond")).toEqual([]);
  expect(await doubts({ issuePrice: "10" })).toEqual([["issuePrice", "10", "1", "9 more (+900.0%)"]]);
  expect(await doubts({ interestRate: "0.035" })).toEqual([["interestRate", "0.035", "0.02", "0.015 more (+75.0%)"]]);
  expect(await doubts({ interestRate: "0" })).toEqual([["interestRate", "0", "0.0001", "0.0001 less (-100.0%)"]]);
  expect(await doubts({ interestRate: "0", methods: ["basket"] })).toEqual([]);
  expect(await doubts({ offeringEnd: "2027-02-01" })).toEqual([
    ["offeringEnd", "2027-02-01", "2026-10-08", "116 days later, where up to 92 is usual"],
  ]);
  expect(await doubts({ offeringStart: "2027-10-12", offeringEnd: "2027-10-13" })).toEqual([
    ["offeringStart", "2027-10-12", "2026-09-29", "378 days later, where up to 183 is usual"],
  ]);
});

test("a subscription shows its cash, and is doubted if it is huge, tiny or entered twice", async () => {
  const market = await onOffer({ issuePrice: "1.01" });
  const doubts = (shares) => previewedDoubts(market, (preview) => preview.subscribe(shares));
  const effect = await previewOf(market, (preview) => preview.subscribe("100000"));
  expect([factsOf(effect), effect.doubts]).toMatchObject([{ Fund: FUND, "Cash to pay": "101,000.00" }, []]);
  expect(await doubts("100000000")).toEqual([
    ["shares", "101000000.00", "10000000.00", "91,000,000.00 more (+910.0%)"],
  ]);
  expect(await doubts("10")).toEqual([["shares", "10", "1000", "990 less (-99.0%)"]]);

  const { orderNos } = await market.subscribe("100000");
  const { doubts: again } = await previewOf(market, (preview) => preview.subscribe("100000"));
  expect(again).toMatchObject([{ code: "ENTERED_BEFORE", message: { en: expect.stringContaining(orderNos[0]) } }]);
  const order = (shares, reference = undefined) => ({ fund: CODE, account: z1, shares, reference });
  const rows = [order("2000"), order("2000"), order("3000", "R1"), order("3000", "R2")];
  expect(await previewedDoubts(market, (preview) => preview.call("a", "broker.etfOfferings.submit", { rows }))).toEqual(
    [["shares", "2000", "2000", "this may be the same one, entered twice", 2]],
  );
  await market.at("10-09 10:00");
  expect(await doubts("100000")).toEqual([]);
});

test("the last day's ratio shows its refund, the interest list its rows, and a failure what goes back", async () => {
  const market = await subscribed();
  const cut = await previewOf(market, (preview) => preview.step("last_day_ratio", { ratio: "0.6" }));
  expect([factsOf(cut), cut.doubts]).toMatchObject([
    { "Returned to brokers": "200,000.00", "Valid cash in all": "1,300,000.00" },
    [],
  ]);
  expect(await stepDoubts(market, "last_day_ratio", { ratio: "0.06" })).toEqual([
    ["ratio", "0.06", "0.15", "0.09 less (-60.0%)"],
  ]);
  await market.step("last_day_ratio");
  expect(await stepDoubts(market, "interest_shares")).toEqual([]);
  await market.step("interest_shares");
  await market.at("10-14 10:00");
  const list = await previewOf(market, confirming("interest"));
  expect([list.subject.en, tableOf(list, "Interest shares")]).toMatchObject([
    `${FUND} · Confirm the list of interest shares`,
    { count: 2, totals: { validAmount: "1500000.00", interest: "60.00", interestShares: "60" } },
  ]);
  expect(factsOf(await previewOf(market, (preview) => preview.step("offering_failure")))).toMatchObject({
    "Cash returned to brokers": "1,500,000.00",
    "Interest on top, as of today": "60.00 yuan",
  });
});

test("a cut with nothing to cut, interest at a wrong rate, and an online order repeated offline are doubted", async () => {
  const market = await onOffer({ interestRate: "0.2", offeringEnd: "2026-10-12" });
  await market.subscribe("1000000");
  await market.at("10-14 10:00");
  expect(await stepDoubts(market, "last_day_ratio", { ratio: "0.5" })).toEqual([
    ["ratio", "0.5", "0", "there is nothing to cut"],
  ]);
  await market.step("last_day_ratio");
  // Six days, from 10-09, at 20% a year.
  expect(await stepDoubts(market, "interest_shares")).toEqual([
    [undefined, "3333.33", "3000.00", "333.33 more (+11.1%)"],
  ]);
  await market.at("10-16 10:00");
  const filing = (shares) => ({ sharesFile: offline(`${z1},客户1,DEMO-1,${shares},offline_cash`) });
  expect(await stepDoubts(market, "offline_shares", filing("2000000"))).toEqual([]);
  expect(await stepDoubts(market, "offline_shares", filing("1000000"))).toEqual([
    ["shares", "1000000", "1000000", "this may be the same one, entered twice", 2],
  ]);
  expect(await stepDoubts(market, "offline_shares", filing("2000000000"))).toEqual([
    ["shares", "2000000000.00", "1000000000.00", "1,000,000,000.00 more (+100.0%)", 2],
  ]);
});

test("a manager's preview is the same whatever a subscriber holds and whoever it is, and the operator's is not", async () => {
  const market = await readyInKind();
  const papers = await market.papers(
    "m",
    "offeringApproval",
    "businessLicence",
    "representativeProof",
    "sealAuthorisation",
  );
  const data = { fund: CODE, ...papers, shenzhenFile: await market.file("m", deposits(`${z1},000001,1500`)) };
  const deposit = (preview) => preview.apply("m", "etf.basket_deposit", data);
  const whileShort = await previewOf(market, deposit);
  await market.give(z1, "000001", "500", "2025-02-06");
  expect(await previewOf(market, deposit)).toEqual(whileShort);
  expect(factsOf(await previewOf(market, approving((await deposit(market)).id)))).toMatchObject({
    "Frozen or deposited": "1,500",
    "Flawed rows": "0",
  });

  const workbook = await market.file("m", identities(`客户1,DEMO-1,${z1},${a1}`));
  const check = (preview) => preview.apply("m", "etf.identity_check", { fund: CODE, workbook });
  const whileMatching = await previewOf(market, check);
  await market.sql(`update accounts set name = '别名' where number = '${a1}'`);
  expect(await previewOf(market, check)).toEqual(whileMatching);
  expect(factsOf(await previewOf(market, approving((await check(market)).id)))["Not one holder's"]).toBe("1");
});

test("each list in kind is shown when confirmed, and a changed one is refused and stays unconfirmed", async () => {
  const market = await readyInKind();
  const confirmed = async () => Object.keys((await market.sql("select confirmed from etf_offerings"))[0].confirmed);
  await market.step("basket_deposit", { shenzhenFile: deposits(`${z1},000001,600`, `${z2},000001,4000`) });
  await market.at("10-13 10:00");
  expect(tableOf(await previewOf(market, confirming("deposit")), "Freezes and deposits")).toMatchObject({
    rows: [
      { account: z1, fault: null },
      { account: z2, fault: "E003" },
    ],
    totals: { quantity: "4600", taken: "600" },
  });
  const approveDeposits = await awaitingChecker(market, "m", confirming("deposit"));
  await market.step("basket_deposit", { shanghaiFile: freezes(`${a1},600000,500,`) });
  expect([await codeOf(approveDeposits()), await confirmed()]).toEqual(["EFFECT_CHANGED", []]);
  expect((await confirming("deposit")(market)).message.en).toContain(FUND);

  await market.at("10-14 10:00");
  const files = (quantity) => ({
    shenzhenFile: deposits(`${DEPOSIT},000001,600`),
    shanghaiFile: quantity && `申请书号,证券代码,过户数量\n100100001,600000,${quantity}`,
  });
  const transfer = await previewOf(market, (preview) => preview.step("basket_transfer", files("400")));
  expect([transfer.doubts, tableOf(transfer, "Securities booked at once").rows]).toMatchObject([
    [],
    [
      { account: DEPOSIT, out: "600" },
      { account: FUND_SZ, in: "600" },
      { account: FUND_SH, in: "400" },
    ],
  ]);
  expect(await stepDoubts(market, "basket_transfer", files("50"))).toEqual([
    ["quantity", "50", "500", "450 less (-90.0%)", 2],
  ]);
  expect(await stepDoubts(market, "basket_transfer", { ...files(undefined), establishedOn: "2026-10-04" })).toEqual([
    ["shanghaiFile", "0", "500", "500 less (-100.0%)"],
    ["establishedOn", "2026-10-04", "2026-10-08", "the exchanges are closed on that day"],
    ["establishedOn", "2026-10-04", "2026-10-09", "5 days earlier"],
  ]);
  const partly = { ...files("400"), shenzhenFile: deposits(`${DEPOSIT},000001,450`) };
  expect(await stepDoubts(market, "basket_transfer", partly)).toEqual([
    ["shenzhenFile", "450", "600", "150 less (-25.0%)"],
  ]);
  await market.step("basket_transfer", files("400"));
  await market.at("10-15 10:00");
  expect(tableOf(await previewOf(market, confirming("transfer")), "Securities transferred")).toMatchObject({
    count: 2,
    totals: { quantity: "1100", transferred: "1000", left: "100" },
  });

  const filing = (shares) => ({ sharesFile: offline(`${z1},客户1,DEMO-1,${shares},basket`) });
  expect(await stepDoubts(market, "offline_shares", filing("9950"))).toEqual([]);
  expect(await stepDoubts(market, "offline_shares", filing("99500"))).toEqual([
    ["shares", "99500.00", "10000.00", "89,500.00 more (+895.0%)", 2],
  ]);
  await market.step("offline_shares", filing("9950"));
  expect(tableOf(await previewOf(market, confirming("shares")), "Offline shares as filed").rows).toMatchObject([
    { account: z1, holderName: "客户1", idNumber: "D****1", shares: "9950" },
  ]);
  const approveShares = await awaitingChecker(market, "m", confirming("shares"));
  await market.step("offline_shares", filing("9900"));
  expect([await codeOf(approveShares()), await confirmed()]).toEqual(["EFFECT_CHANGED", ["deposit"]]);
});

test("an RG filing without its file is doubted where it would wipe the last", async () => {
  const market = await onOffer();
  await market.at("10-15 10:00");
  expect(await stepDoubts(market, "offline_shares")).toEqual([]);
  await market.step("offline_shares", { sharesFile: offline(`${z1},客户1,DEMO-1,5000,offline_cash`) });
  expect(await stepDoubts(market, "offline_shares")).toEqual([["sharesFile", "0", "5000", "5,000 less (-100.0%)"]]);
});

test("a file's quantities, lapse dates and identity numbers are doubted by line", async () => {
  const market = await readyInKind();
  const shanghaiFile = freezes(`${a1},600000,600,20261030`, `${b1},600000,600000000,20261031`);
  expect(await stepDoubts(market, "basket_deposit", { shanghaiFile })).toEqual([
    ["quantity", "600000000", "100000000", "500,000,000 more (+500.0%)", 3],
    ["lapsesOn", "2026-10-31", "2026-11-02", "the exchanges are closed on that day", 3],
  ]);
  const mistyped = ["idNumber", "1", "X", "at least one character is mistyped"];
  const workbook = identities(`甲,11010519491231002X,${z1},${a1}`, `乙,110105194912310021,${z2},${b1}`);
  expect(await stepDoubts(market, "identity_check", { workbook })).toEqual([[...mistyped, 3]]);
  expect(await stepDoubts(market, "contact", { idNumber: "110105194912310021" })).toEqual([mistyped]);
});

test("income shows its tax, an odd rate is doubted, and two rates for one account are refused", async () => {
  const market = await readyInKind();
  await market.step("basket_deposit", { shenzhenFile: deposits(`${z1},000001,1000`) });
  await market.announce("cash_dividend", "10-12", "0.5", { market: "SZ", security: "000001" });
  await market.at("10-13 08:00");
  const [{ id }] = await market.rows("operator", "operator.corporateActions.list");
  await market.operator("corporateActions.fund", { id });
  await market.at("10-15 10:00");
  await market.steps("confirm deposit");
  await market.step("basket_transfer", { shenzhenFile: deposits(`${DEPOSIT},000001,1000`) });

  const income = (amount, ...rates) => ({
    account: RESERVE,
    amount,
    rows: rates.map((rate) => ({ account: z1, rate })),
  });
  const effect = await previewOf(market, (preview) => preview.step("income_transfer", income("400", "0.2")));
  expect([factsOf(effect), effect.doubts]).toMatchObject([{ Fund: FUND, "Before tax": "500.00", Tax: "100.00" }, []]);
  expect(await stepDoubts(market, "income_transfer", income("490", "0.02"))).toEqual([
    ["rate", "0.02", "0.05", "0.03 less (-60.0%)", 1],
  ]);
  expect(await stepDoubts(market, "income_transfer", income("0.50", "0.999"))).toEqual([
    ["rate", "0.999", "0.2", "0.799 more (+399.5%)", 1],
  ]);
  expect((await refusal(market.step("income_transfer", income("450", "0.2", "0.1")))).problems).toMatchObject([
    { code: "DUPLICATE", row: 2 },
  ]);
});
