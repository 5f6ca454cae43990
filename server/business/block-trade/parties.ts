import { eq, or, type SQL } from "drizzle-orm";
import { blockNotices } from "@/db/schema/block-trade";
import { distinct } from "@/lib/collections";
import { type Actor, isOperator } from "@/server/context/context";

export type Notice = typeof blockNotices.$inferSelect;

export type Parties = Pick<Notice, "settlerOrgId" | "custodianOrgId" | "investorOrgId">;

/** §3(3): whoever settles and the securities custodian; and a qualified investor whose agent settles for it. */
export const recipientsOf = ({ settlerOrgId, custodianOrgId, investorOrgId }: Parties): number[] =>
  distinct([settlerOrgId, custodianOrgId, investorOrgId ?? settlerOrgId]);

export const noticesVisibleTo = (actor: Actor): SQL | undefined =>
  isOperator(actor)
    ? undefined
    : or(
        eq(blockNotices.settlerOrgId, actor.orgId),
        eq(blockNotices.custodianOrgId, actor.orgId),
        eq(blockNotices.investorOrgId, actor.orgId),
      );

/** Counts sides by recipient, so that each firm gets one message however many trades it has. */
export function tally(counts: Map<number, number>, parties: Parties): void {
  for (const orgId of recipientsOf(parties)) counts.set(orgId, (counts.get(orgId) ?? 0) + 1);
}
