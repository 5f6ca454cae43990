import { type SQL, sql } from "drizzle-orm";
import { selectValues } from "@/db/bulk";
import type { Tx } from "@/db/client";
import { distinct, remembered } from "@/lib/collections";
import type { HoldKind } from "@/lib/holds";
import { present } from "@/lib/refusal";
import { keepsLots, type Position, type PositionId, positionId } from "@/server/engine/book";
import type { IsoDate } from "@/server/engine/dates";
import type { PositionKey } from "@/server/engine/instruction";
import { type Lot, type LotOrigin, NO_HOLDS } from "@/server/engine/lots";
import { toUnits } from "@/server/engine/money";

/** The order of the indexes. Two requests that lock in it cannot deadlock. */
export const byKey = (left: PositionKey, right: PositionKey): number =>
  left.accountId - right.accountId || left.assetId - right.assetId;

const keyTable = (keys: PositionKey[]): SQL =>
  sql`unnest(${`{${keys.map((key) => key.accountId)}}`}::integer[], ${`{${keys.map((key) => key.assetId)}}`}::integer[]) with ordinality as wanted (account_id, asset_id, place)`;

/** A look-up for each key, whatever the planner believes of tables that this very transaction has filled. */
const lookUp = (keys: PositionKey[], columns: string, table: string, ending: string): SQL =>
  sql`select place::integer, found.* from ${keyTable(keys)},
    lateral (select ${sql.raw(columns)} from ${sql.raw(table)} t where (t.account_id, t.asset_id) = (wanted.account_id, wanted.asset_id) ${sql.raw(ending)}) as found`;

/** Without their lots. */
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

  // A row that does not exist takes no lock.
  if (lock)
    await tx.execute(
      sql`insert into balances (account_id, asset_id, balance) select account_id, asset_id, 0 from ${keyTable(keys)} on conflict do nothing`,
    );
  for (const [place, balance] of await selectValues<[number, string]>(
    tx,
    lookUp(keys, "balance", "balances", lock ? "for update" : "offset 0"),
  )) {
    const position = present(keys[place - 1], "a wanted position");
    position.balance = toUnits(balance);
    position.lacksLots = position.balance > 0n && keepsLots(position);
  }
  return positions;
}

/** Balances, lots and holds in three statements, however many positions are wanted. */
export async function loadPositions(tx: Tx, wanted: Iterable<PositionKey>): Promise<Map<PositionId, Position>> {
  const positions = await loadBalances(tx, wanted);
  await attachLots(tx, [...positions.values()]);
  return positions;
}

/** Puts the stored lots, with their holds, before any that have arrived since. */
export async function attachLots(tx: Tx, positions: Position[]): Promise<void> {
  const holdings = distinct(positions.filter(({ lacksLots }) => lacksLots)).sort(byKey);
  if (holdings.length === 0) return;
  const stored = holdings.map((): Lot[] => []);
  type LotRow = [
    place: number,
    id: string,
    registeredOn: IsoDate,
    arrivedOn: IsoDate,
    origin: LotOrigin,
    quantity: string,
  ];
  const lotsOf = (place: number): Lot[] => present(stored[place - 1], "a wanted holding");
  // A long run keeps its lots, and most of them say the same few things.
  const shared = remembered((text: string) => text);
  const unitsOf = remembered(toUnits);
  for (const [place, id, registeredOn, arrivedOn, origin, quantity] of await selectValues<LotRow>(
    tx,
    lookUp(holdings, "id, registered_on, arrived_on, origin, quantity", "lots", "offset 0"),
  ))
    lotsOf(place).push({
      id: Number(id),
      registeredOn: shared(registeredOn),
      arrivedOn: shared(arrivedOn),
      origin: shared(origin) as LotOrigin,
      quantity: unitsOf(quantity),
      holds: NO_HOLDS,
    });

  type HoldRow = [place: number, id: string, lotId: string, kind: HoldKind, reference: string, quantity: string];
  const holds = await selectValues<HoldRow>(
    tx,
    lookUp(holdings, "id, lot_id, kind, reference, quantity", "holds", "offset 0"),
  );
  // Sorting is cheaper here than within each look-up.
  for (const [place, , lotId, kind, reference, quantity] of holds.sort(
    (left, right) => Number(left[1]) - Number(right[1]),
  )) {
    const lot = lotsOf(place).find(({ id }) => id === Number(lotId));
    if (lot) lot.holds = [...lot.holds, { kind, reference, quantity: toUnits(quantity) }];
  }
  holdings.forEach((holding, index) => {
    // `concat` keeps no room to grow.
    holding.lots = lotsOf(index + 1)
      .sort((left, right) => (left.id ?? 0) - (right.id ?? 0))
      .concat(holding.lots);
    holding.lacksLots = false;
  });
}
