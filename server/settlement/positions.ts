import { type SQL, sql } from "drizzle-orm";
import { numberArray, selectValues } from "@/db/bulk";
import type { DepositoryTx, Tx } from "@/db/client";
import { distinct, remembered } from "@/lib/collections";
import type { HoldKind, LotOrigin } from "@/lib/lots";
import { present } from "@/lib/refusal";
import { keepsLots, type Position, type PositionId, positionId } from "@/server/engine/book";
import type { IsoDate } from "@/server/engine/dates";
import { CASH, type PositionKey } from "@/server/engine/instruction";
import { type Lot, NO_HOLDS } from "@/server/engine/lots";
import { toUnits } from "@/server/engine/money";

/** By account and then asset, as the indexes are. Requests that all lock their rows in this order cannot deadlock. */
export const byKey = (left: PositionKey, right: PositionKey): number =>
  left.accountId - right.accountId || left.assetId - right.assetId;

/** The keys as a table named `wanted`. Its `place` column numbers them from 1. */
const keyTable = (keys: PositionKey[]): SQL => sql`
  unnest(${numberArray(keys, (key) => key.accountId)}::integer[], ${numberArray(keys, (key) => key.assetId)}::integer[])
  with ordinality as wanted (account_id, asset_id, place)`;

function atPlace<Item>(items: Item[], place: number): Item {
  return present(items[place - 1], "a wanted position");
}

/**
 * Selects each key's place, and these columns of its rows. A plain join would be planned from statistics that know
 * nothing of what this transaction has written, and could scan the whole table. Either ending keeps the subquery from
 * being turned into a join, so each key is one look-up in the index.
 */
const lookUp = (
  keys: PositionKey[],
  columns: string,
  table: "balances" | "lots" | "holds" | "commitments",
  ending: "offset 0" | "for update",
): SQL => sql`
  select place::integer, found.* from ${keyTable(keys)}, lateral (
    select ${sql.raw(columns)} from ${sql.raw(table)} as stored
    where (stored.account_id, stored.asset_id) = (wanted.account_id, wanted.asset_id) ${sql.raw(ending)}
  ) as found`;

/** Positions without their lots. One that has no row yet comes back with a balance of zero. */
export async function loadBalances(
  tx: Tx,
  wanted: Iterable<PositionKey>,
  { lock = false } = {},
): Promise<Map<PositionId, Position>> {
  const positions = new Map<PositionId, Position>();
  for (const key of wanted) {
    const id = positionId(key);
    if (!positions.has(id))
      positions.set(id, { accountId: key.accountId, assetId: key.assetId, balance: 0n, lots: [], lacksLots: false });
  }
  const keys = [...positions.values()].sort(byKey);
  if (keys.length === 0) return positions;

  // A row that does not exist cannot be locked, so the missing ones are made first.
  if (lock)
    await tx.execute(
      sql`insert into balances (account_id, asset_id, balance) select account_id, asset_id, 0 from ${keyTable(keys)} on conflict do nothing`,
    );
  const rows = await selectValues<[place: number, balance: string]>(
    tx,
    lookUp(keys, "balance", "balances", lock ? "for update" : "offset 0"),
  );
  for (const [place, balance] of rows) {
    const position = atPlace(keys, place);
    position.balance = toUnits(balance);
    position.lacksLots = position.balance > 0n && keepsLots(position);
  }
  return positions;
}

/** Gives each cash position among these what commitments have frozen in it. */
export async function attachFrozenCash(tx: DepositoryTx, positions: Position[]): Promise<void> {
  const cash = positions.filter(({ assetId }) => assetId === CASH);
  if (cash.length === 0) return;
  const rows = await selectValues<[place: number, frozen: string | null]>(
    tx,
    lookUp(cash, "sum(quantity)", "commitments", "offset 0"),
  );
  for (const [place, frozen] of rows) {
    if (frozen !== null) atPlace(cash, place).frozen = toUnits(frozen);
  }
}

/** Balances, lots and holds in three statements, however many positions are wanted. */
export async function loadPositions(tx: Tx, wanted: Iterable<PositionKey>): Promise<Map<PositionId, Position>> {
  const positions = await loadBalances(tx, wanted);
  await attachLots(tx, [...positions.values()]);
  return positions;
}

type LotRow = [
  place: number,
  id: string,
  registeredOn: IsoDate,
  arrivedOn: IsoDate,
  origin: LotOrigin,
  quantity: string,
];

/** For each holding, in the order given: its lots, in the order in which they arrived. */
async function loadLots(tx: Tx, holdings: PositionKey[]): Promise<Lot[][]> {
  const lots = holdings.map((): Lot[] => []);
  // A long run keeps millions of lots with few distinct dates and sizes, so equal values share one object (interning).
  const interned = remembered((text: string) => text);
  const unitsOf = remembered(toUnits);
  const rows = await selectValues<LotRow>(
    tx,
    lookUp(holdings, "id, registered_on, arrived_on, origin, quantity", "lots", "offset 0"),
  );
  for (const [place, id, registeredOn, arrivedOn, origin, quantity] of rows) {
    atPlace(lots, place).push({
      id: Number(id),
      registeredOn: interned(registeredOn),
      arrivedOn: interned(arrivedOn),
      origin: interned(origin) as LotOrigin,
      quantity: unitsOf(quantity),
      holds: NO_HOLDS,
    });
  }
  // Sorting is cheaper here than within each look-up.
  for (const ofHolding of lots) ofHolding.sort((left, right) => (left.id ?? 0) - (right.id ?? 0));
  return lots;
}

type HoldRow = [place: number, id: string, lotId: string, kind: HoldKind, reference: string, quantity: string];

/** Gives each of `lots`, as `loadLots` returned them, its holds in the order in which they were placed. */
async function attachHolds(tx: Tx, holdings: PositionKey[], lots: Lot[][]): Promise<void> {
  const rows = await selectValues<HoldRow>(
    tx,
    lookUp(holdings, "id, lot_id, kind, reference, quantity", "holds", "offset 0"),
  );
  rows.sort(([, leftId], [, rightId]) => Number(leftId) - Number(rightId));
  for (const [place, , lotId, kind, reference, quantity] of rows) {
    const lot = atPlace(lots, place).find(({ id }) => id === Number(lotId));
    if (lot) lot.holds = [...lot.holds, { kind, reference, quantity: toUnits(quantity) }];
  }
}

/** Loads the lots and holds of the positions that lack them. They go before any lot that has arrived in memory since. */
export async function attachLots(tx: Tx, positions: Position[]): Promise<void> {
  const holdings = distinct(positions.filter(({ lacksLots }) => lacksLots)).sort(byKey);
  if (holdings.length === 0) return;
  const lots = await loadLots(tx, holdings);
  await attachHolds(tx, holdings, lots);
  for (const [index, holding] of holdings.entries()) {
    // `concat` makes an array of exactly the size needed, where a spread leaves spare room in each of a million.
    holding.lots = present(lots[index], "a holding's lots").concat(holding.lots);
    holding.lacksLots = false;
  }
}
