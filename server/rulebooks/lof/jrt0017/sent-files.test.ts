import { expect, test } from "vitest";
import { readJrtFile } from "@/server/files/jrt0017/read";
import { fd, SH } from "@/test/base-market";
import { download, order, recordsOf, send } from "@/test/fund-files";
import { openMarket } from "@/test/market";

const setVersion = (m, fileVersion) =>
  m.operator("fundParticipants.set", { organisation: "D", cashMode: "gross", fileVersion });

/** At noon on 09-30, with an order that still lacks its NAV, and a dividend that stops transfers to the exchange. */
async function marketAtNoon() {
  const m = await openMarket();
  await m.give(fd, SH, "1000");
  await m.manager("dividends.announce", {
    fund: SH,
    recordDate: "2026-10-09",
    perShare: "0.01",
    paymentDate: "2026-10-14",
  });
  await send(m, "03", [order("buy", "022", { ApplicationAmount: "1012" })]);
  await m.at("09-30 12:00");
  return m;
}

async function changeEverything(m) {
  await m.freeze(fd, SH, "300");
  await m.manager("funds.sendNav", { fund: SH, date: "2026-09-29", nav: "1.1" });
  await m.manager("funds.sendNav", { fund: SH, date: "2026-09-29", nav: "1" });
  await m.manager("confirmations.confirmRest", { fund: SH, applicationDate: "2026-09-29" });
  await m.manager("dividends.cancel", { fund: SH, recordDate: "2026-10-09" });
  await m.call("d", "distributor.dividendMethods.enter", { fund: SH, account: fd, method: "reinvest" });
  await m.operator("organisations.update", { code: "M", name: "新名称", roles: ["manager"], active: true });
  await m.setUpFund({});
  await setVersion(m, "21");
}

test("a day's files are those of its own morning and noon, and what comes after is in the next day's", async () => {
  const m = await marketAtNoon();
  await changeEverything(m);
  const sent = await download(m, "2026-09-30");
  const status = readJrtFile(await download(m, "2026-09-30", "07"));
  expect(status).toMatchObject({
    version: "22",
    records: [{ FundCode: SH, TransferAgencyStatus: "1", FundManagerName: "示例M", NAV: "0.00000000" }],
  });
  expect(await recordsOf(m, "2026-09-30", "04")).toEqual([]);
  expect(await recordsOf(m, "2026-09-30", "05")).toMatchObject([{ TotalFrozenVol: "0.00", DefDividendMethod: "1" }]);

  await m.at("10-08 12:00");
  expect(await download(m, "2026-09-30")).toEqual(sent);
  expect(await recordsOf(m, "2026-10-08", "07")).toMatchObject([
    { FundCode: SH, TransferAgencyStatus: "0", FundManagerName: "新名称", NAV: "1.0000", UpdateDate: "20260929" },
    { FundCode: "501999" },
  ]);
  expect(await recordsOf(m, "2026-10-08", "04")).toMatchObject([
    { AppSheetSerialNo: "buy", ReturnCode: "0000", ConfirmedVol: "1000.00" },
    { BusinessCode: "131", ConfirmedVol: "300.00" },
  ]);
  expect(await recordsOf(m, "2026-10-08", "05")).toMatchObject([
    { TotalVolOfDistributorInTA: "2000.00", TotalFrozenVol: "300.00", DefDividendMethod: "0" },
  ]);
});

test("a day that no step stored is made at its first download, and then stays", async () => {
  const m = await marketAtNoon();
  const sent = await download(m, "2026-09-30");
  await m.sql("delete from sent_fund_files");
  await m.give(fd, SH, "5", "2025-02-10");
  expect(await download(m, "2026-09-30")).toEqual(sent);
  await changeEverything(m);
  expect(await download(m, "2026-09-30")).toEqual(sent);
});

test("a holding that has gone is reported once more, at zero", async () => {
  const m = await openMarket();
  await m.give(fd, SH, "1000");
  await send(m, "03", [order("sell", "024", { ApplicationVol: "1000" })]);
  await m.priceAndConfirm(SH, "2026-09-29", "1");
  await m.at("10-08 12:00");
  expect(await recordsOf(m, "2026-09-30", "05")).toMatchObject([{ TotalVolOfDistributorInTA: "0.00" }]);
  expect(await recordsOf(m, "2026-10-08", "05")).toEqual([]);
});

test("a value too long for a firm's version is an exception, and its file comes in version 22 once the firm has it", async () => {
  const m = await openMarket();
  await send(m, "03", [order("long", "036", { DepositAcct: "6".repeat(30) })]);
  await setVersion(m, "21");
  await m.at("09-30 12:00");
  expect(await download(m, "2026-09-30", "04")).toBe("VALUE_DOES_NOT_FIT");
  expect(await m.openExceptions()).toEqual(["VALUE_DOES_NOT_FIT"]);
  expect(await m.inbox("d")).toContain("File 04 of 2026-09-30, from registrar 99 to D");
  expect(await m.inbox("operator")).toMatch(/field DepositAcct of version 21.*move the firm to version 22/);
  expect(await m.inbox("operator")).not.toContain("6666");
  expect(await m.sql("select from sent_fund_files where date = '2026-09-30'")).toHaveLength(2 * 2 * 5);
  await setVersion(m, "22");
  expect(await recordsOf(m, "2026-09-30", "04")).toMatchObject([{ AppSheetSerialNo: "long", ReturnCode: "0103" }]);
});

test("a 07 file has a fund's suspension by the operator from the next morning until it is lifted", async () => {
  const m = await openMarket();
  await m.operator("funds.suspend", { fund: SH, reason: "示例原因" });
  await m.at("09-30 10:00");
  await m.operator("funds.resume", { fund: SH });
  await m.at("10-08 08:00");
  const gates = [];
  for (const date of ["2026-09-29", "2026-09-30", "2026-10-08"]) {
    const [{ FundStatus, TransferAgencyStatus }] = await recordsOf(m, date, "07");
    gates.push(`${FundStatus} ${TransferAgencyStatus}`);
  }
  expect(gates).toEqual(["0 0", "4 3", "0 0"]);
});

test("a late or corrected NAV is in the next 07 even if a later day's has overtaken it, and in that one only", async () => {
  const m = await openMarket();
  const sendNav = (date, nav) => m.manager("funds.sendNav", { fund: SH, date, nav });
  await m.at("09-30 18:00");
  await sendNav("2026-09-30", "1.02");
  await sendNav("2026-09-29", "1.01");
  await m.at("10-09 09:00");
  await sendNav("2026-09-29", "1.011");
  await m.at("10-12 08:00");
  const navs = [];
  for (const date of ["2026-10-08", "2026-10-09", "2026-10-12"]) {
    const records = await recordsOf(m, date, "07");
    navs.push(records.map(({ UpdateDate, NAV }) => `${UpdateDate} ${Number(NAV)}`));
  }
  expect(navs).toEqual([["20260929 1.01", "20260930 1.02"], ["20260930 1.02"], ["20260929 1.011", "20260930 1.02"]]);
});
