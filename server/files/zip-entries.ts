import { crc32, createInflateRaw } from "node:zlib";
import { invariant } from "@/lib/refusal";

export type ZipEntry = { size: number; chunks: () => AsyncGenerator<Buffer> };

const [END_OF_DIRECTORY, ZIP64_END, DIRECTORY_ENTRY, ZIP64_SIZES, IN_ZIP64, STORED] = [
  0x06054b50, 0x06064b50, 0x02014b50, 1, 0xffffffff, 0,
];

/** Stops at the size that the directory gave, so a limit on that is a limit on this. */
async function* unpack(packed: Buffer, isStored: boolean, size: number, checksum: number): AsyncGenerator<Buffer> {
  let [length, sum] = [0, 0];
  for await (const chunk of isStored ? [packed] : createInflateRaw({ chunkSize: 1024 * 1024 }).end(packed)) {
    [length, sum] = [length + chunk.length, crc32(chunk, sum)];
    invariant(length <= size, "an entry is no longer than it says");
    yield chunk;
  }
  invariant(length === size && sum === checksum, "an entry is whole");
}

const signature = (value: number): Buffer => Buffer.from(Uint32Array.of(value).buffer);

/** A zip's files by their names in lower case, each unpacked only as it is read. It throws on any damage. */
export function zipEntries(content: Uint8Array): Map<string, ZipEntry> {
  const bytes = Buffer.from(content.buffer, content.byteOffset, content.length);
  const end = bytes.lastIndexOf(signature(END_OF_DIRECTORY));
  invariant(end >= 0, "a zip has a directory");
  let at = bytes.readUInt32LE(end + 16);
  if (at === IN_ZIP64) at = Number(bytes.readBigUInt64LE(bytes.lastIndexOf(signature(ZIP64_END)) + 48));
  const entries = new Map<string, ZipEntry>();
  while (bytes.readUInt32LE(at) === DIRECTORY_ENTRY) {
    const extra = at + 46 + bytes.readUInt16LE(at + 28);
    let wide = extra;
    const figure = (offset: number): number => {
      const value = bytes.readUInt32LE(at + offset);
      if (value !== IN_ZIP64) return value;
      if (wide === extra) {
        while (bytes.readUInt16LE(wide) !== ZIP64_SIZES) wide += 4 + bytes.readUInt16LE(wide + 2);
        wide -= 4;
      }
      wide += 8;
      return Number(bytes.readBigUInt64LE(wide));
    };
    const [size, packedSize, local] = [figure(24), figure(20), figure(42)];
    const start = local + 30 + bytes.readUInt16LE(local + 26) + bytes.readUInt16LE(local + 28);
    const [isStored, checksum] = [bytes.readUInt16LE(at + 10) === STORED, bytes.readUInt32LE(at + 16)];
    const name = bytes
      .toString("utf8", at + 46, extra)
      .replaceAll("\\", "/")
      .toLowerCase();
    entries.set(name, {
      size,
      chunks: () => unpack(bytes.subarray(start, start + packedSize), isStored, size, checksum),
    });
    at = extra + bytes.readUInt16LE(at + 30) + bytes.readUInt16LE(at + 32);
  }
  return entries;
}
