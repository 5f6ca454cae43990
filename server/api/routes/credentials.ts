import { z } from "zod";
import { tokenScopes, userLevels } from "@/lib/choices";
import { keysOf } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { t } from "@/lib/text";
import { createToken, newToken, revokeToken, tokenList } from "@/server/platform/access/api-tokens";
import { changeOwnPassword, requireOwnPassword } from "@/server/platform/access/login";
import { hashSecret } from "@/server/platform/access/secrets";
import { enrolTotp, hashRecoveryCode, newRecoveryCodes, proposeTotp } from "@/server/platform/access/totp";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { command, list, noInput, query } from "../procedures";

const levels = keysOf(userLevels);
const currentPassword = valid.password({ isNew: false });

const tokenFields = form({
  name: valid.text({ max: 40 }),
  scopes: valid.choices(tokenScopes, { min: 1 }),
  validDays: valid.integer({ min: 1, max: 366 }).default(90),
});

export const credentialRoutes = {
  changePassword: command("common", {
    title: t("修改密码", "Change my password"),
    note: t("您在其他地方的登录将随之退出。", "It logs you out everywhere else."),
    levels,
    beforeEnrolment: true,
    input: form({ currentPassword, password: valid.password({ label: t("新密码", "New password") }) }),
    hasNoPreview: true,
    run: changeOwnPassword,
  }),

  totp: {
    propose: query("common", { input: noInput, beforeEnrolment: true, read: proposeTotp }),
    enrol: command("common", {
      title: t("启用动态口令", "Turn on one-time codes"),
      levels,
      beforeEnrolment: true,
      input: form({
        secret: valid.code({
          pattern: /^[A-Z2-7]{32}$/,
          expected: t("32 位 Base32 密钥", "a key of 32 base32 characters"),
        }),
        oneTimeCode: valid.text({ max: 12 }),
        currentPassword,
      }),
      shownOnce: {
        label: t("恢复码：手机丢失时每个可登录一次", "Recovery codes. Each logs you in once without your phone."),
        make: newRecoveryCodes,
      },
      hasNoPreview: true,
      prepare: async (input, codes) => ({ ...input, recoveryHashes: codes.map(hashRecoveryCode) }),
      async run(ctx, input) {
        await requireOwnPassword(ctx, input.currentPassword);
        await enrolTotp(ctx, input);
      },
    }),
  },

  tokens: {
    list: list("common", tokenList),
    create: command("common", {
      title: t("创建 API 令牌", "Make an API token"),
      note: t(
        "令牌以您的身份操作，同样受复核与审计约束，但不能复核或管理用户。",
        "It acts as you, under the same four-eyes and audit. It can never approve, or manage users.",
      ),
      levels,
      fourEyes: "administration",
      input: tokenFields,
      shownOnce: { label: t("API 令牌", "API token"), make: () => [newToken()] },
      prepare: async (input, [token = ""]) => ({ ...input, tokenHash: hashSecret(token) }),
      stored: tokenFields.extend({ tokenHash: z.string() }),
      run: createToken,
      page: linkTo("users", { tab: "tokens" }),
    }),
    revoke: command("common", {
      title: t("吊销令牌", "Revoke the token"),
      levels,
      input: form({ id: valid.id() }),
      run: revokeToken,
    }),
  },
};
