import { finished } from "node:stream/promises";
import { CsvError, type Options, Parser } from "csv-parse";
import { parse } from "csv-parse/sync";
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
  type RowBatch,
  tooManyRows,
} from "./grid";
import { strayQuoteIn } from "./stray-quote";
import { unguarded } from "./write-csv";

const DELIMITERS = [",", "\t", ";", "|", "，"];
const SLICE_BYTES = 256 * 1024;

const swallowedRows = (line: number, column: number, lastLine: number): Refusal =>
  new Refusal(
    "FILE_UNREADABLE",
    t(
      `第 ${line} 行第 ${column} 列的引号没有在本行闭合，直到第 ${lastLine} 行的内容都会被并入这一格。请删去该引号，或另存为 .xlsx。`,
      `The quotation mark on line ${line}, column ${column}, is not closed on that line, so the rows down to line ${lastLine} would fall into one cell. Remove it, or save the file as .xlsx.`,
    ),
  );

/** Collects the rows that have content, each with the line on which it starts. */
class Collector {
  readonly rows: GridRow[] = [];
  line = 1;
  strayQuote: Refusal | undefined;

  optionsFor(delimiter: string): Options {
    return {
      delimiter,
      record_delimiter: "\n",
      relax_column_count: true,
      relax_quotes: true,
      ltrim: delimiter !== "\t",
      on_record: (cells: string[], { lines }) => {
        const stray = lines > this.line ? strayQuoteIn(cells, delimiter) : -1;
        if (stray >= 0) this.strayQuote ??= swallowedRows(this.line, stray + 1, lines);
        if (hasContent(cells)) this.rows.push({ line: this.line, cells: cells.map(unguarded) });
        this.line = lines + 1;
        return null;
      },
    };
  }
}

function firstRows(text: string, delimiter: string): GridRow[] {
  const collector = new Collector();
  try {
    parse(text.slice(0, 100_000), { ...collector.optionsFor(delimiter), to_line: HEADER_SEARCH_ROWS * 2 });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
  }
  return collector.rows;
}

async function* batchesOf(bytes: Buffer, delimiter: string): AsyncGenerator<RowBatch> {
  const collector = new Collector();
  const parser = new Parser(collector.optionsFor(delimiter)).resume();
  const ended = finished(parser).then(
    () => true,
    () => false,
  );
  for (let start = 0; start < bytes.length && !parser.errored; start += SLICE_BYTES) {
    await new Promise((resolve) => parser.write(bytes.subarray(start, start + SLICE_BYTES), resolve));
    if (collector.strayQuote) throw collector.strayQuote;
    yield { rows: collector.rows.splice(0), done: start / bytes.length };
  }
  parser.end();
  const isWhole = await ended;
  if (collector.strayQuote) throw collector.strayQuote;
  if (isWhole) return yield { rows: collector.rows, done: 1 };
  const { line } = collector;
  throw new Refusal(
    "FILE_UNREADABLE",
    t(
      `第 ${line} 行的引号没有闭合或位置不对，文件可能不完整。`,
      `A quotation mark on line ${line} is not closed, or is misplaced. The file may be cut short.`,
    ),
  );
}

/**
 * Refuses too many rows before any is parsed. That is possible only without quotation marks, when no cell spans lines
 * and so every line with a letter or a digit is a row.
 */
function requireFewLines(text: string): void {
  if (text.includes('"')) return;
  const filled = /[\p{L}\d].*/gu;
  for (let count = 0; filled.test(text); count += 1) if (count === MAX_FILE_ROWS) throw tooManyRows();
}

/** The separator is the one under which a row looks most like the header. */
export function readDelimited(given: string, score: HeaderScore): Grid {
  const text = given
    .replace(/\r+\n?/g, (ends) => (ends.endsWith("\n") ? "\n" : "\n".repeat(ends.length)))
    .replace(/^sep=.\n/i, "\n");
  requireFewLines(text);
  const scores = DELIMITERS.map((delimiter) => findHeader(firstRows(text, delimiter), score).score);
  const delimiter = DELIMITERS[scores.indexOf(Math.max(...scores))] ?? ",";
  return {
    format: delimiter === "\t" ? "tsv" : "csv",
    delimiter,
    sheets: [{ name: "", batches: batchesOf(Buffer.from(text), delimiter) }],
  };
}
