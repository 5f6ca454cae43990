import { expect, test } from "vitest";
import { a1, a2, b1, fa, fd, SH, z1, z2 } from "@/test/base-market";
import { order, recordsOf, send } from "@/test/fund-files";
import { codeOf, offeringTerms, openMarket, refusal } from "@/test/market";

/** Each answer in a file of 09-30, sorted. */
async function answered(m, fileType, registrar = "99") {
  await m.at("09-30 12:00");
  const records = await recordsOf(m, "2026-09-30", fileType, registrar);
  return records.map((record) => `${record.AppSheetSerialNo} ${record.BusinessCode} ${record.ReturnCode}`).sort();
}

const opening = (AppSheetSerialNo, holder, TransactionAccountID, more = {}) => ({
  AppSheetSerialNo,
  BusinessCode: "001",
  InvestorName: `客户${holder}`,
  CertificateNo: `DEMO-${holder}`,
  TransactionAccountID,
  ...more,
});

const tradingAccounts = async (m) =>
  (await m.rows("d", "distributor.accounts.list")).flatMap(({ subAccount }) => subAccount || []).sort();

test("a wholly rejected file can be sent until it is accepted, and its record has one answer", async () => {
  const m = await openMarket();
  const file = [order("sell", "024", { ApplicationVol: "100" })];
  expect(await send(m, "03", file)).toMatchObject({ accepted: 0, rejectedCount: 1 });
  expect(await send(m, "03", file)).toMatchObject({ accepted: 0, rejectedCount: 1 });
  await m.give(fd, SH, "1000");
  expect(await send(m, "03", file)).toMatchObject({ accepted: 1, rejectedCount: 0 });
  const { code, message } = await refusal(send(m, "03", file));
  expect([code, message.en]).toEqual(["FILE_ALREADY_SENT", expect.stringContaining("new application numbers")]);
  await m.priceAndConfirm(SH, "2026-09-29", "1");
  expect([await answered(m, "04"), await m.holding(fd, SH)]).toEqual([["sell 124 0000"], "900"]);
  expect((await m.rows("d", "distributor.files.records")).map((row) => row.superseded)).toEqual([
    "false",
    "true",
    "true",
  ]);
});

test("a partly accepted file books only the rest when it comes again", async () => {
  const m = await openMarket();
  const file = [
    order("buy", "022", { ApplicationAmount: "1012" }),
    order("sell", "024", { ApplicationVol: "100" }),
    order("switch", "036", {}),
  ];
  await send(m, "03", file);
  await m.give(fd, SH, "1000");
  expect(await send(m, "03", file)).toMatchObject({ accepted: 1, repeated: 1, rejectedCount: 1 });
  expect(await send(m, "03", file.slice(0, 1))).toMatchObject({ accepted: 0, repeated: 1, rejectedCount: 0 });
  await m.priceAndConfirm(SH, "2026-09-29", "1");
  expect(await answered(m, "04")).toEqual(["buy 122 0000", "sell 124 0000", "switch 136 0103"]);
  expect(await m.holding(fd, SH)).toBe("1900");
});

test("another record under an accepted number has its own answer, in one file or two", async () => {
  const m = await openMarket();
  const twice = order("twice", "022", { ApplicationAmount: "1012" });
  await send(m, "03", [order("N", "022", { ApplicationAmount: "1012" }), twice, twice]);
  await send(m, "03", [order("N", "022", { ApplicationAmount: "2024" }), twice, twice]);
  await send(m, "01", [opening("N", 7, "T7")]);
  await m.priceAndConfirm(SH, "2026-09-29", "1");
  expect(await answered(m, "04")).toEqual(["N 122 0000", "N 122 0139", "twice 122 0000", "twice 122 0139"]);
  expect(await answered(m, "02")).toEqual(["N 101 0139"]);
  expect((await recordsOf(m, "2026-09-30", "04")).find(({ ReturnCode }) => ReturnCode === "0139")).toMatchObject({
    ApplicationAmount: "2024.00",
  });
});

test("an opening that names someone else's account is rejected, and opens nothing", async () => {
  const m = await openMarket();
  await m.link(a2, fd);
  await send(m, "01", [
    opening("fund", 7, "T1", { TAAccountID: fa }),
    opening("shanghai", 7, "T2", { SHSecuritiesAccountID: b1 }),
    opening("shenzhen", 1, "T3", { SHSecuritiesAccountID: a1, SZSecuritiesAccountID: z2 }),
    opening("own", 1, "T4", { TAAccountID: fa, SHSecuritiesAccountID: a1, SZSecuritiesAccountID: z1 }),
    opening("added", 7, "T5", { BusinessCode: "008", TAAccountID: fa }),
    opening("closing", 7, undefined, { BusinessCode: "002", TAAccountID: fd }),
  ]);
  await send(m, "01", [opening("linked", 2, "T6", { SHSecuritiesAccountID: a2 })], { receiver: "98" });
  expect(await answered(m, "02")).toEqual([
    "added 108 0313",
    "closing 102 0313",
    "fund 101 0313",
    "own 101 0000",
    "shanghai 101 0313",
    "shenzhen 101 0313",
  ]);
  expect([await answered(m, "02", "98"), await tradingAccounts(m)]).toEqual([["linked 101 0321"], ["T4"]]);
  expect(await m.rows("d", "distributor.accounts.links")).toMatchObject([
    { securitiesAccount: a1, fundAccount: fa },
    { securitiesAccount: a2, fundAccount: fd },
  ]);
});

test("a rejected opening takes neither its trading account nor its holder's name from a later one", async () => {
  const m = await openMarket();
  await send(m, "01", [
    opening("1", 1, "T1", { InvestorName: "他人" }),
    opening("2", 7, "T1", { SHSecuritiesAccountID: b1 }),
    opening("3", 8, "T1"),
    opening("4", 9, "T1"),
    opening("5", 6, "T2", { InvestorName: "错名", SHSecuritiesAccountID: b1 }),
    opening("6", 6, "T3"),
    opening("7", 2, undefined),
    opening("8", 5, "T4", { InvestorName: undefined }),
  ]);
  expect(await answered(m, "02")).toEqual([
    "1 101 0313",
    "2 101 0313",
    "3 101 0000",
    "4 101 0392",
    "5 101 0313",
    "6 101 0000",
    "7 101 0411",
    "8 101 0106",
  ]);
  expect(await tradingAccounts(m)).toEqual(["T1", "T3"]);
});

test("an account closes once, and its trading account then serves its next holder", async () => {
  const m = await openMarket();
  const closing = (AppSheetSerialNo) => ({ AppSheetSerialNo, BusinessCode: "009", TransactionAccountID: "T1" });
  await send(m, "01", [opening("first", 7, "T1"), closing("close"), closing("again")]);
  await send(m, "01", [opening("next", 8, "T1")]);
  await send(m, "03", [
    order("buy", "022", { ApplicationAmount: "1012", TAAccountID: undefined, TransactionAccountID: "T1" }),
    order("mixed", "022", { ApplicationAmount: "1012", TransactionAccountID: "T1" }),
    order("method", "029", { DefDividendMethod: "7" }),
  ]);
  await m.priceAndConfirm(SH, "2026-09-29", "1");
  expect(await answered(m, "02")).toEqual(["again 109 0308", "close 109 0000", "first 101 0000", "next 101 0000"]);
  expect(await answered(m, "04")).toEqual(["buy 122 0000", "method 129 0350", "mixed 122 0104"]);
  expect(await m.holding("990000000004", SH)).toBe("1000");
});

test("a cancellation must match its application, and frees the shares for a later record", async () => {
  const m = await openMarket();
  await m.give(fd, SH, "1000");
  const entered = await m.order("d", "distributor", { fund: SH, account: fd, amount: "1012" });
  await send(m, "03", [
    order("1", "024", { ApplicationVol: "600" }),
    order("2", "052", { OriginalAppSheetNo: "1" }),
    order("3", "024", { ApplicationVol: "700" }),
    order("4", "052", { OriginalAppSheetNo: "3", TAAccountID: fa }),
    order("5", "052", { OriginalAppSheetNo: entered }),
    order("6", "024", { ApplicationVol: "301" }),
  ]);
  await send(m, "03", [order("7", "052", { OriginalAppSheetNo: "3" })], { receiver: "98" });
  await m.priceAndConfirm(SH, "2026-09-29", "1");
  expect(await answered(m, "04")).toEqual([
    "1 124 0409",
    "2 152 0000",
    "3 124 0000",
    "4 152 0345",
    "5 152 0000",
    "6 124 0001",
    `${entered} 122 0409`,
  ]);
  expect(await answered(m, "04", "98")).toEqual(["7 152 0345"]);
});

test("a failed transfer is answered by its cause", async () => {
  const m = await openMarket();
  await m.link(a2, fd);
  await m.give(fd, SH, "1000");
  const toExchange = { TargetDistributorCode: "101", TargetBranchCode: "10001" };
  await send(m, "03", [order("move", "028", { ApplicationVol: "600", ...toExchange })]);
  await m.freeze(fd, SH, "500");
  expect(await answered(m, "04")).toContain("move 128 0001");
});

test.each([
  ["whose cash is never paid", "succeeded", true, "130 0010"],
  ["whose offering fails before it is confirmed", "failed", false, "120 0373"],
])("a subscription %s is not said to be refused by the manager", async (_case, outcome, isConfirmed, answer) => {
  const m = await openMarket();
  await m.setUpFund(offeringTerms);
  await m.at("10-08 10:00");
  await send(m, "03", [order("sub", "020", { FundCode: "501999", ApplicationAmount: "1010" })]);
  await m.at("10-09 10:00");
  if (isConfirmed) await m.manager("confirmations.confirmRest", { fund: "501999", applicationDate: "2026-10-08" });
  await m.at("10-14 10:00");
  await m.manager("offerings.close", { fund: "501999", outcome, registrationDay: "2026-10-14" });
  await m.at("10-15 12:00");
  const records = await recordsOf(m, "2026-10-15", "04");
  expect(records.map(({ BusinessCode, ReturnCode }) => `${BusinessCode} ${ReturnCode}`)).toEqual([answer]);
});

test("029 records set cash, reinvestment and cash again, and one that only comes again sets nothing back", async () => {
  const m = await openMarket();
  await m.give(fd, SH, "1000");
  const choose = (number, DefDividendMethod) => send(m, "03", [order(number, "029", { DefDividendMethod })]);
  await choose("first", "1");
  await choose("second", "0");
  expect(await codeOf(choose("first", "1"))).toBe("FILE_ALREADY_SENT");
  expect(await m.sql("select method from dividend_choices")).toEqual([{ method: "reinvest" }]);
  await choose("third", "1");
  await m.at("09-30 12:00");
  const answers = await recordsOf(m, "2026-09-30", "04");
  expect(
    answers.map((answer) => `${answer.AppSheetSerialNo} ${answer.DefDividendMethod} ${answer.ReturnCode}`),
  ).toEqual(["first 1 0000", "second 0 0000", "third 1 0000"]);
  expect(await recordsOf(m, "2026-09-30", "05")).toMatchObject([{ DefDividendMethod: "1" }]);
});
