import { MAX_FILE_ROWS } from "@/lib/limits";
import { Refusal } from "@/lib/refusal";
import { type Text, t } from "@/lib/text";
import { type Grid, type GridRow, hasContent, ROWS_PER_BATCH, type RowBatch, tooManyRows } from "../grid";
import { type Decoder, decoderFor } from "./encoding";
import { DELETED, DESCRIPTOR_BYTES, FIELDS_END, FILE_END, HEADER_BYTES, LIVE, recordBytes } from "./layout";

const VERSIONS = [0x02, 0x03, 0x04, 0x30, 0x31, 0x32, 0x83, 0x8b, 0xf5];

/**
 * A DBF has no signature. It starts with a version, a year, a month and a day, and then a record count whose highest
 * byte is 0. No text file starts that way.
 */
export const isDbf = (bytes: Uint8Array): boolean =>
  bytes.length >= 12 &&
  VERSIONS.includes(bytes[0] ?? 0) &&
  (bytes[2] ?? 0) <= 12 &&
  (bytes[3] ?? 0) <= 31 &&
  bytes[7] === 0;

type Column = { name: string; type: string; width: number };

function badDbf(message: Text, row?: number, field?: string): Refusal {
  const place =
    row === undefined
      ? t("DBF 文件头：", "The DBF's header: ")
      : t(`第 ${row} 条记录${field ? `，${field}` : ""}：`, `Record ${row}${field ? `, ${field}` : ""}: `);
  return new Refusal("BAD_DBF", t(place.zh + message.zh, place.en + message.en), {
    field,
    problems: [{ code: "BAD_DBF", message, row, field }],
  });
}

function readColumns(bytes: Buffer, headerLength: number): Column[] {
  const columns: Column[] = [];
  for (
    let start = HEADER_BYTES;
    bytes[start] !== FIELDS_END && start + DESCRIPTOR_BYTES < headerLength;
    start += DESCRIPTOR_BYTES
  ) {
    // A name ends at its first NUL, whatever follows.
    const raw = bytes.subarray(start, start + 11);
    const spelt = raw.subarray(0, raw.includes(0) ? raw.indexOf(0) : 11);
    const name = decoderFor(spelt).decode(spelt)?.trim();
    const type = bytes.toString("latin1", start + 11, start + 12).toUpperCase();
    if (!name || !"CNFDL".includes(type)) {
      const which = name || columns.length + 1;
      throw badDbf(
        t(
          `字段 ${which} 没有名称，或不是字符、数值、日期、逻辑型。`,
          `column ${which} has no name, or is not text, a number, a date or a flag.`,
        ),
        undefined,
        name,
      );
    }
    columns.push({ name, type, width: bytes[start + 16] ?? 0 });
  }
  return columns;
}

function readValue(bytes: Buffer, { name, type }: Column, row: number, decoder: Decoder): string {
  const text = decoder.decode(bytes)?.replace(/^[\s\0]+|[\s\0]+$/g, "");
  if (text === undefined)
    throw badDbf(
      t(
        `不是有效的 ${decoder.name} 文本，可能有汉字被截断。`,
        `this is not valid ${decoder.name} text. A character may be cut.`,
      ),
      row,
      name,
    );
  if ((type !== "N" && type !== "F") || /^([+-]?(\d+\.?\d*|\.\d+))?$/.test(text)) return text;
  const cause = text.includes("*")
    ? t(
        "数值溢出，已被写成星号。请加宽该字段后重新生成。",
        "its writer put asterisks for a number that did not fit. Widen the column and make the file again.",
      )
    : t(`“${text}”不是数字。`, `"${text}" is not a number.`);
  throw badDbf(cause, row, name);
}

function requireSize(bytes: Buffer, columns: Column[], start: number, count: number): void {
  const size = recordBytes(columns);
  const end = start + count * size;
  if (bytes.length < end) {
    const wholeRecords = Math.floor((bytes.length - start) / size);
    const bytesLeft = (bytes.length - start) % size;
    const cut = columns.find((_column, index) => recordBytes(columns.slice(0, index + 1)) > bytesLeft);
    throw badDbf(
      t(
        `文件到此中断，而文件头记有 ${count} 条记录。`,
        `the file is cut short here, and its header counts ${count} records.`,
      ),
      wholeRecords + 1,
      cut?.name,
    );
  }
  if (bytes[end] === FILE_END || bytes.subarray(end).every((byte) => [0, 0x0a, 0x0d, LIVE, FILE_END].includes(byte)))
    return;
  throw badDbf(
    t(`文件头只记有 ${count} 条记录，其后还有数据。`, `the header counts only ${count} records, and more follow.`),
    count + 1,
  );
}

/** A deleted record has no cells. */
function readRecord(record: Buffer, columns: Column[], line: number, decoder: Decoder): string[] {
  const [flag] = record;
  if (flag === DELETED) return [];
  if (flag !== LIVE && flag !== 0)
    throw badDbf(
      t(
        "删除标志无效，记录与文件头不符。",
        "its first byte is no delete flag, so the records do not line up with the header.",
      ),
      line,
    );
  let offset = 1;
  return columns.map((column) => {
    offset += column.width;
    return readValue(record.subarray(offset - column.width, offset), column, line, decoder);
  });
}

/** A row's line is its record number. Numbers keep their exact digits. */
export function readDbf(content: Uint8Array): Grid {
  const bytes = Buffer.from(content.buffer, content.byteOffset, content.length);
  const count = bytes.readUInt32LE(4);
  const start = bytes.readUInt16LE(8);
  const size = bytes.readUInt16LE(10);
  if (bytes.length < start) throw badDbf(t("文件在文件头中中断。", "the file is cut short within it."));
  if (count >= MAX_FILE_ROWS) throw tooManyRows();
  const columns = readColumns(bytes, start);
  if (columns.length === 0 || recordBytes(columns) !== size) {
    throw badDbf(
      t(
        `记录长度为 ${size}，而各字段之和为 ${recordBytes(columns)}。`,
        `it gives a record ${size} bytes, and its columns add up to ${recordBytes(columns)}.`,
      ),
    );
  }
  requireSize(bytes, columns, start, count);
  const offsetOf = (line: number): number => start + (line - 1) * size;
  const decoder = decoderFor(bytes.subarray(start, offsetOf(count + 1)));
  function* batches(): Generator<RowBatch> {
    let rows: GridRow[] = [{ line: 0, cells: columns.map(({ name }) => name) }];
    for (let line = 1; line <= count; line += 1) {
      const cells = readRecord(bytes.subarray(offsetOf(line), offsetOf(line + 1)), columns, line, decoder);
      if (hasContent(cells)) rows.push({ line, cells });
      if (rows.length < ROWS_PER_BATCH) continue;
      yield { rows, done: line / count };
      rows = [];
    }
    yield { rows, done: 1 };
  }
  let deletedRows = 0;
  for (let line = 1; line <= count; line += 1) if (bytes[offsetOf(line)] === DELETED) deletedRows += 1;
  return { format: "dbf", deletedRows, sheets: [{ name: "", batches: batches() }] };
}
