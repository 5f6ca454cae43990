import { read, utils } from "@e965/xlsx";
import { expect, test } from "vitest";
import { callProcedure } from "@/server/api/call";
import { intakes } from "@/server/rulebooks";
import { a1, SH, z1 } from "@/test/base-market";
import { runWaitingJobs } from "@/test/jobs";
import { codeOf, openMarket, refusal, trade } from "@/test/market";
import { pdfText } from "@/test/pdf-text";
import { readRows } from "./read-rows";

const HEADER = "业务类型,基金代码,账号,金额\n";

test("a preview names every bad row, of form or of business, by its line; nothing is booked until all are good", async () => {
  const m = await openMarket();
  const fileId = await m.file(
    "a",
    `标题\n${HEADER}申购,${SH},${a1},1000\n\n申购,${SH},${a1},abc\n申购,${SH},${a1},999\n`,
  );
  const expected = [
    { row: 5, field: "amount", code: "NOT_A_NUMBER" },
    { row: 6, field: "amount", code: "BELOW_MINIMUM" },
  ];
  expect((await m.call("a", "broker.orders.preview", { fileId })).problems).toMatchObject(expected);
  expect((await refusal(m.call("a", "broker.orders.upload", { fileId }))).problems).toMatchObject(expected);
  expect(
    await m.call("a", "broker.orders.preview", { fileId: await m.file("a", `${HEADER}申购,${SH},${a1},1000`) }),
  ).toMatchObject({ rowCount: 1, problemCount: 0 });
  expect(await m.rows("a", "broker.orders.list")).toEqual([]);
});

test("a file sent twice is refused, even saved another way or by a colleague at the same moment", async () => {
  const m = await openMarket();
  const upload = async (login, content) =>
    m.call(login, "broker.orders.upload", { fileId: await m.file(login, content) });
  const race = await Promise.allSettled(
    ["a", "a.maker"].map((login) => upload(login, `${HEADER}申购,${SH},${a1},1000`)),
  );
  expect(race.map((result) => result.reason?.detail.code ?? "done").sort()).toEqual(["FILE_ALREADY_SENT", "done"]);
  expect(await codeOf(upload("a", `Amount\tAccount\tFund\tType\r\n1,000.00\t${a1}\t${SH}\tPurchase\r\n`))).toBe(
    "FILE_ALREADY_SENT",
  );
  expect(await m.rows("a", "broker.orders.list")).toHaveLength(1);
});

test("the same rows in another order are the same file", async () => {
  const m = await openMarket();
  const upload = async (...amounts) =>
    m.call("a", "broker.orders.upload", {
      fileId: await m.file("a", HEADER + amounts.map((amount) => `申购,${SH},${a1},${amount}`).join("\n")),
    });
  await upload(1000, 2000);
  expect(await codeOf(upload(2000, 1000))).toBe("FILE_ALREADY_SENT");
});

test("a confirmation file is taken again once a corrected NAV has voided it", async () => {
  const m = await openMarket();
  const orderNo = await m.order("a", "broker", { fund: SH, account: a1, amount: "1000" });
  await m.priceAndConfirm(SH, "2026-09-29", "1");
  const fileId = await m.file("m", `申请编号,确认结果\n${orderNo},确认失败`);
  const upload = () => m.call("m", "manager.confirmations.upload", { fileId });
  await upload();
  expect(await codeOf(upload())).toBe("FILE_ALREADY_SENT");
  await m.call("m", "manager.funds.sendNav", { fund: SH, date: "2026-09-29", nav: "1.1" });
  await upload();
  expect(await m.orderRow(orderNo)).toMatchObject({ status: "confirmed", confirmed: "0" });
});

test.each(["zh", "en"])("a template in %s has every column that its upload needs", async (locale) => {
  const m = await openMarket();
  for (const format of ["csv", "xlsx"]) {
    const template = await (
      await m.download("operator", "operator.blockTrades.template", { format, locale })
    ).arrayBuffer();
    expect(await m.operator("blockTrades.preview", { fileId: await m.file("operator", template) })).toMatchObject({
      format,
      problems: [{ code: "NO_ROWS" }],
      ignoredColumns: [],
    });
  }
});

test("in exports, identifiers and formula-like names stay text, large figures stay exact, and the file name is Chinese", async () => {
  const m = await openMarket();
  const holderName = '=1+1,"<b>&_x0041_';
  await m.call("a", "broker.accounts.enter", { account: "0000000007", holderName, idNumber: "440981199001011234" });
  await m.payIn("OF-A", "99999999999999.99");
  const input = JSON.stringify({ search: "0000000007", reveal: true });
  const cellsOf = async (response) => utils.sheet_to_json(Object.values(read(await response.arrayBuffer()).Sheets)[0]);

  const workbook = await m.download("a", "broker.accounts.list", { format: "xlsx", input });
  expect(decodeURIComponent(workbook.headers.get("content-disposition"))).toContain(
    "UTF-8''投资者账户_A_2026-09-29.xlsx",
  );
  expect(await cellsOf(workbook)).toMatchObject([
    { 账号: "0000000007", 持有人名称: holderName, 证件号码: "440981199001011234" },
  ]);
  expect(await cellsOf(await m.download("a", "broker.cash.statement", { format: "xlsx" }))).toMatchObject([
    { 余额: "99999999999999.99" },
  ]);

  const csv = Buffer.from(
    await (await m.download("a", "broker.accounts.list", { format: "csv", input })).arrayBuffer(),
  );
  expect(String(csv)).toMatch(/^\uFEFF账号.*\r\n0000000007,"'=1\+1/);
  expect((await readRows(csv, intakes.find(({ key }) => key === "accounts").row)).rows).toMatchObject([
    { account: "0000000007", holderName },
  ]);
});

test("a quick page of a long list says that it stopped counting, and gives no totals", async () => {
  const m = await openMarket();
  await m.operator("blockTrades.submit", { rows: Array.from({ length: 600 }, (_, index) => trade(`N${index}`)) });
  await m.at("09-29 17:00");
  const page = (input) => m.operator("blockTrades.notices", { summary: "quick", ...input });
  expect(
    [await page({}), await page({ page: 6 }), await page({ summary: "full" })].map(({ count, hasMore, totals }) => [
      count,
      hasMore,
      totals.commission,
    ]),
  ).toEqual([
    [1000, true, undefined],
    [1200, false, "0.00"],
    [1200, false, "0.00"],
  ]);
});

test("a list pages and sorts on the server, totals every page, and prints them all", async () => {
  const m = await openMarket();
  await m.operator("blockTrades.submit", {
    rows: Array.from({ length: 70 }, (_, index) => trade(`N${index + 1}`, { quantity: String(index + 1) })),
  });
  await m.at("09-29 17:00");
  const page = await m.call("a", "broker.blockTrades.notices", {
    sort: "quantity",
    descending: true,
    page: 7,
    pageSize: 10,
  });
  expect([page.count, page.totals.clearingAmount, page.rows[0].quantity]).toEqual([70, "24850.00", "10"]);
  expect(await codeOf(m.call("a", "broker.blockTrades.notices", { sort: "1; drop table users" }))).toBe(
    "UNKNOWN_COLUMN",
  );
  const printed = await pdfText(
    await (await m.download("a", "broker.blockTrades.notices", { format: "pdf" })).arrayBuffer(),
  );
  expect(printed).toMatch(/^大宗专场交收通知.*N12026.*成交编号.*N702026.*合计24,850\.00.*沙箱数据/);
});

test("dropped zeros are restored only where exactly one code that the firm knows fits", async () => {
  const m = await openMarket();
  await m.operator("securities.submit", {
    rows: [
      ["SZ", "000973"],
      ["SZ", "000001"],
      ["SH", "000001"],
    ].map(([market, code]) => ({ market, code, name: code, product: "stock" })),
  });
  await m.operator("accounts.submit", {
    rows: ["0000000007", "000000000007"].map((account) => ({
      account,
      holderName: "客户",
      idNumber: "DEMO-7",
      keeper: "A",
    })),
  });
  const lots = async (...rows) =>
    m.operator("openingLots.preview", {
      fileId: await m.file(
        "operator",
        `账号,证券代码,数量,登记日期\n${rows.map((row) => `${row},1,2026-03-02`).join("\n")}`,
      ),
    });
  expect(await lots("100000001,973.0")).toMatchObject({
    problems: [],
    sample: [{ account: z1, security: "000973" }],
    restored: [
      { row: 2, field: "account", from: "100000001", to: z1 },
      { row: 2, field: "security", from: "973", to: "000973" },
    ],
  });
  expect((await lots(`${z1},1`, `${z1},974`, "7,000973")).problems).toMatchObject([
    { row: 2, field: "security" },
    { row: 3, field: "security" },
    { row: 4, field: "account" },
  ]);
  expect(
    await m.call("b", "broker.orders.preview", { fileId: await m.file("b", `${HEADER}申购,${SH},100000001,1000`) }),
  ).toMatchObject({ restored: [], problems: [{ code: "BAD_FORMAT" }] });
});

test("a job runs as its user, once however many workers see it, and only its user reads the answer", async () => {
  const m = await openMarket();
  const fileId = await m.file("a", `${HEADER}申购,${SH},${a1},1000`);
  const start = async (path, requestId) =>
    (await m.call("a", "common.jobs.start", { path, input: { fileId, requestId } })).jobId;
  expect([
    await codeOf(start("operator.blockTrades.upload", "1")),
    await codeOf(start("broker.orders.enter", "1")),
  ]).toEqual(["WRONG_ROLE", "NOT_A_JOB"]);
  const jobId = await start("broker.orders.upload", "1");
  await Promise.all([runWaitingJobs(m.db, callProcedure), runWaitingJobs(m.db, callProcedure)]);
  const again = await start("broker.orders.upload", "2");
  await runWaitingJobs(m.db, callProcedure);
  expect([
    await m.call("a", "common.jobs.get", { jobId }),
    await m.call("a", "common.jobs.get", { jobId: again }),
  ]).toMatchObject([
    { isFinished: true, progress: { stage: "checking", rows: 1 }, answer: { status: "done" } },
    { refusal: { code: "FILE_ALREADY_SENT" } },
  ]);
  expect([
    await codeOf(m.call("a.maker", "common.jobs.get", { jobId })),
    (await m.rows("a", "broker.orders.list")).length,
  ]).toEqual(["NOT_FOUND", 1]);
});

test("a name that only looks like the registered one is told apart by its character", async () => {
  const m = await openMarket();
  await m.operator("accounts.submit", {
    rows: [
      ["0100000007", "艾力·A"],
      ["990000000007", "艾力·Ａ"],
    ].map(([account, holderName]) => ({ account, holderName, idNumber: "DEMO-7", keeper: "A" })),
  });
  const messages = [
    await refusal(m.link("0100000007", "990000000007")),
    await refusal(
      m.call("b", "broker.accounts.enter", { account: "0100000007", holderName: "艾力•A", idNumber: "DEMO-7" }),
    ),
  ];
  expect(messages.map(({ message }) => message.en)).toEqual([
    expect.stringMatching(/character 4.*U\+0041.*U\+FF21/),
    expect.stringMatching(/character 3.*U\+2022.*U\+00B7/),
  ]);
});
