import { expect, test } from "vitest";
import { commandInput, startingValues, toInput } from "./form-values";

const sent = (type, typed) => toInput([{ name: "value", type }], { value: typed }).value;

test.each(["2026-9-29", "2026/9/29", "2026.9.29", "20260929", "2026年9月29日", "２０２６－０９－２９", " 2026-09-29 "])(
  "the date %s is read",
  (typed) => expect(sent("date", typed)).toBe("2026-09-29"),
);

test.each(["2026-02-30", "2026-13-01", "9/29", "29/9/2026", "2026929", "26-9-29", "2026-9-29 15:00", "明天"])(
  "%s is sent as it was typed, for the server to refuse",
  (typed) => expect(sent("date", typed)).toBe(typed),
);

test.each([
  ["time", "9:30", "09:30"],
  ["time", "９：３０", "09:30"],
  ["time", "9点30分", "09:30"],
  ["time", "15:00:00", "15:00"],
  ["time", "9:3", "9:3"],
  ["time", "24:00", "24:00"],
  ["moment", "2026/9/29 9:30", "2026-09-29 09:30"],
  ["moment", "2026-09-29T15:00:07", "2026-09-29 15:00:07"],
  ["moment", "2026年9月29日9:30", "2026-09-29 09:30"],
  ["moment", "2026-9-29", "2026-9-29"],
])("the %s %s is sent as %s", (type, typed, expected) => expect(sent(type, typed)).toBe(expected));

const fields = [
  { name: "result", type: "choice", choices: { confirm: {}, fail: {} } },
  { name: "reason", type: "text", when: { field: "result", is: ["fail"] } },
  { name: "roles", type: "choices", choices: { broker: {} } },
  { name: "active", type: "flag" },
  { name: "subAccount", type: "code" },
];
const untouched = (initial, fixed = {}) =>
  commandInput(fields, startingValues(fields, { ...initial, ...fixed }), fixed);

test("a starting value that its control cannot show is not sent", () => {
  const initial = { result: "offering", roles: ["broker", "operator"], subAccount: { zh: "无", en: "None" } };
  expect(untouched(initial)).toEqual({ roles: ["broker"], active: false });
});

test("fixed values are sent as they are shown, and an id although it is not", () => {
  const fixed = { id: "7", orderNo: null, result: "confirm", reason: "hidden", active: "true", subAccount: null };
  expect(untouched({}, fixed)).toEqual({ id: "7", result: "confirm", roles: [], active: true });
});
