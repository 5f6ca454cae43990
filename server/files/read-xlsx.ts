import { posix } from "node:path";
import { XMLParser } from "fast-xml-parser";
import { MAX_UNPACKED_BYTES, MAX_WORKBOOK_BYTES } from "@/lib/limits";
import { invariant, present, Refusal } from "@/lib/refusal";
import type { Grid, RowBatch, Sheet } from "./grid";
import { readWorkbook, unreadableWorkbook } from "./read-workbook";
import { type SharedParts, SharedStrings, SheetRows } from "./xlsx-cells";
import { LONGEST_ELEMENT, streamXml, type XmlAttributes } from "./xml-stream";
import { requireUnpackable } from "./zip";
import { requireIntact, unpackedSize, type ZipEntry, zipEntries } from "./zip-entries";

// Sheets are streamed, a few rows at a time, because the spreadsheet library holds every cell of a workbook in memory.

/**
 * The ids of the built-in number formats that show a date. Those from 27 are Chinese, Japanese and Korean Excel's.
 * No other built-in format changes how a number is read.
 */
const BUILT_IN_DATE_FORMATS = [14, 15, 16, 17, 22, 27, 28, 29, 30, 31, 36, 50, 51, 52, 53, 54, 57, 58];

async function* batchesOf(part: ZipEntry, shared: SharedParts): AsyncGenerator<RowBatch> {
  const sheet = new SheetRows(shared);
  try {
    for await (const done of streamXml(part, "row", sheet)) yield { rows: sheet.rows.splice(0), done };
  } catch {
    throw unreadableWorkbook();
  }
}

async function stringsOf(part: ZipEntry | undefined): Promise<string[]> {
  if (!part) return [];
  requireUnpackable(part.size);
  const collector = new SharedStrings();
  for await (const _done of streamXml(part, "si", collector));
  return collector.strings;
}

const smallPartParser = new XMLParser({
  ignoreAttributes: false,
  attributeNamePrefix: "",
  removeNSPrefix: true,
  htmlEntities: true,
  isArray: (name) => ["sheet", "Relationship", "numFmt", "xf"].includes(name),
});

/** The list of sheets, the relationships and the styles are parsed whole. */
function parseSmallPart(part: ZipEntry | undefined): ReturnType<XMLParser["parse"]> {
  if (!part) return {};
  invariant(part.size <= LONGEST_ELEMENT * 4, "a workbook's small parts are small");
  return smallPartParser.parse(new TextDecoder().decode(part.whole()));
}

/** The number format of each cell style. */
function formatsOf(part: ZipEntry | undefined): string[] {
  const { styleSheet } = parseSmallPart(part);
  const customFormats: XmlAttributes[] = styleSheet?.numFmts?.numFmt ?? [];
  const styles: XmlAttributes[] = styleSheet?.cellXfs?.xf ?? [];
  const formatsById = new Map(BUILT_IN_DATE_FORMATS.map((id) => [String(id), "yyyy-mm-dd"]));
  for (const { numFmtId = "", formatCode = "" } of customFormats) formatsById.set(numFmtId, formatCode);
  return styles.map(({ numFmtId = "0" }) => formatsById.get(numFmtId) ?? "");
}

async function openXlsx(entries: Map<string, ZipEntry>): Promise<Grid> {
  const { workbook } = parseSmallPart(entries.get("xl/workbook.xml"));
  const { Relationships } = parseSmallPart(entries.get("xl/_rels/workbook.xml.rels"));
  const relationships: XmlAttributes[] = Relationships.Relationship;

  function relatedPart(isWanted: (relationship: XmlAttributes) => boolean | undefined): ZipEntry | undefined {
    const path = posix.resolve("/xl", relationships.find(isWanted)?.Target ?? "");
    return entries.get(path.slice(1).toLowerCase());
  }

  const shared: SharedParts = {
    formats: formatsOf(relatedPart(({ Type }) => Type?.endsWith("/styles"))),
    strings: await stringsOf(relatedPart(({ Type }) => Type?.endsWith("/sharedStrings"))),
    is1904: ["1", "true"].includes(workbook.workbookPr?.date1904),
  };
  const listedSheets: XmlAttributes[] = workbook.sheets.sheet;
  const sheets = listedSheets.map(({ name = "", id, state = "visible" }): Sheet => {
    const part = relatedPart(({ Id }) => Id === id);
    return { name, isHidden: state !== "visible", batches: batchesOf(present(part, "a sheet"), shared) };
  });
  return { format: "xlsx", sheets };
}

export async function readXlsx(bytes: Uint8Array): Promise<Grid> {
  try {
    const entries = await zipEntries(bytes);
    // Other zipped workbooks, such as .xlsb and .ods, are rare and go through the library, which checks no CRC.
    const isStreamed = entries.has("xl/workbook.xml");
    requireUnpackable(unpackedSize(entries), isStreamed ? MAX_WORKBOOK_BYTES : MAX_UNPACKED_BYTES);
    await requireIntact(entries);
    return isStreamed ? await openXlsx(entries) : readWorkbook(bytes, "xlsx");
  } catch (error) {
    throw error instanceof Refusal ? error : unreadableWorkbook();
  }
}
