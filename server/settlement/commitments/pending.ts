import { or, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import type { PgTable } from "drizzle-orm/pg-core";
import { anyOf } from "@/db/bulk";
import { present } from "@/lib/refusal";
import { joinTexts, type Text } from "@/lib/text";
import { CASH } from "@/server/engine/instruction";
import type { DepositoryContext } from "@/server/platform/context/context";
import type { Owner } from "@/server/platform/context/hooks";
import { allOwners, isLock, reservingOwners } from "./record";

// The second question that is asked of the commitments: what is pending here?

/** An account, an asset, or one asset in one account. */
type Place = { accountId?: SQLWrapper; assetId?: SQLWrapper };

export const cashIn = (accountId: SQLWrapper): Place => ({ accountId, assetId: sql`${CASH}` });

type OpenRows = {
  /** A table, or a join. */
  from: PgTable | SQL;
  where: SQL | undefined;
  /** As its commitments and locks give it. */
  reference: SQLWrapper;
  /** What it may yet move or needs to keep open, beside what its stored commitments and its locks name. */
  places: [Place, ...Place[]];
};

/** Builds an owner's `open` query, with one row for each place of each unfinished record. */
export function openRows({ from, where, reference, places }: OpenRows): SQL {
  const values = places.map(
    ({ accountId, assetId }) => sql`((${accountId ?? sql`null`})::integer, (${assetId ?? sql`null`})::integer)`,
  );
  return sql`select (${reference})::text, place.account, place.asset
    from ${from}, lateral (values ${sql.join(values, sql`, `)}) as place (account, asset)
    where ${where ?? sql`true`}`;
}

/** A subquery named `open`, with the columns `reference, account_id, asset_id`. */
export const openOf = (owner: Owner, today: DepositoryContext["today"]): SQL =>
  sql`(${owner.open(today)}) as open (reference, account_id, asset_id)`;

/** Given both, only those assets in those accounts. */
export type PendingScope = { accountIds: number[]; assetIds?: number[] } | { accountIds?: never; assetIds: number[] };

/** One kind of unfinished business, and how many of its records are concerned. */
export type Pending = { owner: Owner; count: number };

function within({ accountIds, assetIds }: PendingScope): SQL {
  const isAccount = accountIds ? anyOf(sql`account_id`, accountIds) : sql`true`;
  const isAsset = assetIds ? anyOf(sql`asset_id`, assetIds) : sql`true`;
  return sql`(${isAccount} and ${isAsset})`;
}

/**
 * The unfinished business, of any rulebook and any firm, that names these accounts or assets. Whatever closes,
 * converts or moves one of them asks this first. `except` is for a business that is not to wait for itself.
 */
export async function pendingOn(ctx: DepositoryContext, scope: PendingScope, except: Owner[] = []): Promise<Pending[]> {
  const owners = allOwners(ctx).filter((owner) => !except.includes(owner));
  // A commitment often becomes a lock at the day's end, and its owner is then no less pending there.
  const hasReservedHere = sql`reference in (
    select reference from commitments where ${within(scope)}
    union all
    select reference from holds where ${isLock} and ${within(scope)})`;
  const counts = owners.map((owner, index) => {
    const isConcerned = or(within(scope), owner.reserves ? hasReservedHere : undefined);
    return sql`select ${index}::integer as index, count(distinct reference)::integer as count
      from ${openOf(owner, ctx.today)} where ${isConcerned}`;
  });
  const rows = await ctx.tx.execute<{ index: number; count: number }>(
    sql`${sql.join(counts, sql` union all `)} order by 1`,
  );
  return rows
    .filter(({ count }) => count > 0)
    .map(({ index, count }) => ({ owner: present(owners[index], "an owner"), count }));
}

/** For a refusal: "agreed repurchases, fund orders". It gives no number or count, which may be another firm's. */
export const kindsOf = (pending: Pending[]): Text => joinTexts(pending.map(({ owner }) => owner.label));

/** The kinds of business that have frozen cash in an account. */
export async function freezersOf(ctx: DepositoryContext, accountId: number): Promise<Owner[]> {
  const freezers: Owner[] = [];
  for (const owner of reservingOwners(ctx)) {
    const found = await ctx.tx.execute(sql`select from ${openOf(owner, ctx.today)}
      where reference in (select reference from commitments where account_id = ${accountId} and asset_id = ${CASH})
      limit 1`);
    if (found.length > 0) freezers.push(owner);
  }
  return freezers;
}
