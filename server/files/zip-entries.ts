import { isUtf8 } from "node:buffer";
import { crc32, createInflateRaw, inflateRawSync } from "node:zlib";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { type DirectoryEntry, damagedZip, readDirectory } from "./zip-directory";

/** One file in a zip. Either way of reading it stops at `size`, so a limit on that is a limit on what is unpacked. */
export type ZipEntry = {
  name: string;
  size: number;
  /** Checked against the entry's size and CRC-32 before it is returned. */
  whole: () => Buffer;
  /** Checked only at the end, so call `requireIntact` before using any part. */
  chunks: () => AsyncGenerator<Buffer>;
};

const CHUNK_BYTES = 1024 * 1024;

const damagedEntry = (name: string): Refusal =>
  damagedZip(t(`${name} 与其 CRC-32 校验值或长度不符`, `${name} does not match its CRC-32 checksum or its length`));

function unpackWhole({ name, packed, isStored, size, checksum }: DirectoryEntry & { name: string }): Buffer {
  try {
    const content = isStored ? packed : inflateRawSync(packed, { maxOutputLength: size + 1 });
    if (content.length === size && crc32(content) === checksum) return content;
  } catch {
    // Data that cannot be inflated is the same damage as a wrong checksum.
  }
  throw damagedEntry(name);
}

async function* unpackInChunks(entry: DirectoryEntry & { name: string }): AsyncGenerator<Buffer> {
  const chunks = entry.isStored ? [entry.packed] : createInflateRaw({ chunkSize: CHUNK_BYTES }).end(entry.packed);
  let length = 0;
  let checksum = 0;
  try {
    for await (const chunk of chunks) {
      length += chunk.length;
      if (length > entry.size) break;
      checksum = crc32(chunk, checksum);
      yield chunk;
    }
  } catch {
    throw damagedEntry(entry.name);
  }
  if (length !== entry.size || checksum !== entry.checksum) throw damagedEntry(entry.name);
}

/** Chinese Windows writes names in GBK. */
const nameOf = (bytes: Buffer): string =>
  new TextDecoder(isUtf8(bytes) ? "utf-8" : "gb18030").decode(bytes).replaceAll("\\", "/");

const repeatedName = (name: string): Refusal =>
  new Refusal(
    "FILE_UNREADABLE",
    t(
      `压缩包中有不止一个 ${name}，无法确定以哪个为准。请重新生成该文件。`,
      `The zip holds ${name} more than once, so it is unclear which is meant. Make the file again.`,
    ),
  );

/** A zip's files by their names in lower case, each unpacked only when it is read. */
export async function zipEntries(content: Uint8Array): Promise<Map<string, ZipEntry>> {
  const entries = new Map<string, ZipEntry>();
  for (const listed of await readDirectory(Buffer.from(content.buffer, content.byteOffset, content.length))) {
    const name = nameOf(listed.rawName);
    const isFolder = name.endsWith("/");
    if (isFolder) continue;
    if (entries.has(name.toLowerCase())) throw repeatedName(name);
    const entry = { ...listed, name };
    entries.set(name.toLowerCase(), {
      name,
      size: entry.size,
      whole: () => unpackWhole(entry),
      chunks: () => unpackInChunks(entry),
    });
  }
  return entries;
}

export const unpackedSize = (entries: Map<string, ZipEntry>): number =>
  [...entries.values()].reduce((total, { size }) => total + size, 0);

/**
 * Checks every entry's CRC-32 by unpacking it and keeping nothing. The check comes at an entry's end, which a reader
 * that stops early, as at a sheet's header, would never reach.
 */
export async function requireIntact(entries: Map<string, ZipEntry>): Promise<void> {
  for (const entry of entries.values()) for await (const _chunk of entry.chunks());
}
