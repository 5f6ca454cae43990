import iconv from "iconv-lite";
import { invariant, Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import type { OutputTable } from "../output";
import { type DbfField, DESCRIPTOR_BYTES, FIELDS_END, FILE_END, HEADER_BYTES, LIVE, recordBytes } from "./layout";

const GBK_CODE_PAGE = 0x4d;

export type DbfTable = { fields: DbfField[]; date: string; count: number; batches: OutputTable["batches"] };

function header({ fields, date, count }: DbfTable): Buffer {
  const bytes = Buffer.alloc(HEADER_BYTES + DESCRIPTOR_BYTES * fields.length + 1);
  const [year = 0, month = 0, day = 0] = date.split("-").map(Number);
  bytes.set([0x03, year - 1900, month, day]);
  bytes.writeUInt32LE(count, 4);
  bytes.writeUInt16LE(bytes.length, 8);
  bytes.writeUInt16LE(recordBytes(fields), 10);
  bytes[29] = GBK_CODE_PAGE;
  fields.forEach(({ name, isNumber, width, decimals }, index) => {
    const start = HEADER_BYTES + DESCRIPTOR_BYTES * index;
    invariant(name.length <= 10, `the column name ${name} fits a DBF`);
    bytes.write(name, start, "latin1");
    bytes.write(isNumber ? "N" : "C", start + 11, "latin1");
    bytes.set([width, decimals], start + 16);
  });
  return bytes.fill(FIELDS_END, bytes.length - 1);
}

/** The number with exactly the column's decimals, or undefined if it would have to be rounded. */
function numberText(value: string, decimals: number): string | undefined {
  const [, whole, fraction = ""] = /^(-?\d+)(?:\.(\d*?)0*)?$/.exec(value) ?? [];
  if (whole === undefined || fraction.length > decimals) return undefined;
  return decimals === 0 ? whole : `${whole}.${fraction.padEnd(decimals, "0")}`;
}

/** ASCII is the same in GB18030, and most values are ASCII, so they skip the slower encoder. */
const encode = (text: string): Buffer =>
  /^[ -~]*$/.test(text) ? Buffer.from(text, "latin1") : iconv.encode(text, "gb18030");

function writeValue(
  target: Buffer,
  offset: number,
  value: string,
  { name, isNumber, width, decimals }: DbfField,
  row: number,
): void {
  const text = isNumber ? numberText(value, decimals) : value;
  const encoded = text === undefined ? undefined : encode(text);
  if (encoded && encoded.length <= width) {
    encoded.copy(target, isNumber ? offset + width - encoded.length : offset);
    return;
  }
  const room = isNumber ? `N${width},${decimals}` : `C${width}`;
  throw new Refusal(
    "VALUE_DOES_NOT_FIT",
    t(
      `第 ${row} 条记录：“${value}”放不进字段 ${name}（${room}）。`,
      `Record ${row}: "${value}" does not fit the column ${name} (${room}).`,
    ),
    { field: name },
  );
}

/** Figures come as decimal text. A value that does not fit is refused, never cut. */
export async function* writeDbf(table: DbfTable): AsyncGenerator<Uint8Array> {
  const { fields, count, batches } = table;
  const size = recordBytes(fields);
  let written = 0;
  yield header(table);
  for await (const rows of batches) {
    const bytes = Buffer.alloc(size * rows.length, LIVE);
    rows.forEach((cells, index) => {
      let offset = size * index + 1;
      written += 1;
      fields.forEach((field, column) => {
        if (cells[column]) writeValue(bytes, offset, cells[column], field, written);
        offset += field.width;
      });
    });
    yield bytes;
  }
  invariant(written === count, "a DBF has the records that its header counts");
  yield Buffer.of(FILE_END);
}
