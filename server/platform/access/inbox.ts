import { and, count, eq, notExists, type SQL, sql } from "drizzle-orm";
import { copyRows } from "@/db/bulk";
import { type DepositoryTx, unsafeAsDepository } from "@/db/client";
import { noticeReads, notices } from "@/db/schema/access";
import type { PageLink } from "@/lib/page-links";
import type { Text } from "@/lib/text";
import type { Moment } from "@/server/engine/dates";
import type { ActorContext, DayContext } from "@/server/platform/context/context";
import { operatorOrgId } from "./organisations";

/** `page` is where to act on it, as a path under any of the reader's roles. */
export type Notice = { message: Text; page?: PageLink };

export async function notify({ tx, now }: DayContext, items: (Notice & { orgId: number })[]): Promise<void> {
  if (items.length === 0) return;
  const rows = items.map(({ orgId, message, page }) => ({ orgId, message, page, at: now }));
  // A notice may be for another firm, and a tenant may not write even its own.
  await unsafeAsDepository({ tx }, (depository) => copyRows(depository.tx, notices, rows));
}

export async function notifyOperator(ctx: DayContext, notice: Notice): Promise<void> {
  await notify(ctx, [{ orgId: await operatorOrgId(ctx.tx), ...notice }]);
}

/** A notice that a firm gets only once for each `alertKey`. */
export type Alert = Notice & { orgId: number; at: Moment; alertKey: string };

export async function alertOnce(tx: DepositoryTx, alerts: Alert[]): Promise<void> {
  await tx.insert(notices).values(alerts).onConflictDoNothing();
}

export const isUnread = ({ tx, actor }: ActorContext): SQL =>
  notExists(
    tx
      .select()
      .from(noticeReads)
      .where(and(eq(noticeReads.userId, actor.userId), eq(noticeReads.noticeId, notices.id))),
  );

export async function countUnread(ctx: ActorContext): Promise<number> {
  const [row] = await ctx.tx
    .select({ unread: count() })
    .from(notices)
    .where(and(eq(notices.orgId, ctx.actor.orgId), isUnread(ctx)));
  return row?.unread ?? 0;
}

/** One notice, or without an id all of them. */
export async function markRead(ctx: ActorContext, { id }: { id?: number }): Promise<void> {
  const { userId, orgId } = ctx.actor;
  const wanted = and(eq(notices.orgId, orgId), isUnread(ctx), id === undefined ? undefined : eq(notices.id, id));
  await ctx.tx.execute(sql`
    insert into ${noticeReads} (notice_id, user_id, org_id)
    select ${notices.id}, ${userId}, ${notices.orgId} from ${notices} where ${wanted}`);
}
