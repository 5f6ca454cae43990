import { lockDay } from "@/db/locks";
import { installation } from "@/db/schema/timetable";
import { linkTo } from "@/lib/links";
import { Refusal } from "@/lib/refusal";
import { type Reply, t } from "@/lib/text";
import { ALERT_TASK } from "@/server/desk/alerts";
import { calendarDaysBetween, dateOf, type Moment } from "@/server/engine/dates";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import { loadDayContext } from "@/server/platform/context/load";
import { setCalendarYear, setClosure, setCutoff } from "@/server/platform/timetable/editing";
import { closeException } from "@/server/platform/timetable/exceptions";
import { cutoffsOf, exceptionList, labelsOf, stepRunList } from "@/server/platform/timetable/lists";
import { postponeCutoff } from "@/server/platform/timetable/postponement";
import { runDueSteps } from "@/server/platform/timetable/runner";
import { DAY_END, SETTLEMENT_TIME } from "@/server/platform/timetable/timetable";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { manifests, timetable } from "@/server/rulebooks";
import { DECLARATIONS_CLOSE } from "@/server/rulebooks/block-trade/hours";
import { verifyLedger } from "@/server/settlement/verify";
import { wakeWorker } from "../jobs";
import { command, list, noInput, query } from "../procedures";

const LONGEST_JUMP_DAYS = 370;

/** Never a dealing cut-off: once that has passed, the day's NAV may be known. */
const REOPENABLE = [DECLARATIONS_CLOSE, SETTLEMENT_TIME, DAY_END];

function checkAdvance({ mode, now, today, calendar }: DayContext, to: Moment): Reply {
  if (mode !== "sandbox")
    throw new Refusal("SANDBOX_ONLY", t("正式环境使用真实时间。", "A live depository runs on the real clock."));
  const field = "to";
  if (to < now)
    throw new Refusal(
      "CLOCK_ONLY_ADVANCES",
      t(`时钟只能向前，现在是 ${now}。`, `The clock only moves forward, and it is ${now}.`),
      { field },
    );
  if (calendarDaysBetween(today, dateOf(to)) > LONGEST_JUMP_DAYS) {
    throw new Refusal(
      "OUT_OF_RANGE",
      t(`一次至多推进 ${LONGEST_JUMP_DAYS} 天。`, `It moves at most ${LONGEST_JUMP_DAYS} days at a time.`),
      { field },
    );
  }
  calendar.onOrAfter(dateOf(to));
  return { message: t(`现在是 ${to}。`, `It is now ${to}.`) };
}

export const dayRoutes = {
  steps: list("operator", stepRunList(timetable)),
  advanceClock: command("operator", {
    title: t("推进沙箱时钟", "Advance the sandbox clock"),
    note: t("途经的每个步骤都会执行，不能回退。", "Every step on the way runs, and there is no way back."),
    input: form({ to: valid.moment() }),
    async run(ctx, { to }) {
      const reply = checkAdvance(ctx, to);
      ctx.effect.aside(t("现在", "It is now"), ctx.now);
      await ctx.tx.update(installation).set({ sandboxTarget: to });
      return reply;
    },
    afterCommit: (db) => runDueSteps(db, timetable.steps, manifests).then(() => wakeWorker(db, ALERT_TASK)),
  }),
  runDueSteps: command("operator", {
    title: t("重试到期步骤", "Retry the steps that are due"),
    input: form({}),
    run: async () => {},
    afterCommit: (db) => runDueSteps(db, timetable.steps, manifests),
  }),
  verify: query("operator", { input: noInput, read: ({ tx }) => verifyLedger(tx) }),
};

export const exceptionRoutes = {
  list: list("operator", exceptionList),
  close: command("operator", {
    title: t("了结异常", "Close the exception"),
    input: form({ id: valid.id(), comment: valid.longText() }),
    run: closeException,
  }),
};

/** No order may work out a date from the old calendar while the new one is being applied. */
async function changeCalendar(ctx: DepositoryContext, change: () => Promise<void>): Promise<void> {
  await lockDay(ctx.tx, "exclusive");
  await change();
  const changed = await loadDayContext(ctx.tx, ctx.rulebooks);
  for (const { redate } of manifests) await redate?.(changed);
}

export const calendarRoutes = {
  setClosure: command("operator", {
    title: t("调整休市日", "Close or reopen a day"),
    note: t("未交收业务的交收日将随之重算。", "Pending settlement dates are worked out again."),
    fourEyes: "reference",
    input: form({ date: valid.date(), closed: valid.flag().default(true) }),
    run: (ctx, input) => changeCalendar(ctx, () => setClosure(ctx, input)),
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
    run: (ctx, input) => changeCalendar(ctx, () => setCalendarYear(ctx, input)),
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
    run: (ctx, input) => postponeCutoff(ctx, timetable, input, REOPENABLE),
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
