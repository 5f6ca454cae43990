import { expect, test } from "vitest";
import { netCashStep } from "@/server/clearing/exchange/settlement";
import { combineTimetables, DAY_END, stepsOfDay } from "@/server/platform/timetable/timetable";
import { timetable } from ".";

const USUAL_DAY = { calendar: { isTradingDay: () => true }, timeOf: (cutoff) => cutoff.time };

const stepsAt = (time) =>
  stepsOfDay(USUAL_DAY, timetable.steps, "2026-09-29")
    .filter(({ dueAt }) => dueAt.endsWith(`${time}:00`))
    .map(({ step }) => step.key);

// The order decides who is paid when an account is short, so a change to it must be meant.
test.each([
  ["09:00", ["etf.proceeds", "custody.entitlements_pay", "lof.dividends_pay"]],
  ["12:00", ["lof.transfers_finish", "lof.register", "lof.dividends_late_orders", "lof.answer_files"]],
  [
    "16:00",
    [
      "etf.collect",
      "exchange.cash",
      "lof.net_cash",
      "etf.deliver",
      "repurchase.settle",
      "block.settle",
      "lof.collect",
      "lof.gross_cash",
      "etf.gross",
      "etf.subscription_cash",
      "etf.agency",
    ],
  ],
  [
    "17:00",
    [
      "exchange.clear",
      "lof.restructure",
      "etf.clear",
      "exchange.deliver",
      "repurchase.transfers",
      "lof.offerings",
      "lof.interest",
      "etf.register",
      "etf.cross_register",
      "repurchase.clear",
      "block.clear",
      "lof.lock",
      "lof.transfers",
      "etf.cross_lock",
      "etf.subscription_freeze",
      "etf.freeze_lapse",
      "custody.entitlements",
      "lof.dividends",
      "lof.convert",
      "lof.net_notices",
      "etf.gold_quotas",
      "etf.review_defaults",
    ],
  ],
])("the steps of %s run in this order", (time, keys) => {
  expect(stepsAt(time)).toEqual(keys);
});

test.each([
  ["follows a later phase", { phase: "before_netting", follows: netCashStep }],
  ["follows its own phase", { phase: "netting", follows: netCashStep }],
  ["precedes an earlier phase", { phase: "net_deliveries", precedes: netCashStep }],
  ["follows a step of another time", { at: DAY_END, phase: "net_deliveries", follows: netCashStep }],
])("a timetable is refused where a step %s", (_fault, place) => {
  const steps = [netCashStep, { ...netCashStep, key: "other", ...place }];
  expect(() => combineTimetables([{ steps, windows: [], sequences: [] }])).toThrow("in an earlier phase");
});
