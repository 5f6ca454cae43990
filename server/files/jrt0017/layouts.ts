import { ownValue } from "@/lib/collections";
import type { FileVersion } from "@/lib/jrt0017-versions";
import layouts from "./layouts.json" with { type: "json" };

// JR/T 0017, 开放式基金业务数据交换协议. In layouts.json a field is Name:TypeWidth.Decimals, and every width counts GB18030 bytes.

export type FieldSpec = { name: string; isNumber: boolean; width: number; decimals: number };

export const DATA_MARK = "OFDCFDAT";
export const INDEX_MARK = "OFDCFIDX";
export const END_MARK = "OFDCFEND";

/** The widths of the envelope's lines, which version 22 widened. */
export const envelopeOf = (
  version: FileVersion,
): Record<"version" | "party" | "sequence" | "type" | "count" | "records", number> =>
  version === "22"
    ? { version: 8, party: 20, sequence: 8, type: 8, count: 8, records: 16 }
    : { version: 4, party: 9, sequence: 3, type: 2, count: 3, records: 8 };

function parseLayout(text: string): FieldSpec[] {
  return [...text.matchAll(/(\w+):([ACN])(\d+)(?:\.(\d+))?/g)].map(([, name = "", type, width, decimals]) => ({
    name,
    isNumber: type === "N",
    width: Number(width),
    decimals: Number(decimals ?? 0),
  }));
}

export function layoutOf(version: FileVersion, type: string): FieldSpec[] | undefined {
  const text = ownValue<string>(layouts[version], type);
  return text === undefined ? undefined : parseLayout(text);
}

/** Every field of a version, by its name in lower case. Within a version, a field is as wide in one file as in any other. */
export const dictionaryOf = (version: FileVersion): Map<string, FieldSpec> =>
  new Map(parseLayout(Object.values(layouts[version]).join(" ")).map((field) => [field.name.toLowerCase(), field]));

/** The versions differ in how they spell these names. A record's key is the same whatever the version. */
const SPELLINGS: Record<string, string> = { Transactiontime: "TransactionTime", DownLoadDate: "DownLoaddate" };
export const recordKey = ({ name }: FieldSpec): string => SPELLINGS[name] ?? name;

export type Envelope = { version: FileVersion; creator: string; receiver: string; date: string };

/** Values by field name. Numbers are decimal text, and an empty field is left out. */
export type JrtRecord = Record<string, string>;

export const dataFileName = ({ creator, receiver, date }: Envelope, type: string): string =>
  `OFD_${creator}_${receiver}_${date}_${type}.TXT`;

export const indexFileName = ({ creator, receiver, date }: Envelope, prefix: "OFI" | "OFJ"): string =>
  `${prefix}_${creator}_${receiver}_${date}.TXT`;
