import type { Problem } from "@/lib/refusal";
import { t } from "@/lib/text";
import type { GridRow } from "@/server/files/grid";
import type { Table } from "@/server/files/read-table";
import type { Header } from "./header";

const SCALE = "(?:[十百千]?[万亿]|[百千])";

/** A unit that stands as a word of its own: not 120万元, 每万份收益, or 单位：万家基金. */
const STATED_UNIT = new RegExp(
  [
    `(?:(?<![\\p{L}\\p{N}]|\\d\\s)|(?<=[为是以按]|单位|人民币|金额|份额|数量|RMB))${SCALE}[元股份](?=$|\\P{sc=Han}|计|为单位|人民币|填|列)`,
    `(?<=单位[\\s:为是]*(?:人民币)?)(?:${SCALE}|手)(?![\\p{L}\\p{N}])`,
    `(?<=\\()${SCALE}(?=\\))`,
    "\\b(?:in|units?:?)\\s+(?:(?:RMB|CNY)\\s*)?(?:(?:ten )?thousands?|[mb]illions?|10?,?000 (?:yuan|RMB|CNY|shares))\\b",
    "\\b(?:RMB|CNY)\\s*(?:['’]0?,?000|thousands?|[mb]illions?)\\b",
  ].join("|"),
  "iu",
);

/** For a title, a footer or a note that gives the figures a unit such as 万元. */
export function unitStatedIn({ line, cells }: GridRow, { columns }: Header): Problem[] {
  const unit = STATED_UNIT.exec(
    cells
      .join(" | ")
      .normalize("NFKC")
      .replace(/:\s*\|/g, ":"),
  )?.[0];
  if (!unit) return [];
  const types = /[股份手]/.test(unit) ? ["shares"] : ["money", "shares"];
  const [field] = types.flatMap((type) => columns.flatMap(({ field }) => (field.type === type ? field : [])));
  if (!field) return [];
  const message = t(
    `本行注明单位为“${unit}”，而“${field.label.zh}”须以元、股或份为单位。请换算后删去该说明。`,
    `This row gives the unit as "${unit}", but "${field.label.en}" is read in single yuan or shares. Convert the figures, and remove the note.`,
  );
  return [{ code: "COLUMN_UNCLEAR", message, row: line, field: field.name }];
}

const UNIT_HEADER = /^\s*(?:(?:金额|数量|份额|货币|计量)?单位|units?\s*$)/i;

/** The columns that say, in their header or row by row, what the figures count. */
export const unitColumns = ({ cells }: GridRow): number[] =>
  cells.flatMap((cell, index) => (UNIT_HEADER.test(cell) ? index : []));

export function unitsAround({ format, above, otherSheets, header: row }: Table, header: Header): Problem[] {
  // A page's tables share its title. A workbook's summary sheet may have a unit of its own.
  const page = format === "html" ? otherSheets.flatMap(({ rows }) => rows) : [];
  const beside = { line: row.line, cells: unitColumns(row).map((index) => row.cells[index] ?? "") };
  return [...page, ...above, beside].flatMap((other) => unitStatedIn(other, header));
}
