import { utils, write } from "@e965/xlsx";
import { strToU8, zipSync } from "fflate";
import { describe, expect, test } from "vitest";
import { t } from "@/lib/text";
import { securityCode } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { readRows } from "./read-rows";

const row = form({
  security: securityCode(),
  date: valid.date(),
  amount: valid.money(),
  rate: valid.rate().optional(),
  side: valid.choice({ seller: t("卖方", "Seller") }).optional(),
});

const CLEAN = { security: "000973", date: "2026-09-29", amount: "1234.50" };
const CSV = "证券代码,日期,金额\n000973,2026-09-29,1234.50\n";

const read = (content) => readRows(Buffer.from(content), row);
const problemsOf = async (content) =>
  (await read(content)).problems.map(({ row: line, field, code }) => [line, field, code].filter(Boolean).join(" "));

function workbook(bookType, ...sheets) {
  const book = utils.book_new();
  for (const cells of sheets) utils.book_append_sheet(book, utils.aoa_to_sheet(cells));
  return write(book, { type: "buffer", bookType });
}
/** As programs other than SheetJS write one. */
function handMade(cells, date1904 = 0) {
  const header = HEADER.map((name) => `<x:c t="inlineStr"><x:is><x:t>${name}</x:t></x:is></x:c>`).join("");
  const relations = [
    ["worksheet", "/xl/worksheets/a.xml"],
    ["styles", "styles.xml"],
    ["sharedStrings", "sharedStrings.xml"],
  ];
  const parts = {
    "xl/workbook.xml": `<workbook><workbookPr date1904="${date1904}"/><sheets><sheet name="a" r:id="worksheet"/></sheets></workbook>`,
    "xl/_rels/workbook.xml.rels": `<Relationships>${relations.map(([type, target]) => `<Relationship Id="${type}" Type="x/${type}" Target="${target}"/>`).join("")}</Relationships>`,
    "xl/styles.xml": `<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="31"/></cellXfs></styleSheet>`,
    "xl/sharedStrings.xml": "<sst><si><r><t>000</t></r><r><t>&#57;7_x0033_</t></r><rPh><t>x</t></rPh></si></sst>",
    "xl/worksheets/a.xml": `<x:worksheet><x:sheetData><x:row>${header}</x:row><x:row r="2"/><x:row r="3">${cells}</x:row></x:sheetData><x:rowBreaks count="0"/></x:worksheet>`,
  };
  return zipSync(Object.fromEntries(Object.entries(parts).map(([name, xml]) => [name, strToU8(xml)])));
}

function claimingToUnpackTo(size) {
  const bytes = Buffer.from(workbook("xlsx", TYPED));
  bytes.writeUInt32LE(size, bytes.indexOf("PK\x01\x02") + 24);
  return bytes;
}

const HEADER = ["证券代码", "日期", "金额"];
const TYPED = [HEADER, [{ t: "n", v: 973, z: "000000" }, { t: "n", v: 46294, z: "yyyy/m/d" }, 1234.4999999999998]];

describe("a file as people save it gives the same row as a clean one", () => {
  test.each([
    ["a byte-order mark and CRLF", `\uFEFF${CSV.replaceAll("\n", "\r\n")}\x1a`],
    ["UTF-16", Buffer.from(`\uFEFF${CSV}`, "utf16le")],
    [
      "GBK",
      Buffer.concat([
        Buffer.from("d6a4c8afb4fac2eb2cc8d5c6da2cbdf0b6ee", "hex"),
        Buffer.from("\n000973,2026-09-29,1234.50"),
      ]),
    ],
    ["tabs", "证券代码\t日期\t金额\n000973\t2026/9/29\t1,234.50"],
    ["semicolons", "sep=;\nSecurity;DATE;amount\n000973;20260929;1234.5"],
    [
      "a title, empty rows, an extra column and a total",
      '九月明细\n\n备注, 金额（元）,日期,证券代码\nx,"¥1,234.50",2026年9月29日,="000973"\n,,,\n合计,1234.50,,',
    ],
    ["full-width digits and a serial date", "证券代码,日期,金额\n０００９７３, 46294 ,１２３４．５０"],
    ["xlsx with number cells", workbook("xlsx", [["说明"]], TYPED)],
    ["a month by name", "证券代码,日期,金额\n000973,29-Sep-2026,1234.50"],
    ["xls", workbook("xls", TYPED)],
    ["a footer under the total", `${CSV}合计,,1234.50\n制表人：结算岗,,复核：结算岗`],
    ["a price in full binary digits", "证券代码,日期,金额\n000973,2026-09-29,1234.4999999999998"],
    [
      "xlsx with prefixes, rich text, a Chinese date format and formulas",
      handMade(
        `<x:c t="s"><x:v>0</x:v></x:c><x:c s="1"><x:v>46294</x:v></x:c><x:c><x:f>1+1</x:f><x:v>1234.5</x:v></x:c>`,
      ),
    ],
    [
      "xlsx in the 1904 date system",
      handMade(
        `<x:c t="str"><x:f>A1</x:f><x:v>000973</x:v></x:c><x:c r="B3" s="1"><x:v>44832</x:v></x:c><x:c r="C3"><x:v>1.2345E3</x:v></x:c><x:c r="D3" s="1"/>`,
        1,
      ),
    ],
    [
      "an HTML table",
      "<html><table><tr><td>证券代码</td><td>日期</td><td>金额</td></tr><tr><td>000973</td><td>2026-09-29</td><td>1,234.50</td></tr></table></html>",
    ],
  ])("%s", async (_name, content) => {
    expect(await read(content)).toMatchObject({ rows: [CLEAN], problems: [] });
  });

  test("percentages, and choices in either language", async () => {
    expect(
      (await read("security,date,amount,rate,side\n000973,29/09/2026,1,1.2%,卖方\n000973,2026-09-29,1,0.012,SELLER"))
        .rows,
    ).toEqual(Array(2).fill({ ...CLEAN, amount: "1.00", rate: "0.012", side: "seller" }));
  });
});

describe("what cannot be read for certain is refused, by line and column", () => {
  test.each([
    ["973,2026-09-29,1", "2 security BAD_FORMAT"],
    ["4.40981E+17,2026-09-29,1", "2 security DIGITS_LOST"],
    ["000973,03/04/2026,1", "2 date AMBIGUOUS"],
    ["000973,2026-09-29,1.005", "2 amount TOO_MANY_DECIMALS"],
    ['000973,2026-09-29,"1,5"', "2 amount NOT_A_NUMBER"],
    ["000973,2026-09-29,1,234.50", "2 TOO_MANY_CELLS"],
    ["000973,2026-09-29,#N/A", "2 amount SPREADSHEET_ERROR"],
    ["\n000973,2026-09-29", "3 amount REQUIRED"],
    ["000973,2026-09-29,1\n合计,,2", "3 amount TOTAL_MISMATCH"],
    ["", "NO_ROWS"],
  ])("%j: %s", async (body, problem) => {
    expect(await problemsOf(`证券代码,日期,金额\n${body}`)).toEqual([problem]);
  });

  test.each([
    ["证券代码,日期\n000973,2026-09-29", "1 amount COLUMN_MISSING"],
    ["证券代码,日期,金额,amount\n000973,2026-09-29,1,2", "1 amount COLUMN_REPEATED"],
    ["证券代码,日期,金额（万元）\n000973,2026-09-29,1", "1 amount COLUMN_UNCLEAR"],
    ["证券代码,日期,金额,费率(%)\n000973,2026-09-29,1,1", "1 rate COLUMN_UNCLEAR"],
    ["证券代码;日期;金额\n000973;2026-09-29;1,250", "2 amount AMBIGUOUS"],
    ["证券代码;日期;金额\n000973;2026-09-29;325.000", "2 amount AMBIGUOUS"],
  ])("%j: %s", async (content, problem) => {
    expect(await problemsOf(content)).toEqual([problem]);
  });

  test.each([
    [`${CSV}"000973,2026`, "FILE_UNREADABLE"],
    [workbook("xlsx", TYPED).subarray(0, 900), "FILE_UNREADABLE"],
    [Buffer.from("89504e470d0a1a0a0000000d4948445200000001", "hex"), "FILE_UNREADABLE"],
    [workbook("xlsx", TYPED, TYPED), "SEVERAL_SHEETS"],
    [" \n", "FILE_EMPTY"],
    [claimingToUnpackTo(2 ** 31), "FILE_TOO_LARGE"],
    [`${CSV}${"1\n".repeat(1_048_575)}`, "TOO_MANY_ROWS"],
  ])("a damaged or doubtful file, %#", async (content, code) => {
    await expect(read(content)).rejects.toThrow(code);
  });
});
