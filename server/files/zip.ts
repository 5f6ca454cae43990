import { Zip, ZipDeflate } from "fflate";
import { MAX_UNPACKED_BYTES } from "@/lib/limits";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import type { Download } from "./output";

export const isZip = (bytes: Uint8Array): boolean =>
  [0x50, 0x4b, 0x03, 0x04].every((byte, index) => bytes[index] === byte);

export function requireUnpackable(size: number, limit = MAX_UNPACKED_BYTES): void {
  if (size <= limit) return;
  const megabytes = limit / 2 ** 20;
  throw new Refusal(
    "FILE_TOO_LARGE",
    t(`文件解压后超过 ${megabytes} MB，请拆分。`, `The file unpacks to more than ${megabytes} MB. Split it.`),
  );
}

/** Streams, so that no part is ever held whole. */
export async function* zipped(
  parts: AsyncIterable<Omit<Download, "contentType">> | Iterable<Omit<Download, "contentType">>,
): AsyncGenerator<Uint8Array> {
  const ready: Uint8Array[] = [];
  const zip = new Zip((error, chunk) => {
    if (error) throw error;
    ready.push(chunk);
  });
  for await (const { fileName, body } of parts) {
    const entry = new ZipDeflate(fileName, { level: 3 });
    zip.add(entry);
    for await (const chunk of body) {
      entry.push(chunk);
      yield* ready.splice(0);
    }
    entry.push(new Uint8Array(), true);
  }
  zip.end();
  yield* ready;
}
