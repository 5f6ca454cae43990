import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { type Grid, type GridRow, hasContent, LAST_COLUMN, sheetOf } from "./grid";
import { decodeEntities } from "./html-entities";
import { numberText } from "./numbers";

// Read here because the spreadsheet library loses empty cells, entities, and the exact value behind a rounded one.

/** What shows nothing; a tag; text. */
const TOKEN =
  /<!--.*?(?:-->|$)|<(script|style|title|xml)\b.*?(?:<\/\1\s*>|$)|<[!?][^<>]*>|<(\/?)([a-z][\w:-]*)(?![\w:-])((?:"[^"<]*"|'[^'<]*'|[^<>"'])*|[^<>]*)>|(<?[^<]+)/gis;

const attribute = (name: string): RegExp => new RegExp(`\\s(?:${name})\\s*=\\s*["']?([^\\s"'/]+)`, "i");
const [COLSPAN, ROWSPAN, EXACT] = [attribute("colspan"), attribute("rowspan"), attribute("x:num|sdval")];

/** A date, a padded code or a figure with a unit says more than the number behind it. */
const SAYS_MORE = /\d\s*[-/:年月]|[a-z]{3}[-\s,]+\d{2,4}$|^0\d+$|[百千万亿]/i;

const textOf = (html: string): string =>
  decodeEntities(html)
    .replace(/\u00A0/g, " ")
    .trim();

function cellText(attributes: string, html: string): string {
  const [shown, exact] = [textOf(html), Number(EXACT.exec(attributes)?.[1])];
  return Number.isFinite(exact) && !SAYS_MORE.test(shown) ? numberText(exact, "", false) : shown;
}

const unreadable = (line: number): Refusal =>
  new Refusal(
    "FILE_UNREADABLE",
    t(
      `网页表格在第 ${line} 行中断或已损坏。请重新导出，或另存为 .xlsx。`,
      `The HTML table is cut short or damaged at row ${line}. Export it again, or save it as .xlsx.`,
    ),
  );

/** Cells and rows need not be closed: the next one ends them. */
class HtmlTable {
  readonly rows: GridRow[] = [];
  row: GridRow | undefined;
  cell: { attributes: string; html: string } | undefined;
  private rowCount = 0;
  /** For each column, the last row that a cell from above reaches. */
  private readonly coveredUntil: number[] = [];

  endCell(): void {
    if (!this.cell || !this.row) return;
    const [{ attributes, html }, { line, cells }] = [this.cell, this.row];
    const span = (pattern: RegExp): number => Math.max(Number(pattern.exec(attributes)?.[1]) || 1, 1);
    while ((this.coveredUntil[cells.length] ?? 0) >= this.rowCount) cells.push("");
    const [start, width, height] = [cells.length, span(COLSPAN), span(ROWSPAN)];
    if (start + width > LAST_COLUMN) throw unreadable(line);
    cells.push(cellText(attributes, html));
    while (cells.length < start + width) cells.push("");
    if (height > 1) for (let at = start; at < cells.length; at += 1) this.coveredUntil[at] = this.rowCount + height - 1;
    this.cell = undefined;
  }

  endRow(): void {
    this.endCell();
    if (this.row && hasContent(this.row.cells)) this.rows.push(this.row);
    this.row = undefined;
  }

  startRow(line: number): void {
    this.endRow();
    this.rowCount += 1;
    this.row = { line, cells: [] };
  }
}

/** Each table is a sheet, and so is the text around them. Rows are numbered down the whole page. */
export function readHtml(page: string): Grid {
  const [tables, open, around]: [HtmlTable[], HtmlTable[], GridRow[]] = [[], [], []];
  let [line, loose] = [0, ""];
  for (const [, , closing, tag, attributes = "", text] of page.matchAll(TOKEN)) {
    const [table, name] = [open.at(-1), tag?.toLowerCase()];
    if (text !== undefined || name === "br") {
      const html = text?.replace(/[ \t\r\n]+/g, " ") ?? "\n";
      if (table?.cell) table.cell.html += html;
      else if (html !== " ") loose += html;
    } else if (name === "table" && closing) open.pop()?.endRow();
    else if (name === "table") {
      const inner = new HtmlTable();
      tables.push(inner);
      open.push(inner);
    } else if (table && (name === "tr" || name === "td" || name === "th")) {
      if (name === "tr") table.endRow();
      else table.endCell();
      if (closing) continue;
      if (!table.row) {
        if (textOf(loose)) around.push({ line: ++line, cells: [textOf(loose)] });
        loose = "";
        table.startRow(++line);
      }
      if (name !== "tr") table.cell = { attributes, html: "" };
    } else if (!table?.cell && (name === "p" || name === "div")) loose += " ";
  }
  if (open.length > 0) throw unreadable(line);
  if (textOf(loose)) around.push({ line: line + 1, cells: [textOf(loose)] });
  const sheets = tables.map(({ rows }, index) => sheetOf(`<table> ${index + 1}`, rows));
  return { format: "html", sheets: [...sheets, sheetOf("<body>", around)] };
}
