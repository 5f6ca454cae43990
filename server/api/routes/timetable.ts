import { linkTo } from "@/lib/links";
import { t } from "@/lib/text";
import { ALERT_TASK } from "@/server/desk/alerts";
import { wakeWorker } from "@/server/platform/jobs/queue";
import { changeCalendar, setCalendarYear, setClosure, setCutoff } from "@/server/platform/timetable/editing";
import { closeException } from "@/server/platform/timetable/exceptions";
import { cutoffsOf, exceptionList, labelsOf, stepRunList } from "@/server/platform/timetable/lists";
import { postponeCutoff } from "@/server/platform/timetable/postponement";
import { runDueSteps } from "@/server/platform/timetable/runner";
import { setClockTarget } from "@/server/platform/timetable/sandbox-clock";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { manifests, timetable } from "@/server/rulebooks";
import { verifyLedger } from "@/server/settlement/verify";
import { command, list, noInput, query } from "../procedures";

export const dayRoutes = {
  steps: list("operator", stepRunList(timetable)),
  advanceClock: command("operator", {
    title: t("推进沙箱时钟", "Advance the sandbox clock"),
    note: t("途经的每个步骤都会执行，不能回退。", "Every step on the way runs, and there is no way back."),
    input: form({ to: valid.moment() }),
    run: setClockTarget,
    async afterCommit(db) {
      await runDueSteps(db, timetable.steps, manifests);
      await wakeWorker(db, ALERT_TASK);
    },
  }),
  runDueSteps: command("operator", {
    title: t("重试到期步骤", "Retry the steps that are due"),
    input: form({}),
    run: async () => {},
    afterCommit: (db) => runDueSteps(db, timetable.steps, manifests),
  }),
  verify: query("operator", { input: noInput, read: (ctx) => verifyLedger(ctx) }),
};

export const exceptionRoutes = {
  list: list("operator", exceptionList),
  close: command("operator", {
    title: t("了结异常", "Close the exception"),
    input: form({ id: valid.id(), comment: valid.longText() }),
    run: closeException,
  }),
};

export const calendarRoutes = {
  setClosure: command("operator", {
    title: t("调整休市日", "Close or reopen a day"),
    note: t("未交收业务的交收日将随之重算。", "Pending settlement dates are worked out again."),
    fourEyes: "reference",
    input: form({ date: valid.date(), closed: valid.flag().default(true) }),
    run: (ctx, input) => changeCalendar(ctx, manifests, () => setClosure(ctx, input)),
    page: linkTo("reference", { tab: "closures" }),
  }),
  setYear: command("operator", {
    title: t("新增或确认年度日历", "Add or confirm a year"),
    fourEyes: "reference",
    input: form({
      year: valid.integer({ min: 1990, max: 2199 }),
      provisional: valid.flag().default(false),
      closures: valid
        .rows(form({ date: valid.date() }), { hint: t("仅新增年度时填写", "Only for a new year") })
        .optional(),
    }),
    run: (ctx, input) => changeCalendar(ctx, manifests, () => setCalendarYear(ctx, input)),
    page: linkTo("reference", { tab: "closures" }),
  }),
  postpone: command("operator", {
    title: t("推迟今日时点", "Postpone a cut-off today"),
    note: t(
      "仅限今日，须经另一人复核。被它越过的后续时点同步顺延，所有参与人将收到通知。",
      "For today only, and always past a checker. Later times that it would overtake move by as much, and every participant is told.",
    ),
    fourEyes: "reference",
    isAlwaysChecked: true,
    isForToday: true,
    input: form({ cutoff: valid.choice(labelsOf(cutoffsOf(timetable))), time: valid.time(), reason: valid.text() }),
    run: (ctx, input) => postponeCutoff(ctx, timetable, input),
    page: linkTo("reference", { tab: "cutoffs" }),
  }),
  setCutoff: command("operator", {
    title: t("调整业务时点", "Move a cut-off"),
    fourEyes: "reference",
    input: form({
      cutoff: valid.choice(labelsOf(cutoffsOf(timetable))),
      time: valid.time(),
      effectiveFrom: valid.date(),
    }),
    run: (ctx, input) => setCutoff(ctx, timetable, input),
    page: linkTo("reference", { tab: "cutoffs" }),
  }),
};
