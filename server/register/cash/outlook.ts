import { and, eq, ne, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { frozenCash, queuedCash } from "@/db/schema/register";
import type { EntryKind } from "@/lib/rulebooks";
import type { IsoDate } from "@/server/engine/dates";
import type { ActorContext } from "@/server/platform/context/context";
import type { Batch } from "@/server/settlement/batch";

// What is promised from a firm's cash accounts. A tenant may read neither the commitments nor the settlement queue, which
// name other firms' accounts, so two views give it its own part of each.

export const frozenIn = (accountId: SQLWrapper): SQL =>
  sql`coalesce((select ${frozenCash.amount} from ${frozenCash} where ${frozenCash.accountId} = ${accountId}), 0)`;

/**
 * A subquery named `queued`: what each account is to pay in a net batch, negative where it receives. `payable` is due by
 * `day`, and `payable_later` after it.
 */
export const queuedPayables = (batch: Batch, day: IsoDate): SQL => sql`(
  select ${queuedCash.accountId},
    -sum(${queuedCash.amount}) filter (where ${queuedCash.settleOn} <= ${day}),
    -sum(${queuedCash.amount}) filter (where ${queuedCash.settleOn} > ${day})
  from ${queuedCash} where ${queuedCash.batch} = ${batch}
  group by 1
) as queued (account_id, payable, payable_later)`;

/** For each account that the actor sees and each day, what a batch will take from it and pay into it. */
export function queuedByDay(
  { tx }: ActorContext,
  batch: Batch,
  except: EntryKind,
): Promise<{ accountId: number; date: IsoDate; pay: string; receive: string }[]> {
  return tx
    .select({
      accountId: queuedCash.accountId,
      date: queuedCash.settleOn,
      pay: sql<string>`sum(greatest(-${queuedCash.amount}, 0))`,
      receive: sql<string>`sum(greatest(${queuedCash.amount}, 0))`,
    })
    .from(queuedCash)
    .where(and(eq(queuedCash.batch, batch), ne(queuedCash.kind, except)))
    .groupBy(queuedCash.accountId, queuedCash.settleOn);
}
