import type { Doubt } from "@/lib/effect";
import { masked } from "@/lib/masking";
import { type Text, t } from "@/lib/text";
import { isRealDate } from "@/server/engine/dates";
import {
  CREDIT_CODE_CHARACTERS,
  creditCodeCheckDigit,
  residentCheckDigit,
} from "@/server/platform/validation/identity-digits";
import { doubtOf } from "./doubt";

const LENGTH = 18;

/** A region's code, which never begins with 9, then the birth date, a serial number and the check digit. */
const RESIDENT_NUMBER = /^[0-8]\d{16}[\dX]$/;

/** The authority that registered the body and its kind, then a region's code. */
const CREDIT_CODE = /^(9\d{2}|[1-8ANY][1-59][1-6])\d{5}[0-9A-Z]{10}$/;

/** It begins as a resident's number or a company's credit code does, and has one character too few or too many. */
const WRONG_LENGTH = /^([1-8]\d{5}(19|20)|9[1-3][1-6]\d{5})([0-9A-Z]{9}|[0-9A-Z]{11})$/;

const partOf = (idNumber: string, part: Text): Text =>
  t(`证件号码 ${masked(idNumber)} 的${part.zh}`, `The ${part.en} of the identity number ${masked(idNumber)}`);

function wrongCheckDigit(idNumber: string, field: string, standard: string, expected: string): Doubt | undefined {
  const given = idNumber.slice(-1);
  if (given === expected) return undefined;
  const figure = { name: partOf(idNumber, t("校验位", "check digit")), value: given };
  const name = t(`按 ${standard} 由前 17 位算得的校验位`, `the one that its first 17 characters give by ${standard}`);
  const difference = t("其中至少一位有误", "at least one character is mistyped");
  return doubtOf("WRONG_CHECK_DIGIT", { field, figure, comparedWith: { name, value: expected } }, difference);
}

/** The birth date is the part that masking hides, so the doubt does not quote it. */
function impossibleBirthDate(idNumber: string, field: string): Doubt | undefined {
  const birthDate = `${idNumber.slice(6, 10)}-${idNumber.slice(10, 12)}-${idNumber.slice(12, 14)}`;
  if (/^(19|20)/.test(birthDate) && isRealDate(birthDate)) return undefined;
  const figure = { name: t("证件号码", "The identity number"), value: masked(idNumber) };
  const comparedWith = { name: t("第 7 至 14 位应有的格式", "the form of its 7th to 14th digits"), value: "YYYYMMDD" };
  const difference = t("这几位不是可能的出生日期", "those digits are not a possible birth date");
  const message = t(
    `证件号码 ${figure.value} 的第 7 至 14 位不是可能的出生日期（YYYYMMDD）。`,
    `The 7th to 14th digits of the identity number ${figure.value} are not a possible birth date (YYYYMMDD).`,
  );
  return doubtOf("INCONSISTENT", { field, figure, comparedWith }, difference, message);
}

function doubtOfCreditCode(idNumber: string, field: string): Doubt | undefined {
  const stray = [...idNumber].find((character) => !CREDIT_CODE_CHARACTERS.includes(character));
  if (!stray) return wrongCheckDigit(idNumber, field, "GB 32100", creditCodeCheckDigit(idNumber));
  const figure = {
    name: t(`证件号码 ${masked(idNumber)} 中的一位`, `A character of ${masked(idNumber)}`),
    value: stray,
  };
  const name = t("统一社会信用代码所用的字符", "the alphabet of a unified social credit code");
  const difference = t("其中没有 I、O、S、V、Z", "it has no I, O, S, V or Z");
  const comparedWith = { name, value: CREDIT_CODE_CHARACTERS };
  return doubtOf("INCONSISTENT", { field, figure, comparedWith }, difference);
}

function wrongLength(idNumber: string, field: string): Doubt {
  const figure = { name: partOf(idNumber, t("位数", "length")), value: String(idNumber.length) };
  const name = t("居民身份证号或统一社会信用代码的位数", "that of a resident's number or a credit code");
  const difference = idNumber.length < LENGTH ? t("少 1 位", "one character less") : t("多 1 位", "one character more");
  return doubtOf("INCONSISTENT", { field, figure, comparedWith: { name, value: String(LENGTH) } }, difference);
}

/**
 * Checks a resident's number (GB 11643) or a unified social credit code (GB 32100), given in capitals.
 * A passport or an older licence has a number of another shape, and is not doubted.
 */
export function doubtOfIdentity(idNumber: string, field: string): Doubt | undefined {
  if (WRONG_LENGTH.test(idNumber)) return wrongLength(idNumber, field);
  const mayBeCreditCode = CREDIT_CODE.test(idNumber);
  if (!RESIDENT_NUMBER.test(idNumber)) return mayBeCreditCode ? doubtOfCreditCode(idNumber, field) : undefined;
  // A public body's credit code can be all digits, and then has both shapes.
  if (mayBeCreditCode && !doubtOfCreditCode(idNumber, field)) return undefined;
  return (
    wrongCheckDigit(idNumber, field, "GB 11643", residentCheckDigit(idNumber)) ?? impossibleBirthDate(idNumber, field)
  );
}
