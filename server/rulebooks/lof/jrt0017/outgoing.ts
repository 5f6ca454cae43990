import { zipSync } from "fflate";
import type { z } from "zod";
import { keysOf } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import { outgoingFileTypes, registrars } from "@/lib/rulebooks/lof/choices";
import { t } from "@/lib/text";
import { dataFileName, type Envelope, indexFileName } from "@/server/files/jrt0017/layouts";
import { writeDataFile, writeIndexFile } from "@/server/files/jrt0017/write";
import type { Download } from "@/server/files/output";
import type { ActorContext } from "@/server/platform/context/context";
import { momentOf } from "@/server/platform/timetable/timetable";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { loadAdmissions } from "@/server/rulebooks/lof/funds/participants";
import { CONFIRMATION_TIME, STATUS_TIME } from "@/server/rulebooks/lof/hours";
import { type Answer, directAnswers, type FileDay, fileDay } from "./answers";
import { FILE_TYPES, REGISTRAR_OF, toFileDate } from "./codes";
import { transactionAnswers } from "./confirmations";
import { dividendRecords } from "./dividend-records";
import { fundRecords } from "./fund-records";
import { holdingRecords } from "./holding-records";

type OutgoingType = keyof typeof outgoingFileTypes;

const RECORDS_OF: Record<OutgoingType, (day: FileDay) => Promise<Answer[]>> = {
  [FILE_TYPES.accountAnswers]: (day) => directAnswers(day, FILE_TYPES.accountApplications),
  [FILE_TYPES.transactionAnswers]: transactionAnswers,
  [FILE_TYPES.holdings]: holdingRecords,
  [FILE_TYPES.dividends]: dividendRecords,
  [FILE_TYPES.fundStatus]: fundRecords,
};

export const outgoingFields = form({
  date: valid.date(),
  registrar: valid.choice(registrars),
  fileType: valid.choice(outgoingFileTypes).optional(),
});
type Wanted = z.output<typeof outgoingFields>;

/** The wanted file types, or a refusal if any is not yet final. File 07 is final at 08:00, and the rest at noon. */
export function readyTypes(ctx: ActorContext, { date, fileType }: Wanted): OutgoingType[] {
  ctx.calendar.requireTradingDay(date, "date");
  const readyAt = (type: OutgoingType): string =>
    momentOf(ctx, type === FILE_TYPES.fundStatus ? STATUS_TIME : CONFIRMATION_TIME, date);
  const wanted = fileType ? [fileType] : keysOf(outgoingFileTypes).sort();
  const late = wanted.find((type) => readyAt(type) > ctx.caughtUpTo);
  if (!late) return wanted;
  throw new Refusal(
    "NOT_READY",
    t(`${date} 的 ${late} 文件于 ${readyAt(late)} 生成。`, `File ${late} of ${date} is ready at ${readyAt(late)}.`),
    { field: "date" },
  );
}

/** One file, or all five zipped with their two indexes, in the distributor's own version. */
export async function outgoingFiles(ctx: ActorContext, wanted: Wanted): Promise<Download> {
  const { tx, actor } = ctx;
  const admissionOf = await loadAdmissions(tx);
  const { fileVersion: version } = admissionOf({ id: actor.orgId, name: actor.orgName });
  const envelope: Envelope = {
    version,
    creator: wanted.registrar,
    receiver: actor.orgCode,
    date: toFileDate(wanted.date),
  };
  const types = readyTypes(ctx, wanted);
  const day = fileDay(ctx, version, wanted.registrar === REGISTRAR_OF.SH ? "SH" : "SZ", wanted.date);
  const files: Record<string, Uint8Array> = {};
  for (const type of types) {
    const records = await RECORDS_OF[type](day);
    files[dataFileName(envelope, type)] = writeDataFile(envelope, type, records);
  }
  if (wanted.fileType)
    return {
      fileName: dataFileName(envelope, wanted.fileType),
      contentType: "text/plain; charset=gb18030",
      body: Object.values(files),
    };

  const names = (...listed: string[]): string[] => listed.map((type) => dataFileName(envelope, type));
  files[indexFileName(envelope, "OFI")] = writeIndexFile(
    envelope,
    names(FILE_TYPES.accountAnswers, FILE_TYPES.transactionAnswers, FILE_TYPES.holdings, FILE_TYPES.dividends),
  );
  files[indexFileName(envelope, "OFJ")] = writeIndexFile(envelope, names(FILE_TYPES.fundStatus));
  return {
    fileName: indexFileName(envelope, "OFI").replace(/TXT$/, "zip"),
    contentType: "application/zip",
    body: [zipSync(files)],
  };
}
