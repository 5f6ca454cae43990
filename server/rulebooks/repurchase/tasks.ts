import { and, eq } from "drizzle-orm";
import { repurchaseContracts } from "@/db/schema/repurchase";
import type { Role } from "@/lib/choices";
import { linkTo } from "@/lib/links";
import type { BookStatus } from "@/lib/rulebooks/repurchase/choices";
import { counted, t } from "@/lib/text";
import type { ActorContext } from "@/server/platform/context/context";
import type { Task } from "@/server/platform/timetable/task";
import { bookStatus, DUE_SOON_DAYS } from "./lists";
import { releaseTasks } from "./release-tasks";

export async function tasks(ctx: ActorContext, role: Role): Promise<Task[]> {
  const { tx, actor, today } = ctx;
  if (role !== "broker") return [];
  const countWith = (status: BookStatus): Promise<number> =>
    tx.$count(repurchaseContracts, and(eq(repurchaseContracts.orgId, actor.orgId), eq(bookStatus(today), status)));
  const overdue = await countWith("overdue");
  const dueSoon = await countWith("due_soon");
  const found: Task[] = [];
  if (overdue > 0) {
    found.push({
      message: t(`${overdue} 笔约定购回已逾期。`, `Overdue: ${counted(overdue, "repurchase contract")}.`),
      page: linkTo("repurchase", { filters: { status: "overdue" } }),
      urgent: true,
    });
  }
  if (dueSoon > 0) {
    found.push({
      message: t(
        `${dueSoon} 笔约定购回将在 ${DUE_SOON_DAYS} 天内到期。`,
        `Due within ${DUE_SOON_DAYS} days: ${counted(dueSoon, "repurchase contract")}.`,
      ),
      page: linkTo("repurchase", { filters: { status: "due_soon" } }),
    });
  }
  return [...found, ...(await releaseTasks(ctx))];
}
