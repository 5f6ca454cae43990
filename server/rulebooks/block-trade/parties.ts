import { and, or, type SQL, sql } from "drizzle-orm";
import { blockNotices } from "@/db/schema/block-trade";
import { type Actor, isOperator } from "@/server/platform/context/context";
import { type ListSource, partyTests } from "@/server/platform/lists/definition";

export type Notice = typeof blockNotices.$inferSelect;

export type Parties = Pick<Notice, "settlerOrgId" | "custodianOrgId" | "investorOrgId">;

export const noticeTests = (orgId: number): SQL[] =>
  partyTests([blockNotices.settlerOrgId, blockNotices.custodianOrgId, blockNotices.investorOrgId], orgId);

const noticesOf = (orgId: number): SQL | undefined => or(...noticeTests(orgId));

export const noticesVisibleTo = (actor: Actor): SQL | undefined =>
  isOperator(actor) ? undefined : noticesOf(actor.orgId);

/** A firm's notices, or with no firm everyone's, in the order in which each party's index has them. */
export function noticesInOrder(
  orgId: number | undefined,
  where?: SQL,
): Pick<ListSource, "where" | "identity" | "order" | "key" | "runs"> {
  const { settlementDate, tradeId, side } = blockNotices;
  return {
    where: and(orgId === undefined ? undefined : noticesOf(orgId), where),
    identity: [tradeId, side],
    order: [sql`${settlementDate} desc`, tradeId, sql`${side} desc`],
    key: [settlementDate, tradeId, side],
    runs: orgId === undefined ? undefined : { each: noticeTests(orgId), merged: ["desc", "asc", "desc"], where },
  };
}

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
