import { existsSync, readFileSync } from "node:fs";
import { buffer } from "node:stream/consumers";
import { describe, expect, test } from "vitest";
import { readAnyRows } from "@/server/platform/uploads/read-rows";
import { readWithSheetJs } from "@/test/independent-dbf";
import { dbfLayout } from "./layout";
import { readDbf } from "./read";
import { writeDbf } from "./write";

const fields = dbfLayout("NAME:C8 AMOUNT:N17.2 COUNT:N4");
const write = (rows) => buffer(writeDbf({ fields, date: "2026-09-29", count: rows.length, batches: [rows] }));
const rowsOf = (bytes) =>
  [...readDbf(bytes).sheets[0].batches]
    .flatMap(({ rows }) => rows)
    .slice(1)
    .map(({ cells }) => cells);
const START = 129;
const SIZE = 30;

test("decimals are exact and widths are bytes", async () => {
  const bytes = await write([
    ["𠮷田市", "99999999999999.99", "0"],
    ["", "-1.5", ""],
  ]);
  expect([bytes.length, rowsOf(bytes)]).toEqual([
    START + 2 * SIZE + 1,
    [
      ["𠮷田市", "99999999999999.99", "0"],
      ["", "-1.50", ""],
    ],
  ]);
});

test("an independent reader gets the same values", async () => {
  expect(
    readWithSheetJs(
      await write([
        ["上海市", "-1234567.05", "12"],
        ["000001", "0", "-999"],
      ]),
    ),
  ).toEqual([
    { NAME: "上海市", AMOUNT: -1234567.05, COUNT: 12 },
    { NAME: "000001", AMOUNT: 0, COUNT: -999 },
  ]);
});

test.each([
  [["五个汉字名", "", ""]],
  [["", "1.005", ""]],
  [["", "-99999999999999.99", ""]],
  [["", "", "10000"]],
  [["", "1e-7", ""]],
])("%j is refused, never cut", async (row) => {
  await expect(write([row])).rejects.toThrow("VALUE_DOES_NOT_FIT");
});

describe("a file that another program wrote", () => {
  async function edited(edit) {
    const bytes = await write([
      ["a", "1", "1"],
      ["b", "2", "2"],
      ["c", "3", "3"],
    ]);
    return edit(bytes) ?? bytes;
  }
  const put = (text, offset) => (bytes) => void bytes.write(text, offset, "latin1");

  test.each([
    ["NUL padding", put("\0\0\0\0\0\0\0", START + 2)],
    ["junk after a column's name", put("\xff\x01Z", 37)],
    ["no end mark", (bytes) => bytes.subarray(0, -1)],
    ["no code page", put("\0", 29)],
  ])("is read with %s", async (_name, edit) => {
    expect((await readAnyRows(await edited(edit))).rows[0]).toEqual({ NAME: "a", AMOUNT: "1.00", COUNT: "1" });
  });

  test.each([
    ["e5bca0e4b889", "张三"],
    ["d6a3d2bb", "郑一"],
  ])("is read in UTF-8 or GBK: %s", async (hex, name) => {
    expect(rowsOf(await edited((bytes) => void bytes.write(hex, START + 1, "hex")))[0][0]).toBe(name);
  });

  test("has its deleted rows skipped and counted", async () => {
    expect(await readAnyRows(await edited(put("*", START + SIZE)))).toMatchObject({
      format: "dbf",
      deletedRows: 1,
      rows: [{ NAME: "a" }, { NAME: "c" }],
    });
  });

  test.each([
    ["is cut short", (bytes) => bytes.subarray(0, START + SIZE + 12), "Record 2, AMOUNT: the file is cut short"],
    [
      "has asterisks for a number",
      put("*".repeat(17), START + 2 * SIZE + 9),
      "Record 3, AMOUNT: its writer put asterisks",
    ],
    ["counts too few records", put("\x02", 4), "Record 3: the header counts only 2"],
    ["gives the wrong record length", put("\x1f", 10), "a record 31 bytes, and its columns add up to 30"],
    ["cuts UTF-8 short", put("\xe5\xbc\xa0\xe4\xb8\x89\xe4\xb8", START + 1), "Record 1, NAME: this is not valid UTF-8"],
    ["cuts a character in half", put("\xd6", START + 8), "Record 1, NAME: this is not valid GBK"],
  ])("is refused if it %s", async (_name, edit, message) => {
    const bytes = await edited(edit);
    expect(() => rowsOf(bytes)).toThrow(message);
  });
});

const SAMPLES = "../shared/samples/csdc-dbf";

test.skipIf(!existsSync(SAMPLES))("public samples, kept outside the project, are read", async () => {
  const read = async (name) => (await readAnyRows(readFileSync(`${SAMPLES}/${name}`))).rows;
  const trades = await read("gh00001.dbf");
  expect([
    trades.length,
    trades.filter(({ ZQDM }) => ZQDM === "501015").length,
    (await read("YLZH20200309000046.dbf")).length,
  ]).toEqual([211, 5, 1]);
});
