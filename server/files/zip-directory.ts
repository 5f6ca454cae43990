import { type Entry, fromBufferPromise, type ZipFile } from "yauzl";
import { Refusal } from "@/lib/refusal";
import { type Text, t } from "@/lib/text";

// yauzl parses the zip. This module adds the checks for damage that it leaves out, and words the refusals.

export type DirectoryEntry = { rawName: Buffer; packed: Buffer; isStored: boolean; size: number; checksum: number };

// These are from PKWARE's APPNOTE, section 4.3.
const END_RECORD = Buffer.from("PK\x05\x06", "latin1");
const ZIP64_END_RECORD = Buffer.from("PK\x06\x06", "latin1");
const END_RECORD_BYTES = 22;
/** Stands for a size that is given in eight bytes elsewhere. */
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

/** Some transfers pad a file or add a line break, and yauzl refuses any byte after the end record and its comment. */
function withoutPadding(bytes: Buffer): Buffer {
  const record = bytes.lastIndexOf(END_RECORD);
  if (record < 0) throw damagedDirectory();
  const recordEnd = record + END_RECORD_BYTES;
  const commentLength = bytes.readUInt16LE(recordEnd - 2);
  return bytes.subarray(0, recordEnd + commentLength);
}

/** No checksum covers the headers, but each entry has two, one in the directory and one before its data. */
async function readEntry(bytes: Buffer, zip: ZipFile, entry: Entry): Promise<DirectoryEntry> {
  const { fileNameRaw, compressionMethod, compressedSize } = entry;
  const local = await zip.readLocalFileHeaderPromise(entry);
  const isEncrypted = Boolean(local.generalPurposeBitFlag & ENCRYPTED_FLAG);
  // A streaming writer leaves the size out of the local header, and gives it after the data in a descriptor.
  const hasDescriptor = Boolean(local.generalPurposeBitFlag & DATA_DESCRIPTOR_FLAG);
  const headersAgree =
    local.fileName.equals(fileNameRaw) &&
    local.compressionMethod === compressionMethod &&
    isEncrypted === entry.isEncrypted() &&
    (hasDescriptor || [compressedSize, IN_ZIP64, 0].includes(local.compressedSize));
  if (!headersAgree) throw damagedDirectory();
  if (isEncrypted) throw encrypted();
  if (compressionMethod !== STORED && compressionMethod !== DEFLATED) throw unknownMethod();
  return {
    rawName: fileNameRaw,
    packed: bytes.subarray(local.fileDataStart, local.fileDataStart + compressedSize),
    isStored: compressionMethod === STORED || compressedSize === 0,
    size: entry.uncompressedSize,
    checksum: entry.crc32,
  };
}

/** The offset of the next entry in the directory. yauzl's published types wrongly call it a boolean. */
const cursorOf = (zip: ZipFile): number => Number(zip.readEntryCursor);

async function listEntries(bytes: Buffer): Promise<DirectoryEntry[]> {
  // Names may be in GBK, which yauzl does not decode. Sizes are checked with the CRC, where the entry can be named.
  const zip = await fromBufferPromise(bytes, { decodeStrings: false, validateEntrySizes: false });
  if (zip.entryCount > MAX_ENTRIES) throw tooManyEntries();
  const directoryStart = cursorOf(zip);
  const entries: DirectoryEntry[] = [];
  for await (const entry of zip.eachEntry()) entries.push(await readEntry(bytes, zip, entry));

  // If the count is too low, or two zips were joined, entries lie unread between here and the last end record.
  const isAllRead = [END_RECORD, ZIP64_END_RECORD].some((record) => bytes.lastIndexOf(record) === cursorOf(zip));
  // Entries that add up to more than the file overlap, and would have the same bytes unpacked over and over.
  const packedBytes = entries.reduce((total, { packed }) => total + packed.length, 0);
  if (!isAllRead || packedBytes > directoryStart) throw damagedDirectory();
  return entries;
}

/** Lists a zip's entries without unpacking any. */
export async function readDirectory(bytes: Buffer): Promise<DirectoryEntry[]> {
  try {
    return await listEntries(withoutPadding(bytes));
  } catch (error) {
    if (error instanceof Refusal) throw error;
    // yauzl's errors have no codes.
    throw String(error).includes("strong encryption") ? encrypted() : damagedDirectory();
  }
}
