import type { PgColumn, PgTable } from "drizzle-orm/pg-core";
import { copyRows, reserveIds } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import type { ActorContext, PrivilegedActorContext } from "@/server/platform/context/context";
import { checkRows } from "@/server/platform/validation/batch";
import { type Commitment, storeCommitments } from "@/server/settlement/commitments/record";
import { loadReferences, type OrderSeries, orderNumber } from "./order-numbers";

// What every kind of order does between its rows and its table: use each reference once, check each row, show the
// effect, number the orders, and store them with what they commit.

type OrderTable = PgTable & Record<"id" | "orderNo" | "orgId" | "reference", PgColumn>;

/** An order that has passed its checks. The intake gives it its id and its number, and the firm that placed it. */
export type NewOrder<Table extends OrderTable> = {
  order: Omit<Table["$inferInsert"], "id" | "orderNo" | "orgId">;
  commitments: Commitment[];
};

type OrderRow = { reference?: string };

export type OrderDefinition<Table extends OrderTable, Row extends OrderRow, Checked extends NewOrder<Table>> = {
  table: Table;
  series: OrderSeries;
  /** Reads what the rows need, all at once. The check that it returns counts each row against those before it. */
  loadCheck: (ctx: ActorContext, rows: Row[]) => Promise<(row: Row, rowNumber: number) => Checked>;
  /** Describes the orders to their maker and their checker. */
  show: (ctx: ActorContext, checked: Checked[]) => void | Promise<void>;
};

/** Writes nothing, so an estimate runs it too. If any row is refused, so are all, with each row's reason. */
export async function checkOrders<Table extends OrderTable, Row extends OrderRow, Checked extends NewOrder<Table>>(
  ctx: ActorContext,
  definition: OrderDefinition<Table, Row, Checked>,
  rows: Row[],
): Promise<Checked[]> {
  const useReference = await loadReferences(ctx, definition.table, rows);
  const check = await definition.loadCheck(ctx, rows);
  return checkRows(rows, (row, rowNumber) => {
    useReference(row.reference);
    return check(row, rowNumber);
  });
}

async function storeOrders<Table extends OrderTable>(
  { tx, actor, today }: PrivilegedActorContext,
  { table, series }: { table: Table; series: OrderSeries },
  checked: NewOrder<Table>[],
): Promise<string[]> {
  const nextId = await reserveIds(tx, table, checked.length);
  const numbered = checked.map(({ order, commitments }) => {
    const id = nextId();
    const orderNo = orderNumber(today, id, series);
    return { row: { ...order, id, orderNo, orgId: actor.orgId }, reference: orderNo, commitments };
  });
  await copyRows<OrderTable>(
    tx,
    table,
    numbered.map(({ row }) => row),
  );
  await storeCommitments(tx, numbered);
  return numbered.map(({ reference }) => reference);
}

/** Returns the orders' numbers. The caller checks the hours, which differ from one channel to another. */
export async function placeOrders<Table extends OrderTable, Row extends OrderRow, Checked extends NewOrder<Table>>(
  ctx: ActorContext,
  definition: OrderDefinition<Table, Row, Checked>,
  rows: Row[],
): Promise<string[]> {
  const checked = await checkOrders(ctx, definition, rows);
  await definition.show(ctx, checked);
  // COPY is refused under row-level security, and a tenant may not write commitments.
  return unsafeAsDepository(ctx, (depository) => storeOrders(depository, definition, checked));
}
