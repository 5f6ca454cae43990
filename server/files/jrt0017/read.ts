import { ownValue } from "@/lib/collections";
import { type FileVersion, fileVersions } from "@/lib/jrt0017-versions";
import { MAX_FILE_ROWS } from "@/lib/limits";
import { type Problem, Refusal } from "@/lib/refusal";
import { type Text, t } from "@/lib/text";
import { tooManyRows } from "../grid";
import {
  DATA_MARK,
  dictionaryOf,
  END_MARK,
  type Envelope,
  type FieldSpec,
  INDEX_MARK,
  type JrtRecord,
  layoutOf,
  recordKey,
} from "./layouts";

export type DataFile = Envelope & {
  kind: "data";
  type: string;
  sequence: string;
  records: JrtRecord[];
  firstRecordLine: number;
};
export type IndexFile = Envelope & { kind: "index"; names: string[] };

const gb18030 = new TextDecoder("gb18030", { fatal: true });

function badLine(line: number, message: Text, field?: string): Refusal {
  const problem: Problem = { code: "BAD_JRT_FILE", message, row: line, field };
  return new Refusal(problem.code, t(`第 ${line} 行：${message.zh}`, `Line ${line}: ${message.en}`), {
    field,
    problems: [problem],
  });
}

/** No GB18030 character has a line feed among its bytes, so lines are cut before they are decoded. */
function splitLines(bytes: Buffer): Buffer[] {
  const lines: Buffer[] = [];
  for (let start = 0; start < bytes.length; ) {
    const feed = bytes.indexOf(0x0a, start);
    const end = feed < 0 ? bytes.length : feed;
    lines.push(bytes.subarray(start, end > start && bytes[end - 1] === 0x0d ? end - 1 : end));
    if (lines.length > MAX_FILE_ROWS + 1_000) throw tooManyRows();
    start = end + 1;
  }
  while (lines.at(-1)?.every((byte) => byte === 0x20 || byte === 0x1a || byte === 0)) lines.pop();
  return lines;
}

class Lines {
  /** The number of the line that was read last, counted from 1. */
  number = 0;

  constructor(readonly all: Buffer[]) {}

  text(): string {
    const line = this.all[this.number++];
    if (!line)
      throw badLine(
        this.number,
        t("文件到此中断，缺少后续内容和 OFDCFEND。", "The file is cut short here, and has no OFDCFEND."),
      );
    return line
      .subarray(0, 200)
      .toString("latin1")
      .trim()
      .replace(/[^\x20-\x7e]/g, "?");
  }

  count(what: Text): number {
    const text = this.text();
    if (/^\d{1,16}$/.test(text)) return Number(text);
    throw badLine(
      this.number,
      t(`此处应为${what.zh}，却是“${text}”。`, `This should be ${what.en}, but it is "${text}".`),
    );
  }

  /** The lines between here and the end mark, which must be as many as the line just read says. */
  body(stated: number, what: Text): Buffer[] {
    if (this.all.length <= this.number || this.all.at(-1)?.toString("latin1").trim() !== END_MARK) {
      throw badLine(
        this.all.length,
        t(
          `最后一行应为 ${END_MARK}，文件可能不完整。`,
          `The last line should be ${END_MARK}. The file may be cut short.`,
        ),
      );
    }
    const body = this.all.slice(this.number, -1);
    if (body.length === stated) return body;
    throw badLine(
      this.number,
      t(
        `${what.zh}为 ${stated}，而其后有 ${body.length} 行。`,
        `This gives ${what.en} as ${stated}, but ${body.length} follow.`,
      ),
    );
  }
}

function readEnvelope(lines: Lines): Envelope {
  const version = lines.text();
  if (!ownValue(fileVersions, version))
    throw badLine(
      lines.number,
      t(`不支持版本“${version}”，应为 20、21 或 22。`, `The version "${version}" is not 20, 21 or 22.`),
    );
  return { version: version as FileVersion, creator: lines.text(), receiver: lines.text(), date: lines.text() };
}

/** The file's own list decides the order. An unknown field has an unknown width, so nothing after it could be placed. */
function readFields(lines: Lines, version: FileVersion): FieldSpec[] {
  const dictionary = dictionaryOf(version);
  const fields: FieldSpec[] = [];
  for (let left = lines.count(t("字段数", "the number of fields")); left > 0; left -= 1) {
    const name = lines.text();
    const field = dictionary.get(name.toLowerCase());
    if (!field || fields.includes(field)) {
      throw badLine(
        lines.number,
        t(
          `“${name}”不是 ${version} 版的字段，或重复出现；也请核对字段数。`,
          `"${name}" is not a field of version ${version}, or is repeated. Check the number of fields too.`,
        ),
      );
    }
    fields.push(field);
  }
  return fields;
}

function readValue(bytes: Buffer, { name, isNumber, decimals }: FieldSpec, line: number): string {
  if (isNumber) {
    const digits = bytes.toString("latin1").trimStart();
    if (!/^\d*$/.test(digits))
      throw badLine(
        line,
        t(
          `${name} 应为靠右、不带符号和小数点的数字。`,
          `${name} must be digits, aligned right, with no sign and no point.`,
        ),
        name,
      );
    if (digits === "") return "";
    const padded = digits.replace(/^0+/, "").padStart(decimals + 1, "0");
    return decimals === 0 ? padded : `${padded.slice(0, -decimals)}.${padded.slice(-decimals)}`;
  }
  if (bytes.every((byte) => byte === 0x20)) return "";
  try {
    const text = gb18030.decode(bytes).trim();
    if (!/\p{Cc}/u.test(text)) return text;
  } catch {
    // Reported below, with its field.
  }
  throw badLine(
    line,
    t(
      `${name} 不是有效的 GB18030 文本，可能是编码不符或汉字被截断。`,
      `${name} is not valid GB18030 text. The encoding may differ, or a character may be cut.`,
    ),
    name,
  );
}

function readData(lines: Lines): DataFile {
  const envelope = readEnvelope(lines);
  const sequence = lines.text();
  const type = lines.text();
  if (!layoutOf(envelope.version, type))
    throw badLine(
      lines.number,
      t(`不支持文件类型“${type}”，应为 01 至 08。`, `The file type "${type}" is not one of 01 to 08.`),
    );
  // The next two lines name the sending and the receiving person, and are not used.
  lines.text();
  lines.text();
  const fields = readFields(lines, envelope.version);
  const width = fields.reduce((sum, field) => sum + field.width, 0);
  const what = t("记录数", "the number of records");
  const body = lines.body(lines.count(what), what);
  const firstRecordLine = lines.number + 1;
  const records = body.map((bytes, index) => {
    const line = firstRecordLine + index;
    if (bytes.length !== width)
      throw badLine(
        line,
        t(
          `记录长 ${bytes.length} 字节，而各字段之和为 ${width} 字节。`,
          `The record is ${bytes.length} bytes long, and its fields add up to ${width}.`,
        ),
      );
    const record: JrtRecord = {};
    let offset = 0;
    for (const field of fields) {
      const value = readValue(bytes.subarray(offset, offset + field.width), field, line);
      if (value !== "") record[recordKey(field)] = value;
      offset += field.width;
    }
    return record;
  });
  return { kind: "data", ...envelope, type, sequence, records, firstRecordLine };
}

const markOf = (bytes: Uint8Array): string =>
  Buffer.from(bytes.subarray(0, 11))
    .toString("utf8")
    .replace(/^\uFEFF/, "")
    .slice(0, DATA_MARK.length);

export const isJrtFile = (bytes: Uint8Array): boolean => [DATA_MARK, INDEX_MARK].includes(markOf(bytes));

export function readJrtFile(bytes: Uint8Array): DataFile | IndexFile {
  const lines = new Lines(splitLines(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)));
  const mark = lines.text();
  if (mark === DATA_MARK) return readData(lines);
  if (mark !== INDEX_MARK) {
    throw badLine(
      1,
      t(
        `应为 ${DATA_MARK} 或 ${INDEX_MARK}；文件须为不带 BOM 的 GB18030 编码。`,
        `This should be ${DATA_MARK} or ${INDEX_MARK}, in GB18030 with no byte-order mark.`,
      ),
    );
  }
  const envelope = readEnvelope(lines);
  const what = t("文件数", "the number of files");
  return {
    kind: "index",
    ...envelope,
    names: lines.body(lines.count(what), what).map((line) =>
      line
        .toString("latin1")
        .trim()
        .replace(/[^\x20-\x7e]/g, "?"),
    ),
  };
}
