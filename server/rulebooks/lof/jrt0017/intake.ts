import { and, eq } from "drizzle-orm";
import { anyOf, insertRows } from "@/db/bulk";
import { rehearse } from "@/db/client";
import { fileRecords } from "@/db/schema/lof-events";
import type { Effect } from "@/lib/effect";
import { MAX_PROBLEMS_LISTED } from "@/lib/limits";
import { present } from "@/lib/refusal";
import type { Registrar } from "@/lib/rulebooks/lof/choices";
import { headed, type Reply, type Text, t, verbatim } from "@/lib/text";
import { type Batch, readBatch } from "@/server/files/jrt0017/batch";
import { fileToApply } from "@/server/platform/access/stored-files";
import type { ActorContext } from "@/server/platform/context/context";
import { EffectRecorder } from "@/server/platform/context/effect-recorder";
import { requireOpen } from "@/server/platform/timetable/timetable";
import { alreadySent } from "@/server/platform/uploads/repeats";
import { identifyFile, lastSent, recordSent } from "@/server/platform/uploads/sent-files";
import { loadAdmissions } from "@/server/rulebooks/lof/funds/participants";
import { fileWindow } from "@/server/rulebooks/lof/hours";
import { bookAccountRecords } from "./account-records";
import { attempt, type Entry } from "./entry";
import { bookOrderRecords } from "./order-records";
import { filledFields, fingerprintOf, withoutRepeats } from "./repeats";
import { returnCodeOf, SUCCESS } from "./return-codes";
import { requireAddressed, screen } from "./screening";
import { showRecords } from "./shown-records";

export type Receipt = {
  files: { name: string; type: string; version: string; records: number }[];
  skipped: string[];
  accepted: number;
  /** Records that were accepted earlier today, and have only come again. They count as neither accepted nor rejected. */
  repeated: number;
  rejectedCount: number;
  rejected: { file: string; line: number; serialNo: string; returnCode: string; message: Text }[];
};

function entriesOf(files: Batch["files"]): Entry[] {
  return files.flatMap(({ name, type, receiver, records, firstRecordLine }) =>
    records.map(
      (record, index): Entry => ({
        file: name,
        line: firstRecordLine + index,
        type,
        registrar: receiver as Registrar,
        businessCode: record.BusinessCode ?? "",
        record,
        fingerprint: fingerprintOf(receiver, type, record),
        accountAsSent: record.TAAccountID ?? record.TransactionAccountID,
      }),
    ),
  );
}

/** Only an accepted record uses its application number up. A rejected one may be corrected and sent again under it. */
async function usedSerialNos({ tx, actor }: ActorContext, entries: Entry[]): Promise<Set<string>> {
  const serialNos = entries.flatMap(({ record }) => record.AppSheetSerialNo ?? []);
  const earlier = await tx
    .select({ serialNo: fileRecords.serialNo })
    .from(fileRecords)
    .where(
      and(
        eq(fileRecords.orgId, actor.orgId),
        eq(fileRecords.returnCode, SUCCESS),
        anyOf(fileRecords.serialNo, serialNos),
      ),
    );
  return new Set(earlier.map(({ serialNo }) => serialNo));
}

async function book(ctx: ActorContext, { files, skipped }: Batch): Promise<Receipt> {
  const { tx, actor, today } = ctx;
  const sent = entriesOf(files);
  const entries = await withoutRepeats(ctx, sent);
  const repeated = sent.length - entries.length;
  const used = await usedSerialNos(ctx, entries);
  for (const entry of entries) attempt(entry, () => screen(ctx, entry, used));
  // The effect must be the same at the preview and at the booking. What the verbs record would name new accounts, whose
  // numbers may change in between, so they get a recorder of their own and only its doubts are kept.
  const verbs = { ...ctx, effect: new EffectRecorder() };
  await bookAccountRecords(verbs, entries);
  await bookOrderRecords(verbs, entries);
  ctx.effect.absorbDoubts(verbs.effect);
  showRecords(ctx.effect, entries, repeated);

  const rows = entries.map(({ type, registrar, businessCode, record, fingerprint, problem, orderNo }) => ({
    orgId: actor.orgId,
    registrar,
    fileType: type,
    date: today,
    serialNo: record.AppSheetSerialNo ?? "",
    businessCode,
    orderNo,
    fields: filledFields(record),
    fingerprint,
    returnCode: problem ? returnCodeOf(problem, businessCode) : SUCCESS,
    reason: problem?.message,
  }));
  await insertRows(tx, fileRecords, rows);
  const rejected = entries.flatMap(({ file, line, record, problem, businessCode }) =>
    problem
      ? {
          file,
          line,
          serialNo: record.AppSheetSerialNo ?? "",
          returnCode: returnCodeOf(problem, businessCode),
          message: problem.message,
        }
      : [],
  );
  return {
    files: files.map(({ name, type, version, records }) => ({ name, type, version, records: records.length })),
    skipped,
    accepted: entries.length - rejected.length,
    repeated,
    rejectedCount: rejected.length,
    rejected: rejected.slice(0, MAX_PROBLEMS_LISTED),
  };
}

const NOTHING_NEW = t(
  "其中已受理的记录不会重复入账，其余记录仍会被拒绝。若确是新的业务，请使用新的申请单编号。",
  "What it had accepted is not booked again, and any other record would still be rejected. New business needs new application numbers.",
);

async function takeIn(ctx: ActorContext, fileId: string): Promise<Receipt> {
  const { name, content } = await fileToApply(ctx, fileId);
  const batch = await readBatch(name, content);
  ctx.effect.about(name);
  const admissionOf = await loadAdmissions(ctx.tx);
  const { fileVersion } = admissionOf({ id: ctx.actor.orgId, name: ctx.actor.orgName });
  for (const file of batch.files) requireAddressed(ctx, fileVersion, file);
  requireOpen(ctx, fileWindow);
  const rows = batch.files.flatMap(({ date, receiver, records }) =>
    records.map((record) => ({ date, receiver, ...record })),
  );
  const identity = identifyFile("jrt0017", rows);
  const earlier = await lastSent(ctx, identity);
  const receipt = await book(ctx, batch);
  if (earlier && receipt.accepted === 0) throw alreadySent(earlier, NOTHING_NEW);
  // A file that books nothing, being empty or wholly rejected, may come any number of times.
  if (receipt.accepted > 0) await recordSent(ctx, identity, fileId);
  return receipt;
}

/** Books the files and undoes it, to give the receipt and the effect that sending them would have. */
export function previewFiles(
  outer: ActorContext,
  fileId: string,
  describeEffect: (ctx: ActorContext) => Promise<Effect>,
): Promise<Receipt & { effect: Effect }> {
  const ctx = { ...outer, effect: new EffectRecorder(true) };
  return rehearse(ctx.tx, async () => {
    const receipt = await takeIn(ctx, fileId);
    return { ...receipt, effect: await describeEffect(ctx) };
  });
}

export async function receiveFiles(
  ctx: ActorContext,
  fileId: string,
): Promise<Reply & Pick<Receipt, "accepted" | "repeated" | "rejectedCount">> {
  const { accepted, repeated, rejectedCount } = await takeIn(ctx, fileId);
  const repeats =
    repeated > 0
      ? t(`另有 ${repeated} 条今日已受理，未重复入账。`, ` Accepted earlier today, and not booked again: ${repeated}.`)
      : verbatim("");
  const message = t(
    `已受理 ${accepted} 条记录，拒绝 ${rejectedCount} 条。${repeats.zh}结果见下一交易日的 02、04 文件。`,
    `Records accepted: ${accepted}. Rejected: ${rejectedCount}.${repeats.en} The next trading day's 02 and 04 files answer them all.`,
  );
  const subject = present(ctx.effect.subject, "the file's name");
  return { accepted, repeated, rejectedCount, message: headed(subject, message), warning: rejectedCount > 0 };
}
