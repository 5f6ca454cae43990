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
import { onlyNewUpload } from "@/server/platform/uploads/upload";
import { loadAdmissions } from "@/server/rulebooks/lof/funds/participants";
import { fileWindow } from "@/server/rulebooks/lof/hours";
import { bookAccountRecords } from "./account-records";
import { returnCodeOf, SUCCESS } from "./codes";
import { attempt, type Entry } from "./entry";
import { bookOrderRecords } from "./order-records";
import { requireAddressed, screen } from "./screening";
import { showRecords } from "./shown-records";

export type Receipt = {
  files: { name: string; type: string; version: string; records: number }[];
  skipped: string[];
  accepted: number;
  rejectedCount: number;
  rejected: { file: string; line: number; serialNo: string; returnCode: string; message: Text }[];
};

/** An unused figure is zero. */
const filled = ([, value]: [string, string]): boolean => !/^0\.0+$/.test(value);

async function book(ctx: ActorContext, { files, skipped }: Batch): Promise<Receipt> {
  const { tx, actor, today } = ctx;
  const entries = files.flatMap(({ name, type, receiver, records, firstRecordLine }) =>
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
  const serialNos = entries.flatMap(({ record }) => record.AppSheetSerialNo ?? []);
  // A rejected record may be sent again, corrected, under its own number.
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
  const used = new Set(earlier.map(({ serialNo }) => serialNo));
  for (const entry of entries) attempt(entry, () => screen(ctx, entry, used));
  // What each verb records of itself would name the numbers of new accounts, so only its doubts are kept.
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
    fields: Object.fromEntries(Object.entries(record).filter(filled)),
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
  const { fileVersion } = (await loadAdmissions(ctx.tx))({ id: ctx.actor.orgId, name: ctx.actor.orgName });
  for (const file of batch.files) requireAddressed(ctx, fileVersion, file);
  requireOpen(ctx, fileWindow);
  const rows = batch.files.flatMap(({ date, receiver, records }) =>
    records.map((record) => ({ date, receiver, ...record })),
  );
  // A day with no business is sent too, and may be sent again.
  return rows.length === 0
    ? book(ctx, batch)
    : onlyNewUpload(ctx, { key: "jrt0017", fileId, rows }, () => book(ctx, batch));
}

/** Its effect is the one that sending the files would have. */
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
