import { arrayContains, eq } from "drizzle-orm";
import { organisations } from "@/db/schema/access";
import { lofParticipants } from "@/db/schema/lof";
import { markets } from "@/lib/choices";
import { keysOf } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { type OutgoingFileType, outgoingFileTypes } from "@/lib/rulebooks/lof/choices";
import { headed, joinTexts, type Text, t } from "@/lib/text";
import { notify } from "@/server/platform/access/inbox";
import type { Cutoff, DepositoryContext } from "@/server/platform/context/context";
import { isolated, raiseException } from "@/server/platform/timetable/exceptions";
import type { Step, StepCounts } from "@/server/platform/timetable/timetable";
import { CONFIRMATION_TIME, STATUS_TIME } from "@/server/rulebooks/lof/hours";
import type { Recipient } from "./answers";
import { FILE_TYPES, REGISTRAR_OF, WIDEST_VERSION } from "./codes";
import { loadFileMaker, type SentFile, storeFiles } from "./sent-files";

export const OUTGOING_TYPES: OutgoingFileType[] = keysOf(outgoingFileTypes).sort();

/** File 07 goes out before the day's orders, and the rest when confirmations close. */
export const sendingTimeOf = (fileType: OutgoingFileType): Cutoff =>
  fileType === FILE_TYPES.fundStatus ? STATUS_TIME : CONFIRMATION_TIME;

async function loadRecipients({ tx }: DepositoryContext): Promise<Recipient[]> {
  const distributors = await tx
    .select({ id: organisations.id, code: organisations.code, version: lofParticipants.fileVersion })
    .from(lofParticipants)
    .innerJoin(organisations, eq(organisations.id, lofParticipants.orgId))
    .where(arrayContains(organisations.roles, ["distributor"]))
    .orderBy(organisations.id);
  return distributors.flatMap(({ version, ...firm }) => keysOf(markets).map((market) => ({ firm, market, version })));
}

type Topic = { key: string; subject: Text };

/** What an exception about one recipient's file of today is known and headed by. */
function topicOf({ today }: DepositoryContext, fileType: OutgoingFileType, { firm, market }: Recipient): Topic {
  const registrar = REGISTRAR_OF[market];
  return {
    key: `lof.file:${today}:${firm.code}:${registrar}:${fileType}`,
    subject: t(
      `注册登记人 ${registrar} 于 ${today} 发给 ${firm.code} 的 ${fileType} 文件`,
      `File ${fileType} of ${today}, from registrar ${registrar} to ${firm.code}`,
    ),
  };
}

/** It names the field and not the value, which may be a holder's identity number or bank account. */
async function reportOverflow(ctx: DepositoryContext, topic: Topic, file: SentFile, field: string): Promise<void> {
  const { version, orgId } = file;
  const fault = t(
    `有一个值放不进 ${version} 版的字段 ${field}，因此无法下载。`,
    `A value does not fit the field ${field} of version ${version}, so the file cannot be fetched.`,
  );
  const remedy = t(
    `运营方可将该机构改为 ${WIDEST_VERSION} 版，其字段最宽。`,
    `The operator can move the firm to version ${WIDEST_VERSION}, whose fields are the widest.`,
  );
  const message = headed(topic.subject, version === WIDEST_VERSION ? fault : joinTexts([fault, remedy], " "));
  await raiseException(ctx, { key: topic.key, code: "VALUE_DOES_NOT_FIT", message });
  await notify(ctx, [{ orgId, message, page: linkTo("files") }]);
}

/** It counts the files that have any record, and those that cannot be fetched. Those hold up no other file. */
async function sendFilesDueAt(ctx: DepositoryContext, time: Cutoff): Promise<StepCounts> {
  const counts = { processed: 0, failed: 0 };
  const recipients = await loadRecipients(ctx);
  if (recipients.length === 0) return counts;
  for (const fileType of OUTGOING_TYPES.filter((type) => sendingTimeOf(type) === time)) {
    const makeFile = await loadFileMaker(ctx, ctx.today, fileType);
    const files: SentFile[] = [];
    for (const recipient of recipients) {
      const topic = topicOf(ctx, fileType, recipient);
      const made = await isolated(ctx, topic, () => makeFile(recipient));
      if (!made || made.overflow) counts.failed += 1;
      if (!made) continue;
      const { file, overflow } = made;
      if (overflow) await reportOverflow(ctx, topic, file, overflow);
      if (file.records.length > 0) counts.processed += 1;
      files.push(file);
    }
    await storeFiles(ctx.tx, files);
  }
  return counts;
}

function sendingStep({ key, label, at }: Pick<Step, "key" | "label" | "at">): Step {
  async function run(ctx: DepositoryContext): Promise<StepCounts> {
    // A rehearsal looks only at cash and shares, and holds up every firm's writes while it runs.
    return ctx.rehearsal ? { processed: 0, failed: 0 } : sendFilesDueAt(ctx, at);
  }
  return { key, label, at, phase: "notices", roles: ["distributor"], run };
}

export const fileSteps: Step[] = [
  sendingStep({ key: "lof.status_files", label: t("生成 07 文件", "Send the 07 files"), at: STATUS_TIME }),
  sendingStep({
    key: "lof.answer_files",
    label: t("生成 02、04、05、06 文件", "Send the 02, 04, 05 and 06 files"),
    at: CONFIRMATION_TIME,
  }),
];
