import { and, gt, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { alias } from "drizzle-orm/pg-core";
import { anyOf, insertRows, updateRows } from "@/db/bulk";
import type { DepositoryTx } from "@/db/client";
import { aliased } from "@/db/expressions";
import { taxableShares } from "@/db/schema/register";

/** A predicate: whether the account has any taxable shares left. */
export const hasTaxableShares = (accountNumber: SQLWrapper): SQL =>
  sql`${accountNumber} in (
    select ${taxableShares.account} from ${taxableShares} where ${gt(taxableShares.quantity, "0")})`;

/**
 * A sale uses up taxable shares before any others, oldest first: selling 150 from records of 100 and 200 leaves 0 and
 * 150. No tax is worked out here, because on a sale that is left to the broker.
 * `sales` is a query for `(account number, security, quantity sold)`, with one row for each holding.
 */
export async function spendTaxableShares(tx: DepositoryTx, sales: SQL): Promise<void> {
  const earlier = alias(taxableShares, "earlier");
  const runningTotals = sql`(
    select ${earlier.id},
      sum(${earlier.quantity}) over (partition by ${earlier.account}, ${earlier.assetId} order by ${earlier.id})
    from ${aliased(earlier)}) as running (id, total)`;
  await tx
    .update(taxableShares)
    .set({ quantity: sql`greatest(0, least(${taxableShares.quantity}, running.total - sale.quantity))` })
    .from(sql`${runningTotals}, (${sales}) as sale (account, security, quantity)`)
    .where(
      sql`running.id = ${taxableShares.id}
        and (sale.account, sale.security) = (${taxableShares.account}, ${taxableShares.assetId})`,
    );
}

export type TaxableShares = typeof taxableShares.$inferSelect;

/** Oldest first. */
export function loadTaxableShares(tx: DepositoryTx, accountNumbers: string[]): Promise<TaxableShares[]> {
  return tx
    .select()
    .from(taxableShares)
    .where(and(anyOf(taxableShares.account, accountNumbers), gt(taxableShares.quantity, "0")))
    .orderBy(taxableShares.id);
}

export function storeTaxableShares(tx: DepositoryTx, changed: TaxableShares[]): Promise<void> {
  return updateRows(tx, taxableShares, ["id"], changed);
}

/** For shares that were given up and have come back. They count as the account's newest. */
export function restoreTaxableShares(tx: DepositoryTx, returned: Omit<TaxableShares, "id">[]): Promise<void> {
  return insertRows(tx, taxableShares, returned);
}
