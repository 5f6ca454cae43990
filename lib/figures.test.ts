import { expect, test } from "vitest";
import { amountInCapitals, withoutSeparators, withSeparators } from "./figures";

test.each([
  ["1000000", "壹佰万元整"],
  ["0", "零元整"],
  ["0.05", "伍分"],
  ["10.50", "壹拾元伍角"],
  ["1409.50", "壹仟肆佰零玖元伍角"],
  ["6007.14", "陆仟零柒元壹角肆分"],
  ["16409.02", "壹万陆仟肆佰零玖元零贰分"],
  ["100000001", "壹亿零壹元整"],
  ["1200050000000", "壹万贰仟亿伍仟万元整"],
  ["1.005", undefined],
])("%s in capitals is %s", (amount, capitals) => {
  expect(amountInCapitals(amount)).toBe(capitals);
});

test("separators group thousands, and only such commas are taken out", () => {
  expect(["-1234567.8901", "999", "99999999999999.99"].map(withSeparators)).toEqual([
    "-1,234,567.8901",
    "999",
    "99,999,999,999,999.99",
  ]);
  expect([" １，２３４.５０ ", "1,5", "12,34,567"].map(withoutSeparators)).toEqual(["1234.50", "1,5", "12,34,567"]);
});
