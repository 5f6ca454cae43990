import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { type Grid, type GridRow, hasContent, LAST_COLUMN, sheetOf } from "./grid";
import { type Attributes, decodeReferences, type HtmlListener, tokenizeHtml } from "./html-tokens";
import { numberText } from "./numbers";

// The spreadsheet library reads HTML too, but loses empty cells, entities, and the exact value behind a rounded one.

type Cell = { attributes: Attributes; html: string };

/** A date, a padded code or a figure with a unit says more than the number behind it. */
const SAYS_MORE = /\d\s*[-/:年月]|[a-z]{3}[-\s,]+\d{2,4}$|^0\d+$|[百千万亿]/i;

/** An attribute whose quotation mark is not closed runs on over the cells and rows that follow it. */
const SWALLOWED_TAG = /<\/?t[dhr][\s>]/i;

const textOf = (html: string): string =>
  decodeReferences(html)
    .replace(/\u00A0/g, " ")
    .trim();

/** NaN where there is none. The slash of an unquoted `<td colspan=2/>` counts as part of the value, and is left out. */
function numberIn(attributes: Attributes, name: string): number {
  const value = attributes.get(name);
  return value === undefined ? Number.NaN : Number(/^[^\s/]+/.exec(value)?.[0]);
}

/** Excel keeps the exact value of a rounded figure in `x:num`, and LibreOffice in `sdval`. */
function cellText({ attributes, html }: Cell): string {
  const shown = textOf(html);
  const exact = numberIn(attributes, attributes.get("x:num") ? "x:num" : "sdval");
  return Number.isFinite(exact) && !SAYS_MORE.test(shown) ? numberText(exact, "", false) : shown;
}

const spanOf = ({ attributes }: Cell, name: "colspan" | "rowspan"): number =>
  Math.max(numberIn(attributes, name) || 1, 1);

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
  cell: Cell | undefined;
  private rowCount = 0;
  /** For each column, the last row that the `rowspan` of a cell above reaches. */
  private readonly coveredUntil: number[] = [];

  endCell(): void {
    if (!this.cell || !this.row) return;
    const { line, cells } = this.row;
    while ((this.coveredUntil[cells.length] ?? 0) >= this.rowCount) cells.push("");
    const start = cells.length;
    const end = start + spanOf(this.cell, "colspan");
    if (end > LAST_COLUMN) throw unreadable(line);
    cells.push(cellText(this.cell));
    while (cells.length < end) cells.push("");
    const height = spanOf(this.cell, "rowspan");
    if (height > 1) {
      for (let column = start; column < end; column += 1) this.coveredUntil[column] = this.rowCount + height - 1;
    }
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

class HtmlPage implements HtmlListener {
  private readonly tables: HtmlTable[] = [];
  /** Tables may be nested. The innermost is last. */
  private readonly openTables: HtmlTable[] = [];
  /** Text outside any cell, such as a title. Each stretch of it between two table rows makes a row of one cell. */
  private readonly looseRows: GridRow[] = [];
  private looseHtml = "";
  private line = 0;

  open(name: string, attributes: Attributes): void {
    for (const value of attributes.values()) if (SWALLOWED_TAG.test(value)) throw unreadable(this.line);
    if (name === "table") {
      const inner = new HtmlTable();
      this.tables.push(inner);
      this.openTables.push(inner);
      return;
    }
    this.breakAt(name);
    const table = this.openTables.at(-1);
    if (!table || (name !== "tr" && name !== "td" && name !== "th")) return;
    if (!table.row) {
      this.endLooseText();
      this.line += 1;
      table.startRow(this.line);
    }
    if (name !== "tr") table.cell = { attributes, html: "" };
  }

  close(name: string): void {
    if (name === "table") this.openTables.pop()?.endRow();
    else this.breakAt(name);
  }

  text(html: string): void {
    this.append(html.replace(/[ \t\r\n]+/g, " "));
  }

  toGrid(): Grid {
    if (this.openTables.length > 0) throw unreadable(this.line);
    this.endLooseText();
    const sheets = this.tables.map(({ rows }, index) => sheetOf(`<table> ${index + 1}`, rows));
    return { format: "html", sheets: [...sheets, sheetOf("<body>", this.looseRows)] };
  }

  /** Ends the line, row, cell or paragraph that a tag ends, whether it is an opening tag or a closing one. */
  private breakAt(name: string): void {
    const table = this.openTables.at(-1);
    if (name === "br") this.append("\n");
    else if (name === "tr") table?.endRow();
    else if (name === "td" || name === "th") table?.endCell();
    else if ((name === "p" || name === "div") && !table?.cell) this.looseHtml += " ";
  }

  private append(html: string): void {
    const cell = this.openTables.at(-1)?.cell;
    if (cell) cell.html += html;
    else if (html !== " ") this.looseHtml += html;
  }

  private endLooseText(): void {
    const text = textOf(this.looseHtml);
    this.looseHtml = "";
    if (text === "") return;
    this.line += 1;
    this.looseRows.push({ line: this.line, cells: [text] });
  }
}

/** Each table is a sheet, and so is the text around them. Rows are numbered down the whole page. */
export function readHtml(html: string): Grid {
  const page = new HtmlPage();
  tokenizeHtml(html, page);
  return page.toGrid();
}
