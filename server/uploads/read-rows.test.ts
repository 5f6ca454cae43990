import { utils, write } from "@e965/xlsx";
import { describe, expect, test } from "vitest";
import { t } from "@/lib/text";
import { securityCode } from "@/server/validation/codes";
import { form } from "@/server/validation/schema";
import * as v from "@/server/validation/values";
import { readRows } from "./read-rows";

const row = form({
  security: securityCode(),
  date: v.date(),
  amount: v.money(),
  rate: v.rate().optional(),
  side: v.choice({ seller: t("卖方", "Seller") }).optional(),
});

const CLEAN = { security: "000973", date: "2026-09-29", amount: "1234.50" };
const CSV = "证券代码,日期,金额\n000973,2026-09-29,1234.50\n";

const read = (content) => readRows(Buffer.from(content), row);
const problemsOf = (content) =>
  read(content).problems.map(({ row: line, field, code }) => [line, field, code].filter(Boolean).join(" "));

function workbook(bookType, ...sheets) {
  const book = utils.book_new();
  for (const cells of sheets) utils.book_append_sheet(book, utils.aoa_to_sheet(cells));
  return write(book, { type: "buffer", bookType });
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
    [
      "an HTML table",
      "<html><table><tr><td>证券代码</td><td>日期</td><td>金额</td></tr><tr><td>000973</td><td>2026-09-29</td><td>1,234.50</td></tr></table></html>",
    ],
  ])("%s", (_name, content) => {
    expect(read(content)).toMatchObject({ rows: [CLEAN], problems: [] });
  });

  test("percentages, and choices in either language", () => {
    expect(
      read("security,date,amount,rate,side\n000973,29/09/2026,1,1.2%,卖方\n000973,2026-09-29,1,0.012,SELLER").rows,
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
  ])("%j: %s", (body, problem) => {
    expect(problemsOf(`证券代码,日期,金额\n${body}`)).toEqual([problem]);
  });

  test.each([
    ["证券代码,日期\n000973,2026-09-29", "1 amount COLUMN_MISSING"],
    ["证券代码,日期,金额,amount\n000973,2026-09-29,1,2", "1 amount COLUMN_REPEATED"],
    ["证券代码,日期,金额（万元）\n000973,2026-09-29,1", "1 amount COLUMN_UNCLEAR"],
    ["证券代码,日期,金额,费率(%)\n000973,2026-09-29,1,1", "1 rate COLUMN_UNCLEAR"],
    ["证券代码;日期;金额\n000973;2026-09-29;1,250", "2 amount AMBIGUOUS"],
  ])("%j: %s", (content, problem) => {
    expect(problemsOf(content)).toEqual([problem]);
  });

  test.each([
    [`${CSV}"000973,2026`, "FILE_UNREADABLE"],
    [workbook("xlsx", TYPED).subarray(0, 900), "FILE_UNREADABLE"],
    [Buffer.from("89504e470d0a1a0a0000000d4948445200000001", "hex"), "FILE_UNREADABLE"],
    [workbook("xlsx", TYPED, TYPED), "SEVERAL_SHEETS"],
    [" \n", "FILE_EMPTY"],
  ])("a damaged or doubtful file, %#", (content, code) => {
    expect(() => read(content)).toThrow(code);
  });
});
