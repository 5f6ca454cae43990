import { expect, test } from "vitest";
import { t } from "@/lib/text";
import {
  above,
  below,
  farFrom,
  manyTimesOff,
  medianOf,
  outOfProportion,
  outOfRange,
  usualLeast,
  usualMost,
} from "./figures";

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

test.each([
  ["4.99", "1", false],
  ["5", "1.00", true],
  ["0.21", "1", false],
  ["0.2", "1", true],
  ["0", "1", true],
  ["7", "0.00", false],
])("%s against %s, by five times or a fifth: doubted is %s", (figure, reference, isDoubted) => {
  expect(manyTimesOff(comparing(figure, reference)) !== undefined).toBe(isDoubted);
});

test("a figure out of its range is compared with the bound that it passed", () => {
  const range = { field: "rate", least: usualLeast("0.05"), most: usualMost("0.2") };
  const boundPassedBy = (value) =>
    outOfRange({ ...range, figure: { name: t("税率", "The rate"), value } })?.comparedWith;
  expect(["0.04", "0.05", "0.2", "2"].map(boundPassedBy)).toEqual(["0.05", undefined, undefined, "0.2"]);
});

test("a figure out of proportion is given as a part of its reference", () => {
  const doubtAbout = (figure, reference) =>
    outOfProportion({ ...comparing(figure, reference), atLeast: "0.1", atMost: "0.5" });
  expect(doubtAbout("6000", "10000")).toMatchObject({
    code: "UNUSUALLY_HIGH",
    figure: "6000",
    message: { en: "The NAV is 6,000, and the last one is 10,000: 60% of it, where at most 50% is usual." },
  });
  expect(doubtAbout("999", "10000").difference.en).toBe("9.99% of it, where at least 10% is usual");
  expect([doubtAbout("1", "10"), doubtAbout("5", "10"), doubtAbout("5", "0")]).toEqual([
    undefined,
    undefined,
    undefined,
  ]);
});

test("a median goes by value, and is one of the figures", () => {
  expect([["100", "9.5", "10"], ["100", "9.5"], []].map(medianOf)).toEqual(["10", "9.5", undefined]);
});

test("Chinese has a space where a name begins or ends with a figure or a Latin letter", () => {
  const figure = { name: t("该 ETF", "The ETF"), value: "2" };
  const comparedWith = { name: t("600000 的收盘价", "the close of 600000"), value: "1" };
  expect(above({ figure, comparedWith }).message.zh).toBe("该 ETF 为 2，而 600000 的收盘价为 1：多 1（+100.0%）。");
});
