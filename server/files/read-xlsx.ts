import { posix } from "node:path";
import { SSF } from "@e965/xlsx";
import { XMLParser } from "fast-xml-parser";
import { ownValue } from "@/lib/collections";
import { MAX_UNPACKED_BYTES, MAX_WORKBOOK_BYTES } from "@/lib/limits";
import { invariant, present, Refusal } from "@/lib/refusal";
import { type Grid, hasContent, LAST_COLUMN, type RowBatch } from "./grid";
import { numberText } from "./numbers";
import { readWorkbook, unreadableWorkbook } from "./read-workbook";
import { requireUnpackable } from "./zip";
import { requireIntact, unpackedSize, type ZipEntry, zipEntries } from "./zip-entries";

// Read here, a few rows at a time, because the spreadsheet library holds every cell of a workbook in memory.

/** No real row is this long, so a part that never closes one is damaged. */
const LONGEST_ELEMENT = 16 * 1024 * 1024;
/** The built-in formats that Chinese, Japanese and Korean Excel use for dates. */
const EASTERN_DATES = [27, 28, 29, 30, 31, 36, 50, 51, 52, 53, 54, 57, 58];

const ENTITIES: Record<string, string> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" };

const unescaped = (xml: string): string =>
  xml.replace(
    /<!\[CDATA\[(.*?)\]\]>|&#(x?)([\da-f]+);|&(\w+);|_x([\da-f]{4})_/gis,
    (all, literal, hex, code, name, unit) =>
      literal ??
      (name
        ? (ownValue(ENTITIES, name) ?? all)
        : String.fromCodePoint(Number.parseInt(code ?? unit, hex || unit ? 16 : 10))),
  );

/** A string's runs, without the readings that go above Japanese names. */
function stringOf(xml: string): string {
  let text = "";
  for (const [, run] of xml.matchAll(
    /<(?:\w+:)?rPh\b.*?<\/(?:\w+:)?rPh>|<(?:\w+:)?t(?:\s[^<>]*)?(?<!\/)>(.*?)<\/(?:\w+:)?t>/gs,
  ))
    text += run ?? "";
  // A copy, so that a short cell does not keep its whole chunk of XML alive.
  return Buffer.from(unescaped(text)).toString();
}

const elementPattern = (name: string): RegExp =>
  new RegExp(`<(?:\\w+:)?${name}((?:\\s[^<>]*?)?)(?:/>|>(.*?)</(?:\\w+:)?${name}>)`, "gs");
const attributePattern = (name: string): RegExp => new RegExp(`\\s${name}=["']([^"']*)`);
const [CELL, VALUE] = [elementPattern("c"), /<(?:\w+:)?v(?:\s[^<>]*)?>([^<]*)<\//];
const [REFERENCE, TYPE, STYLE] = [attributePattern("r"), attributePattern("t"), attributePattern("s")];
const OPENING_TAG = /<([\w:]+)(?:\s[^<>]*)?\/?>/;

/** Each element of one name, a chunk's worth at a time. */
async function* elementsOf(entry: ZipEntry, name: string): AsyncGenerator<{ found: RegExpExecArray[]; done: number }> {
  const [decoder, pattern, closing] = [
    new TextDecoder("utf-8", { fatal: true }),
    elementPattern(name),
    new RegExp(`</(?:\\w+:)?${name}>`, "g"),
  ];
  let [pending, read] = ["", 0];
  let root: RegExpExecArray | null = null;
  for await (const chunk of entry.chunks()) {
    pending += decoder.decode(chunk, { stream: true });
    root ??= OPENING_TAG.exec(pending);
    read += chunk.length;
    let end = 0;
    while (closing.test(pending)) end = closing.lastIndex;
    const found = [...pending.slice(0, end).matchAll(pattern)];
    pending = pending.slice(end);
    // Empty rows close themselves, and may run on for a whole sheet.
    if (pending.length > LONGEST_ELEMENT)
      pending = pending.replace(new RegExp(`<(?:\\w+:)?${name}\\s[^<>]*/>`, "g"), "");
    if (pending.length > LONGEST_ELEMENT) throw unreadableWorkbook();
    yield { found, done: read / entry.size };
  }
  if (new RegExp(`<(?:\\w+:)?${name}(?:\\s[^<>]*)?(?<!/)>`).test(pending)) throw unreadableWorkbook();
  // A writer that failed between two rows leaves a sound zip of a part that never ends.
  const isClosed = root && (root[0].endsWith("/>") || pending.includes(`</${root[1]}`));
  if (!isClosed) throw unreadableWorkbook();
}

type Shared = { strings: string[]; formats: string[]; is1904: boolean };

function cellText(attributes: string, inner: string, { strings, formats, is1904 }: Shared): string {
  const type = TYPE.exec(attributes)?.[1] ?? "n";
  if (type === "inlineStr") return stringOf(inner);
  const value = VALUE.exec(inner)?.[1];
  if (type === "str" && value !== undefined) return unescaped(value);
  // A formula that was never worked out has no value to read.
  if (!value) return /<(?:\w+:)?f[\s>/]/.test(inner) && type !== "str" ? "#N/A" : "";
  if (type === "s") return present(strings[Number(value)], "a shared string");
  if (type === "b") return String(value === "1");
  return type === "n"
    ? numberText(Number(value), formats[Number(STYLE.exec(attributes)?.[1] ?? 0)] ?? "", is1904)
    : value;
}

function columnOf(reference: string): number {
  let column = 0;
  for (let index = 0; reference.charCodeAt(index) >= 65; index += 1)
    column = column * 26 + reference.charCodeAt(index) - 64;
  invariant(column > 0 && column <= LAST_COLUMN, "a cell is within the sheet");
  return column - 1;
}

async function* batchesOf(sheet: ZipEntry, shared: Shared): AsyncGenerator<RowBatch> {
  let line = 0;
  try {
    for await (const { found, done } of elementsOf(sheet, "row")) {
      const rows = found.flatMap(([, rowAttributes = "", content = ""]) => {
        line = Number(REFERENCE.exec(rowAttributes)?.[1] ?? line + 1);
        const cells: string[] = [];
        let column = -1;
        for (const [, attributes = "", inner = ""] of content.matchAll(CELL)) {
          const reference = REFERENCE.exec(attributes)?.[1];
          column = reference ? columnOf(reference) : column + 1;
          const text = cellText(attributes, inner, shared);
          if (text === "") continue;
          while (cells.length < column) cells.push("");
          cells[column] = text;
        }
        return hasContent(cells) ? { line, cells } : [];
      });
      yield { rows, done };
    }
  } catch {
    throw unreadableWorkbook();
  }
}

const parser = new XMLParser({
  ignoreAttributes: false,
  attributeNamePrefix: "",
  removeNSPrefix: true,
  htmlEntities: true,
  isArray: (name) => ["sheet", "Relationship", "numFmt", "xf"].includes(name),
});

type Attributes = Record<string, string | undefined>;

function partOf(entry: ZipEntry | undefined): ReturnType<XMLParser["parse"]> {
  if (!entry) return {};
  invariant(entry.size <= LONGEST_ELEMENT * 4, "a workbook's small parts are small");
  return parser.parse(new TextDecoder().decode(entry.whole()));
}

function formatsOf(entry: ZipEntry | undefined): string[] {
  const { styleSheet } = partOf(entry);
  const known: Record<string, string | undefined> = {
    ...SSF.get_table(),
    ...Object.fromEntries(EASTERN_DATES.map((id) => [id, "yyyy-mm-dd"])),
  };
  for (const { numFmtId = "", formatCode } of (styleSheet?.numFmts?.numFmt ?? []) as Attributes[])
    known[numFmtId] = formatCode;
  return ((styleSheet?.cellXfs?.xf ?? []) as Attributes[]).map(({ numFmtId = "0" }) => known[numFmtId] ?? "");
}

async function openXlsx(entries: Map<string, ZipEntry>): Promise<Grid> {
  const { workbook } = partOf(entries.get("xl/workbook.xml"));
  const relations: Attributes[] = partOf(entries.get("xl/_rels/workbook.xml.rels")).Relationships.Relationship;
  const target = (wanted: (relation: Attributes) => boolean | undefined): ZipEntry | undefined =>
    entries.get(
      posix
        .resolve("/xl", relations.find(wanted)?.Target ?? "")
        .slice(1)
        .toLowerCase(),
    );
  const shared: Shared = {
    strings: [],
    formats: formatsOf(target(({ Type }) => Type?.endsWith("/styles"))),
    is1904: ["1", "true"].includes(workbook.workbookPr?.date1904),
  };
  const strings = target(({ Type }) => Type?.endsWith("/sharedStrings"));
  if (strings) requireUnpackable(strings.size);
  for await (const { found } of strings ? elementsOf(strings, "si") : [])
    for (const [, , inner = ""] of found) shared.strings.push(stringOf(inner));
  const sheets = (workbook.sheets.sheet as Attributes[]).map(({ name = "", id, state = "visible" }) => ({
    name,
    isHidden: state !== "visible",
    batches: batchesOf(
      present(
        target(({ Id }) => Id === id),
        "a sheet",
      ),
      shared,
    ),
  }));
  return { format: "xlsx", sheets };
}

export async function readXlsx(bytes: Uint8Array): Promise<Grid> {
  try {
    const entries = zipEntries(bytes);
    // Other zipped workbooks, such as .xlsb and .ods, are rare and go through the library, which checks no CRC.
    const isStreamed = entries.has("xl/workbook.xml");
    requireUnpackable(unpackedSize(entries), isStreamed ? MAX_WORKBOOK_BYTES : MAX_UNPACKED_BYTES);
    await requireIntact(entries);
    return isStreamed ? await openXlsx(entries) : readWorkbook(bytes, "xlsx");
  } catch (error) {
    throw error instanceof Refusal ? error : unreadableWorkbook();
  }
}
