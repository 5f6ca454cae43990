import type { OutputTable } from "./output";

const LIKE_A_FORMULA = /^'*[=+\-@\t\r]/;

/** A leading apostrophe keeps a spreadsheet from running text as a formula. */
const guarded = (text: string): string => (LIKE_A_FORMULA.test(text) ? `'${text}` : text);

export const unguarded = (text: string): string =>
  text.startsWith("'") && LIKE_A_FORMULA.test(text) ? text.slice(1) : text;

const quoted = (text: string): string => (/[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);

/** With a byte-order mark, without which Chinese Excel reads UTF-8 as GBK. */
export async function* writeCsv({ columns, batches }: OutputTable): AsyncGenerator<Uint8Array> {
  const line = (cells: string[]): string =>
    `${cells.map((cell, index) => quoted(columns[index]?.kind === "text" ? guarded(cell) : cell)).join(",")}\r\n`;
  yield Buffer.from(`\uFEFF${line(columns.map((column) => column.header))}`);
  for await (const rows of batches) yield Buffer.from(rows.map(line).join(""));
}
