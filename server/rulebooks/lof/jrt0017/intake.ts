import { and, eq } from "drizzle-orm";
import { anyOf, insertRows } from "@/db/bulk";
import { rehearse } from "@/db/client";
import { fileRecords } from "@/db/schema/lof-events";
import type { Effect } from "@/lib/effect";
import { MAX_PROBLEMS_LISTED } from "@/lib/limits";
import { present } from "@/lib/refusal";
import type { Registrar } from "@/lib/rulebooks/lof/choices";
import { headed, type Reply, type Text, t } from "@/lib/text";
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
import { returnCodeOf, SUCCESS } from "./return-codes";
import { requireAddressed, screen } from "./screening";
import { showRecords } from "./shown-records";

export type Receipt = {
  files: { name: string; type: string; version: string; records: number }[];
  skipped: string[];
  accepted: number;
  rejectedCount: number;
  rejected: { file: string; line: number; serialNo: string; returnCode: string; message: Text }[];
};

/** A file gives a figure that a record does not use as zero, which is not worth storing. */
function filledFields(record: Entry["record"]): Record<string, string> {
  return Object.fromEntries(Object.entries(record).filter(([, value]) => !/^0\.0+$/.test(value)));
}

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
  const entries = entriesOf(files);
  const used = await usedSerialNos(ctx, entries);
  for (const entry of entries) attempt(entry, () => screen(ctx, entry, used));
  // The effect must be the same at the preview and at the booking. What the verbs record would name new accounts, whose
  // numbers may change in between, so they get a recorder of their own and only its doubts are kept.
  const verbs = { ...ctx, effect: new EffectRecorder() };
  await bookAccountRecords(verbs, entries);
  await bookOrderRecords(verbs, entries);
  ctx.effect.absorbDoubts(verbs.effect);
  showRecords(ctx.effect, entries);

  const rows = entries.map(({ type, registrar, businessCode, record, problem, orderNo }) => ({
    orgId: actor.orgId,
    registrar,
    fileType: type,
    date: today,
    serialNo: record.AppSheetSerialNo ?? "",
    businessCode,
    orderNo,
    fields: filledFields(record),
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
    rejectedCount: rejected.length,
    rejected: rejected.slice(0, MAX_PROBLEMS_LISTED),
  };
}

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
  if (receipt.accepted > 0) await recordSent(ctx, identity, fileId);
  else if (earlier) throw alreadySent(earlier);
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
): Promise<Reply & Pick<Receipt, "accepted" | "rejectedCount">> {
  const { accepted, rejectedCount } = await takeIn(ctx, fileId);
  const message = t(
    `已受理 ${accepted} 条记录，拒绝 ${rejectedCount} 条。结果见下一交易日的 02、04 文件。`,
    `Records accepted: ${accepted}. Rejected: ${rejectedCount}. The next trading day's 02 and 04 files answer them all.`,
  );
  const subject = present(ctx.effect.subject, "the file's name");
  return { accepted, rejectedCount, message: headed(subject, message), warning: rejectedCount > 0 };
}
