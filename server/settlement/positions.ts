import { eq, type SQL, sql } from "drizzle-orm";
import type { PgColumn } from "drizzle-orm/pg-core";
import type { Tx } from "@/db/client";
import { balances, holds, lots } from "@/db/schema/ledger";
import { indexBy } from "@/lib/collections";
import { type Position, positionId } from "@/server/engine/book";
import { CASH, type PositionKey } from "@/server/engine/instruction";
import type { HoldKind, Lot, LotOrigin } from "@/server/engine/lots";
import { toUnits } from "@/server/engine/money";

const keyTable = (keys: PositionKey[]): SQL =>
  sql`unnest(${sql.param(keys.map((key) => key.accountId))}::integer[], ${sql.param(keys.map((key) => key.assetId))}::integer[]) as wanted (account_id, asset_id)`;

const among = (table: { accountId: PgColumn; assetId: PgColumn }, keys: PositionKey[]): SQL =>
  sql`(${table.accountId}, ${table.assetId}) in (select * from ${keyTable(keys)})`;

/** Balances, lots and holds in at most four statements, however many positions are wanted. */
export async function loadPositions(
  tx: Tx,
  wanted: Iterable<PositionKey>,
  { lock = false } = {},
): Promise<Map<string, Position>> {
  const positions = new Map<string, Position>();
  for (const { accountId, assetId } of wanted) {
    const id = positionId({ accountId, assetId });
    if (!positions.has(id)) positions.set(id, { accountId, assetId, balance: 0n, lots: [] });
  }
  const keys = [...positions.values()];
  if (keys.length === 0) return positions;

  const stored = tx.select().from(balances).where(among(balances, keys));
  if (lock) {
    // A row that does not exist takes no lock, and one fixed order keeps opposing requests from deadlocking.
    await tx.execute(
      sql`insert into ${balances} (account_id, asset_id, balance)
          select account_id, asset_id, 0 from ${keyTable(keys)} order by 1, 2 on conflict do nothing`,
    );
    stored.orderBy(balances.accountId, balances.assetId).for("update");
  }
  for (const row of await stored) {
    const position = positions.get(positionId(row));
    if (position) position.balance = toUnits(row.balance);
  }

  const holdings = keys.filter((position) => position.assetId !== CASH && position.balance > 0n);
  if (holdings.length > 0) await attachLots(tx, holdings);
  return positions;
}

async function attachLots(tx: Tx, holdings: Position[]): Promise<void> {
  const positions = indexBy(holdings, positionId);
  const rows = await tx
    .select({ lot: lots, hold: { kind: holds.kind, reference: holds.reference, quantity: holds.quantity } })
    .from(lots)
    .leftJoin(holds, eq(holds.lotId, lots.id))
    .where(among(lots, holdings))
    .orderBy(lots.id, holds.id);

  let current: Lot | undefined;
  for (const { lot, hold } of rows) {
    if (current?.id !== lot.id) {
      const { id, registeredOn, arrivedOn } = lot;
      current = {
        id,
        registeredOn,
        arrivedOn,
        origin: lot.origin as LotOrigin,
        quantity: toUnits(lot.quantity),
        holds: [],
      };
      positions.get(positionId(lot))?.lots.push(current);
    }
    if (hold)
      current.holds.push({ kind: hold.kind as HoldKind, reference: hold.reference, quantity: toUnits(hold.quantity) });
  }
}
