import { strToU8, zipSync } from "fflate";
import { describe, expect, test } from "vitest";
import type { GridRow } from "./grid";
import { readXlsx } from "./read-xlsx";
import { SheetRows } from "./xlsx-cells";
import { LONGEST_ELEMENT, streamXml } from "./xml-stream";

const STRINGS = "<sst><si><t>账号</t></si><si><r><t>B</t></r><r><t>001</t></r><rPh><t>bee</t></rPh></si></sst>";
const SHEET = [
  "<worksheet><sheetData>",
  '<row r="1"><c r="A1" t="s"><v>0</v></c><c r="C1" t="inlineStr"><is><t>A&amp;B</t></is></c></row>',
  '<row r="3"><c r="A3" t="s"><v>1</v></c><c r="B3" s="1"><v>46294</v></c><c r="C3"><v>1234.5</v></c></row>',
  '<row r="4"><c r="A4" s="2"><v>973</v></c><c r="B4"/><c r="C4" t="str"><f>A1</f><v>ok</v></c></row>',
  "</sheetData></worksheet>",
].join("");
const ROWS: GridRow[] = [
  { line: 1, cells: ["账号", "", "A&B"] },
  { line: 3, cells: ["B001", "2026-09-29", "1234.5"] },
  { line: 4, cells: ["000973", "", "ok"] },
];

async function rowsOf(sheet: string, strings = STRINGS): Promise<GridRow[]> {
  const parts = {
    "xl/workbook.xml": '<workbook><sheets><sheet name="one" r:id="sheet"/></sheets></workbook>',
    "xl/_rels/workbook.xml.rels": `<Relationships>
      <Relationship Id="sheet" Type="/worksheet" Target="sheet.xml"/>
      <Relationship Id="strings" Type="/sharedStrings" Target="strings.xml"/>
      <Relationship Id="styles" Type="/styles" Target="styles.xml"/></Relationships>`,
    "xl/styles.xml": `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="000000"/></numFmts>
      <cellXfs><xf numFmtId="0"/><xf numFmtId="14"/><xf numFmtId="164"/></cellXfs></styleSheet>`,
    "xl/strings.xml": strings,
    "xl/sheet.xml": sheet,
  };
  const files = Object.fromEntries(Object.entries(parts).map(([name, xml]) => [name, strToU8(xml)]));
  const { sheets } = await readXlsx(zipSync(files, { level: 1 }));
  const rows: GridRow[] = [];
  for await (const batch of sheets[0].batches) rows.push(...batch.rows);
  return rows;
}

const SPELLINGS: [string, (xml: string) => string][] = [
  ["nothing unusual", (xml) => xml],
  ["a space in </row >", (xml) => xml.replace("</row>", "</row >")],
  ["white space in every closing tag", (xml) => xml.replace(/<\/(\w+)>/g, "</$1\r\n\t>")],
  ["white space in every opening tag", (xml) => xml.replace(/(<\w[^>]*?)(\/?>)/g, "$1\n$2")],
  ["white space around =", (xml) => xml.replaceAll('="', ' =\n"')],
  ["indented elements", (xml) => xml.replaceAll("><", ">\n  <")],
  ["single quotation marks", (xml) => xml.replaceAll('"', "'")],
  ["> and quotation marks in an attribute", (xml) => xml.replace(/<(row|c|si)\b/g, `<$1 note="a/> r='9' t='b'"`)],
  ["a character reference in an attribute", (xml) => xml.replaceAll('t="s"', 't="&#115;"')],
  ["character references in a number", (xml) => xml.replace("1234.5", "&#49;234&#x2E;5")],
  ["a namespace prefix", (xml) => xml.replace(/<(\/?)/g, "<$1x:")],
  ["a prefix with punctuation", (xml) => xml.replace(/<(\/?)/g, "<$1main-2006.ns:")],
  ["a declaration and a comment first", (xml) => `\uFEFF<?xml version="1.0"?><!-- <draft> -->${xml}`],
  ["a row in a comment", (xml) => xml.replace("</row>", '</row><!-- <row r="2"><c><v>7</v></c></row> -->')],
  ["a string in a comment", (xml) => xml.replace("<si>", "<!-- <si><t>old</t></si> --><si>")],
  ["comments within values", (xml) => xml.replace(/<([tv])>(\w)/g, "<$1>$2<!-- </row> -->")],
  ["processing instructions", (xml) => xml.replace(/<([tv])>/g, "<$1><?mark?>")],
  ["CDATA", (xml) => xml.replace(/<([tv])>([^<]*)/g, "<$1><![CDATA[$2]]>").replace("&amp;", "&")],
  ["tags within CDATA", (xml) => xml.replace("<f>A1", "<f><![CDATA[</c></row><v>9</v>]]>")],
  ["empty rows", (xml) => xml.replace('<row r="3"', '<row r="2" /><row r="3"')],
];

describe("a workbook's XML reads the same with", () => {
  test.each(SPELLINGS)("%s", async (_name, respell) => {
    expect(await rowsOf(respell(SHEET), respell(STRINGS))).toEqual(ROWS);
  });

  test.each(SPELLINGS)("%s, wherever a chunk ends", async (_name, respell) => {
    const bytes = Buffer.from(respell(SHEET));
    async function* chunks(): AsyncGenerator<Buffer> {
      for (const byte of bytes) yield Buffer.of(byte);
    }
    const part = { name: "sheet.xml", size: bytes.length, whole: () => bytes, chunks };
    const sheet = new SheetRows({ strings: ["账号", "B001"], formats: ["", "yyyy", "000000"], is1904: false });
    for await (const _done of streamXml(part, "row", sheet));
    expect(sheet.rows).toEqual(ROWS);
  });
});

test("text keeps its line ends and control characters, and Excel's escapes are undone", async () => {
  const [header] = await rowsOf(SHEET.replace("A&amp;B", "a\r\nb\x01 & c_x000D__x005F_x0041_"));
  expect(header.cells[2]).toBe("a\r\nb\x01 & c\r_x0041_");
});

test.each([
  ["a row that is not closed", SHEET.replace("</row>", "")],
  ["a last row that is not closed", SHEET.replace("</row></sheetData>", "</sheetData>")],
  ["a row that is not opened", SHEET.replace('<row r="3">', "")],
  ["a cell that is not closed", SHEET.replace("</c>", "")],
  ["a value that is not closed", SHEET.replace("</v>", "")],
  ["a comment that is not closed", SHEET.replace("</row>", "</row><!--")],
  ["a string that is not in the list", SHEET.replace("<v>1</v>", "<v>2</v>")],
  ["a cell beyond the last column", SHEET.replace("C4", "XFE4")],
  ["no end", SHEET.replace("</worksheet>", "")],
  ["nothing in it", " "],
  ["endless nesting", SHEET.replace("<sheetData>", `${"<a>".repeat(200)}${"</a>".repeat(200)}<sheetData>`)],
  ["an endless row", SHEET.replace("A&amp;B", "x".repeat(LONGEST_ELEMENT + 2 ** 21))],
])("a sheet with %s is refused", async (_name, sheet) => {
  await expect(rowsOf(sheet)).rejects.toThrow("FILE_UNREADABLE");
});
