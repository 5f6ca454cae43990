import type { Role } from "@/lib/choices";
import { invariant, Refusal } from "@/lib/refusal";
import { type Text, t } from "@/lib/text";
import { addCalendarDays, type IsoDate, type Moment, momentAt, timeOf } from "@/server/engine/dates";
import type { Cutoff, DayContext, DepositoryContext } from "@/server/platform/context/context";

export const SETTLEMENT_TIME: Cutoff = {
  key: "settlement",
  label: t("最终交收时点", "Final settlement"),
  time: "16:00",
};
export const DIVIDEND_TIME: Cutoff = { key: "dividends", label: t("红利发放", "Dividends are paid"), time: "09:00" };
export const DAY_END: Cutoff = { key: "day_end", label: t("日终清算", "Day-end clearing"), time: "17:00" };
export const DAY_CLOSE: Cutoff = { key: "day_close", label: t("日终核验", "Close of day"), time: "23:00" };

/** Steps that fall at the same time run in this order. */
const phases = [
  // Takes in what the netting will need, such as net sellers' shares.
  "before_netting",
  // At the settlement time, net cash is paid. At the day's end, the day's exchange trades are netted.
  "netting",
  // Orders that may use shares bought on the same day.
  "after_netting",
  // Delivers net shares, once it is known who has paid and what those orders gave.
  "net_deliveries",
  "gross_settlement",
  // Books on the register what was confirmed or settled.
  "registration",
  // Turns the day's new orders and trades into locks, and into instructions for a later day.
  "order_clearing",
  "entitlements",
  "agency_payments",
  "notices",
  "verification",
] as const;

export type StepCounts = { processed: number; failed: number };

export type Step = {
  key: string;
  label: Text;
  at: Cutoff;
  phase: (typeof phases)[number];
  /** A step of the same time whose work this one needs. `combineTimetables` checks that the phases agree. */
  follows?: Step;
  /** A step of the same time that needs this one's work. */
  precedes?: Step;
  /** Steps run on trading days. This picks any other days on which it runs too. */
  alsoOn?: (date: IsoDate) => boolean;
  /** Whose Today page shows it, beside the operator's. */
  roles: Role[];
  run: (ctx: DepositoryContext) => Promise<StepCounts>;
};

/** Hours in which something is accepted: from each opening time up to, not including, its closing time. */
export type Window = {
  label: Text;
  periods: [opens: Cutoff, closes: Cutoff][];
  roles: Role[];
  article?: Text;
  /**
   * The operator may postpone its closing time even after that has passed, if no step has run since. Never set it for
   * fund dealing: once that has closed, the day's NAV may be known.
   */
  canReopen?: boolean;
};

export type Timetable = {
  steps: Step[];
  windows: Window[];
  /** Each list names times that must stay in that order, however the operator moves them. */
  sequences: Cutoff[][];
};

const phaseIndex = ({ phase }: Step): number => phases.indexOf(phase);

function requireOrder(earlier: Step, later: Step): void {
  const isInOrder = earlier.at.key === later.at.key && phaseIndex(earlier) < phaseIndex(later);
  invariant(isInOrder, `${earlier.key} runs at the same time as ${later.key}, in an earlier phase`);
}

export function combineTimetables(timetables: Timetable[]): Timetable {
  const steps = timetables.flatMap((timetable) => timetable.steps);
  for (const step of steps) {
    if (step.follows) requireOrder(step.follows, step);
    if (step.precedes) requireOrder(step, step.precedes);
  }
  return {
    steps,
    windows: timetables.flatMap((timetable) => timetable.windows),
    sequences: timetables.flatMap((timetable) => timetable.sequences),
  };
}

export const momentOf = (ctx: DayContext, cutoff: Cutoff, date: IsoDate): Moment =>
  momentAt(date, ctx.timeOf(cutoff, date));

/**
 * The time at which a request is booked. The day's files hold all that is booked up to and including the day's end, or
 * one of the other `fileTimes`. So a request in that very second, where a sandbox's clock often rests, is booked in the
 * next, and goes in later files.
 */
export function bookingTime(ctx: DayContext, fileTimes: Cutoff[]): Moment {
  const isFileTime = [DAY_END, ...fileTimes].some((time) => ctx.now === momentOf(ctx, time, ctx.today));
  return isFileTime ? `${ctx.today} ${timeOf(ctx.now)}:01` : ctx.now;
}

export function stepsOfDay(ctx: DayContext, steps: Step[], date: IsoDate): { step: Step; dueAt: Moment }[] {
  const isTradingDay = ctx.calendar.isTradingDay(date);
  return steps
    .filter(({ alsoOn }) => isTradingDay || alsoOn?.(date))
    .map((step) => ({ step, dueAt: momentOf(ctx, step.at, date) }))
    .sort((left, right) => left.dueAt.localeCompare(right.dueAt) || phaseIndex(left.step) - phaseIndex(right.step));
}

export function isOpenNow(ctx: DayContext, { periods }: Window): boolean {
  const time = timeOf(ctx.now);
  const isWithin = ([opens, closes]: Window["periods"][number]): boolean =>
    ctx.timeOf(opens, ctx.today) <= time && time < ctx.timeOf(closes, ctx.today);
  return ctx.calendar.isTradingDay(ctx.today) && periods.some(isWithin);
}

export function requireOpen(ctx: DayContext, window: Window): void {
  const { label, periods, article } = window;
  ctx.calendar.requireTradingDay(ctx.today);
  if (isOpenNow(ctx, window)) return;
  const time = timeOf(ctx.now);
  const hours = periods.map(([opens, closes]) => ({
    from: ctx.timeOf(opens, ctx.today),
    until: ctx.timeOf(closes, ctx.today),
  }));
  const listed = hours.map(({ from, until }) => `${from}–${until}`);
  throw new Refusal(
    "WINDOW_CLOSED",
    t(
      `现在是 ${time}，“${label.zh}”的受理时间为 ${listed.join("、")}，请在受理时间内办理。`,
      `It is ${time}. "${label.en}" is open ${listed.join(", ")}; try again within those hours.`,
    ),
    { article },
  );
}

/**
 * Refuses while the latest settlement that is due has yet to run. Otherwise cash paid in at 16:05 would count for a
 * 16:00 settlement that is running late.
 */
export function requireSettlementDone(ctx: DayContext, cutoff = SETTLEMENT_TIME): void {
  let date = ctx.today;
  while (!ctx.calendar.isTradingDay(date) || momentOf(ctx, cutoff, date) > ctx.now) {
    date = addCalendarDays(date, -1);
    if (momentAt(date, "23:59") <= ctx.caughtUpTo) return;
  }
  const due = momentOf(ctx, cutoff, date);
  if (due <= ctx.caughtUpTo) return;
  throw new Refusal(
    "SETTLEMENT_IN_PROGRESS",
    t(
      `${due} 的交收尚未完成，请在完成后再试。`,
      `The settlement due at ${due} has not finished. Try again when it has.`,
    ),
  );
}
