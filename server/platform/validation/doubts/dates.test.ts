import { expect, test } from "vitest";
import { t } from "@/lib/text";
import { Calendar } from "@/server/engine/calendar";
import { earlierThan, farAhead, longAfter, namedToday, offTradingDay } from "./dates";

const TODAY = "2026-09-29";
const DUE_DATE = t("到期日", "The due date");

const againstToday = (value) => ({
  field: "dueDate",
  figure: { name: DUE_DATE, value },
  comparedWith: namedToday(TODAY),
});

test.each([
  ["2026-10-09", 10, undefined],
  ["2026-10-10", 10, "11 days later, where up to 10 is usual"],
  ["2026-09-30", 0, "1 day later"],
  ["2025-09-30", 0, undefined],
])("%s, with %i days allowed: %s", (date, usualDays, difference) => {
  expect(longAfter({ ...againstToday(date), usualDays })?.difference.en).toBe(difference);
});

test("a day is far ahead after 183 days, and earlier from the day before", () => {
  expect(farAhead(TODAY, "2027-03-31", DUE_DATE, "dueDate")).toBeUndefined();
  expect(farAhead(TODAY, "2027-04-01", DUE_DATE, "dueDate").message.en).toBe(
    "The due date is 2027-04-01, and today is 2026-09-29: 184 days later, where up to 183 is usual.",
  );
  expect(earlierThan(againstToday(TODAY))).toBeUndefined();
  expect(earlierThan(againstToday("2026-09-28")).difference.en).toBe("1 day earlier");
});

test("a closed day is doubted beside the next trading day, unless the calendar ends first", () => {
  const calendar = new Calendar([2026], ["2026-10-01", "2026-10-02", "2026-12-31"]);
  expect(offTradingDay(calendar, "2026-10-03", DUE_DATE, "dueDate").message).toEqual(
    t(
      "到期日 2026-10-03 休市，其后第一个交易日为 2026-10-05。",
      "The due date, 2026-10-03, is not a trading day. The next one is 2026-10-05.",
    ),
  );
  const nextAfter = (date) => offTradingDay(calendar, date, DUE_DATE, "dueDate")?.comparedWith;
  expect(["2026-09-30", "2026-10-01", "2026-12-31", "2027-01-02"].map(nextAfter)).toEqual([
    undefined,
    "2026-10-05",
    undefined,
    undefined,
  ]);
});
