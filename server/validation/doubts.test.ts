import { expect, test } from "vitest";
import { t } from "@/lib/text";
import { Calendar } from "@/server/engine/calendar";
import { above, below, farFrom, offTradingDay } from "./doubts";

const comparing = (figure, reference) => ({
  field: "nav",
  figure: { name: t("净值", "The NAV"), value: figure },
  comparedWith: { name: t("上一净值", "the last one"), value: reference },
});

test("a doubt names the figure, what it was compared with, and the difference", () => {
  expect(farFrom({ ...comparing("10.421", "1.0421"), tolerance: "0.1" })).toEqual({
    code: "FAR_FROM_REFERENCE",
    field: "nav",
    figure: "10.421",
    comparedWith: "1.0421",
    difference: t("多 9.3789（+900.0%）", "9.3789 more (+900.0%)"),
    message: t(
      "净值为 10.421，而上一净值为 1.0421：多 9.3789（+900.0%）。",
      "The NAV is 10.421, and the last one is 1.0421: 9.3789 more (+900.0%).",
    ),
  });
});

test.each([
  ["11", "10", false],
  ["11.0001", "10", true],
  ["9", "10.00", false],
  ["8.999", "10", true],
  ["-10.5", "-10", false],
  ["10", "-10", true],
  ["0", "0", false],
  ["0.01", "0", true],
])("%s against %s, with a tenth allowed either way: doubted is %s", (figure, reference, isDoubted) => {
  expect(farFrom({ ...comparing(figure, reference), tolerance: "0.1" }) !== undefined).toBe(isDoubted);
});

test("a ceiling or a floor is itself in order, and a program gets figures without separators", () => {
  expect([above(comparing("1000", "1000.00")), below(comparing("1000", "1000.00"))]).toEqual([undefined, undefined]);
  expect(below(comparing("15025.08", "1502508.33"))).toMatchObject({
    figure: "15025.08",
    comparedWith: "1502508.33",
    difference: { en: "1,487,483.25 less (-99.0%)" },
  });
  expect(above(comparing("5", "0")).difference.en).toBe("5 more");
});

test("a closed day is doubted beside the next trading day, unless the calendar ends first", () => {
  const calendar = new Calendar([2026], ["2026-10-01", "2026-10-02", "2026-12-31"]);
  const nextAfter = (date) => offTradingDay(calendar, date, t("到期日", "The due date"), "dueDate")?.comparedWith;
  expect(["2026-09-30", "2026-10-01", "2026-12-31", "2027-01-02"].map(nextAfter)).toEqual([
    undefined,
    "2026-10-05",
    undefined,
    undefined,
  ]);
});
