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

const PRINTABLE_ASCII = /^[ -~]*$/;

/** A number's digits, without its point and with its leading zeros. */
function encodeNumber(value: string, { width, decimals }: FieldSpec): string | undefined {
  const [, whole, fraction = ""] = /^(\d+)(?:\.(\d*?)0*)?$/.exec(value) ?? [];
  if (whole === undefined || fraction.length > decimals) return undefined;
  return (whole + fraction.padEnd(decimals, "0")).replace(/^0+/, "").padStart(width, "0");
}

function encodeText(value: string): string | undefined {
  if (PRINTABLE_ASCII.test(value)) return value;
  return /\p{Cc}/u.test(value) ? undefined : iconv.encode(value, "gb18030").toString("latin1");
}

/** A value's bytes, as a Latin-1 string with one character for each, or undefined if the field cannot hold it. */
function encode(value: string, field: FieldSpec): string | undefined {
  const bytes = field.isNumber ? encodeNumber(value, field) : encodeText(value);
  return bytes !== undefined && bytes.length <= field.width ? bytes : undefined;
}

/** A value that does not fit is refused, never cut. */
function doesNotFit(value: string, { name, isNumber, width, decimals }: FieldSpec, where: string): Refusal {
  const room = isNumber ? `N${width}.${decimals}` : `${width} B`;
  return new Refusal(
    "VALUE_DOES_NOT_FIT",
    t(
      `${where}：“${value}”放不进字段 ${name}（${room}）。`,
      `${where}: "${value}" does not fit the field ${name} (${room}).`,
    ),
    { field: name },
  );
}

function headerLine(value: string, field: FieldSpec): Buffer {
  const bytes = encode(value, field);
  if (bytes === undefined) throw doesNotFit(value, field, "header");
  return Buffer.from(bytes.padEnd(field.width), "latin1");
}

const text = (name: string, value: string, width: number): Buffer =>
  headerLine(value, { name, isNumber: false, width, decimals: 0 });
const number = (name: string, value: number, width: number): Buffer =>
  headerLine(String(value), { name, isNumber: true, width, decimals: 0 });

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

const fieldsOf = (version: FileVersion, type: string): FieldSpec[] =>
  present(layoutOf(version, type), `the layout of file ${type}`);

/** Each field, and where it starts in a record, by its name in lower case. */
function placesOf(fields: FieldSpec[]): Map<string, { field: FieldSpec; offset: number }> {
  const places = new Map<string, { field: FieldSpec; offset: number }>();
  let offset = 0;
  for (const field of fields) {
    places.set(field.name.toLowerCase(), { field, offset });
    offset += field.width;
  }
  return places;
}

/** The name of the first field for which `writeDataFile` would refuse these records, if there is one. */
export function overflowingField(
  version: FileVersion,
  type: string,
  records: Partial<JrtRecord>[],
): string | undefined {
  const places = placesOf(fieldsOf(version, type));
  for (const record of records) {
    for (const [name, value] of Object.entries(record)) {
      const place = places.get(name.toLowerCase());
      if (place && value && encode(value, place.field) === undefined) return place.field.name;
    }
  }
  return undefined;
}

/** A field that this version lacks is left out, so one record serves all three. Names match in any case. */
export function writeDataFile(envelope: Envelope, type: string, records: Partial<JrtRecord>[], sequence = 1): Buffer {
  const widths = envelopeOf(envelope.version);
  const fields = fieldsOf(envelope.version, type);
  const places = placesOf(fields);
  const blank = Buffer.from(fields.map(({ isNumber, width }) => (isNumber ? "0" : " ").repeat(width)).join(""));

  const body = records.map((record, index) => {
    const line = Buffer.from(blank);
    for (const [name, value] of Object.entries(record)) {
      const place = places.get(name.toLowerCase());
      if (!place || !value) continue;
      const bytes = encode(value, place.field);
      if (bytes === undefined) throw doesNotFit(value, place.field, `${type} #${index + 1}`);
      line.write(bytes, place.offset, "latin1");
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
