import { utils, write } from "@e965/xlsx";
import { describe, expect, test } from "vitest";
import { markets } from "@/lib/choices";
import { identityNumber, organisationCode, serialNumber, settlementAccount } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { readRows } from "./read-rows";

const cash = form({
  account: settlementAccount(),
  amount: valid.money(),
  reference: serialNumber({ aliases: ["单号"] }).optional(),
  keeper: organisationCode({ pick: "organisation" }).optional(),
  rate: valid.rate().optional(),
});
const trade = form({
  quantity: valid.shares(),
  price: valid.decimal({ decimals: 3 }),
  commission: valid.money().optional(),
});
const holder = form({ holderName: valid.text(), idNumber: identityNumber().optional() });

/** The rows' values, or the problems, or the refusal of the whole file. */
const outcome = (content, schema = cash) =>
  readRows(Buffer.from(content), schema).then(
    ({ rows, problems }) =>
      (problems.length > 0
        ? problems.map(({ row, field, code }) => [row, field, code].filter(Boolean).join(" "))
        : rows.map((row) => Object.values(row).join(" "))
      ).join("; "),
    (error) => error.message,
  );

/** Each case is a file and its outcome. A file refused whole is matched by a pattern. */
const cases = (table, schema = cash) =>
  test.each(
    table.map(([content, expected]) => [typeof content === "string" ? content : String(expected), content, expected]),
  )("%j", async (_name, content, expected) => {
    expect(await outcome(content, schema)).toEqual(
      expected instanceof RegExp ? expect.stringMatching(expected) : expected,
    );
  });

function workbook(sheets, { bookType = "xlsx", hidden = -1 } = {}) {
  const book = utils.book_new();
  for (const cells of sheets) utils.book_append_sheet(book, utils.aoa_to_sheet(cells));
  book.Workbook = { Sheets: sheets.map((_, index) => ({ Hidden: Number(index === hidden) })) };
  return write(book, { type: "buffer", bookType });
}
const HEADER = ["账号", "金额"];
const amounts = (...cells) => workbook([[HEADER, ...cells.map((cell) => ["B1X", cell])]]);
const html = (...rows) => `<table>${rows.map((row) => `<tr>${row}</tr>`).join("")}</table>`;
const HTML_HEADER = "<th>账号</th><th>金额</th>";

describe("a figure split at its comma", () => {
  cases([
    ["账号,金额,备注\nB001,1,234.50", "2 amount AMBIGUOUS"],
    ["账号,金额,备注\nB001,-1,234,567.50", "2 TOO_MANY_CELLS"],
    ["账号,金额,备注,经办\nB001,1,234,567.50", "2 amount AMBIGUOUS"],
    ["账号,金额,单号\nB001,50,000.00", "2 amount AMBIGUOUS"],
    ["账号,金额,\nB001,1,234.50\nB002,5,", "2 amount AMBIGUOUS"],
    ["账号,金额,备注\nB001,¥1,234.50,", "2 amount TOO_MANY_CELLS"],
    ["账号,市值,金额,备注\nB001,1,234.50,5,", "2 TOO_MANY_CELLS"],
    ["账号,金额,单号\nB001,500,101\nB002,5000,102", "B001 500.00 101; B002 5000.00 102"],
    ["账号,金额,单号\nB001,500.00,101", "B001 500.00 101"],
    ["账号,金额,keeper\nB001,500,601", "B001 500.00 601"],
    ["账号,金额,手续费\nB001,500,101.50", "B001 500.00"],
    ["账号,备注,金额\nB001,1,234.50", "B001 234.50"],
  ]);
  cases(
    [
      ["quantity,price\n500,101.50,", "500 101.5"],
      ["quantity,price,commission\n500,101.50,5,\n1000,9,5,", "500 101.5 5.00; 1000 9 5.00"],
      ["quantity,price,commission\n1,500,10.05,", "2 quantity TOO_MANY_CELLS"],
      ["quantity,price,commission\n1,000,10.05", "2 quantity AMBIGUOUS"],
    ],
    trade,
  );
});

describe("a quotation mark that spans lines", () => {
  cases([
    ['账号,金额,备注\nB001,1,"急\nB002,2,x\nB003,3,"ok"\nB004,4,y', /line 2, column 3.*line 4/],
    ['账号,金额,备注\nB001,1,"\nB002,2,"\nB003,3,x', /line 2, column 3/],
    ['账号\t金额\t备注\nB001\t1\t"\nB002\t2\t"\nB003\t3\tx', /line 2, column 3/],
    ['备注,账号,金额\n"急,B001,1\n快",B002,2', /line 2, column 1/],
    ['账号,"金额\n(元)",备注\nB001,1,"one\ntwo, three, 4 more\n1,234.50"\nB002,2,5" disk', "B001 1.00; B002 2.00"],
    ['账号\t金额\t备注\nB001\t1\t"""甲""\n""乙"""', "B001 1.00"],
  ]);
});

describe("rows outside the table", () => {
  cases([
    ["B000,9\n账号,金额\nB001,1", "1 ROW_ABOVE_HEADER"],
    ["金额,账号\n5.50,SHNG-B\n\n账号,金额,单号\nB001,1,R1", "2 ROW_ABOVE_HEADER"],
    ["制表日期,20260929\nDate,20260929\n账号：,B001\n账号,金额\nB001,1", "B001 1.00"],
    [workbook([[HEADER, ["B001", 1]], [["B002", 2]]]), /^SEVERAL_SHEETS/],
    [html(HTML_HEADER, "<td>B001<td>1") + html("<td>B002<td>2"), /^SEVERAL_SHEETS/],
    [workbook([[HEADER, ["B001", 1]], [["填表说明", 2026]]]), "B001 1.00"],
    [workbook([[HEADER, ["B001", 1]], [["B002", 2]]], { hidden: 1 }), "B001 1.00"],
    ...["xlsx", "xls"].map((bookType) => [
      workbook(
        [
          [
            ["账号", "金额(万元)"],
            ["B009", 1],
          ],
          [HEADER, ["B001", 1]],
        ],
        { bookType, hidden: 1 },
      ),
      /^HIDDEN_SHEET/,
    ]),
  ]);
});

describe("a unit of ten thousand", () => {
  const refused = [
    "单位：万元",
    "单位：,万元",
    "期初资金表（万元）",
    "金额单位:人民币千元",
    "单位：万",
    "In thousands",
  ];
  const harmless = ["单位：元", "单位：万家基金", "万元宝货币基金", "每万份收益", "100万元以上的申购", "申万份额"];
  cases([
    ...refused.map((title) => [`${title}\n账号,金额\nB001,1`, "1 amount COLUMN_UNCLEAR"]),
    ...harmless.map((title) => [`${title}\n账号,金额\nB001,1`, "B001 1.00"]),
    ["账号,金额\nB001,1\n注：金额单位为万元", "3 amount COLUMN_UNCLEAR"],
    ["账号,金额,单位\nB001,1,元\nB002,1,万元", "3 amount COLUMN_UNCLEAR"],
    [`<p>单位：万元</p>${html(HTML_HEADER, "<td>B001<td>1")}`, "1 amount COLUMN_UNCLEAR"],
    [amounts({ t: "n", v: 120.5, z: '0.00"万元"' }), "2 amount COLUMN_UNCLEAR"],
    [amounts({ t: "n", v: 1205000, z: '0\\.0,"万元"' }), "B1X 1205000.00"],
  ]);
});

describe("an HTML table", () => {
  cases([
    [html("<td>账号</td><td>单号</td><td>金额</td>", "<td>B001</td><td/><td>&yen;1</td>"), "B001 1.00"],
    [html(HTML_HEADER, '<td x:num="12">0012</td><td x:num="1234.56">1,235</td>'), "0012 1234.56"],
    [html(`<td>备注${HTML_HEADER}`, "<td rowspan=2>x<td>B001<td>1", "<td>B002<td><b>2</b>"), "B001 1.00; B002 2.00"],
    [`<table><tr>${HTML_HEADER}<tr><td>B001<td>12`, /cut short/],
  ]);
  cases([[html("<td>holderName", "<td>&#x20BB7;&middot;&eacute;&yuml;&amp;lt;"), "𠮷·éÿ&lt;"]], holder);
});

describe("names and identity numbers", () => {
  const gbk = (hex) => Buffer.concat([Buffer.from("holderName\n"), Buffer.from(hex, "hex")]);
  cases(
    [
      [gbk("d6a3d2bb"), "郑一"],
      [gbk("c2b7d2bb"), "路一"],
      ...["Müller", "José", "Иванов"].map((name) => [`holderName\n${name}`, name]),
      ["holderName\n张??", "2 holderName BAD_CHARACTER"],
      ["holderName,idNumber\n甲,440981199001011000", "2 idNumber DIGITS_LOST"],
      ["holderName,idNumber\n甲,440981199001018000", "甲 440981199001018000"],
      ["holderName,idNumber\n甲,914403001234024000", "甲 914403001234024000"],
    ],
    holder,
  );
});

describe("a formula's noise", () => {
  cases([
    [amounts(1234567.89 - 1234000, 10000.1 - 10000), "B1X 567.89; B1X 0.10"],
    [workbook([[HEADER, ["B001", 0.3], ["合计", 0.30000000000001]]]), "B001 0.30"],
    [amounts(1.005, 100 / 3), "2 amount TOO_MANY_DECIMALS; 3 amount TOO_MANY_DECIMALS"],
    [
      workbook([
        [
          [...HEADER, "rate"],
          ["B001", 1, 0.1200000001],
        ],
      ]),
      "B001 1.00 0.1200000001",
    ],
  ]);
});

describe("totals and footers", () => {
  const ROWS = "账号,金额\nB001,1\nB002,2\n";
  const sound = ["合计：2笔,3", "合计(共2笔),3.00元整", "合计,人民币叁元整", "合计：3.00", "合计,-", "Total,3"];
  const footers = ["制表人：,张三,复核人：,李四", "制表人：张三,复核人：李四,日期：2026-09-29"];
  const wrong = ["合计,9.00元整", "合计,9万", "合计,3万", "合计,玖元整", "合计：9.00", "合计,#REF!"];
  cases([
    ...[...sound, ...footers].map((last) => [ROWS + last, "B001 1.00; B002 2.00"]),
    ...wrong.map((last) => [ROWS + last, "4 amount TOTAL_MISMATCH"]),
    [`${ROWS}合计：3笔,3`, "4 TOTAL_MISMATCH"],
    [`${ROWS}TOTAL-1,3`, "B001 1.00; B002 2.00; TOTAL-1 3.00"],
    [`${ROWS}TOTAL1,3`, "B001 1.00; B002 2.00; TOTAL1 3.00"],
    ["序号,账号,金额\n1,B001,1\n2,合计,1", "B001 1.00"],
    ["序号,备注,账号,金额\n1,,B001,1\n2,合计,B002,1", "B001 1.00; B002 1.00"],
    ["备注,账号,金额\n备注：,B001,1", "B001 1.00"],
  ]);
});

describe("other habits of clerks", () => {
  cases(
    [
      ["quantity,price,commission\n500,1.5,-", "500 1.5"],
      ["quantity,price,commission\n500,—,1", "2 price REQUIRED"],
    ],
    trade,
  );
  cases(
    [["市场\t金额\n深交所\t1\n沪市\t2", "SZ 1.00; SH 2.00"]],
    form({ market: valid.choice(markets), amount: valid.money() }),
  );
  cases([["账号\t金额\nB1X\t(1,234.50)", "2 amount OUT_OF_RANGE"]]);
  cases(
    [
      ["holderName\n'张三\nO'Neil\n示例A股一号", "张三; O'Neil; 示例A股一号"],
      [Buffer.from("holderName\nMüller", "latin1"), "2 holderName BAD_CHARACTER"],
    ],
    holder,
  );
});
