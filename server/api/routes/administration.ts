import { unsafeAsDepository } from "@/db/client";
import { actionKinds, userLevels } from "@/lib/choices";
import { present, Refusal } from "@/lib/refusal";
import { type Reply, type Text, t } from "@/lib/text";
import { actorById } from "@/server/access/actors";
import { recordAudit, withIdentitiesMasked } from "@/server/access/audit";
import { type Approval, decide, ownApproval } from "@/server/access/four-eyes";
import { approvalList, auditList, userList } from "@/server/access/lists";
import { hashPassword } from "@/server/access/login";
import { setTotpRequired } from "@/server/access/totp";
import { createUser, resetPassword, resetTotp, setFourEyes, updateUser } from "@/server/access/users";
import type { ActorContext } from "@/server/context/context";
import { dateOf } from "@/server/engine/dates";
import { login } from "@/server/validation/codes";
import { form } from "@/server/validation/schema";
import * as v from "@/server/validation/values";
import { administrators, checkers, hasAccess, requireAccess } from "../authorise";
import type { Listed } from "../operations";
import { auditDetail, command, list, query } from "../procedures";
import type { Review } from "../trpc";

export const newUserFields = form({
  login: login(),
  name: v.text({ max: 40, label: t("姓名", "Name") }),
  level: v.choice(userLevels),
  password: v.password(),
});

export const withHashedPassword = async <T extends { password: string }>({
  password,
  ...rest
}: T): Promise<Omit<T, "password"> & { passwordHash: string }> => ({
  ...rest,
  passwordHash: await hashPassword(password),
});

export const administration = { levels: administrators, fourEyes: "administration" } as const;

export const administrationRoutes = {
  audit: list("common", auditList),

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
      input: form({ ...newUserFields.omit({ password: true }).shape, active: v.flag() }),
      run: updateUser,
    }),
    resetPassword: command("common", {
      ...administration,
      title: t("重置密码并解锁", "Reset a password and unlock"),
      input: form({ login: login(), password: v.password({ label: t("新密码", "New password") }) }),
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
      input: form({ required: v.flag() }),
      run: setTotpRequired,
    }),
    setFourEyes: command("common", {
      ...administration,
      title: t("复核设置", "Four-eyes settings"),
      note: t(
        "所选类别的操作须经另一人复核后才生效。启用任一类别后，用户与复核设置的变更也须复核。",
        "Actions of these kinds take effect only once a second person approves. With any kind on, changes to users and to these settings need that too.",
      ),
      input: form({ kinds: v.choices(actionKinds) }),
      run: setFourEyes,
    }),
  },
};

export type ApprovalDetail = Review &
  Pick<Approval, "id" | "title" | "status" | "madeAt" | "comment"> & { isMine: boolean };

const byId = form({ id: v.id() });

const subject = async (ctx: ActorContext, { id }: { id: number }): Promise<Text> => (await ownApproval(ctx, id)).title;

export const approvalRoutes = (find: (path: string) => Listed) => {
  const checkedOf = ({ procedure }: Approval): NonNullable<Listed["checked"]> =>
    present(find(procedure).checked, "a command under four-eyes");

  /** It runs as its maker, at the time of the check: a window that has closed since refuses it. */
  async function approve(ctx: ActorContext, { id }: { id: number }): Promise<Reply> {
    const approval = await decide(ctx, { id, status: "approved" });
    if (checkedOf(approval).isForToday && dateOf(approval.madeAt) !== ctx.today) {
      throw new Refusal(
        "APPROVAL_EXPIRED",
        t(
          "该事项只能在经办当日复核，请驳回后重新办理。",
          "This can be approved only on the day that it was made. Reject it, and have it made again.",
        ),
      );
    }
    const maker = await unsafeAsDepository(ctx.tx, () => actorById(ctx.tx, approval.makerId));
    if (!maker)
      throw new Refusal(
        "MAKER_DISABLED",
        t("经办人已停用，请驳回后重新办理。", "Its maker has been disabled. Reject it, and have it made again."),
      );
    const { access } = find(approval.procedure);
    // What a token may have sent does not wait for its user's one-time codes.
    requireAccess(maker, { ...access, beforeEnrolment: access.scope !== undefined });
    const asMaker = { ...ctx, actor: maker };
    const result = await checkedOf(approval).run(asMaker, approval.input);
    await recordAudit(asMaker, {
      procedure: approval.procedure,
      title: approval.title,
      detail: auditDetail(approval.input, result),
      checkerLogin: ctx.actor.login,
    });
    return result;
  }

  return {
    list: list("common", approvalList),
    get: query("common", {
      input: byId,
      async read(ctx, { id }): Promise<ApprovalDetail> {
        const approval = await ownApproval(ctx, id);
        const { title, status, madeAt, comment, makerId, input } = approval;
        const isMine = makerId === ctx.actor.userId;
        const { fields, values } = checkedOf(approval).review(input);
        const mustCompare =
          status === "pending" && (isMine || hasAccess(ctx.actor, { role: "common", levels: checkers }));
        return {
          id,
          title,
          status,
          madeAt,
          comment,
          isMine,
          fields,
          values: mustCompare ? values : withIdentitiesMasked(values),
        };
      },
    }),
    approve: command("common", {
      title: t("复核通过", "Approve"),
      levels: checkers,
      input: byId,
      subject,
      run: approve,
    }),
    reject: command("common", {
      title: t("驳回", "Reject"),
      levels: checkers,
      input: form({ id: v.id(), comment: v.longText() }),
      subject,
      run: async (ctx, input) => void (await decide(ctx, { ...input, status: "rejected" })),
    }),
    withdraw: command("common", {
      title: t("撤回", "Withdraw"),
      input: byId,
      subject,
      run: async (ctx, { id }) => void (await decide(ctx, { id, status: "withdrawn" })),
    }),
  };
};
