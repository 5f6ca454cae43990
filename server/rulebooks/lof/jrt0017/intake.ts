import { and, eq } from "drizzle-orm";
import { anyOf, insertRows } from "@/db/bulk";
import { rehearse } from "@/db/client";
import { fileRecords } from "@/db/schema/lof-events";
import { ownValue } from "@/lib/collections";
import type { Effect } from "@/lib/effect";
import type { FileVersion } from "@/lib/jrt0017-versions";
import { MAX_PROBLEMS_LISTED } from "@/lib/limits";
import { present, Refusal } from "@/lib/refusal";
import { type Registrar, registrars } from "@/lib/rulebooks/lof/choices";
import { headed, type Reply, type Text, t } from "@/lib/text";
import { timeOf } from "@/server/engine/dates";
import { type Batch, readBatch } from "@/server/files/jrt0017/batch";
import { fileToApply } from "@/server/platform/access/stored-files";
import type { ActorContext } from "@/server/platform/context/context";
import { EffectRecorder } from "@/server/platform/context/effect-recorder";
import { requireOpen } from "@/server/platform/timetable/timetable";
import { onlyNewUpload } from "@/server/platform/uploads/upload";
import { loadAdmissions } from "@/server/rulebooks/lof/funds/participants";
import { fileWindow, MARKET_CLOSE } from "@/server/rulebooks/lof/hours";
import { ACCOUNT_CODES, bookAccountRecords } from "./account-records";
import { returnCodeOf, SUCCESS, toFileDate } from "./codes";
import { attempt, type Entry, rejection } from "./entry";
import { bookOrderRecords, ORDER_CODES } from "./order-records";
import { showRecords } from "./shown-records";

const CODES_OF: Record<string, string[]> = { "01": ACCOUNT_CODES, "03": ORDER_CODES };

/** A fault in the envelope refuses the file. A fault in a record is answered with its return code. */
function requireAddressed(
  { actor, today }: ActorContext,
  agreed: FileVersion,
  { name, version, type, creator, receiver, date }: Batch["files"][number],
): void {
  const faults: [boolean, number, Text][] = [
    // Version 22 has wider fields, which an answer in an older version could not repeat.
    [
      version === "22" && agreed !== "22",
      2,
      t(
        `文件为 22 版，而贵机构约定的是 ${agreed} 版。`,
        `it is version 22, and your firm is set to version ${agreed}.`,
      ),
    ],
    [
      creator.toUpperCase() !== actor.orgCode,
      3,
      t(
        `文件创建人是 ${creator}，而贵机构是 ${actor.orgCode}。`,
        `its creator is ${creator}, and your firm is ${actor.orgCode}.`,
      ),
    ],
    [
      !ownValue(registrars, receiver),
      4,
      t(`文件接收人应为 98 或 99，而不是 ${receiver}。`, `its receiver must be 98 or 99, not ${receiver}.`),
    ],
    [
      date !== toFileDate(today),
      5,
      t(
        `文件日期是 ${date}，而今日是 ${toFileDate(today)}。`,
        `it is dated ${date}, and today is ${toFileDate(today)}.`,
      ),
    ],
    [
      !ownValue(CODES_OF, type),
      7,
      t(`销售机构只能发送 01 和 03 文件，而不是 ${type}。`, `a distributor sends files 01 and 03, not ${type}.`),
    ],
  ];
  const [, line, message] = faults.find(([isFault]) => isFault) ?? [];
  if (message)
    throw new Refusal(
      "BAD_JRT_FILE",
      t(`${name} 第 ${line} 行：${message.zh}`, `${name}: Line ${line}: ${message.en}`),
    );
}

function screen(ctx: ActorContext, { type, businessCode, record }: Entry, used: Set<string>): void {
  const serialNo = record.AppSheetSerialNo;
  if (!serialNo || used.has(serialNo))
    throw rejection("0139", t("申请单编号为空或已使用过。", "The application number is empty, or has been used."));
  used.add(serialNo);
  if (!CODES_OF[type]?.includes(businessCode))
    throw rejection("0103", t(`不受理业务代码 ${businessCode}。`, `The business code ${businessCode} is not taken.`));
  if ((record.DistributorCode?.toUpperCase() ?? ctx.actor.orgCode) !== ctx.actor.orgCode)
    throw rejection("0105", t("销售人代码不是贵机构的。", "The distributor code is not your firm's."));
  if (record.TransactionDate !== toFileDate(ctx.today))
    throw rejection("0201", t("交易日期不是今日。", "The transaction date is not today."));
  const close = ctx.timeOf(MARKET_CLOSE, ctx.today);
  const time = record.TransactionTime?.padStart(6, "0") ?? `${timeOf(ctx.now).replace(":", "")}00`;
  if (type === "03" && time >= `${close.replace(":", "")}00`)
    throw rejection("0209", t(`交易时间须早于 ${close}。`, `The transaction time must be before ${close}.`));
}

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
