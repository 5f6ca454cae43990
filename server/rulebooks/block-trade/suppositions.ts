import { and, eq, gte, notExists, sql } from "drizzle-orm";
import { blockDeclarations, blockNotices, blockResults } from "@/db/schema/block-trade";
import { securities } from "@/db/schema/register";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { momentAt } from "@/server/engine/dates";
import type { PrivilegedActorContext } from "@/server/platform/context/context";
import { noticesVisibleTo } from "./parties";
import { declarationLifecycle } from "./standing-declarations";

// A forecast rehearses settlement in a transaction that is rolled back. These write its assumptions into it.

/**
 * Withdraws every valid declaration but those on the actor's own sides. A counterparty's declaration is secret until
 * the results are out, and a forecast in which the trade failed would give it away.
 */
export async function assumeOthersPerform({ tx, actor }: PrivilegedActorContext): Promise<void> {
  const ownSide = tx
    .select()
    .from(blockNotices)
    .where(
      and(
        eq(blockNotices.tradeId, blockDeclarations.tradeId),
        eq(blockNotices.side, blockDeclarations.side),
        noticesVisibleTo(actor),
      ),
    );
  const ofOtherSides = and(eq(blockDeclarations.status, "valid"), notExists(ownSide));
  await declarationLifecycle.moveAll(tx, ofOtherSides, { status: "withdrawn" });
}

/**
 * Supposes that the actor declares non-settlement of a trade, given as `17` or as `2026-09-29/17`. The declaration is
 * dated on the trade's settlement day, which may lie ahead, because settlement ignores those of earlier days.
 */
export async function supposeDeclared({ tx, actor, today }: PrivilegedActorContext, tradeNo: string): Promise<void> {
  const [found, other] = await tx
    .selectDistinctOn([blockNotices.tradeId], { notice: blockNotices, security: securities.code })
    .from(blockNotices)
    .innerJoin(securities, eq(securities.id, blockNotices.securityId))
    .where(
      and(
        eq(blockNotices.settlerOrgId, actor.orgId),
        sql`${tradeNo} in (${blockNotices.tradeNo}, ${blockNotices.tradeDate} || '/' || ${blockNotices.tradeNo})`,
        gte(blockNotices.settlementDate, today),
        notExists(tx.select().from(blockResults).where(eq(blockResults.tradeId, blockNotices.tradeId))),
      ),
    );
  const blame = { field: "tradeNo" };
  if (!found)
    throw new Refusal(
      "NOT_FOUND",
      t(
        `贵机构没有编号为 ${tradeNo} 的待交收大宗成交。`,
        `Your firm has no unsettled block trade ${tradeNo} to settle.`,
      ),
      blame,
    );
  const { tradeId, side, account, quantity, tradeDate, settlementDate } = found.notice;
  if (other)
    throw new Refusal(
      "TRADE_AMBIGUOUS",
      t(
        `多笔成交使用该编号，请写成 ${tradeDate}/${tradeNo}。`,
        `Several trades have that number. Write it as ${tradeDate}/${tradeNo}.`,
      ),
      blame,
    );
  await tx
    .insert(blockDeclarations)
    .values({
      orgId: actor.orgId,
      kind: "non_settlement",
      status: "valid",
      declaredAt: momentAt(settlementDate, "00:00"),
      tradeId,
      side,
      tradeNo: found.notice.tradeNo,
      account,
      security: found.security,
      quantity,
    })
    .onConflictDoNothing();
}
