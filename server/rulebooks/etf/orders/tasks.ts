import { eq } from "drizzle-orm";
import { etfOrders } from "@/db/schema/etf";
import { linkTo } from "@/lib/links";
import { counted, t } from "@/lib/text";
import type { ActorContext } from "@/server/platform/context/context";
import type { Task } from "@/server/platform/timetable/task";
import { momentOf, SETTLEMENT_TIME } from "@/server/platform/timetable/timetable";
import { ETF_CONFIRMATION_TIME } from "@/server/rulebooks/etf/hours";
import { mayBeAnswered, mayBeTicked } from "./next-actions";
import { openOrders } from "./orders";

export async function confirmationTasks(ctx: ActorContext): Promise<Task[]> {
  const locked = await openOrders(ctx.tx, mayBeAnswered(ctx), eq(etfOrders.status, "locked"));
  const [first] = locked;
  if (!first) return [];
  return [
    {
      message: t(
        `确认 ${locked.length} 笔跨市场实物申赎。`,
        `Confirm ${counted(locked.length, "cross-market order")}.`,
      ),
      page: linkTo("etf-orders", { filters: { status: "locked" } }),
      deadline: momentOf(ctx, ETF_CONFIRMATION_TIME, first.settlementDate),
    },
  ];
}

export async function tickingTasks(ctx: ActorContext): Promise<Task[]> {
  const unticked = await openOrders(ctx.tx, mayBeTicked(ctx));
  if (unticked.length === 0) return [];
  return [
    {
      message: t(
        `${unticked.length} 笔 RTGS 申购可以勾单。`,
        `${counted(unticked.length, "RTGS creation")} can be ticked.`,
      ),
      page: linkTo("etf-orders", { tab: "rtgs" }),
      deadline: momentOf(ctx, SETTLEMENT_TIME, ctx.today),
    },
  ];
}
