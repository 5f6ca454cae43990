import { eq, or, type SQL, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { lofOrders } from "@/db/schema/lof";
import type { IsoDate } from "@/server/engine/dates";
import { awaitingCheck } from "@/server/platform/access/four-eyes";
import { ownFile } from "@/server/platform/access/stored-files";
import type { ActorContext } from "@/server/platform/context/context";
import { knownCodes } from "@/server/platform/uploads/known-codes";
import { readRows } from "@/server/platform/uploads/read-rows";
import type { FormSchema } from "@/server/platform/validation/schema";

type Named = { orderNo: string };
type FundDay = { fund: string; applicationDate: IsoDate };

/**
 * The orders named in answers that await a checker. They are read from each request's input, since the effect stored
 * with a request lists only its first rows. `row` is the schema by which an uploaded file of answers is read.
 */
async function orderNumbersNamed(ctx: ActorContext, row: FormSchema): Promise<string[]> {
  const entered = await awaitingCheck<Named>(ctx, "manager.confirmations.enter");
  const submitted = await awaitingCheck<{ rows: Named[] }>(ctx, "manager.confirmations.submit");
  const batches = [entered, ...submitted.map(({ rows }) => rows)];
  for (const { fileId } of await awaitingCheck<{ fileId: string }>(ctx, "manager.confirmations.upload")) {
    const { content } = await ownFile(ctx, fileId);
    const { rows } = await readRows(content, row, { restore: knownCodes(ctx.tx) });
    batches.push(rows as Named[]);
  }
  return batches.flat().map(({ orderNo }) => orderNo);
}

/** A predicate on the orders of one fund and day: the manager has answered it in a request that awaits a checker. */
export async function hasWaitingAnswer(ctx: ActorContext, day: FundDay, row: FormSchema): Promise<SQL> {
  const numbers = await orderNumbersNamed(ctx, row);
  const limits = await awaitingCheck<FundDay>(ctx, "manager.confirmations.limitRedemptions");
  const isLimited = limits.some((limit) => limit.fund === day.fund && limit.applicationDate === day.applicationDate);
  const isNamed = numbers.length > 0 ? anyOf(lofOrders.orderNo, numbers) : undefined;
  return or(isNamed, isLimited ? eq(lofOrders.kind, "redemption") : undefined) ?? sql`false`;
}
