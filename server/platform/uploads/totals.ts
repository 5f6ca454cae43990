import type { Field } from "@/lib/fields";
import { amountInCapitals } from "@/lib/figures";
import type { Problem } from "@/lib/refusal";
import { type Text, t } from "@/lib/text";
import { Dec } from "@/server/engine/money";
import type { GridRow } from "@/server/files/grid";
import { type CellStyle, readFigure, tidy } from "./cells";
import type { ColumnReader } from "./columns";
import type { Header } from "./header";

/** The word, and perhaps a count or a figure: 合计：2笔. */
const LABEL =
  /^[^\p{L}\p{N}]*(?:[合总]\s*计(?:金额|数量|份额)?|(?:grand\s*)?totals?(?![\w-]))((?:[^\p{L}]|[共笔条行元股份整百千万亿]|人民币|rows?|records?|items?)*)$/iu;
const HAS_WORD = /计|total|ｔｏｔａｌ/i;
const COUNT = /(\d[\d,]*)\s*(?:[笔条行]|rows?|records?|items?)/i;
const SCALES: Record<string, number> = { 万: 1e4, 亿: 1e8 };

const plain = (cell: string): string => tidy(cell).normalize("NFKC");
const isLabel = (cell = ""): boolean => HAS_WORD.test(cell) && LABEL.test(plain(cell));

/** The label comes first, or after a serial number in a row that is otherwise no data. */
export function isTotalRow({ line, cells }: GridRow, columns: ColumnReader[]): boolean {
  const first = cells.findIndex((cell) => cell.trim());
  if (isLabel(cells[first])) return true;
  if (!isLabel(cells[first + 1]) || !/^\d{1,7}$/.test(plain(cells[first] ?? ""))) return false;
  const unlabelled = { line, cells: cells.map((cell, index) => (index === first + 1 ? "" : cell)) };
  return !columns.every((column) => column.accepts(unlabelled));
}

/** What a cell of the total row says, apart from its label and its count. Nothing, if it has no figure. */
function statedIn(cell: string): string | undefined {
  const text = plain(cell);
  const rest = (LABEL.exec(text)?.[1] ?? text).replace(COUNT, "").replace(/^(?:[\s:,;共]|\(共?\s*\)|人民币)+/, "");
  return /[\d零壹贰叁肆伍陆柒捌玖拾]|[一二三四五六七八九十百千][元万]|^#/.test(rest) ? rest.trim() : undefined;
}

function figureOf(stated: string, type: Field["type"], style: CellStyle): Dec | undefined {
  const [, digits = "", scale = ""] = /^(.*?)(?:([万亿])[元股份]?)?[整正]?$/s.exec(stated) ?? [];
  const figure = readFigure(digits, type, style);
  return typeof figure === "string" && /^-?\d+(\.\d+)?$/.test(figure)
    ? new Dec(figure).times(SCALES[scale] ?? 1)
    : undefined;
}

const spelt = (capitals = ""): string => capitals.replace(/人民币|[整正\s]/g, "").replace("圆", "元");

/** A total that disagrees means that rows were lost or altered. One that cannot be read proves nothing. */
export function checkTotals(
  { line, cells }: GridRow,
  rows: Record<string, unknown>[],
  header: Header,
  style: CellStyle,
): Problem[] {
  const mismatch = (message: Text, field?: string): Problem => ({ code: "TOTAL_MISMATCH", message, row: line, field });
  function compare({ name, type }: Field, stated: string | undefined): Problem[] {
    if (stated === undefined) return [];
    const sum = rows.reduce((running, row) => running.plus(String(row[name] ?? 0)), new Dec(0));
    const figure = figureOf(stated, type, style);
    if (figure ? figure.equals(sum) : spelt(stated) === spelt(amountInCapitals(sum.toFixed(2)))) return [];
    const message = t(
      `合计为 ${stated}，而各行之和为 ${sum.toFixed()}。请核对有无漏行，并用数字写出合计。`,
      `The total says ${stated}, but the rows add up to ${sum.toFixed()}. Look for a missing row, and give the total in plain figures.`,
    );
    return [mismatch(message, name)];
  }

  const summed = header.columns.filter(({ field }) => field.type === "money" || field.type === "shares");
  const label = cells.findIndex((cell) => isLabel(cell));
  const problems = summed.flatMap(({ field, index }) =>
    index === label ? [] : compare(field, statedIn(cells[index] ?? "")),
  );
  // A figure within the label may be the total of any column, or the number of rows.
  const inLabel = statedIn(cells[label] ?? "")?.replace(/^\((.*)\)$/, "$1");
  const tried = summed.map(({ field }) => compare(field, inLabel));
  if (inLabel !== String(rows.length) && tried.every(({ length }) => length > 0)) problems.push(...(tried[0] ?? []));

  const count = cells.map((cell) => COUNT.exec(plain(cell))?.[1]).find(Boolean);
  if (count && Number(count.replaceAll(",", "")) !== rows.length) {
    const message = t(
      `合计为 ${count} 笔，而文件中有 ${rows.length} 行。请核对有无漏行。`,
      `The total counts ${count} rows, but the file has ${rows.length}. Look for a missing row.`,
    );
    problems.push(mismatch(message));
  }
  return problems;
}
