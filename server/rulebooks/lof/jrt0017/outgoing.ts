import { zipSync } from "fflate";
import type { z } from "zod";
import { unsafeAsDepository } from "@/db/client";
import type { FileVersion } from "@/lib/jrt0017-versions";
import { present, Refusal } from "@/lib/refusal";
import { type OutgoingFileType, outgoingFileTypes, registrars } from "@/lib/rulebooks/lof/choices";
import { t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import { dataFileName, type Envelope, indexFileName } from "@/server/files/jrt0017/layouts";
import { writeDataFile, writeIndexFile } from "@/server/files/jrt0017/write";
import type { Download } from "@/server/files/output";
import type { ActorContext, DepositoryContext } from "@/server/platform/context/context";
import type { ServedDownload } from "@/server/platform/lists/export";
import { momentOf } from "@/server/platform/timetable/timetable";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { loadAdmissions } from "@/server/rulebooks/lof/funds/participants";
import type { Recipient } from "./answers";
import { FILE_TYPES, MARKET_OF, toFileDate, WIDEST_VERSION } from "./codes";
import { loadFileMaker, recordsOf, type SentFile, storedFile, storeFiles } from "./sent-files";
import { OUTGOING_TYPES, sendingTimeOf } from "./steps";

export const outgoingFields = form({
  date: valid.date(),
  registrar: valid.choice(registrars),
  fileType: valid.choice(outgoingFileTypes).optional(),
});
type Wanted = z.output<typeof outgoingFields>;

/** The wanted file types, or a refusal if any has not yet gone out. */
export function readyTypes(ctx: ActorContext, { date, fileType }: Wanted): OutgoingFileType[] {
  ctx.calendar.requireTradingDay(date, "date");
  const readyAt = (type: OutgoingFileType): string => momentOf(ctx, sendingTimeOf(type), date);
  const wanted = fileType ? [fileType] : OUTGOING_TYPES;
  const late = wanted.find((type) => readyAt(type) > ctx.caughtUpTo);
  if (!late) return wanted;
  throw new Refusal(
    "NOT_READY",
    t(`${date} 的 ${late} 文件于 ${readyAt(late)} 生成。`, `File ${late} of ${date} is ready at ${readyAt(late)}.`),
    { field: "date" },
  );
}

/**
 * No step stored the files of a day before the depository began to keep them, or before the firm was admitted.
 * Those are made when they are first fetched, and are also returned as `unstored`.
 */
async function findFiles(
  ctx: DepositoryContext,
  date: IsoDate,
  types: OutgoingFileType[],
  recipient: Recipient,
): Promise<{ found: SentFile[]; unstored: SentFile[] }> {
  const found: SentFile[] = [];
  const unstored: SentFile[] = [];
  for (const type of types) {
    const stored = await storedFile(ctx.tx, date, type, recipient);
    if (stored) {
      found.push(stored);
      continue;
    }
    const makeFile = await loadFileMaker(ctx, date, type);
    const { file } = await makeFile(recipient);
    found.push(file);
    unstored.push(file);
  }
  return { found, unstored };
}

type WrittenFile = { fileType: OutgoingFileType; envelope: Envelope; name: string; content: Buffer };

/**
 * Writes a file in the version that it went out in. One with a value too long for that version could never be fetched,
 * so it is written in the widest, once the firm has moved to that.
 */
function write(file: SentFile, recipient: Recipient): WrittenFile {
  const { fileType, registrar, date } = file;
  const records = recordsOf(file);
  const inVersion = (version: FileVersion): WrittenFile => {
    const envelope = { version, creator: registrar, receiver: recipient.firm.code, date: toFileDate(date) };
    const content = writeDataFile(envelope, fileType, records);
    return { fileType, envelope, name: dataFileName(envelope, fileType), content };
  };
  try {
    return inVersion(file.version);
  } catch (error) {
    if (error instanceof Refusal && recipient.version === WIDEST_VERSION) return inVersion(WIDEST_VERSION);
    throw error;
  }
}

function indexOf(prefix: "OFI" | "OFJ", listed: WrittenFile[]): { name: string; content: Buffer } {
  const { envelope } = present(listed[0], "a file for the index");
  const names = listed.map(({ name }) => name);
  return { name: indexFileName(envelope, prefix), content: writeIndexFile(envelope, names) };
}

function zipped(date: IsoDate, files: WrittenFile[]): Download {
  const answers = files.filter(({ fileType }) => fileType !== FILE_TYPES.fundStatus);
  const statuses = files.filter(({ fileType }) => fileType === FILE_TYPES.fundStatus);
  const answerIndex = indexOf("OFI", answers);
  const entries = [...files, answerIndex, indexOf("OFJ", statuses)].map(({ name, content }) => [name, content]);
  // A zip dates each entry, by default with the present time, which would make every download differ.
  const body = zipSync(Object.fromEntries(entries), { mtime: `${date}T12:00:00` });
  return { fileName: answerIndex.name.replace(/TXT$/, "zip"), contentType: "application/zip", body: [body] };
}

function alone([file]: WrittenFile[]): Download {
  const { name, content } = present(file, "the wanted file");
  return { fileName: name, contentType: "text/plain; charset=gb18030", body: [content] };
}

/** One file, or all five zipped with their two indexes. */
export async function outgoingFiles(ctx: ActorContext, wanted: Wanted): Promise<ServedDownload> {
  const { tx, actor } = ctx;
  const admissionOf = await loadAdmissions(tx);
  const { fileVersion: version } = admissionOf({ id: actor.orgId, name: actor.orgName });
  const recipient = { firm: { id: actor.orgId, code: actor.orgCode }, market: MARKET_OF[wanted.registrar], version };
  const types = readyTypes(ctx, wanted);
  // Only the depository reads the stored files. Each of them is one recipient's, and is made only from its own rows.
  const { found, unstored } = await unsafeAsDepository(ctx, (depository) =>
    findFiles(depository, wanted.date, types, recipient),
  );
  const files = found.map((file) => write(file, recipient));
  const download = wanted.fileType ? alone(files) : zipped(wanted.date, files);
  if (unstored.length === 0) return download;
  return { ...download, keep: (depository) => storeFiles(depository, unstored) };
}
