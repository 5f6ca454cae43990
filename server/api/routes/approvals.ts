import { present } from "@/lib/refusal";
import { t } from "@/lib/text";
import { decide } from "@/server/platform/access/four-eyes";
import { approvalList } from "@/server/platform/access/lists";
import { approvalDetail, approve, type FindCommand } from "@/server/platform/commands/approvals";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { checkers, hasAccess, requireAccess } from "../authorise";
import type { Catalogue } from "../operations";
import { command, list, query } from "../procedures";

const byId = form({ id: valid.id() });

function commandsOf(find: Catalogue["find"]): FindCommand {
  return (procedure) => {
    const { verb, access } = find(procedure);
    // A command with a scope may have been sent with an API token, which needs no one-time codes. So it is not refused
    // because its maker has yet to turn them on.
    const makersAccess = { ...access, beforeEnrolment: access.scope !== undefined };
    return { verb: present(verb, "a command"), requireMayMake: (maker) => requireAccess(maker, makersAccess) };
  };
}

export const approvalRoutes = (find: Catalogue["find"]) => ({
  list: list("common", approvalList),
  get: query("common", {
    input: byId,
    read(ctx, { id }) {
      const isChecker = hasAccess(ctx.actor, { role: "common", levels: checkers });
      return approvalDetail(ctx, commandsOf(find), { id, isChecker });
    },
  }),
  approve: command("common", {
    title: t("复核通过", "Approve"),
    levels: checkers,
    input: byId,
    run: (ctx, { id }) => approve(ctx, commandsOf(find), id),
  }),
  reject: command("common", {
    title: t("驳回", "Reject"),
    levels: checkers,
    input: form({ id: valid.id(), comment: valid.longText() }),
    async run(ctx, input) {
      await decide(ctx, { ...input, status: "rejected" });
    },
  }),
  withdraw: command("common", {
    title: t("撤回", "Withdraw"),
    input: byId,
    async run(ctx, { id }) {
      await decide(ctx, { id, status: "withdrawn" });
    },
  }),
});
