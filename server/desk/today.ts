import { and, eq, ne, or } from "drizzle-orm";
import { unsafeAsDepository } from "@/db/client";
import { applications } from "@/db/schema/applications";
import type { ApplicationAction, Role } from "@/lib/choices";
import { linkTo } from "@/lib/links";
import { counted, type Text, t } from "@/lib/text";
import type { CashDue } from "@/server/clearing/cash-due";
import type { IsoDate, Moment } from "@/server/engine/dates";
import { countAwaitingCheck } from "@/server/platform/access/four-eyes";
import { allowedActions, applicationsVisibleTo, deadlineOf, formOf } from "@/server/platform/applications/records";
import { type ActorContext, isOperator } from "@/server/platform/context/context";
import { countOpenExceptions } from "@/server/platform/timetable/exceptions";
import { runningStep } from "@/server/platform/timetable/progress";
import { stepsRunOn } from "@/server/platform/timetable/runner";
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

function periodState(now: Moment, { opensAt, closesAt }: { opensAt: Moment; closesAt: Moment }): DayItem["state"] {
  if (now < opensAt) return "ahead";
  return now < closesAt ? "open" : "past";
}

async function timelineOf(ctx: ActorContext, role: Role, date: IsoDate): Promise<DayItem[]> {
  const { tx, now, caughtUpTo } = ctx;
  const concernsMe = ({ roles }: { roles: Role[] }): boolean => role === "operator" || roles.includes(role);
  // A tenant may not read the record of steps. Only which of them have run is taken from it.
  const ran = await unsafeAsDepository(ctx, (depository) => stepsRunOn(depository.tx, date));
  const running = await runningStep(tx);
  const steps = stepsOfDay(ctx, timetable.steps.filter(concernsMe), date).map(({ step, dueAt }): DayItem => {
    const { key, label } = step;
    if (dueAt <= caughtUpTo || ran.has(key)) return { at: dueAt, label, state: "past" };
    if (running?.step === key) return { at: dueAt, label, state: "running", percent: running.percent };
    return { at: dueAt, label, state: dueAt <= now ? "late" : "ahead" };
  });
  const periods = timetable.windows.filter(concernsMe).flatMap(({ label, periods: hours }) =>
    hours.map(([opens, closes]): DayItem => {
      const at = momentOf(ctx, opens, date);
      const until = momentOf(ctx, closes, date);
      return { at, until, label, state: periodState(now, { opensAt: at, closesAt: until }) };
    }),
  );
  return [...periods, ...steps].sort((left, right) => left.at.localeCompare(right.at));
}

const APPLICATIONS_LISTED = 20;

function verbOf(action: ApplicationAction | undefined): Text {
  if (action === "approve") return t("审核", "Review");
  if (action === "cosign") return t("会签", "Co-sign");
  return t("修改后重新提交", "Correct and resubmit");
}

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
    const form = formOf(applicationForms, application);
    const { title } = form;
    const [action] = allowedActions(actor, application);
    const verb = verbOf(action);
    const message = t(
      `${verb.zh}：${title.zh}（${application.number}）`,
      `${verb.en}: ${title.en} (${application.number})`,
    );
    tasks.push({
      message,
      page: linkTo("applications", { record: application.id }),
      deadline: await deadlineOf(ctx, form, application),
      remindBy: momentOf(ctx, SETTLEMENT_TIME, ctx.today),
    });
  }
  return tasks;
}

async function housekeepingTasks(ctx: ActorContext): Promise<Task[]> {
  const checks = await countAwaitingCheck(ctx);
  // Exceptions are the operator's alone, and its transaction has the privilege already.
  const trouble = isOperator(ctx.actor) ? await unsafeAsDepository(ctx, ({ tx }) => countOpenExceptions(tx)) : 0;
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

/** Deadlines are compared as text, in which this follows any year. */
const AFTER_ANY_DEADLINE = "9";

export async function loadToday(ctx: ActorContext, role: Role): Promise<Today> {
  const date = ctx.calendar.onOrAfter(ctx.today);
  const dues: CashDue[] = [];
  const tasks = await housekeepingTasks(ctx);
  const applicationsToActOn = await applicationTasks(ctx);
  tasks.push(...applicationsToActOn);
  for (const manifest of manifests) {
    const itsTasks = await manifest.tasks(ctx, role);
    const itsDues = (await manifest.cashDue?.(ctx)) ?? [];
    tasks.push(...itsTasks);
    dues.push(...itsDues);
  }
  const { cover, shortfalls } = await cashCover(ctx, dues);
  const ranked = [...shortfalls, ...tasks].map((task) => ({
    ...task,
    urgent: task.urgent || (task.deadline !== undefined && task.deadline <= ctx.now),
  }));
  ranked.sort(
    (left, right) =>
      Number(right.urgent) - Number(left.urgent) ||
      (left.deadline ?? AFTER_ANY_DEADLINE).localeCompare(right.deadline ?? AFTER_ANY_DEADLINE),
  );
  return { now: ctx.now, date, timeline: await timelineOf(ctx, role, date), tasks: ranked, cash: cover };
}
