import { buffer } from "node:stream/consumers";
import { groupBy } from "@/lib/collections";
import type { Problem } from "@/lib/refusal";
import { type Locale, t } from "@/lib/text";
import type { GridRow } from "@/server/files/grid";
import { writeXlsx } from "@/server/files/write-xlsx";
import { describe } from "@/server/platform/validation/schema";
import type { RowKind } from "./intake";
import { openTable } from "./read-rows";
/** The file's own bad rows, each with its line and what is wrong, as a workbook to correct. */
export async function badRowsWorkbook(
  bytes: Uint8Array,
  { row }: RowKind,
  problems: Problem[],
  locale: Locale,
): Promise<Buffer> {
  const fields = describe(row);
  const { above, header, batches } = await openTable(bytes, fields);
  const byLine = groupBy(problems, (problem) => problem.row);
  const explained = ({ field, message }: Problem): string => {
    const label = fields.find(({ name }) => name === field)?.label;
    return label ? `${label[locale]}: ${message[locale]}` : message[locale];
  };
  // A control character may be the very fault, and no workbook can hold one.
  const shown = (cell: string): string => cell.replace(/(?![\n\t])[\p{Cc}\p{Cs}]/gu, "\uFFFD");
  const marked = ({ line, cells }: GridRow): string[][] => {
    const own = byLine.get(line);
    return own ? [[String(line), own.map(explained).join(" "), ...cells].map(shown)] : [];
  };
  async function* bad(): AsyncGenerator<string[][]> {
    yield [...above, header].flatMap(marked);
    for await (const { rows } of batches) yield rows.flatMap(marked);
  }
  const headers = [t("原行号", "Line in the file")[locale], t("问题", "Problem")[locale], ...header.cells];
  const title = t("问题行", "Bad rows")[locale];
  return buffer(
    writeXlsx({ title, columns: headers.map((name) => ({ header: shown(name), kind: "text" })), batches: bad() }),
  );
}
