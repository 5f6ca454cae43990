import type { Mode } from "@/db/schema/timetable";
import type { Text } from "@/lib/text";
import type { Actor, ActorContext } from "@/server/platform/context/context";
import { countAwaitingCheck } from "./four-eyes";
import { countUnread } from "./inbox";

/** What every page knows of its user. */
export type Session = Omit<Actor, "userId" | "orgId" | "sessionId"> & {
  mode: Mode;
  now: string;
  unread: number;
  pendingChecks: number;
  /** The procedures that this user can carry through, with the title of each command. Pages offer no others. */
  permitted: Record<string, Text | null>;
};

export async function loadSession(ctx: ActorContext, permitted: Session["permitted"]): Promise<Session> {
  const { userId: _userId, sessionId: _sessionId, orgId: _orgId, ...actor } = ctx.actor;
  const pendingChecks = await countAwaitingCheck(ctx);
  const unread = await countUnread(ctx);
  return { ...actor, mode: ctx.mode, now: ctx.now, unread, pendingChecks, permitted };
}
