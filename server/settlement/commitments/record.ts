import { type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { anyOf, copyRows } from "@/db/bulk";
import { type Tx, unsafeAsDepository } from "@/db/client";
import { commitments } from "@/db/schema/ledger";
import type { LotOrigin, Use } from "@/lib/lots";
import type { IsoDate } from "@/server/engine/dates";
import { CASH, type PositionKey } from "@/server/engine/instruction";
import { fromUnits, type Units } from "@/server/engine/money";
import type { DayContext } from "@/server/platform/context/context";
import type { Owner } from "@/server/platform/context/hooks";

// The one record of what is promised. `available.ts` and `pending.ts` answer the two questions that are asked of it.

/**
 * What an owner, such as an order, will take from a position or add to it. One with a `use` takes, and from the lots of
 * `lotDate` if it names one. One with an `origin` adds.
 */
export type Commitment = PositionKey & { quantity: Units } & (
    | { use: Use; lotDate?: IsoDate | null }
    | { origin: LotOrigin }
  );

/** Frozen cash. No other instruction can spend it, so its owner releases it just before it takes it. */
export const cashCommitment = (accountId: number, amount: Units): Commitment => ({
  accountId,
  assetId: CASH,
  quantity: amount,
  use: "settle",
});

export const allOwners = ({ rulebooks }: Pick<DayContext, "rulebooks">): Owner[] =>
  rulebooks.flatMap(({ owners }) => owners);

/** Those that store commitments or place locks. */
export const reservingOwners = (ctx: Pick<DayContext, "rulebooks">): Owner[] =>
  allOwners(ctx).filter(({ reserves }) => reserves);

/** A predicate on `holds`. Pledges, courts' freezes and restrictions are not locks: they last until someone lifts them. */
export const isLock: SQL = sql`kind in ('settlement_lock', 'yielding_lock')`;

/**
 * A subquery for every open commitment: the stored ones, and those that their owners keep implicit.
 * Its columns are `reference, account_id, asset_id, quantity, use, origin, lot_date`.
 */
export function openCommitments(ctx: Pick<DayContext, "rulebooks">): SQL {
  const stored = sql`select reference, account_id, asset_id, quantity, use, origin, lot_date from commitments`;
  const implicit = allOwners(ctx).flatMap((owner) => owner.implicit ?? []);
  return sql`(${sql.join([stored, ...implicit], sql` union all `)})`;
}

/** `reference` names the owner, which one of its rulebook's `owners` must list for as long as these stand. */
export async function storeCommitments(
  tx: Tx,
  owners: { reference: string; commitments: Commitment[] }[],
): Promise<void> {
  const rows = owners.flatMap(({ reference, commitments: own }) =>
    own.map((commitment) => ({
      use: null,
      origin: null,
      lotDate: null,
      ...commitment,
      reference,
      quantity: fromUnits(commitment.quantity),
    })),
  );
  if (rows.length === 0) return;
  // A tenant may not write the ledger's tables.
  await unsafeAsDepository({ tx }, (depository) => copyRows(depository.tx, commitments, rows));
}

/** For owners that have reached the ledger, or never will. A book that is already open does not see the release. */
export async function releaseCommitments(tx: Tx, references: string[]): Promise<void> {
  if (references.length === 0) return;
  await unsafeAsDepository({ tx }, async (depository) => {
    await depository.tx.delete(commitments).where(anyOf(commitments.reference, references));
  });
}

/** A subquery for the shares that a holding has sold and not yet delivered. After the day's end, only a default leaves any. */
export const undelivered = (ctx: DayContext, { accountId, assetId }: Record<keyof PositionKey, SQLWrapper>): SQL =>
  sql`(select coalesce(sum(commitment.quantity), 0) from ${openCommitments(ctx)} as commitment
    where commitment.account_id = ${accountId} and commitment.asset_id = ${assetId} and commitment.use = 'sell')`;

/** A query for `(account, asset, arriving)`: each holding with a stored commitment, and what those of this origin will add. */
export const committedHoldings = (origin: LotOrigin): SQL =>
  sql`select account_id, asset_id, sum(quantity) filter (where origin = ${origin}) from commitments
    where asset_id <> ${CASH} group by 1, 2`;
