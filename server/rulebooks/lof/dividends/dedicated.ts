import { and, eq, inArray, isNotNull, type SQL } from "drizzle-orm";
import { corporateActions } from "@/db/schema/corporate-actions";
import { dividendEntitlements } from "@/db/schema/lof-events";
import { accounts } from "@/db/schema/register";
import { CASH } from "@/server/engine/instruction";
import type { DepositoryContext } from "@/server/platform/context/context";
import { storeAction } from "@/server/register/entitlements/announcements";
import { payEntitlements } from "@/server/register/entitlements/payment";
import { deleteActions, updateActions } from "@/server/register/entitlements/writes";
import type { Dividend } from "./dividend";

// A dedicated account holds shares for others, so its dividend is not simply its keeper's. The register already knows how
// to pass on, or retain, what such an account earns from a corporate action. Each dividend therefore has a twin: a
// corporate action that covers dedicated accounts only, and pays their part.

const twinOf = ({ fundId, recordDate }: Dividend): SQL | undefined =>
  and(
    eq(corporateActions.securityId, fundId),
    eq(corporateActions.recordDate, recordDate),
    eq(corporateActions.dedicatedOnly, true),
  );

export async function announcePassThrough(
  ctx: DepositoryContext,
  { fundId, recordDate, perShare }: Dividend,
): Promise<void> {
  await storeAction(ctx, {
    securityId: fundId,
    kind: "cash_dividend",
    recordDate,
    perShare,
    assetId: CASH,
    dedicatedOnly: true,
  });
}

export async function cancelPassThrough({ tx }: DepositoryContext, dividend: Dividend): Promise<void> {
  await deleteActions(tx, twinOf(dividend));
}

/** The cash is in escrow with the rest of the dividend, and goes out from there. */
export async function payPassThrough(ctx: DepositoryContext, dividend: Dividend): Promise<void> {
  const { tx, now } = ctx;
  const dedicated = tx.select({ id: accounts.id }).from(accounts).where(isNotNull(accounts.dedicatedTo));
  await tx
    .update(dividendEntitlements)
    .set({ paidAt: now })
    .where(and(eq(dividendEntitlements.dividendId, dividend.id), inArray(dividendEntitlements.accountId, dedicated)));
  await updateActions(tx, twinOf(dividend), { status: "done" });
  await payEntitlements(ctx);
}
