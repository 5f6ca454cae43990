/** A code, a figure or a date, as opposed to prose. */
const isDatum = (cell = ""): boolean => /\d/.test(cell) && /^[\w\s"¥￥%./+-]+$/.test(cell) && !/[a-z]\s+\S/i.test(cell);

/** A quotation opened on one line and closed in the middle of a cell on another. The parser then keeps both marks. */
const CLOSED_BY_CHANCE = /^"[^"\n]*\n[^"]*"[^\n]/;

/**
 * Splits a record at its line breaks, as if it had no quotation marks. If one of those lines has data in the same
 * columns as the first line, or as the line before it, they are separate rows and not one long cell.
 */
function spansRows(cells: string[], delimiter: string): boolean {
  const lines = cells
    .map((cell) => (cell.includes("\n") ? cell : cell.replaceAll(delimiter, "")))
    .join(delimiter)
    .split("\n")
    .map((line) => line.split(delimiter));
  const dataColumns = lines.map((line) => line.flatMap((cell, index) => (isDatum(cell) ? index : [])));
  const isLike = (line: string[], earlier: number): boolean => {
    const width = lines[earlier]?.length ?? 0;
    const places = dataColumns[earlier] ?? [];
    if (line.length < Math.min(width, cells.length)) return false;
    return places.filter((index) => isDatum(line[index])).length >= (places.length > 1 ? 2 : 1);
  };
  return lines.some((line, index) => index > 0 && (isLike(line, 0) || isLike(line, index - 1)));
}

/**
 * Takes a record that spans several lines. Returns the index of the cell whose stray quotation mark swallowed the rows
 * after it, or -1 if the record just has a cell of several lines.
 */
export function strayQuoteIn(cells: string[], delimiter: string): number {
  const byChance = cells.findIndex((cell) => CLOSED_BY_CHANCE.test(cell));
  if (byChance >= 0) return byChance;
  const index = cells.findIndex((cell) => cell.includes("\n") && cell.includes(delimiter));
  if (index < 0) return index;
  // Nobody types a tab into a cell, so a tab after text in a quoted cell was meant as a separator.
  return (delimiter === "\t" && /\S\t/.test(cells[index] ?? "")) || spansRows(cells, delimiter) ? index : -1;
}
