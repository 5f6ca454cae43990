import { utils, write } from "@e965/xlsx";
import { describe, expect, test } from "vitest";
import { readRows } from "@/server/platform/uploads/read-rows";
import {
  depositFile,
  freezeFile,
  offlineSharesFile,
  shanghaiTransferFile,
  shenzhenTransferFile,
} from "@/server/rulebooks/etf-offering/data-files";
import { a1, a2, b1, z1, z2 } from "@/test/base-market";
import { FUND_SH, FUND_SZ } from "@/test/etf-market";
import { readWithSheetJs } from "@/test/independent-dbf";
import { codeOf, outcomeOf, refusal } from "@/test/market";
import { CODE, DEPOSIT, openOfferingMarket } from "@/test/offering-market";

const IDENTITIES = `账户名称,证件号码,深圳账户,上海账户\n客户1,DEMO-1,${z1},${a1}\n客户3,DEMO-3,${z2},${b1}\n`;
const freezes = (...rows) =>
  `申请书号,股东代码,证券代码,冻结数量,自动解冻日期\n${rows.map((row, index) => `10010000${index + 1},${row}`).join("\n")}`;
const deposits = (...rows) => `TZWTCGD,TZWZQDH,TZWTZGS,TZWLTLX\n${rows.join("\n")}`;
const offline = (...rows) => `account,holderName,idNumber,shares,method\n${rows.join("\n")}`;

/** On L+1, with both clients checked. Each holds 1,000 of 000001 and of 600000. */
async function ready() {
  const m = await openOfferingMarket("cross_stock", { methods: ["basket", "offline_cash"] });
  for (const [account, security] of [
    [z1, "000001"],
    [z2, "000001"],
    [a1, "600000"],
    [b1, "600000"],
  ])
    await m.give(account, security, "1000");
  await m.steps("dcom", "cash_accounts", "securities_accounts", "contact", "papers", "account_filing");
  await m.at("10-09 18:00");
  await m.step("filing_number");
  await m.step("identity_check", { workbook: IDENTITIES });
  await m.at("10-12 10:00");
  return m;
}

async function deposited() {
  const m = await ready();
  await m.step("basket_deposit", {
    shanghaiFile: freezes(`${a1},600000,600,20261030`, `${b1},600000,500,`),
    shenzhenFile: deposits(`${z1},000001,600,0`, `${z2},000001,400,0`),
  });
  return m;
}

const transferAll = async (m) =>
  m.step("basket_transfer", {
    shenzhenFile: (await m.appendix("transfers")).bytes,
    shanghaiFile: (await m.appendix("gpgh")).bytes,
  });
const locked = async (m, account) => (await m.rows("operator", "operator.holdings.list", { account }))[0].locked;

test("the identity check gives each difference its reason, and nothing of an account that the manager does not know", async () => {
  const m = await ready();
  await m.operator("accounts.submit", {
    rows: [
      { account: "0100000007", holderName: "艾力·示例", idNumber: "DEMO-7", keeper: "A" },
      { account: "A100000007", holderName: "艾力•示例", idNumber: "DEMO-7", keeper: "A" },
    ],
  });
  const book = utils.book_new();
  const rows = [
    ["账户名称", "证件号码", "深圳账户", "上海账户"],
    ["艾力·示例", "DEMO-7", "0100000007", "A100000007"],
    ["客户1", "DEMO-1", z1, a2],
    ["客户一", "DEMO-1", z1, a1],
  ];
  utils.book_append_sheet(book, utils.aoa_to_sheet(rows), "Sheet1");
  await m.step("identity_check", { workbook: write(book, { bookType: "biff8", type: "buffer" }) });
  expect((await m.rows("m", "manager.etfOfferings.identities")).map(({ name, reason }) => [name, reason?.en])).toEqual([
    ["客户3", undefined],
    ["艾力•示例", expect.stringMatching(/look alike.*U\+00B7.*U\+2022/)],
    [null, "no such Shanghai account has this identity number"],
    ["客户1", "against the workbook, the names differ"],
  ]);
  expect(
    (await (await m.download("m", "manager.etfOfferings.identities", { format: "csv" })).text()).split("\r\n")[0],
  ).toBe("深股东账户,沪股东账户,深股东名称,沪股东名称,深证件类型,沪证件类型,深证件代码,沪证件代码,是否一致,不一致原因");
});

test("a flawed row stays put with its code, and a flawed file is refused by line", async () => {
  const m = await ready();
  await m.operator("accounts.submit", {
    rows: [{ account: "0100000002", holderName: "客户2", idNumber: "DEMO-2", keeper: "A" }],
  });
  await m.operator("holdings.restrict", {
    account: z1,
    security: "000001",
    quantity: "500",
    beneficiary: "高管锁定",
    documentNo: "1",
  });
  await m.exchangeTrade("600000", a1, b1, "500");
  expect([
    (await refusal(m.step("basket_deposit", { shanghaiFile: freezes(`${a1},600000,1,`).replace("1001", "1002") })))
      .problems,
    (await refusal(m.step("basket_deposit", { shenzhenFile: deposits(`${z2},000001,1,0`, `${z2},000001,2,0`) })))
      .problems,
    await codeOf(m.step("basket_deposit", { shenzhenFile: deposits(`${z2},000001,1,0`), quantity: "2" })),
  ]).toMatchObject([[{ row: 2, field: "serialNo" }], [{ row: 3, code: "DUPLICATE" }], "DOES_NOT_MATCH"]);
  await m.step("basket_deposit", {
    shanghaiFile: freezes(`${a1},600000,501,`),
    shenzhenFile: deposits(
      "0999999999,000001,1,0",
      `${z2},000999,1,0`,
      `${z1},000001,501,0`,
      "0100000002,000001,1,0",
      `${z1},000002,1,3`,
      `${z2},000001,1000,0`,
    ),
  });
  expect((await m.rows("m", "manager.etfOfferings.parcels")).map(({ reason }) => reason)).toEqual([
    "E003",
    "E001",
    "E002",
    "E003",
    "E004",
    "E005",
    null,
  ]);
  expect([await m.holding(z1, "000001"), await m.holding(DEPOSIT, "000001"), await locked(m, a1)]).toEqual([
    "1000",
    "1000",
    "0",
  ]);
  expect((await m.rows("b", "broker.etfOfferings.parcels")).map(({ account }) => account)).toEqual([z2]);
  await m.at("10-12 14:00");
  expect(await codeOf(m.step("basket_deposit", { shenzhenFile: deposits(`${z1},000001,500,0`) }))).toBe("TOO_LATE");
});

/** Appendices 5, 7, 9, 10 and 13, typed from the guide. */
const TZQDK = "TZWTCGD C20,TZWTRGD C20,TZWTCXW C6,TZWTRXW C6,TZWZQDH C8,TZWGFXZ C2,TZWTLX C1,TZWZGS N17.2,TZWCLBZ C1";
const APPENDICES = {
  rgdj: [
    "rgdj159890.dbf",
    "Pstxh N10,Pstsqsh C9,Pstdjyy C1,Pstsqdw C40,Pstzqzh C10,Psttgdm N10,Pstzqlb C2,Pstltlx C1,Pstqylb C2,Pstgpnf N5,Pstdjzl N12,Pstdjdx C1,Pstdjzb C1,Pstsgbz C1,Psthlbz C1,Pstdxbz C1,Pstfybz C1,Pstsfw C5,Pstzdjdbz C1,Pstzdjdrq N9,Pstslbh C9,Pstsbhy C8,Pstbybz1 C1,Pstah C40,Pstsqzxr C40,Pstyjhb C9,Pstlhzx C1,Pstdjms C1,Pstbz C40",
    {
      PSTXH: 1,
      PSTSQSH: "100100001",
      PSTDJYY: "6",
      PSTSQDW: "示例M",
      PSTZQZH: a1,
      PSTTGDM: 600000,
      PSTZQLB: "PT",
      PSTDJZL: 600,
      PSTZDJDRQ: 20261030,
      PSTDJMS: "1",
    },
  ],
  deposits: [
    "TZQDK.dbf",
    TZQDK,
    {
      TZWTCGD: z1,
      TZWTRGD: DEPOSIT,
      TZWTCXW: "300001",
      TZWTRXW: "XXXXXX",
      TZWZQDH: "000001",
      TZWGFXZ: "00",
      TZWTLX: "0",
      TZWZGS: 600,
    },
  ],
  djjg: [
    "djjg159890.mdd",
    "Djbh C9,Zqzh C10,Zqdm C6,Djsl N11,Zzrq C8",
    { DJBH: "100100001", ZQZH: a1, ZQDM: "600000", DJSL: 600, ZZRQ: "20261030" },
  ],
  tzmx: [
    "tzmx.dbf",
    "WTKYWBH C16,WTKTCGD C20,WTKTRGD C20,WTKTCXW C6,WTKTRXW C6,WTKZQDH C8,WTKGFXZ C2,WTKLTLX C1,WTKTZGS N17.2,WTKCWDH C4,WTKCLBZ C1",
    { WTKTCGD: z1, WTKTZGS: 600, WTKCLBZ: "Y" },
  ],
  gpgh: [
    "gpgh159890.dbf",
    "Intsqsh C9,Intgrdm C10,Inttgdm N10,Intzqlb C2,Intltlx C1,Intqylb C2,Intgpnf N5,Intghsl N12,Intcjjg N9,Intcgbz C1,Intsbxx C40,Intbz1 C1,Intbz C40",
    { INTSQSH: "100100001", INTGRDM: FUND_SH, INTTGDM: 600000, INTGHSL: 600 },
  ],
  transfers: [
    "TZQDK.dbf",
    TZQDK,
    { TZWTCGD: DEPOSIT, TZWTRGD: FUND_SZ, TZWTCXW: "XXXXXX", TZWTRXW: "300009", TZWZQDH: "000001", TZWZGS: 1000 },
  ],
};

function layoutOf(bytes) {
  const columns = [];
  for (let at = 32; bytes[at] !== 0x0d; at += 32)
    columns.push(
      `${bytes.toString("latin1", at, at + 11).replaceAll("\0", "")} ${String.fromCharCode(bytes[at + 11])}${bytes[at + 16]}${bytes[at + 17] ? `.${bytes[at + 17]}` : ""}`,
    );
  return columns.join(",");
}

test("each appendix file has the guide's names and widths, and reads back", async () => {
  const m = await deposited();
  const written = {};
  for (const [key, [fileName, layout, first]] of Object.entries(APPENDICES)) {
    const { name, bytes } = await m.appendix(key);
    expect([name, layoutOf(bytes), readWithSheetJs(bytes)[0]]).toMatchObject([fileName, layout.toUpperCase(), first]);
    written[key] = bytes;
  }
  expect(
    await Promise.all(
      [
        [written.rgdj, freezeFile],
        [written.deposits, depositFile],
        [written.gpgh, shanghaiTransferFile],
        [written.transfers, shenzhenTransferFile],
      ].map(async ([bytes, kind]) => (await readRows(bytes, kind.row)).rows[0]),
    ),
  ).toMatchObject([
    { serialNo: "100100001", account: a1, security: "600000", quantity: "600", lapsesOn: "2026-10-30" },
    { account: z1, subAccount: "300001", targetAccount: DEPOSIT, security: "000001", quantity: "600" },
    { serialNo: "100100001", targetAccount: FUND_SH, quantity: "600" },
    { account: DEPOSIT, targetAccount: FUND_SZ, quantity: "1000" },
  ]);
});

/** One for ten and 0.50 a share on both stocks, recorded on L+1. */
async function withIncome() {
  const m = await deposited();
  for (const where of [{ market: "SZ", security: "000001" }, {}])
    for (const [kind, perShare] of [
      ["bonus", "0.1"],
      ["cash_dividend", "0.5"],
    ])
      await m.announce(kind, "10-12", perShare, where);
  await m.at("10-13 08:00");
  for (const { id } of await m.rows("operator", "operator.corporateActions.list", { kind: "cash_dividend" }))
    await m.operator("corporateActions.fund", { id });
  await m.at("10-13 10:00");
  await m.steps("confirm deposit");
  return m;
}

test("income in the subscription account is the fund's, after tax; on frozen Shanghai shares it is the investor's", async () => {
  const m = await withIncome();
  expect([
    await m.cash("SZC-A"),
    await m.cash("SHA-A"),
    await m.holding(DEPOSIT, "000001"),
    await outcomeOf(transferAll(m)),
  ]).toEqual(["200.00", "500.00", "1100", "TOO_EARLY"]);
  await m.at("10-14 10:00");
  const shanghaiFile = "申请书号,证券代码,过户数量\n100100001,600000,550\n";
  expect([
    await codeOf(m.step("basket_transfer", { shanghaiFile })),
    await codeOf(m.step("basket_transfer", { shanghaiFile, shenzhenFile: deposits(`${DEPOSIT},000001,1101,0`) })),
  ]).toEqual(["REQUIRED", "ROWS_REFUSED"]);
  await m.step("basket_transfer", { shanghaiFile, shenzhenFile: deposits(`${DEPOSIT},000001,1100,0`) });
  expect([
    await m.holding(FUND_SZ, "000001"),
    await m.holding(FUND_SH, "600000"),
    await m.holding(a1, "600000"),
    await locked(m, a1),
    await locked(m, b1),
  ]).toEqual(["1100", "550", "550", "0", "0"]);

  await m.at("10-15 10:00");
  const income = { account: `B001${CODE}`, rows: [{ account: z1, rate: "0.2" }] };
  expect((await refusal(m.step("income_transfer", { ...income, amount: "500" }))).message.en).toMatch(/must be 440.00/);
  await m.step("income_transfer", { ...income, amount: "440" });
  expect([
    await m.cash(`B001${CODE}`),
    await m.depository("ESCROW"),
    await outcomeOf(m.step("income_transfer", { ...income, amount: "440" })),
  ]).toEqual(["440.00", "0.00", "NOTHING_TO_TAKE"]);
});

const moves = (...rows) =>
  `TZWTCGD,TZWTRGD,TZWZQDH,TZWZGS\n${rows.map(([to, quantity]) => `${DEPOSIT},${to},000001,${quantity}`).join("\n")}`;

describe("§3.1.5 what the manager does not confirm of a Shenzhen security goes back, with its income", () => {
  // The clients subscribed 600 and 400. With bonus shares they have 660 and 440 there, and 440 and 660 of their own.
  test.each([
    ["pro rata", [[FUND_SZ, 550]], ["550", "770", "880"], ["350.00", "400.00"], "250", ["300", "200"]],
    [
      "from one subscriber",
      [
        [FUND_SZ, 660],
        [z2, 440],
      ],
      ["660", "440", "1100"],
      ["200.00", "500.00"],
      "300",
      ["600", null],
    ],
    [
      "both at once",
      [
        [z1, 220],
        [FUND_SZ, 440],
      ],
      ["440", "880", "880"],
      ["400.00", "400.00"],
      "200",
      ["200", "200"],
    ],
  ])("%s", async (_how, rows, holdings, cash, income, transferred) => {
    const m = await withIncome();
    await m.at("10-14 10:00");
    await m.step("basket_transfer", { shenzhenFile: moves(...rows), shanghaiFile: (await m.appendix("gpgh")).bytes });
    await m.at("10-15 10:00");
    await m.step("income_transfer", { account: `B001${CODE}`, amount: income });
    const held = async () => [
      await m.holding(FUND_SZ, "000001"),
      await m.holding(z1, "000001"),
      await m.holding(z2, "000001"),
    ];
    const paid = async () => [await m.cash("SZC-A"), await m.cash("SZC-B")];
    expect([await held(), await paid(), await m.depository("ESCROW")]).toEqual([holdings, cash, "0.00"]);
    const parcels = await m.rows("m", "manager.etfOfferings.parcels", { market: "SZ" });
    expect(parcels.map(({ confirmed }) => confirmed)).toEqual(transferred);

    // A failure afterwards returns the rest, and nothing twice.
    await m.step("offering_failure");
    await m.at("10-16 10:00");
    expect([await held(), await paid()]).toEqual([
      ["0", "1100", "1100"],
      ["500.00", "500.00"],
    ]);
  });

  test("a row cannot return more than its subscriber has there, or go to a stranger", async () => {
    const m = await withIncome();
    await m.at("10-14 10:00");
    const shenzhenFile = moves([z2, 441], ["0100000009", 1], [FUND_SZ, 1000], [z1, 101], [FUND_SZ, 1]);
    const { problems } = await refusal(m.step("basket_transfer", { shenzhenFile }));
    expect(problems.map(({ row, code }) => [row, code])).toEqual([
      [2, "OUT_OF_RANGE"],
      [3, "DOES_NOT_MATCH"],
      [5, "OUT_OF_RANGE"],
      [6, "NOT_FOUND"],
    ]);
  });
});

test("the RG file is checked, listed, filed again and confirmed, and only the last is registered", async () => {
  const m = await deposited();
  await m.at("10-14 10:00");
  await m.steps("confirm deposit");
  await transferAll(m);
  await m.at("10-15 10:00");
  const first = `${z1},客户1,DEMO-1,9000,basket`;
  const second = `${z2},客户3,DEMO-3,7000,basket`;
  const { problems } = await refusal(
    m.step("offline_shares", {
      sharesFile: offline(first, `${z2},客户三,DEMO-3,1,basket`, `${z1},客户1,DEMO-1,1,gold`, first),
    }),
  );
  expect(problems.map(({ row, code }) => [row, code])).toEqual([
    [3, "ACCOUNTS_DO_NOT_MATCH"],
    [4, "METHOD_NOT_OFFERED"],
    [5, "DUPLICATE"],
  ]);
  expect(await codeOf(m.step("offline_shares", { sharesFile: offline(first) }))).toBe("REQUIRED");
  await m.step("offline_shares", { sharesFile: offline(first, second.replace("7000", "1")) });
  await m.steps("confirm shares", "confirm transfer");
  await m.step("offline_shares", { sharesFile: offline(first, second, `${z1},客户1,DEMO-1,500,offline_cash`) });
  expect(
    (await readRows((await m.appendix("offlineShares")).bytes, offlineSharesFile.row)).rows.map(({ shares }) => shares),
  ).toEqual(["9000", "7000", "500"]);
  expect(await codeOf(m.step("registration", { shares: "16500" }))).toBe("STEP_MISSING");
  await m.steps("confirm shares");
  await m.step("registration", { shares: "16500" });
  expect((await m.rows("m", "manager.etfs.holders")).map(({ account, shares }) => [account, shares])).toEqual([
    [z1, "9500"],
    [z2, "7000"],
  ]);
  expect(await m.rows("operator", "operator.certificates.list")).toHaveLength(4);
});

test.each([false, true])(
  "a failed offering returns the securities with their income (already the fund's: %s)",
  async (moved) => {
    const m = await withIncome();
    if (moved) {
      await m.at("10-15 10:00");
      await transferAll(m);
      await m.step("income_transfer", { account: `B001${CODE}`, amount: "500" });
    }
    await m.step("offering_failure");
    await m.at("10-16 10:00");
    const holdings = (await m.rows("operator", "operator.holdings.list")).map(({ account, quantity, locked: held }) => [
      account,
      quantity,
      held,
    ]);
    expect(holdings).toEqual([z1, z2, a1, b1].map((account) => [account, "1100", "0"]));
    expect([
      await m.cash("SZC-A"),
      await m.cash("SZC-B"),
      await m.cash(`B001${CODE}`),
      await m.depository("ESCROW"),
    ]).toEqual(["500.00", "500.00", "0.00", "0.00"]);
  },
);

test("a freeze lapses on its own date, and taxable shares bring a notice", async () => {
  const m = await ready();
  const { holdNo } = await m.operator("holdings.restrict", {
    account: z1,
    security: "000001",
    quantity: "100",
    beneficiary: "首发限售",
    documentNo: "1",
  });
  await m.operator("holdings.derestrict", { holdNo, cost: "2" });
  await m.close("000001", "12", "2026-10-09");
  await m.step("basket_deposit", {
    shanghaiFile: freezes(`${a1},600000,600,20261014`),
    shenzhenFile: deposits(`${z1},000001,600,0`),
  });
  expect([await locked(m, a1), await m.rows("a", "broker.etfOrders.taxNotices")]).toMatchObject([
    "600",
    [{ quantity: "100", tax: "200.00" }],
  ]);
  await m.at("10-14 17:00");
  expect(await locked(m, a1)).toBe("0");
});

test("a failure returns later bonus shares too, and is not held up by a court's freeze", async () => {
  const m = await deposited();
  await m.at("10-14 10:00");
  await m.steps("confirm deposit");
  await transferAll(m);
  await m.announce("bonus", "10-14", "0.1");
  await m.freeze(FUND_SZ, "000001", "100");
  await m.at("10-15 10:00");
  await m.step("offering_failure");
  expect([
    await m.holding(a1, "600000"),
    await m.holding(z1, "000001"),
    await m.holding(z2, "000001"),
    await m.openExceptions(),
  ]).toEqual(["1100", "940", "960", ["NOT_RETURNED"]]);
});

test("the tax on shares that go back is withdrawn, as far as the fund does not keep them, and they are taxable again", async () => {
  const m = await ready();
  const restriction = { account: z1, security: "000001", quantity: "100", beneficiary: "首发限售", documentNo: "1" };
  const { holdNo } = await m.operator("holdings.restrict", restriction);
  await m.operator("holdings.derestrict", { holdNo, cost: "2" });
  await m.close("000001", "12", "2026-10-09");
  await m.step("basket_deposit", { shenzhenFile: deposits(`${z1},000001,600,0`) });
  await m.at("10-14 10:00");
  await m.steps("confirm deposit");
  await m.step("basket_transfer", { shenzhenFile: `account,security,quantity\n${DEPOSIT},000001,60` });
  await m.step("offering_failure");
  const notices = await m.rows("a", "broker.etfOrders.taxNotices");
  expect(notices.map(({ quantity, tax }) => `${quantity} ${tax}`)).toEqual(["-60 -120.00", "-40 -80.00", "100 200.00"]);
  expect(await m.sql("select sum(quantity) from taxable_shares")).toEqual([{ sum: "100.00" }]);
  expect(await m.inbox("a")).toContain("Refund their income tax");
});
