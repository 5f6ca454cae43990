import { invariant, present } from "@/lib/refusal";
import { type GridRow, hasContent, LAST_COLUMN } from "./grid";
import { numberText } from "./numbers";
import type { XmlAttributes, XmlListener } from "./xml-stream";

/** What a workbook's sheets share. A cell refers to a string, and to a number format, by its index. */
export type SharedParts = { strings: string[]; formats: string[]; is1904: boolean };

/** Excel writes a character that XML cannot hold by its UTF-16 code: a carriage return is `_x000D_`. */
const ESCAPED_CHARACTER = /_x([\da-f]{4})_/gi;

/**
 * V8 keeps a substring of this length or more as a view of its source. Such a string is copied, or one cell would
 * keep a whole chunk of XML in memory.
 */
const SHORTEST_VIEW = 13;

function stringOf(written: string): string {
  const text = written.includes("_")
    ? written.replace(ESCAPED_CHARACTER, (_escape, code: string) => String.fromCharCode(Number.parseInt(code, 16)))
    : written;
  return text.length < SHORTEST_VIEW ? text : Buffer.from(text).toString();
}

/** Joins the `<t>` elements of a string, apart from those in `<rPh>`, which spell out how a Japanese name is read. */
class RichText {
  private written = "";
  private isInText = false;
  private isInReading = false;

  open(name: string): void {
    if (name === "t") this.isInText = !this.isInReading;
    else if (name === "rPh") this.isInReading = true;
  }

  text(text: string): void {
    if (this.isInText) this.written += text;
  }

  close(name: string): void {
    if (name === "t") this.isInText = false;
    else if (name === "rPh") this.isInReading = false;
  }

  /** Returns the string so far, and starts the next. */
  take(): string {
    const { written } = this;
    this.written = "";
    return written === "" ? "" : stringOf(written);
  }
}

/** Collects the `<si>` elements of the part that holds the shared strings. */
export class SharedStrings extends RichText implements XmlListener {
  readonly strings: string[] = [];

  override close(name: string): void {
    if (name === "si") this.strings.push(this.take());
    else super.close(name);
  }
}

type Cell = { type: string; style: number; value: string; hasFormula: boolean };

function cellText({ type, style, value, hasFormula }: Cell, { strings, formats, is1904 }: SharedParts): string {
  if (type === "str") return stringOf(value);
  // A formula that was never worked out has no value to read.
  if (value.trim() === "") return hasFormula ? "#N/A" : "";
  if (type === "n") return numberText(Number(value), formats[style] ?? "", is1904);
  if (type === "s") return present(strings[Number(value)], "a shared string");
  if (type === "b") return String(value.trim() === "1");
  return value;
}

const LETTER_A = "A".charCodeAt(0);

/** Counted from 0, so `AA7` is in column 26. */
function columnOf(reference: string): number {
  let column = 0;
  for (let index = 0; reference.charCodeAt(index) >= LETTER_A; index += 1)
    column = column * 26 + reference.charCodeAt(index) - LETTER_A + 1;
  invariant(column > 0 && column <= LAST_COLUMN, "a cell is within the sheet");
  return column - 1;
}

/** Collects a sheet's rows that have content. A row or cell that does not give its place follows the one before. */
export class SheetRows implements XmlListener {
  readonly rows: GridRow[] = [];
  private line = 0;
  private column = -1;
  private cells: string[] | undefined;
  private cell: Cell | undefined;
  private isInValue = false;
  private readonly inlineString = new RichText();

  constructor(private readonly shared: SharedParts) {}

  open(name: string, attributes: XmlAttributes): void {
    if (name === "row") this.startRow(attributes);
    else if (name === "c") this.startCell(attributes);
    else if (!this.cell) return;
    else if (name === "v") this.isInValue = true;
    else if (name === "f") this.cell.hasFormula = true;
    else this.inlineString.open(name);
  }

  text(text: string): void {
    if (this.cell && this.isInValue) this.cell.value += text;
    else this.inlineString.text(text);
  }

  close(name: string): void {
    if (name === "row") this.endRow();
    else if (name === "c") this.endCell();
    else if (name === "v") this.isInValue = false;
    else this.inlineString.close(name);
  }

  private startRow({ r: rowNumber }: XmlAttributes): void {
    invariant(!this.cells, "a row ends before the next starts");
    this.line = Number(rowNumber ?? this.line + 1);
    this.column = -1;
    this.cells = [];
  }

  private endRow(): void {
    if (this.cells && hasContent(this.cells)) this.rows.push({ line: this.line, cells: this.cells });
    this.cells = undefined;
  }

  private startCell({ r: reference, t: type = "n", s: style }: XmlAttributes): void {
    invariant(!this.cell, "a cell ends before the next starts");
    this.column = reference ? columnOf(reference) : this.column + 1;
    this.cell = { type, style: Number(style ?? 0), value: "", hasFormula: false };
  }

  private endCell(): void {
    const { cell, cells } = this;
    invariant(cell && cells, "a cell is within a row");
    this.cell = undefined;
    const inlineText = this.inlineString.take();
    const text = cell.type === "inlineStr" ? inlineText : cellText(cell, this.shared);
    if (text === "") return;
    while (cells.length < this.column) cells.push("");
    cells[this.column] = text;
  }
}
