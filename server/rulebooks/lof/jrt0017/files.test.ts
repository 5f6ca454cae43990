import { zipSync } from "fflate";
import { expect, test } from "vitest";
import { readBatch } from "@/server/files/jrt0017/batch";
import { dataFileName, indexFileName } from "@/server/files/jrt0017/layouts";
import { writeIndexFile } from "@/server/files/jrt0017/write";
import { a1, a2, fa, fd, SH } from "@/test/base-market";
import { download, order, recordsOf, send } from "@/test/fund-files";
import { jrtFile } from "@/test/jrt-file";
import { codeOf, offeringTerms, openMarket, refusal } from "@/test/market";

const codesOf = (records) =>
  Object.fromEntries(
    records.map(({ AppSheetSerialNo, BusinessCode, ReturnCode }) => [
      AppSheetSerialNo,
      `${BusinessCode} ${ReturnCode}`,
    ]),
  );

test.each(["20", "21", "22"])("version %s: 03 in, and 04, 05 and 07 out, with the standard codes", async (version) => {
  const m = await openMarket();
  await m.operator("fundParticipants.set", { organisation: "D", cashMode: "gross", fileVersion: version });
  await m.give(fd, SH, "1000");
  await m.at("09-29 16:30");
  const reply = await send(
    m,
    "03",
    [
      order("buy", "022", { ApplicationAmount: "10000", DiscountRateOfCommission: "0.5" }),
      order("sell", "024", { ApplicationVol: "600" }),
      order("short", "024", { ApplicationVol: "401" }),
      order("refused", "022", { ApplicationAmount: "500" }),
      order("undone", "022", { ApplicationAmount: "700" }),
      order("undo", "052", { OriginalAppSheetNo: "undone" }),
      order("method", "029", { DefDividendMethod: "0" }),
      order("stranger", "022", { ApplicationAmount: "1", TAAccountID: fa }),
      order("nofund", "022", { ApplicationAmount: "1", FundCode: "000000" }),
      order("late", "022", { ApplicationAmount: "1", TransactionTime: "150000" }),
      order("switch", "036", {}),
      order("closed", "020", { ApplicationAmount: "1000" }),
    ],
    { version },
  );
  expect(reply).toMatchObject({ accepted: 6, rejectedCount: 6 });
  const [{ orderNo }] = await m.rows("d", "distributor.orders.list", { reference: "refused" });
  await m.priceAndConfirm(SH, "2026-09-29", "1.25", [{ orderNo, result: "fail" }]);
  await m.at("09-30 11:59");
  expect(await download(m, "2026-09-30", "04")).toBe("NOT_READY");
  expect(await recordsOf(m, "2026-09-30", "07")).toMatchObject([
    { FundCode: SH, FundStatus: "0", NAV: expect.stringMatching(/^1\.250+$/), UpdateDate: "20260929" },
  ]);
  await m.at("09-30 12:00");
  const { files } = await readBatch("day.zip", await download(m, "2026-09-30"));
  expect(files.map((file) => [file.name, file.version])).toEqual(
    ["02", "04", "05", "06", "07"].map((type) => [`OFD_99_D_20260930_${type}.TXT`, version]),
  );
  const answers = files[1].records;
  expect(codesOf(answers)).toEqual({
    buy: "122 0000",
    sell: "124 0000",
    short: "124 0001",
    refused: "122 0355",
    undone: "122 0409",
    undo: "152 0000",
    method: "129 0000",
    stranger: "122 0009",
    nofund: "122 0200",
    late: "122 0209",
    switch: "136 0103",
    closed: "120 0317",
  });
  expect(answers.slice(0, 2)).toMatchObject([
    { ConfirmedAmount: "10000.00", Charge: "59.64", ConfirmedVol: "7952.29", TransactionCfmDate: "20260930" },
    { ConfirmedVol: "600.00", Charge: "1.88", ConfirmedAmount: "748.12" },
  ]);
  expect(new Set(answers.map(({ TASerialNO }) => TASerialNO)).size).toBe(12);
  expect(files[2].records).toMatchObject([
    { TAAccountID: fd, TotalVolOfDistributorInTA: "8352.29", DefDividendMethod: "0" },
  ]);

  await m.at("10-12 12:00");
  expect([await recordsOf(m, "2026-09-30", "04"), await recordsOf(m, "2026-10-08", "04")]).toEqual([answers, []]);
});

test("01 opens, links and closes accounts, and a new investor can order in the same zip", async () => {
  const m = await openMarket();
  await m.give(fd, SH, "1");
  const opening = (AppSheetSerialNo, more) => ({ AppSheetSerialNo, BusinessCode: "001", ...more });
  const envelope = { version: "22", creator: "D", receiver: "99", date: "20260929" };
  const data = {
    [dataFileName(envelope, "03")]: jrtFile("D", "2026-09-29", "03", [
      {
        AppSheetSerialNo: "buy",
        BusinessCode: "022",
        FundCode: SH,
        TransactionAccountID: "T1",
        ApplicationAmount: "1012",
      },
    ]),
    [dataFileName(envelope, "01")]: jrtFile("D", "2026-09-29", "01", [
      opening("new", { InvestorName: "𠮷田", CertificateNo: "DEMO-77", TransactionAccountID: "T1" }),
      opening("known", {
        InvestorName: "客户1",
        CertificateNo: "DEMO-1",
        TransactionAccountID: "T2",
        SHSecuritiesAccountID: a1,
      }),
      opening("impostor", { InvestorName: "他人", CertificateNo: "DEMO-1", TransactionAccountID: "T3" }),
      opening("again", { InvestorName: "另一人", CertificateNo: "DEMO-78", TransactionAccountID: "T1" }),
      { AppSheetSerialNo: "close", BusinessCode: "002", TAAccountID: fd },
    ]),
  };
  const zip = zipSync({ ...data, [indexFileName(envelope, "OFI")]: writeIndexFile(envelope, Object.keys(data)) });
  const fileId = await m.file("d", zip, "day.zip");
  expect([
    (await m.call("d", "distributor.files.check", { fileId })).accepted,
    await m.rows("d", "distributor.files.records"),
  ]).toEqual([3, []]);
  await m.call("d", "distributor.files.send", { fileId });
  expect(await codeOf(m.call("d", "distributor.files.send", { fileId }))).toBe("FILE_ALREADY_SENT");
  await m.priceAndConfirm(SH, "2026-09-29", "1");
  await m.at("09-30 12:00");
  const answers = await recordsOf(m, "2026-09-30", "02");
  expect(codesOf(answers)).toEqual({
    new: "101 0000",
    known: "101 0000",
    impostor: "101 0313",
    again: "101 0392",
    close: "102 0362",
  });
  expect(answers.slice(0, 2)).toMatchObject([
    { TAAccountID: "990000000003", InvestorName: "𠮷田" },
    { TAAccountID: fa },
  ]);
  expect([await m.holding("990000000003", SH), await m.rows("d", "distributor.accounts.links")]).toMatchObject([
    "1000",
    [{ securitiesAccount: a1, fundAccount: fa }],
  ]);
});

test("a subscription is answered by 120 and then 130, a transfer by 128, and a dividend in 06", async () => {
  const m = await openMarket();
  await m.setUpFund(offeringTerms);
  await m.link(a2, fd);
  await m.give(fd, SH, "1000");
  await m.payIn("OF-D", "1010");
  await m.payIn(`FUND-${SH}`, "100");
  await m.manager("dividends.announce", {
    fund: SH,
    recordDate: "2026-10-13",
    perShare: "0.0125",
    paymentDate: "2026-10-16",
  });
  await m.at("10-08 10:00");
  await send(m, "03", [
    order("sub", "020", { FundCode: "501999", ApplicationAmount: "1010" }),
    order("move", "028", { ApplicationVol: "200", TargetDistributorCode: "101", TargetBranchCode: "10001" }),
  ]);
  await m.at("10-09 10:00");
  await m.manager("confirmations.confirmRest", { fund: "501999", applicationDate: "2026-10-08" });
  await m.at("10-14 10:00");
  await m.manager("offerings.close", { fund: "501999", outcome: "succeeded", registrationDay: "2026-10-14" });
  await m.manager("dividends.fund", { fund: SH, recordDate: "2026-10-13" });
  await m.at("10-16 12:00");
  expect([codesOf(await recordsOf(m, "2026-10-09", "04")), await m.holding(a2, SH)]).toEqual([
    { sub: "120 0000", move: "128 0000" },
    "200",
  ]);
  expect(await recordsOf(m, "2026-10-15", "04")).toMatchObject([
    { BusinessCode: "130", ConfirmedVol: "1000.20", Interest: "0.20", Charge: "10.00" },
  ]);
  expect(await recordsOf(m, "2026-10-16", "06")).toMatchObject([
    {
      BusinessCode: "143",
      BasisforCalculatingDividend: "800.00",
      ConfirmedAmount: "10.00",
      DividendPerUnit: "125.00",
      DrawBonusUnit: "10000",
    },
  ]);
});

test("a file of another firm, day or type is refused whole, with its line", async () => {
  const m = await openMarket();
  const refused = async (file) =>
    (await refusal(m.call("d", "distributor.files.send", { fileId: await m.file("d", file) }))).message.en;
  expect([
    await refused(jrtFile("A", "2026-09-29", "03", [])),
    await refused(jrtFile("D", "2026-09-28", "03", [])),
    await refused(jrtFile("D", "2026-09-29", "04", [])),
  ]).toEqual([3, 5, 7].map((line) => expect.stringContaining(`Line ${line}:`)));
  await m.at("09-29 17:00");
  expect(await codeOf(send(m, "03", []))).toBe("WINDOW_CLOSED");
});

test("a corrected file gets one answer for each record, and 05 leaves out what awaits redemption", async () => {
  const m = await openMarket();
  await m.operator("organisations.update", { code: "M", name: "名".repeat(21), roles: ["manager"], active: true });
  await m.operator("fundParticipants.set", { organisation: "D", cashMode: "gross", fileVersion: "21" });
  await m.give(fd, SH, "1000");
  expect((await refusal(send(m, "03", []))).message.en).toContain("Line 2: it is version 22");
  const batch = (ApplicationVol) => [
    order("good", "029", { DefDividendMethod: "1", BranchCode: "0000" }),
    order("mended", "024", { ApplicationVol }),
  ];
  await send(m, "03", batch("1001"), { version: "21" });
  await send(m, "03", batch("100"), { version: "21" });
  await m.at("09-30 12:00");
  expect(await recordsOf(m, "2026-09-30", "04")).toMatchObject([
    { AppSheetSerialNo: "good", ReturnCode: "0000", BranchCode: "0000" },
    { AppSheetSerialNo: "mended", ReturnCode: "0001", ApplicationVol: "1001.00" },
  ]);
  expect(await recordsOf(m, "2026-09-30", "05")).toMatchObject([
    { TotalVolOfDistributorInTA: "1000.00", AvailableVol: "900.00" },
  ]);
  expect((await recordsOf(m, "2026-09-30", "07"))[0]).not.toHaveProperty("FundManagerName");
});

test("04 tells of a freeze and a transfer in, 05 of the frozen shares, and 07 of all firms' shares", async () => {
  const m = await openMarket();
  await m.give(fd, SH, "1000");
  await m.give(fa, SH, "500");
  await m.call("d", "distributor.accounts.enter", { account: fa, holderName: "客户1", idNumber: "DEMO-1" });
  await m.at("09-29 13:00");
  await m.freeze(fd, SH, "300");
  await m.transfer("a", "distributor", { kind: "within_ta", fund: SH, account: fa, shares: "200", targetKeeper: "D" });
  expect(
    (await send(m, "03", [order("method", "029", { DefDividendMethod: "1" }), order("switch", "036", {})])).accepted,
  ).toBe(1);
  expect(await m.rows("d", "distributor.files.records")).toMatchObject([
    { status: "rejected" },
    { status: "accepted" },
  ]);
  await m.at("09-30 12:00");
  expect(await recordsOf(m, "2026-09-30", "04")).toMatchObject([
    { BusinessCode: "127", TAAccountID: fa, ConfirmedVol: "200.00", TargetDistributorCode: "A", FromTAFlag: "1" },
    { BusinessCode: "129" },
    { BusinessCode: "136" },
    { BusinessCode: "131", TAAccountID: fd, ConfirmedVol: "300.00", FrozenCause: "0" },
  ]);
  expect(await recordsOf(m, "2026-09-30", "05")).toMatchObject([
    { TAAccountID: fa, TotalVolOfDistributorInTA: "200.00", AvailableVol: "200.00" },
    { TAAccountID: fd, TotalFrozenVol: "300.00", AvailableVol: "700.00" },
  ]);
  expect(await recordsOf(m, "2026-09-30", "07")).toMatchObject([{ FundCode: SH, TotalFundVol: "1500.00" }]);
});

test("a closed trading account opens again for its holder", async () => {
  const m = await openMarket();
  const holder = { InvestorName: "客户9", CertificateNo: "DEMO-9", TransactionAccountID: "T1" };
  for (const BusinessCode of ["001", "009", "001"])
    expect((await send(m, "01", [{ ...holder, BusinessCode }])).accepted).toBe(1);
  expect(await m.rows("d", "distributor.accounts.list", { subAccount: "T1" })).toMatchObject([{ status: "open" }]);
});

test("a deferred remainder is answered, and cancelled, under its first number", async () => {
  const m = await openMarket();
  await m.give(fd, SH, "1000");
  await m.order("d", "distributor", { fund: SH, account: fd, shares: "400", unfilled: "defer", reference: "R1" });
  await m.at("09-29 18:00");
  await m.manager("funds.sendNav", { fund: SH, date: "2026-09-29", nav: "1" });
  await m.manager("confirmations.limitRedemptions", { fund: SH, applicationDate: "2026-09-29", shares: "100" });
  await m.at("09-30 13:00");
  await send(m, "03", [order("undo", "052", { OriginalAppSheetNo: "R1" })]);
  await m.at("10-08 12:00");
  expect(await recordsOf(m, "2026-09-30", "04")).toMatchObject([
    { AppSheetSerialNo: "R1", ConfirmedVol: "100.00", BusinessFinishFlag: "0" },
  ]);
  expect(codesOf(await recordsOf(m, "2026-10-08", "04"))).toEqual({ R1: "124 0409", undo: "152 0000" });
});

test("the manager answers 50,000 orders of one 03 with one spreadsheet", async () => {
  const m = await openMarket();
  await send(
    m,
    "03",
    Array.from({ length: 50_000 }, (_, index) => order(`B${index}`, "022", { ApplicationAmount: "1012" })),
  );
  await m.at("09-29 18:00");
  await m.manager("funds.sendNav", { fund: SH, date: "2026-09-29", nav: "1" });
  const exported = await (await m.download("m", "manager.orders.list", { format: "csv", locale: "en" })).text();
  const [header, ...lines] = exported.trim().split("\r\n");
  const answered = [
    `${header},Result`,
    ...lines.map((line, index) => `${line},${index % 5 === 0 ? "Fail" : "Confirm in full"}`),
  ];
  await m.manager("confirmations.upload", { fileId: await m.file("m", answered.join("\r\n")) });
  await m.at("09-30 12:00");
  expect(await m.holding(fd, SH)).toBe("40000000");
});
