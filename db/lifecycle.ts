import { and, getTableName, not, type SQL, sql } from "drizzle-orm";
import type { PgColumn, PgTable, PgUpdateSetSource } from "drizzle-orm/pg-core";
import { keysOf } from "@/lib/collections";
import { invariant } from "@/lib/refusal";
import { anyOf, updateRowsIf } from "./bulk";
import type { Tx } from "./client";

type TableWithStatus = PgTable & { id: PgColumn; status: PgColumn; $inferSelect: { id: number; status: string } };

type StatusOf<Table extends TableWithStatus> = Table["$inferSelect"]["status"];

/** For each status, those that may follow it. One that can be set again lists itself, and a final one lists none. */
export type Transitions<Status extends string> = Record<Status, readonly NoInfer<Status>[]>;

/** A record's next status, and any other columns that change with it. */
export type Move<Table extends TableWithStatus> = Partial<Table["$inferSelect"]> & {
  id: number;
  status: StatusOf<Table>;
};

/**
 * The only way to change the status of one kind of record. A business refuses a request that comes at the wrong time
 * before it gets here, so a change that is not in the table is our bug, and stops the transaction.
 */
export type Lifecycle<Table extends TableWithStatus> = {
  allows: (from: StatusOf<Table>, to: StatusOf<Table>) => boolean;
  /** Every move must have the same columns. */
  move: (tx: Tx, moves: readonly Move<Table>[]) => Promise<void>;
  /** Gives one status to all that `which` selects, and returns how many there were. */
  moveAll: (
    tx: Tx,
    which: SQL | undefined,
    change: PgUpdateSetSource<Table> & { status: StatusOf<Table> },
  ) => Promise<number>;
};

export function defineLifecycle<Table extends TableWithStatus>(
  table: Table,
  transitions: Transitions<StatusOf<Table>>,
): Lifecycle<Table> {
  const statuses = keysOf(transitions);
  const allowedPairs = statuses.flatMap((from) => transitions[from].map((to) => `${from}>${to}`));
  const allows = (from: StatusOf<Table>, to: StatusOf<Table>): boolean => transitions[from].includes(to);
  const premise = `each change of status in ${getTableName(table)} is in its lifecycle`;

  return {
    allows,

    async move(tx, moves) {
      const moved = await updateRowsIf(tx, table, ["id"], moves, (given) =>
        anyOf(sql`(${table.status} || '>' || ${given("status")})`, allowedPairs),
      );
      invariant(moved === moves.length, premise);
    },

    async moveAll(tx, which, change) {
      const earlier = statuses.filter((from) => allows(from, change.status));
      const isStray = and(which, not(anyOf(sql`${table.status}`, earlier)));
      const strays = await tx.execute(sql`select from ${table} where ${isStray} limit 1`);
      invariant(strays.length === 0, premise);
      const { count } = await tx.update(table).set(change).where(which);
      return count;
    },
  };
}
