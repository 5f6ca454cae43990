import { t } from "@/lib/text";
import { Fault } from "./schema";

const RESIDENT_WEIGHTS = [7, 9, 10, 5, 8, 4, 2, 1, 6, 3, 7, 9, 10, 5, 8, 4, 2];
const CREDIT_CODE_WEIGHTS = [1, 3, 9, 27, 19, 26, 16, 17, 20, 29, 25, 13, 8, 24, 10, 30, 28];

/** A character's value is its index here. I, O, S, V and Z are left out, as they look like others. */
export const CREDIT_CODE_CHARACTERS = "0123456789ABCDEFGHJKLMNPQRTUWXY";

const weighted = (value: string, weights: number[]): number =>
  weights.reduce((sum, weight, index) => sum + weight * CREDIT_CODE_CHARACTERS.indexOf(value.charAt(index)), 0);

/** What the 18th character of a resident's number must be, by GB 11643. */
export const residentCheckDigit = (value: string): string =>
  "10X98765432".charAt(weighted(value, RESIDENT_WEIGHTS) % 11);

/** What the 18th character of a unified social credit code must be, by GB 32100. */
export const creditCodeCheckDigit = (value: string): string =>
  CREDIT_CODE_CHARACTERS.charAt((31 - (weighted(value, CREDIT_CODE_WEIGHTS) % 31)) % 31);

const HAS_BIRTH_DATE = /^[1-8]\d{5}(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d/;

/** A spreadsheet keeps 15 digits of a number, and writes 000 for the last three of 18. */
export function lostDigitsOf(value: string): Fault | undefined {
  if (!/^\d{15}000$/.test(value)) return undefined;
  const checkDigit = HAS_BIRTH_DATE.test(value) ? residentCheckDigit(value) : creditCodeCheckDigit(value);
  if (checkDigit === "0") return undefined;
  return new Fault(
    "DIGITS_LOST",
    t(
      `“${value}”以 000 结尾且校验位不符，末三位应是被表格软件改成了 0。请把该列设为文本后重新输入。`,
      `"${value}" ends in 000 and fails its check digit: a spreadsheet has zeroed its last three digits. Format the column as text and enter it again.`,
    ),
  );
}
