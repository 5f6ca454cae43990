import { and, eq, gt, isNotNull, isNull, not, or, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { corporateActions, entitlements } from "@/db/schema/corporate-actions";
import { CASH } from "@/server/engine/instruction";

// A cash action keeps a row for every holder of record, even one that earns less than a fen, so that a corrected rate
// can be applied after the record date. A dedicated account holds shares for others: its own row is marked as shared
// and pays nothing, and each owner's part is a further row, with a `reference`.

export type Entitlement = typeof entitlements.$inferSelect;

/** Predicate: the row of a holder of record. These add up to the action's total. */
export const isOfHolder = isNull(entitlements.reference);

/** Predicate: a row that gives someone something. These too add up to the total. */
export const isEarned = and(not(entitlements.isShared), gt(entitlements.amount, "0"));

/**
 * Predicate, with `corporateActions` joined: a row that the register's own step pays. Of an action that a rulebook runs,
 * those are only the ones that arose in dedicated accounts.
 */
export const isPaidByRegister = or(eq(corporateActions.runByRulebook, false), isNotNull(entitlements.heldIn));

/** Predicate, with `corporateActions` joined: a row in the register's own list, notices and day files. */
export const isRegisterEntitlement = and(isEarned, isPaidByRegister);

/** What a cash entitlement pays in cash. */
export const cashOfEntitlement = sql<string>`(${entitlements.amount} - ${entitlements.reinvestedAmount})`;

/** The cash that issuers have provided and holders have yet to receive, retained cash included. */
export const entitlementsInEscrow = sql`select sum(${cashOfEntitlement})
  from ${entitlements} join ${corporateActions} on ${corporateActions.id} = ${entitlements.actionId}
  where ${and(
    isNull(entitlements.paidAt),
    isEarned,
    eq(corporateActions.assetId, CASH),
    anyOf(corporateActions.status, ["funded", "done"]),
  )}`;
