import { actionKinds, userLevels } from "@/lib/choices";
import { remembered } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { t } from "@/lib/text";
import { auditDetailText } from "@/server/desk/audit-details";
import { auditList, userList } from "@/server/platform/access/lists";
import { hashPassword } from "@/server/platform/access/login";
import { setTotpRequired } from "@/server/platform/access/totp";
import { createUser, resetPassword, resetTotp, setFourEyes, updateUser } from "@/server/platform/access/users";
import type { RowOf } from "@/server/platform/lists/definition";
import { login } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { administrators } from "../authorise";
import type { Catalogue } from "../operations";
import { command, type ListQuery, list } from "../procedures";

export const newUserFields = form({
  login: login(),
  name: valid.text({ max: 40, label: t("姓名", "Name") }),
  level: valid.choice(userLevels),
  password: valid.password(),
});

export const withHashedPassword = async <T extends { password: string }>({
  password,
  ...rest
}: T): Promise<Omit<T, "password"> & { passwordHash: string }> => ({
  ...rest,
  passwordHash: await hashPassword(password),
});

export const administration = { levels: administrators, fourEyes: "administration", page: linkTo("users") } as const;

export function auditRoute({ all }: Catalogue): ListQuery<RowOf<ReturnType<typeof auditList>>> {
  // Not every audit row is of a procedure (a login is not), so the look-up may find no fields.
  const fieldsOf = remembered((procedure: string) => all().find(({ path }) => path === procedure)?.form?.fields ?? []);
  return list(
    "common",
    auditList((procedure, detail) => auditDetailText(detail, fieldsOf(procedure))),
  );
}

export const administrationRoutes = {
  users: {
    list: list("common", userList),
    create: command("common", {
      ...administration,
      title: t("新增用户", "Add a user"),
      input: newUserFields,
      prepare: (user) => withHashedPassword(user),
      run: ({ tx, actor }, user) => createUser(tx, actor.orgId, user),
    }),
    update: command("common", {
      ...administration,
      title: t("修改用户", "Change a user"),
      input: form({ ...newUserFields.omit({ password: true }).shape, active: valid.flag() }),
      run: updateUser,
    }),
    resetPassword: command("common", {
      ...administration,
      title: t("重置密码并解锁", "Reset a password and unlock"),
      input: form({ login: login(), password: valid.password({ label: t("新密码", "New password") }) }),
      prepare: withHashedPassword,
      run: resetPassword,
    }),
    resetTotp: command("common", {
      ...administration,
      title: t("重置动态口令", "Reset one-time codes"),
      note: t(
        "用于手机与恢复码均已丢失的用户，请先核实其身份。",
        "For a user who has lost both phone and recovery codes. Make sure who is asking.",
      ),
      input: form({ login: login() }),
      run: resetTotp,
    }),
    requireTotp: command("common", {
      ...administration,
      title: t("动态口令要求", "Require one-time codes"),
      note: t(
        "要求后，本机构尚未启用的用户须先启用才能继续使用。",
        "Once required, a user of your firm without them can do nothing else until they are on.",
      ),
      input: form({ required: valid.flag() }),
      run: setTotpRequired,
    }),
    setFourEyes: command("common", {
      ...administration,
      title: t("复核设置", "Four-eyes settings"),
      note: t(
        "所选类别的操作须经另一人复核后才生效。启用任一类别后，用户与复核设置的变更也须复核。",
        "Actions of these kinds take effect only once a second person approves. With any kind on, changes to users and to these settings need that too.",
      ),
      input: form({ kinds: valid.choices(actionKinds) }),
      run: setFourEyes,
    }),
  },
};
