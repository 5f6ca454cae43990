import { and, eq, isNull, ne, or } from "drizzle-orm";
import { unsafeAsDepository } from "@/db/client";
import { approvals } from "@/db/schema/access";
import { applications } from "@/db/schema/applications";
import { exceptions, stepRuns } from "@/db/schema/timetable";
import type { Role } from "@/lib/choices";
import { linkTo } from "@/lib/links";
import { counted, type Text, t } from "@/lib/text";
import type { IsoDate, Moment } from "@/server/engine/dates";
import { allowedActions, applicationsVisibleTo, formOf } from "@/server/platform/applications/records";
import { type ActorContext, isOperator } from "@/server/platform/context/context";
import { runningStep } from "@/server/platform/timetable/progress";
import type { Task } from "@/server/platform/timetable/task";
import { momentOf, SETTLEMENT_TIME, stepsOfDay } from "@/server/platform/timetable/timetable";
import { applicationForms, manifests, timetable } from "@/server/rulebooks";
import { type CashCover, cashCover } from "./cash-cover";

export type DayItem = {
  at: Moment;
  until?: Moment;
  label: Text;
  state: "past" | "open" | "ahead" | "late" | "running";
  percent?: number;
};

export type Today = {
  now: Moment;
  /** The day that the timeline shows: today, or the next trading day. */
  date: IsoDate;
  timeline: DayItem[];
  tasks: Task[];
  cash: CashCover[];
};

async function timelineOf(ctx: ActorContext, role: Role, date: IsoDate): Promise<DayItem[]> {
  const { tx, now, caughtUpTo } = ctx;
  const concernsMe = ({ roles }: { roles: Role[] }): boolean => role === "operator" || roles.includes(role);
  const runs = await unsafeAsDepository(ctx, () =>
    tx.select({ step: stepRuns.step }).from(stepRuns).where(eq(stepRuns.date, date)),
  );
  const running = await runningStep(tx);
  const steps = stepsOfDay(ctx, timetable.steps.filter(concernsMe), date).map(({ step, dueAt }): DayItem => {
    const done = dueAt <= caughtUpTo || runs.some((run) => run.step === step.key);
    if (!done && running?.step === step.key)
      return { at: dueAt, label: step.label, state: "running", percent: running.percent };
    return { at: dueAt, label: step.label, state: done ? "past" : dueAt <= now ? "late" : "ahead" };
  });
  const periods = timetable.windows.filter(concernsMe).flatMap(({ label, periods: hours }) =>
    hours.map(([opens, closes]): DayItem => {
      const at = momentOf(ctx, opens, date);
      const until = momentOf(ctx, closes, date);
      return { at, until, label, state: now < at ? "ahead" : now < until ? "open" : "past" };
    }),
  );
  return [...periods, ...steps].sort((left, right) => left.at.localeCompare(right.at));
}

const APPLICATIONS_LISTED = 20;

async function applicationTasks(ctx: ActorContext): Promise<Task[]> {
  const { tx, actor } = ctx;
  const mine = eq(applications.orgId, actor.orgId);
  const waiting = isOperator(actor)
    ? eq(applications.status, "submitted")
    : or(
        and(mine, eq(applications.status, "returned")),
        and(ne(applications.orgId, actor.orgId), eq(applications.status, "cosigning")),
      );
  const rows = await tx
    .select()
    .from(applications)
    .where(and(waiting, applicationsVisibleTo(actor)))
    .orderBy(applications.id)
    .limit(APPLICATIONS_LISTED);
  const tasks: Task[] = [];
  for (const application of rows) {
    const { title, dueBy } = formOf(applicationForms, application);
    const [action] = allowedActions(actor, application);
    const verb =
      action === "approve"
        ? t("审核", "Review")
        : action === "cosign"
          ? t("会签", "Co-sign")
          : t("修改后重新提交", "Correct and resubmit");
    const message = t(
      `${verb.zh}：${title.zh}（${application.number}）`,
      `${verb.en}: ${title.en} (${application.number})`,
    );
    tasks.push({
      message,
      page: linkTo("applications", { record: application.id }),
      deadline: await dueBy?.(ctx, application.data),
      remindBy: momentOf(ctx, SETTLEMENT_TIME, ctx.today),
    });
  }
  return tasks;
}

async function housekeepingTasks(ctx: ActorContext): Promise<Task[]> {
  const { tx, actor } = ctx;
  const checks = await tx.$count(approvals, and(eq(approvals.orgId, actor.orgId), eq(approvals.status, "pending")));
  const trouble = isOperator(actor) ? await tx.$count(exceptions, isNull(exceptions.resolvedAt)) : 0;
  const tasks: (Task | false)[] = [
    trouble > 0 && {
      message: t(`${trouble} 项异常未了结。`, `${counted(trouble, "exception")} open.`),
      page: linkTo("exceptions"),
      urgent: true,
    },
    checks > 0 && {
      message: t(
        `${checks} 项操作待复核，复核前不生效。`,
        `${counted(checks, "action")} waiting for a checker, with no effect until then.`,
      ),
      page: linkTo("approvals"),
      remindBy: momentOf(ctx, SETTLEMENT_TIME, ctx.today),
    },
  ];
  return tasks.filter((task) => task !== false);
}

export async function loadToday(ctx: ActorContext, role: Role): Promise<Today> {
  const date = ctx.calendar.onOrAfter(ctx.today);
  const dues = [];
  const tasks = [...(await housekeepingTasks(ctx)), ...(await applicationTasks(ctx))];
  for (const manifest of manifests) {
    tasks.push(...(await manifest.tasks(ctx, role)));
    dues.push(...((await manifest.cashDue?.(ctx)) ?? []));
  }
  const { cover, shortfalls } = await cashCover(ctx, dues);
  const ranked = [...shortfalls, ...tasks].map((task) => ({
    ...task,
    urgent: task.urgent || (task.deadline !== undefined && task.deadline <= ctx.now),
  }));
  ranked.sort(
    (left, right) =>
      Number(right.urgent) - Number(left.urgent) || (left.deadline ?? "9").localeCompare(right.deadline ?? "9"),
  );
  return { now: ctx.now, date, timeline: await timelineOf(ctx, role, date), tasks: ranked, cash: cover };
}
