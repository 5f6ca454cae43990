/** A code, a figure or a date, as opposed to prose. */
const isDatum = (cell = ""): boolean => /\d/.test(cell) && /^[\w\s"¥￥%./+-]+$/.test(cell) && !/[a-z]\s+\S/i.test(cell);

/** Opened on one line, and closed on another in the middle of a cell. The parser then keeps both marks. */
const CLOSED_BY_CHANCE = /^"[^"\n]*\n[^"]*"[^\n]/;

function spansRows(cells: string[], delimiter: string): boolean {
  const lines = cells
    .map((cell) => (cell.includes("\n") ? cell : cell.replaceAll(delimiter, "")))
    .join(delimiter)
    .split("\n")
    .map((line) => line.split(delimiter));
  const data = lines.map((line) => line.flatMap((cell, index) => (isDatum(cell) ? index : [])));
  const isLike = (line: string[], earlier: number): boolean => {
    const [width, places = []] = [lines[earlier]?.length ?? 0, data[earlier]];
    if (line.length < Math.min(width, cells.length)) return false;
    return places.filter((index) => isDatum(line[index])).length >= (places.length > 1 ? 2 : 1);
  };
  return lines.some((line, index) => index > 0 && (isLike(line, 0) || isLike(line, index - 1)));
}

/** Of a record that spans lines: the cell whose quotation mark swallowed other rows, or -1 if it is only long. */
export function strayQuoteIn(cells: string[], delimiter: string): number {
  const byChance = cells.findIndex((cell) => CLOSED_BY_CHANCE.test(cell));
  if (byChance >= 0) return byChance;
  const index = cells.findIndex((cell) => cell.includes("\n") && cell.includes(delimiter));
  if (index < 0) return index;
  // Nobody types a tab into a cell.
  return (delimiter === "\t" && /\S\t/.test(cells[index] ?? "")) || spansRows(cells, delimiter) ? index : -1;
}
