import { and, eq, gte, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { defineLifecycle } from "@/db/lifecycle";
import { blockDeclarations, blockNotices } from "@/db/schema/block-trade";
import { momentAt } from "@/server/engine/dates";
import type { ActorContext } from "@/server/platform/context/context";
import { noticesVisibleTo } from "./parties";

/** Nothing else of a block trade stores a status: a trade's own follows from its notices, declarations and result. */
export const declarationLifecycle = defineLifecycle(blockDeclarations, {
  valid: ["withdrawn"],
  void: [],
  withdrawn: [],
});

/**
 * A predicate: whether the actor knows of a declaration that stops this trade today. The parties to one side know of
 * each other's, and the operator of all. The other side learns of it with the result (§4(4)).
 * The subquery is not correlated, so PostgreSQL reads the day's few declarations once, however many trades there are.
 */
export function isKnownToBeStopped({ actor, today }: ActorContext, tradeId: SQLWrapper): SQL {
  const isItsNotice = and(
    eq(blockNotices.tradeId, blockDeclarations.tradeId),
    eq(blockNotices.side, blockDeclarations.side),
  );
  const standing = and(
    eq(blockDeclarations.status, "valid"),
    gte(blockDeclarations.declaredAt, momentAt(today, "00:00")),
    noticesVisibleTo(actor),
  );
  return sql`${tradeId} in (
    select ${blockNotices.tradeId} from ${blockDeclarations} join ${blockNotices} on ${isItsNotice} where ${standing}
  )`;
}
