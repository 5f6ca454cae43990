import { and, eq, isNull } from "drizzle-orm";
import { type DepositoryTx, unsafeAsDepository } from "@/db/client";
import { jobs } from "@/db/schema/access";
import { present, Refusal } from "@/lib/refusal";
import { type Reply, t } from "@/lib/text";
import type { ActorContext } from "@/server/platform/context/context";
import { queueJob } from "./queue";

// A job is a procedure that may take minutes, so it runs in the worker, as its user, while the page watches. Its row in
// `jobs` records the request, its progress and its answer.

export type Job = typeof jobs.$inferSelect;

export type JobState = Pick<Job, "progress" | "answer" | "refusal"> & { isFinished: boolean };

/** The record and its entry in the queue commit together. The caller has checked the actor's access and the input. */
export async function startJob(ctx: ActorContext, path: string, input: unknown): Promise<Reply & { jobId: string }> {
  const { tx, actor } = ctx;
  const [created] = await tx
    .insert(jobs)
    .values({ orgId: actor.orgId, userId: actor.userId, path, input, token: actor.token })
    .returning({ id: jobs.id, startedAt: jobs.startedAt });
  const job = present(created, "the new job");
  // A tenant has no access to the queue's schema.
  await unsafeAsDepository(ctx, (depository) => queueJob(depository.tx, job));
  return { jobId: job.id, message: t("已在后台开始。", "It has started in the background.") };
}

export async function jobState({ tx, actor }: ActorContext, id: string): Promise<JobState> {
  const [job] = await tx
    .select()
    .from(jobs)
    .where(and(eq(jobs.id, id), eq(jobs.userId, actor.userId)));
  if (!job) throw new Refusal("NOT_FOUND", t("找不到该任务。", "That job was not found."));
  return { progress: job.progress, answer: job.answer, refusal: job.refusal, isFinished: job.finishedAt !== null };
}

export const countUnfinishedJobs = async (tx: DepositoryTx): Promise<number> =>
  tx.$count(jobs, isNull(jobs.finishedAt));
