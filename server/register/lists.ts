import { type SQL, type SQLWrapper, sql } from "drizzle-orm";
import type { PgTable } from "drizzle-orm/pg-core";
import { accounts, securities } from "@/db/schema/register";
import type { PositionKey } from "@/server/engine/instruction";
import type { Runs } from "@/server/platform/lists/definition";

/** A left join costs nothing while a page looks for its keys. */
export const withAccountAndSecurity = (table: PgTable & Record<keyof PositionKey, SQLWrapper>): SQL =>
  sql`${table}
    join ${accounts} on ${accounts.id} = ${table.accountId}
    left join ${securities} on ${securities.id} = ${table.assetId}`;

export const byAccount = (which: SQL | undefined, ...order: SQLWrapper[]): Runs => ({
  each: {
    of: sql`select ${accounts.id} from ${accounts} where ${which}
      order by ${sql.join([...order, accounts.id], sql`, `)}`,
    id: accounts.id,
  },
});
