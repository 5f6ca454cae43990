import { Refusal } from "@/lib/refusal";
import { type Text, t } from "@/lib/text";

// The offsets are those of PKWARE's APPNOTE, section 4.3. Sizes and checksums are taken from the central directory,
// which has them even where a streaming writer left an entry's own header blank and added a data descriptor.

export type DirectoryEntry = { rawName: Buffer; packed: Buffer; isStored: boolean; size: number; checksum: number };

const LOCAL_HEADER = 0x04034b50;
const DIRECTORY_HEADER = 0x02014b50;
const END_OF_DIRECTORY = Buffer.from("PK\x05\x06", "latin1");
const ZIP64_LOCATOR = 0x07064b50;
const ZIP64_LOCATOR_BYTES = 20;
const ZIP64_FIELD = 1;
/** Stands for a figure that is given in eight bytes elsewhere. */
const IN_ZIP64 = 0xffffffff;
const STORED = 0;
const DEFLATED = 8;
const ENCRYPTED_FLAG = 1;
const DATA_DESCRIPTOR_FLAG = 8;
const MAX_ENTRIES = 65_535;

export const damagedZip = (cause: Text): Refusal =>
  new Refusal(
    "FILE_UNREADABLE",
    t(
      `文件已损坏或不完整：${cause.zh}。请重新生成或重新传输该文件。`,
      `The file is damaged or cut short: ${cause.en}. Make it or fetch it again.`,
    ),
  );

const damagedDirectory = (): Refusal =>
  damagedZip(t("压缩包的目录缺失，或与其内容不符", "the zip's directory is missing, or disagrees with its contents"));

const encrypted = (): Refusal =>
  new Refusal(
    "FILE_UNREADABLE",
    t("压缩包设有密码，请去掉密码后重新压缩。", "The zip is protected by a password. Zip it again without one."),
  );

const unknownMethod = (): Refusal =>
  new Refusal(
    "FILE_UNREADABLE",
    t(
      "不支持该压缩方法，请用标准的 Deflate 方法重新压缩。",
      "The zip's compression method is not supported. Zip it again with the standard one, Deflate.",
    ),
  );

const tooManyEntries = (): Refusal =>
  new Refusal(
    "FILE_TOO_LARGE",
    t(`压缩包中的文件超过 ${MAX_ENTRIES} 个，请拆分。`, `The zip holds more than ${MAX_ENTRIES} files. Split it.`),
  );

const readWide = (bytes: Buffer, at: number): number => Number(bytes.readBigUInt64LE(at));

function locateDirectory(bytes: Buffer): { start: number; end: number; count: number } {
  const record = bytes.lastIndexOf(END_OF_DIRECTORY);
  const locator = record - ZIP64_LOCATOR_BYTES;
  if (locator < 0) throw damagedDirectory();
  if (bytes.readUInt32LE(locator) !== ZIP64_LOCATOR)
    return { start: bytes.readUInt32LE(record + 16), end: record, count: bytes.readUInt16LE(record + 10) };
  const wideRecord = readWide(bytes, locator + 8);
  return { start: readWide(bytes, wideRecord + 48), end: wideRecord, count: readWide(bytes, wideRecord + 32) };
}

function zip64Field(extra: Buffer): Buffer {
  let at = 0;
  while (extra.readUInt16LE(at) !== ZIP64_FIELD) at += 4 + extra.readUInt16LE(at + 2);
  return extra.subarray(at + 4);
}

/** The ZIP64 field holds only the figures that did not fit, in this order. */
function figuresOf(header: Buffer, extra: Buffer): { size: number; packedSize: number; offset: number } {
  let taken = 0;
  function figure(at: number): number {
    const value = header.readUInt32LE(at);
    return value === IN_ZIP64 ? readWide(zip64Field(extra), 8 * taken++) : value;
  }
  return { size: figure(24), packedSize: figure(20), offset: figure(42) };
}

/** No checksum covers the headers, but each entry has two, and damage makes them differ. */
function readEntry(bytes: Buffer, header: Buffer): DirectoryEntry {
  const nameEnd = 46 + header.readUInt16LE(28);
  const rawName = header.subarray(46, nameEnd);
  const method = header.readUInt16LE(10);
  const checksum = header.readUInt32LE(16);
  const { size, packedSize, offset } = figuresOf(header, header.subarray(nameEnd));

  const local = bytes.subarray(offset);
  const localNameEnd = 30 + local.readUInt16LE(26);
  const localFlags = local.readUInt16LE(6);
  const start = localNameEnd + local.readUInt16LE(28);
  const packed = local.subarray(start, start + packedSize);
  const localPackedSize = localFlags & DATA_DESCRIPTOR_FLAG ? packedSize : local.readUInt32LE(18);
  const agree =
    header.readUInt32LE(0) === DIRECTORY_HEADER &&
    local.readUInt32LE(0) === LOCAL_HEADER &&
    local.subarray(30, localNameEnd).equals(rawName) &&
    local.readUInt16LE(8) === method &&
    (localFlags & ENCRYPTED_FLAG) === (header.readUInt16LE(8) & ENCRYPTED_FLAG) &&
    [packedSize, IN_ZIP64, 0].includes(localPackedSize) &&
    packed.length === packedSize;
  if (!agree) throw damagedDirectory();
  if (localFlags & ENCRYPTED_FLAG) throw encrypted();
  if (method !== STORED && method !== DEFLATED) throw unknownMethod();
  return { rawName, packed, isStored: method === STORED || packedSize === 0, size, checksum };
}

/** Lists a zip's entries without unpacking any. */
export function readDirectory(bytes: Buffer): DirectoryEntry[] {
  try {
    const { start, end, count } = locateDirectory(bytes);
    if (count > MAX_ENTRIES) throw tooManyEntries();
    const entries: DirectoryEntry[] = [];
    let at = start;
    while (entries.length < count) {
      const header = bytes.subarray(at);
      entries.push(readEntry(bytes, header));
      at += 46 + header.readUInt16LE(28) + header.readUInt16LE(30) + header.readUInt16LE(32);
    }
    // Entries that add up to more than the file overlap, and would have the same bytes unpacked over and over.
    const packedBytes = entries.reduce((total, { packed }) => total + packed.length, 0);
    if (at !== end || packedBytes > start) throw damagedDirectory();
    return entries;
  } catch (error) {
    // A damaged offset points outside the file.
    throw error instanceof RangeError ? damagedDirectory() : error;
  }
}
