import { expect, test } from "vitest";
import { t } from "@/lib/text";
import { repeatsOf, sameAccountsRecord, sameFigureAs } from "./repeats";

test("a row repeats a stored record or an earlier row, and the first of its kind repeats nothing", () => {
  const findEarlier = repeatsOf([{ orderNo: "L1", amount: "100" }], {
    keyOf: ({ amount }) => amount,
    nameOf: ({ orderNo }) => sameAccountsRecord(orderNo),
  });
  expect(["200", "100", "200", "100"].map((key) => findEarlier(key)?.en)).toEqual([
    undefined,
    "the same account's L1",
    "that of a like row before it",
    "the same account's L1",
  ]);
});

test("a repeated amount has separators in the sentence, and none where a program reads it", () => {
  const amount = { name: t("金额", "The amount"), value: "5000.00" };
  expect(sameFigureAs(t("前一笔", "the last one"), "amount", amount)).toMatchObject({
    code: "ENTERED_BEFORE",
    figure: "5000.00",
    comparedWith: "5000.00",
    message: t(
      "金额（5,000.00）与前一笔相同：可能是重复录入。",
      "The amount (5,000.00) matches the last one: this may be the same one, entered twice.",
    ),
  });
});
