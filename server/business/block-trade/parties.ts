import { eq, or, type SQL } from "drizzle-orm";
import { blockNotices } from "@/db/schema/block-trade";
import { type Actor, isOperator } from "@/server/context/context";

export type Notice = typeof blockNotices.$inferSelect;

export type Parties = Pick<Notice, "settlerOrgId" | "custodianOrgId" | "investorOrgId">;

export const noticesVisibleTo = (actor: Actor): SQL | undefined =>
  isOperator(actor)
    ? undefined
    : or(
        eq(blockNotices.settlerOrgId, actor.orgId),
        eq(blockNotices.custodianOrgId, actor.orgId),
        eq(blockNotices.investorOrgId, actor.orgId),
      );

/** §3(3): whoever settles, the securities custodian, and a qualified investor whose agent settles for it. Each gets one message for all its sides. */
export function tally(
  counts: Map<number, number>,
  { settlerOrgId, custodianOrgId, investorOrgId }: Parties,
  sides = 1,
): void {
  const count = (orgId: number): unknown => counts.set(orgId, (counts.get(orgId) ?? 0) + sides);
  count(settlerOrgId);
  if (custodianOrgId !== settlerOrgId) count(custodianOrgId);
  if (investorOrgId !== null && investorOrgId !== settlerOrgId && investorOrgId !== custodianOrgId)
    count(investorOrgId);
}
