import { type SQL, type SQLWrapper, sql } from "drizzle-orm";
import type { PgTable } from "drizzle-orm/pg-core";
import { accounts, securities } from "@/db/schema/register";
import type { PositionKey } from "@/server/engine/instruction";
import type { IndexRanges } from "@/server/platform/lists/definition";

// Parts for any list of ledger rows. Each subject's own lists are in its folder.

/**
 * A page first selects only its rows' keys. PostgreSQL drops a left join whose columns are not used, so joining the
 * securities that way costs that first query nothing.
 */
export const withAccountAndSecurity = (table: PgTable & Record<keyof PositionKey, SQLWrapper>): SQL =>
  sql`${table}
    join ${accounts} on ${accounts.id} = ${table.accountId}
    left join ${securities} on ${securities.id} = ${table.assetId}`;

/** Reads a list one account at a time: the accounts that match `which`, sorted by `order` and then by id. */
export const byAccount = (which: SQL | undefined, ...order: SQLWrapper[]): IndexRanges => ({
  each: {
    of: sql`select ${accounts.id} from ${accounts} where ${which}
      order by ${sql.join([...order, accounts.id], sql`, `)}`,
    id: accounts.id,
  },
});
