import { expect, test } from "vitest";
import { doubtOfIdentity } from "./identity";

const RESIDENT = "11010519491231002X";

test.each([
  ["a resident's number", RESIDENT],
  ["a company's credit code", "91350100M000100Y43"],
  ["a public body's credit code, which is all digits", "111000000000131143"],
  ["a passport", "E12345678"],
  ["a resident's older number of 15 digits", "110105491231002"],
])("%s is not doubted", (_name, idNumber) => {
  expect(doubtOfIdentity(idNumber, "idNumber")).toBeUndefined();
});

test.each([
  ["a resident's check digit", "110105194912310021", "WRONG_CHECK_DIGIT", "1", "X"],
  ["a credit code's check digit", "91350100M000100Y44", "WRONG_CHECK_DIGIT", "4", "3"],
  ["a birth on 30 February", "110105194902300020", "INCONSISTENT", "1101**********0020", "YYYYMMDD"],
  ["a letter O for a zero", "91350100MO00100Y43", "INCONSISTENT", "O", "0123456789ABCDEFGHJKLMNPQRTUWXY"],
  ["a digit left out", "1101051949123102X", "INCONSISTENT", "17", "18"],
  ["a digit typed twice", "110105194912311002X", "INCONSISTENT", "19", "18"],
])("%s is doubted, and the number stays masked", (_name, idNumber, code, figure, comparedWith) => {
  const doubt = doubtOfIdentity(idNumber, "idNumber");
  expect(doubt).toMatchObject({ code, figure, comparedWith, field: "idNumber" });
  expect(JSON.stringify(doubt)).not.toContain(idNumber.slice(4, 13));
});

test("any one wrong digit of a resident's number is doubted", () => {
  const slips = [...RESIDENT].flatMap((right, index) =>
    [..."0123456789"]
      .filter((digit) => digit !== right)
      .map((digit) => RESIDENT.slice(0, index) + digit + RESIDENT.slice(index + 1)),
  );
  expect(slips.filter((slip) => !doubtOfIdentity(slip, "idNumber"))).toEqual([]);
});
