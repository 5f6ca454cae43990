import { createHash } from "node:crypto";
import { Refusal } from "@/lib/refusal";
import { verbatim } from "@/lib/text";

// A backup is gzip over frames: a kind in one byte, a length in four, and the content. It has a header, then for each
// table its name and its rows in PostgreSQL's COPY text, and last the SHA-256 of all that went before.

export const FORMAT = "jiesuan-backup-1";

export type Header = { format: string; takenAt: string; migrations: string[]; sequences: Record<string, string> };
export type TableStart = { name: string; columns: string[] };

const KINDS = ["header", "table", "rows", "digest"] as const;
export type Frame = { kind: (typeof KINDS)[number]; content: Buffer };

const PREFIX_BYTES = 5;
const MAX_FRAME_BYTES = 1 << 20;

export const jsonFrame = (kind: Frame["kind"], value: Header | TableStart): Frame => ({
  kind,
  content: Buffer.from(JSON.stringify(value)),
});

export const damaged = (cause: string): Refusal =>
  new Refusal("BACKUP_DAMAGED", verbatim(`This is not a whole backup: ${cause}. Nothing was restored.`));

function encoded({ kind, content }: Frame): Buffer {
  const prefix = Buffer.of(KINDS.indexOf(kind), 0, 0, 0, 0);
  prefix.writeUInt32BE(content.length, 1);
  return Buffer.concat([prefix, content]);
}

export async function* encodeFrames(frames: AsyncIterable<Frame>): AsyncGenerator<Buffer> {
  const hash = createHash("sha256");
  for await (const { kind, content } of frames) {
    for (let start = 0; start < content.length; start += MAX_FRAME_BYTES) {
      const bytes = encoded({ kind, content: content.subarray(start, start + MAX_FRAME_BYTES) });
      hash.update(bytes);
      yield bytes;
    }
  }
  yield encoded({ kind: "digest", content: hash.digest() });
}

/** It throws at the end unless the digest is there and agrees. */
export async function* decodeFrames(chunks: AsyncIterable<Buffer>): AsyncGenerator<Frame> {
  const hash = createHash("sha256");
  let pending: Buffer = Buffer.alloc(0);
  let isWhole = false;
  for await (const chunk of chunks) {
    pending = Buffer.concat([pending, chunk]);
    while (pending.length >= PREFIX_BYTES) {
      const kind = KINDS[pending.readUInt8(0)];
      const end = PREFIX_BYTES + pending.readUInt32BE(1);
      if (!kind || isWhole || end > PREFIX_BYTES + MAX_FRAME_BYTES) throw damaged("it holds something else");
      if (pending.length < end) break;
      const content = pending.subarray(PREFIX_BYTES, end);
      if (kind !== "digest") {
        hash.update(pending.subarray(0, end));
        yield { kind, content };
      } else if (content.equals(hash.digest())) isWhole = true;
      else throw damaged("its checksum does not agree");
      pending = pending.subarray(end);
    }
  }
  if (!isWhole || pending.length > 0) throw damaged("it is cut short");
}
