import { arrayContains, eq } from "drizzle-orm";
import { organisations } from "@/db/schema/access";
import { lofParticipants } from "@/db/schema/lof";
import { markets } from "@/lib/choices";
import { keysOf } from "@/lib/collections";
import { type OutgoingFileType, outgoingFileTypes } from "@/lib/rulebooks/lof/choices";
import { t } from "@/lib/text";
import type { Cutoff, DepositoryContext } from "@/server/platform/context/context";
import { isolated } from "@/server/platform/timetable/exceptions";
import type { Step, StepCounts } from "@/server/platform/timetable/timetable";
import { CONFIRMATION_TIME, STATUS_TIME } from "@/server/rulebooks/lof/hours";
import type { Recipient } from "./answers";
import { FILE_TYPES } from "./codes";
import { makeFiles, storeFiles } from "./sent-files";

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

/** Returns how many of the files have any record. */
async function sendFilesDueAt(ctx: DepositoryContext, time: Cutoff): Promise<number> {
  const recipients = await loadRecipients(ctx);
  if (recipients.length === 0) return 0;
  let filled = 0;
  for (const fileType of OUTGOING_TYPES.filter((type) => sendingTimeOf(type) === time)) {
    const made = await makeFiles(ctx, ctx.today, fileType, recipients);
    await storeFiles(ctx.tx, made);
    filled += made.filter(({ records }) => records.length > 0).length;
  }
  return filled;
}

function sendingStep({ key, label, at }: Pick<Step, "key" | "label" | "at">): Step {
  async function run(ctx: DepositoryContext): Promise<StepCounts> {
    // A rehearsal looks only at cash and shares, and holds up every firm's writes while it runs.
    if (ctx.rehearsal) return { processed: 0, failed: 0 };
    const filled = await isolated(ctx, { key: `${key}:${ctx.today}`, subject: label }, () => sendFilesDueAt(ctx, at));
    return filled === undefined ? { processed: 0, failed: 1 } : { processed: filled, failed: 0 };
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
