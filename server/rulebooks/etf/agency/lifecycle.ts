import { and, eq } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { defineLifecycle } from "@/db/lifecycle";
import { agencyItems } from "@/db/schema/etf-agency";
import type { DepositoryContext } from "@/server/platform/context/context";

export type AgencyItem = typeof agencyItems.$inferSelect;
export type NewAgencyItem = typeof agencyItems.$inferInsert;

/** An item is tried once. To try a failed one again, its manager sends a new item. */
export const agencyLifecycle = defineLifecycle(agencyItems, {
  cleared: ["settled", "failed"],
  settled: [],
  failed: [],
});

/** Nothing is owed for an order that has failed, so its items that have yet to settle fail with it. */
export async function failItemsOfOrders({ tx, now }: DepositoryContext, orderNos: string[]): Promise<void> {
  if (orderNos.length === 0) return;
  const isUnsettled = and(eq(agencyItems.status, "cleared"), anyOf(agencyItems.orderNo, orderNos));
  await agencyLifecycle.moveAll(tx, isUnsettled, { status: "failed", settledAt: now });
}
