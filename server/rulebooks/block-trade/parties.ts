import { and, or, type SQL, sql } from "drizzle-orm";
import { blockNotices } from "@/db/schema/block-trade";
import { type Actor, isOperator } from "@/server/platform/context/context";
import { disjointPartyPredicates, type ListSource } from "@/server/platform/lists/definition";

export type Notice = typeof blockNotices.$inferSelect;

export type Parties = Pick<Notice, "settlerOrgId" | "custodianOrgId" | "investorOrgId">;

/** One predicate for each way in which a firm can be a party to a notice. No notice satisfies two of them. */
const partyPredicates = (orgId: number): SQL[] =>
  disjointPartyPredicates([blockNotices.settlerOrgId, blockNotices.custodianOrgId, blockNotices.investorOrgId], orgId);

export const noticesOf = (orgId: number): SQL | undefined => or(...partyPredicates(orgId));

export const noticesVisibleTo = (actor: Actor): SQL | undefined =>
  isOperator(actor) ? undefined : noticesOf(actor.orgId);

/**
 * The source of a list of one firm's notices, or of everyone's if `orgId` is undefined. Its order is that of the index
 * on each party column, so that a page can be merged from three index ranges without sorting.
 */
export function noticesInOrder(
  orgId: number | undefined,
  where?: SQL,
): Pick<ListSource, "where" | "identity" | "order" | "key" | "ranges"> {
  const { settlementDate, tradeId, side } = blockNotices;
  return {
    where: and(orgId === undefined ? undefined : noticesOf(orgId), where),
    identity: [tradeId, side],
    order: [sql`${settlementDate} desc`, tradeId, sql`${side} desc`],
    key: [settlementDate, tradeId, side],
    ranges: orgId === undefined ? undefined : { each: partyPredicates(orgId), merged: ["desc", "asc", "desc"], where },
  };
}

/**
 * Adds `noticeCount` to the count of each firm that receives a notice with these parties. By §3(3) they are the firm
 * that settles, the securities custodian, and a qualified investor. A firm in several of these roles is counted once.
 */
export function tally(
  countsByFirm: Map<number, number>,
  { settlerOrgId, custodianOrgId, investorOrgId }: Parties,
  noticeCount = 1,
): void {
  const count = (orgId: number): void => {
    countsByFirm.set(orgId, (countsByFirm.get(orgId) ?? 0) + noticeCount);
  };
  count(settlerOrgId);
  if (custodianOrgId !== settlerOrgId) count(custodianOrgId);
  if (investorOrgId !== null && investorOrgId !== settlerOrgId && investorOrgId !== custodianOrgId)
    count(investorOrgId);
}
