import { confineToTenant, type Db, depositoryTransaction } from "@/db/client";
import { t } from "@/lib/text";
import type { Moment } from "@/server/engine/dates";
import { actorById, firstAdministratorIds } from "@/server/platform/access/actors";
import { type Alert, alertOnce } from "@/server/platform/access/inbox";
import { type ActorContext, isOperator } from "@/server/platform/context/context";
import { loadDayContext } from "@/server/platform/context/load";
import type { Task } from "@/server/platform/timetable/task";
import { manifests } from "@/server/rulebooks";
import { loadToday } from "./today";

export const ALERT_TASK = "alerts";
const WARNING_MS = 2 * 3600 * 1000;

const msOf = (moment: Moment): number => Date.parse(`${moment.replace(" ", "T")}Z`);

/** A task's due time and its message, with each amount and count blanked, so that a changed shortfall is no new alert. */
const keyOf = ({ message }: Task, due: Moment): string =>
  `${due} ${message.zh.replace(/[\d,]+\.\d\d|(?<![\w-])\d{1,5}(?![\w-])/g, "#")}`;

async function dueAlerts(ctx: ActorContext): Promise<Alert[]> {
  const alerts: Alert[] = [];
  for (const role of ctx.actor.roles) {
    const { tasks } = await loadToday(ctx, role);
    for (const task of tasks) {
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
  // Each firm's page is read as one of its own users would see it.
  const readerIds = await depositoryTransaction(db, "read", firstAdministratorIds);
  for (const readerId of readerIds) {
    const alerts = await depositoryTransaction(db, "read", async (tx) => {
      const actor = await actorById(tx, readerId);
      const day = await loadDayContext(tx, manifests);
      if (!actor || !day.calendar.isTradingDay(day.today)) return [];
      if (!isOperator(actor)) await confineToTenant(tx, actor.orgId);
      return dueAlerts({ ...day, actor });
    });
    if (alerts.length > 0) await depositoryTransaction(db, "write", (tx) => alertOnce(tx, alerts));
  }
}
