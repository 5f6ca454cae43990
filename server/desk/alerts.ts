import { and, eq, min } from "drizzle-orm";
import { confineToTenant, type Db, depositoryTransaction } from "@/db/client";
import { notices, users } from "@/db/schema/access";
import { t } from "@/lib/text";
import type { Moment } from "@/server/engine/dates";
import { actorById } from "@/server/platform/access/actors";
import { type ActorContext, isOperator } from "@/server/platform/context/context";
import { loadDayContext } from "@/server/platform/context/load";
import type { Task } from "@/server/platform/timetable/task";
import { manifests } from "@/server/rulebooks";
import { loadToday } from "./today";

export const ALERT_TASK = "alerts";
const WARNING_MS = 2 * 3600 * 1000;

const msOf = (moment: Moment): number => Date.parse(`${moment.replace(" ", "T")}Z`);

/** Without its amounts and counts, so that a shortfall that changes is not a new alert. */
const keyOf = ({ message }: Task, due: Moment): string =>
  `${due} ${message.zh.replace(/[\d,]+\.\d\d|(?<![\w-])\d{1,5}(?![\w-])/g, "#")}`;

async function dueAlerts(ctx: ActorContext): Promise<(typeof notices.$inferInsert)[]> {
  const alerts: (typeof notices.$inferInsert)[] = [];
  for (const role of ctx.actor.roles) {
    for (const task of (await loadToday(ctx, role)).tasks) {
      const due = task.deadline ?? task.remindBy;
      if (!due || due <= ctx.now || msOf(due) - msOf(ctx.now) > WARNING_MS) continue;
      const time = due.slice(11, 16);
      const { zh, en } = task.message;
      const message = task.deadline
        ? t(`提醒（${time} 截止）：${zh}`, `Due by ${time}: ${en}`)
        : t(`提醒：${zh}`, `Still waiting: ${en}`);
      alerts.push({ orgId: ctx.actor.orgId, at: ctx.now, message, page: task.page, alertKey: keyOf(task, due) });
    }
  }
  return alerts;
}

/** Whatever a firm's Today page has due within two hours goes to its inbox, once. */
export async function sendAlerts(db: Db): Promise<void> {
  const readers = await depositoryTransaction(db, "read", (tx) =>
    tx
      .select({ id: min(users.id) })
      .from(users)
      .where(and(eq(users.active, true), eq(users.level, "administrator")))
      .groupBy(users.orgId),
  );
  for (const { id } of readers) {
    const alerts = await depositoryTransaction(db, "read", async (tx) => {
      const actor = await actorById(tx, id ?? 0);
      const day = await loadDayContext(tx, manifests);
      if (!actor || !day.calendar.isTradingDay(day.today)) return [];
      if (!isOperator(actor)) await confineToTenant(tx, actor.orgId);
      return dueAlerts({ ...day, actor });
    });
    if (alerts.length > 0)
      await depositoryTransaction(db, "write", (tx) => tx.insert(notices).values(alerts).onConflictDoNothing());
  }
}
