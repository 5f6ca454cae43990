import type { z } from "zod";
import { t } from "@/lib/text";
import { lostDigitsOf } from "./identity-digits";
import { type CodeOptions, type CodeShape, code } from "./values";

type CodeField = (options?: CodeOptions) => z.ZodType<string, string>;

const shaped =
  (shape: CodeShape, defaults: CodeOptions = {}): CodeField =>
  (options) =>
    code(shape, { ...defaults, ...options });

export const organisationCode = shaped({
  pattern: /^[A-Z0-9]{1,9}$/,
  letters: "upper",
  expected: t("机构代码（至多 9 位字母或数字）", "an organisation code of up to 9 letters or digits"),
});

export const securityCode = shaped(
  {
    pattern: /^\d{6}$/,
    expected: t(
      "6 位数字的证券代码（若表格软件去掉了开头的 0，请把该列设为文本）",
      "a six-digit code (if a spreadsheet dropped its leading zeros, format the column as text)",
    ),
  },
  { padded: "security" },
);

export const investorAccount = shaped(
  {
    pattern: /^([A-Z]\d{9}|\d{10}|[A-Z0-9]{12})$/,
    letters: "upper",
    expected: t(
      "有效账号（沪市为 1 个字母加 9 位数字，深市为 10 位数字，基金账户为 12 位；开头的 0 不能省略）",
      "an account number (Shanghai: a letter and 9 digits; Shenzhen: 10 digits; open-fund: 12 characters; leading zeros count)",
    ),
  },
  { padded: "account" },
);

export const settlementAccount = shaped({
  pattern: /^[A-Z0-9-]{3,25}$/,
  letters: "upper",
  expected: t("结算账号", "a settlement account number"),
});

export const subAccount = shaped({
  pattern: /^[A-Z0-9]{1,17}$/,
  letters: "upper",
  expected: t(
    "交易单元、托管单元或交易账号（至多 17 位字母或数字）",
    "a unit or trading account of up to 17 letters or digits",
  ),
});

export const serialNumber = shaped({
  pattern: /^[A-Za-z0-9][\w./-]{0,31}$/,
  expected: t("编号（至多 32 位字母、数字或 _ . / -）", "a number of up to 32 letters, digits or _ . / -"),
});

export const identityNumber = shaped({
  pattern: /^[\p{L}\d()（）-]{4,40}$/u,
  letters: "upper",
  expected: t("证件号码", "an identity number"),
  faultOf: lostDigitsOf,
});

export const login = shaped({
  pattern: /^[a-z0-9][a-z0-9._@-]{0,63}$/,
  letters: "lower",
  expected: t("登录名（字母、数字或 . _ @ -）", "a login of letters, digits or . _ @ -"),
});

export const telephone = shaped({ pattern: /^[+(\d][\d ()-]{5,24}$/, expected: t("电话号码", "a telephone number") });

export const postcode = shaped({ pattern: /^\d{6}$/, expected: t("6 位邮政编码", "a six-digit postcode") });

export const email = shaped({
  pattern: /^[^\s@]{1,64}@[^\s@]{1,120}\.[^\s@.]{2,20}$/,
  expected: t("电子邮件地址", "an e-mail address"),
});
