import { CsvError, parse } from "csv-parse/sync";
import { MAX_FILE_ROWS } from "@/lib/limits";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import {
  findHeader,
  type Grid,
  type GridRow,
  HEADER_SEARCH_ROWS,
  type HeaderScore,
  hasContent,
  tooManyRows,
} from "./grid";

const DELIMITERS = [",", "\t", ";", "|", "，"];

function split(text: string, delimiter: string, limit?: number): GridRow[] {
  const rows: GridRow[] = [];
  let line = 1;
  try {
    parse(text, {
      delimiter,
      record_delimiter: "\n",
      relax_column_count: true,
      relax_quotes: true,
      ltrim: delimiter !== "\t",
      to_line: limit,
      on_record: (cells: string[], { lines }) => {
        if (hasContent(cells)) rows.push({ line, cells });
        if (rows.length > MAX_FILE_ROWS) throw tooManyRows();
        line = lines + 1;
        return null;
      },
    });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    if (limit) return rows;
    throw new Refusal(
      "FILE_UNREADABLE",
      t(
        `第 ${line} 行的引号没有闭合或位置不对，文件可能不完整。`,
        `A quotation mark on line ${line} is not closed, or is misplaced. The file may be cut short.`,
      ),
    );
  }
  return rows;
}

/** The separator is the one under which a row looks most like the header. */
export function readDelimited(given: string, score: HeaderScore): Grid {
  const text = given
    .replace(/\r+\n?/g, (ends) => (ends.endsWith("\n") ? "\n" : "\n".repeat(ends.length)))
    .replace(/^sep=.\n/i, "\n");
  const head = text.slice(0, 100_000);
  const scores = DELIMITERS.map((delimiter) => findHeader(split(head, delimiter, HEADER_SEARCH_ROWS * 2), score).score);
  const delimiter = DELIMITERS[scores.indexOf(Math.max(...scores))] ?? ",";
  return {
    format: delimiter === "\t" ? "tsv" : "csv",
    delimiter,
    sheets: [{ name: "", rows: split(text, delimiter) }],
  };
}
