import iconv from "iconv-lite";
import type { FileVersion } from "@/lib/jrt0017-versions";
import { present, Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import {
  DATA_MARK,
  dictionaryOf,
  END_MARK,
  type Envelope,
  envelopeOf,
  type FieldSpec,
  INDEX_MARK,
  type JrtRecord,
  layoutOf,
} from "./layouts";

const LINE_END = Buffer.from("\r\n");

/** A value that does not fit is refused, never cut. */
function fieldBytes(value: string | undefined, { name, isNumber, width, decimals }: FieldSpec, where: string): Buffer {
  const bytes = Buffer.alloc(width, isNumber ? "0" : " ");
  if (value === undefined || value === "") return bytes;
  const [, whole = "", fraction = ""] = /^(\d+)(?:\.(\d*?)0*)?$/.exec(value) ?? [];
  const encoded = isNumber
    ? Buffer.from((whole + fraction.padEnd(decimals, "0")).replace(/^0+/, ""))
    : iconv.encode(value, "gb18030");
  const fits =
    encoded.length <= width && (isNumber ? whole !== "" && fraction.length <= decimals : !/\p{Cc}/u.test(value));
  if (fits) {
    encoded.copy(bytes, isNumber ? width - encoded.length : 0);
    return bytes;
  }
  const room = isNumber ? `N${width}.${decimals}` : `${width} B`;
  throw new Refusal(
    "VALUE_DOES_NOT_FIT",
    t(
      `${where}：“${value}”放不进字段 ${name}（${room}）。`,
      `${where}: "${value}" does not fit the field ${name} (${room}).`,
    ),
    { field: name },
  );
}

const text = (name: string, value: string, width: number): Buffer =>
  fieldBytes(value, { name, isNumber: false, width, decimals: 0 }, "header");
const number = (name: string, value: number, width: number): Buffer =>
  fieldBytes(String(value), { name, isNumber: true, width, decimals: 0 }, "header");

function opening(mark: string, { version, creator, receiver, date }: Envelope): Buffer[] {
  const widths = envelopeOf(version);
  return [
    Buffer.from(mark),
    text("version", version, widths.version),
    text("creator", creator, widths.party),
    text("receiver", receiver, widths.party),
    text("date", date, 8),
  ];
}

const joined = (lines: Buffer[]): Buffer =>
  Buffer.concat([...lines, Buffer.from(END_MARK)].flatMap((line) => [line, LINE_END]));

/** A field that this version lacks is left out, so one record serves all three. Names match in any case. */
export function writeDataFile(envelope: Envelope, type: string, records: Partial<JrtRecord>[], sequence = 1): Buffer {
  const widths = envelopeOf(envelope.version);
  const fields = present(layoutOf(envelope.version, type), `the layout of file ${type}`);
  const offsets = new Map<string, { field: FieldSpec; offset: number }>();
  const blank = Buffer.concat(fields.map((field) => fieldBytes(undefined, field, "")));
  let end = 0;
  for (const field of fields) {
    offsets.set(field.name.toLowerCase(), { field, offset: end });
    end += field.width;
  }

  const body = records.map((record, index) => {
    const line = Buffer.from(blank);
    for (const [name, value] of Object.entries(record)) {
      const place = offsets.get(name.toLowerCase());
      if (place) fieldBytes(value, place.field, `${type} #${index + 1}`).copy(line, place.offset);
    }
    return line;
  });
  return joined([
    ...opening(DATA_MARK, envelope),
    number("sequence", sequence, widths.sequence),
    text("type", type, widths.type),
    text("sender", "", 8),
    text("recipient", "", 8),
    number("fields", fields.length, widths.count),
    ...fields.map(({ name }) => Buffer.from(name)),
    number("records", records.length, widths.records),
    ...body,
  ]);
}

export const writeIndexFile = (envelope: Envelope, names: string[]): Buffer =>
  joined([
    ...opening(INDEX_MARK, envelope),
    number("files", names.length, envelopeOf(envelope.version).count),
    ...names.map((name) => Buffer.from(name)),
  ]);

/** The value, or undefined if it is too long. For an informative field, better left empty than failing the file. */
export function ifItFits(version: FileVersion, name: string, value: string): string | undefined {
  const width = dictionaryOf(version).get(name.toLowerCase())?.width ?? 0;
  return iconv.encode(value, "gb18030").length <= width ? value : undefined;
}
