import { and, eq, gt, isNull, max, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { type DepositoryTx, unsafeAsDepository } from "@/db/client";
import { exceptions } from "@/db/schema/timetable";
import { linkTo } from "@/lib/links";
import { Refusal, type RefusalCode } from "@/lib/refusal";
import { type Text, t, verbatim } from "@/lib/text";
import { notify } from "@/server/platform/access/inbox";
import { operatorOrgId } from "@/server/platform/access/organisations";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";

export type Exception = { key: string; code: RefusalCode; message: Text };

/** Trouble that the operator must follow up, and that stops nobody else. Returns those that are new. */
export async function raiseExceptions<T extends Exception>(ctx: DepositoryContext, met: T[]): Promise<T[]> {
  if (met.length === 0) return [];
  const given = JSON.stringify(met.map(({ key, code, message }) => ({ key, code, message })));
  const rows = await ctx.tx.execute<{ key: string }>(sql`
    insert into ${exceptions} (key, code, message, raised_at)
    select met.key, met.code, met.message, ${ctx.now}
    from json_to_recordset(${given}::json) as met (key text, code text, message jsonb)
    on conflict do nothing
    returning ${exceptions.key}`);
  const keys = new Set(rows.map(({ key }) => key));
  const raised = met.filter(({ key }) => keys.has(key));
  const orgId = await operatorOrgId(ctx.tx);
  await notify(
    ctx,
    raised.map(({ message }) => ({ orgId, message, page: linkTo("exceptions") })),
  );
  return raised;
}

/** Says whether it is new. */
export const raiseException = async (ctx: DepositoryContext, exception: Exception): Promise<boolean> =>
  (await raiseExceptions(ctx, [exception])).length > 0;

export async function openExceptionKeys({ tx }: DepositoryContext, prefix: string): Promise<string[]> {
  const rows = await tx
    .select({ key: exceptions.key })
    .from(exceptions)
    .where(and(sql`starts_with(${exceptions.key}, ${prefix})`, isNull(exceptions.resolvedAt)));
  return rows.map(({ key }) => key);
}

export const countOpenExceptions = async (tx: DepositoryTx): Promise<number> =>
  tx.$count(exceptions, isNull(exceptions.resolvedAt));

/** Zero if there has been none. */
export async function lastExceptionId(tx: DepositoryTx): Promise<number> {
  const [last] = await tx.select({ id: max(exceptions.id) }).from(exceptions);
  return last?.id ?? 0;
}

/** The messages of the first exceptions that were raised after the one with this id. */
export async function exceptionsAfter(tx: DepositoryTx, { id, limit }: { id: number; limit: number }): Promise<Text[]> {
  const raised = await tx
    .select({ message: exceptions.message })
    .from(exceptions)
    .where(gt(exceptions.id, id))
    .orderBy(exceptions.id)
    .limit(limit);
  return raised.map(({ message }) => message);
}

/** For trouble that has gone away by itself. */
export async function resolveExceptions({ tx, now }: DayContext, keys: string[], resolution: Text): Promise<void> {
  if (keys.length === 0) return;
  // A firm can end the trouble itself, as by sending a late NAV, but only the depository may write exceptions.
  await unsafeAsDepository({ tx }, async (depository) => {
    await depository.tx
      .update(exceptions)
      .set({ resolvedAt: now, resolution })
      .where(and(anyOf(exceptions.key, keys), isNull(exceptions.resolvedAt)));
  });
}

export async function closeException(
  { tx, now, effect }: DepositoryContext,
  { id, comment }: { id: number; comment: string },
): Promise<void> {
  const [closed] = await tx
    .update(exceptions)
    .set({ resolvedAt: now, resolution: verbatim(comment) })
    .where(and(eq(exceptions.id, id), isNull(exceptions.resolvedAt)))
    .returning({ code: exceptions.code, message: exceptions.message });
  if (!closed)
    throw new Refusal("NOT_FOUND", t(`没有编号为 ${id} 的未了结异常。`, `There is no open exception ${id}.`));
  effect.about(closed.code);
  effect.fact(t("异常", "Exception"), closed.message);
}

/** Runs one fund's or one participant's part of a step. A refusal undoes that part alone, and becomes an exception. */
export async function isolated<T>(
  ctx: DepositoryContext,
  { key, subject }: { key: string; subject: Text },
  work: () => Promise<T>,
): Promise<T | undefined> {
  try {
    return await ctx.tx.transaction(work);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const { code, message } = error.detail;
    await raiseException(ctx, {
      key,
      code,
      message: t(`${subject.zh}：${message.zh}`, `${subject.en}: ${message.en}`),
    });
    return undefined;
  }
}
