import type { z } from "zod";
import { subscriptionMethods } from "@/lib/rulebooks/etf-offering/choices";
import { t } from "@/lib/text";
import type { RowKind } from "@/server/platform/uploads/intake";
import { identityNumber, securityCode } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";

// The data files that a manager attaches to its applications. A spreadsheet heads its columns with the fields' labels.
// A DBF uses the field names of the guide's appendices, which are the aliases here.

/**
 * Stricter than other account fields, because the number is copied into result files whose columns have a fixed width.
 */
const exchangeAccount = (options: valid.CodeOptions): z.ZodType<string, string> =>
  valid.code(
    {
      pattern: /^[A-Z\d]\d{9}$/,
      letters: "upper",
      expected: t(
        "10 位的证券账户（开头的 0 不能省略）",
        "a securities account of ten characters, with its leading zeros",
      ),
    },
    options,
  );
const custodyUnit = (options: valid.CodeOptions): z.ZodType<string, string> =>
  valid.code(
    { pattern: /^[A-Z\d]{6}$/, letters: "upper", expected: t("6 位的托管单元", "a custody unit of six characters") },
    options,
  );
const security = (...aliases: string[]): z.ZodType<string, string> => securityCode({ pick: "security", aliases });
const quantity = (...aliases: string[]): z.ZodType<string, string> =>
  valid.shares({ decimals: 0, max: "99999999999", aliases });
const circulation = (...aliases: string[]): z.ZodOptional<z.ZodType<string, string>> =>
  valid.text({ max: 1, aliases, hint: t("无限售填 0", "0, for freely traded") }).optional();
const serialNo = (alias: string): z.ZodType<string, string> =>
  valid.code(
    {
      pattern: /^\d{9}$/,
      expected: t("四位申请书号加五位顺序号", "the four digits of the filing number and five of its own"),
    },
    { label: t("申请书号", "Filing no."), aliases: [alias] },
  );

/** Appendix 3 */
export const identityFile = {
  key: "etf-identities",
  title: t("深圳上海账户信息文件", "The workbook of accounts"),
  row: form({
    holderName: valid.text({ max: 80, label: t("账户名称", "Account name") }),
    idNumber: identityNumber(),
    account: exchangeAccount({ label: t("深圳账户", "Shenzhen account") }),
    shanghaiAccount: exchangeAccount({ label: t("上海账户", "Shanghai account") }),
  }),
} satisfies RowKind;

/** Appendix 5 */
export const freezeFile = {
  key: "etf-freezes",
  title: t("沪市证券冻结数据（rgdj）", "Shanghai securities to freeze (rgdj)"),
  row: form({
    serialNo: serialNo("PSTSQSH"),
    account: exchangeAccount({ aliases: ["PSTZQZH", "股东代码"] }),
    security: security("PSTTGDM"),
    quantity: quantity("PSTDJZL", "冻结数量"),
    circulation: circulation("PSTLTLX"),
    lapsesOn: valid.date({ aliases: ["PSTZDJDRQ"] }).optional(),
  }),
} satisfies RowKind;

const bookTransfer = form({
  account: exchangeAccount({ aliases: ["TZWTCGD", "调出股东"] }),
  subAccount: custodyUnit({ aliases: ["TZWTCXW", "托管单元"] }).optional(),
  targetAccount: exchangeAccount({ aliases: ["TZWTRGD", "调入股东"] }).optional(),
  targetSubAccount: custodyUnit({ aliases: ["TZWTRXW"] }).optional(),
  security: security("TZWZQDH"),
  quantity: quantity("TZWZGS", "TZWTZGS"),
  shareClass: valid.text({ max: 2, aliases: ["TZWGFXZ"], hint: t("流通股填 00", "00, for freely traded") }).optional(),
  circulation: circulation("TZWTLX", "TZWLTLX"),
});

/** Appendix 7 */
export const depositFile = {
  key: "etf-deposits",
  title: t("深市调入认购专户数据（TZQDK）", "Shenzhen securities to deposit (TZQDK)"),
  row: bookTransfer,
} satisfies RowKind;

/** Appendix 13 */
export const shanghaiTransferFile = {
  key: "etf-shanghai-transfers",
  title: t("沪市过户数据（gpgh）", "Shanghai securities to transfer (gpgh)"),
  row: form({
    serialNo: serialNo("INTSQSH"),
    targetAccount: exchangeAccount({ aliases: ["INTGRDM"] }).optional(),
    security: security("INTTGDM"),
    quantity: quantity("INTGHSL", "过户数量"),
  }),
} satisfies RowKind;

export const shenzhenTransferFile = {
  key: "etf-shenzhen-transfers",
  title: t("深市过户数据（TZQDK）", "Shenzhen securities to transfer (TZQDK)"),
  row: bookTransfer,
} satisfies RowKind;

const { online_cash: _online, ...offlineMethods } = subscriptionMethods;

/** The guide gives no layout for the RG file, so this is our own. */
export const offlineSharesFile = {
  key: "etf-offline-shares",
  title: t("网下份额登记数据（RG）", "Offline shares (RG)"),
  row: form({
    account: exchangeAccount({ aliases: ["RGZQZH", "证券账户"] }),
    holderName: valid.text({ aliases: ["RGGDMC", "股东名称"] }),
    idNumber: identityNumber({ aliases: ["RGZJHM"] }),
    subAccount: custodyUnit({ aliases: ["RGTGDY", "托管单元"] }).optional(),
    shares: quantity("RGDJSL", "持股数量"),
    method: valid.choice(offlineMethods, { aliases: ["RGRGFS"] }),
  }),
} satisfies RowKind;

export const offeringFiles: RowKind[] = [
  identityFile,
  freezeFile,
  depositFile,
  shanghaiTransferFile,
  shenzhenTransferFile,
  offlineSharesFile,
];
