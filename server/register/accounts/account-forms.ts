import { and, eq, ne } from "drizzle-orm";
import { balances } from "@/db/schema/ledger";
import { accounts } from "@/db/schema/register";
import { blockTradeGuide } from "@/lib/articles";
import { accountStatuses, settlementAccountKinds } from "@/lib/choices";
import { Refusal } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import type { Firm } from "@/server/platform/access/organisations";
import { applicationForm } from "@/server/platform/applications/form";
import type { DayContext } from "@/server/platform/context/context";
import { settlementAccount } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { accountAndName, showSettlementAccount } from "@/server/register/shown/records";
import { type Account, findAccount } from "./accounts";
import { requireIdle } from "./idle";
import { isSettlementAccount, openedText, openSettlementAccount, participantRoles } from "./settlement-accounts";

const article = blockTradeGuide("2.2");

const ownAccount = ({ tx }: DayContext, applicant: Firm, number: string): Promise<Account> =>
  findAccount(tx, number, and(eq(accounts.orgId, applicant.id), isSettlementAccount));

export const openAccountForm = applicationForm({
  key: "custody.open_account",
  title: t("开立结算账户", "Open a settlement account"),
  roles: participantRoles,
  fields: form({ kind: valid.choice(settlementAccountKinds), contact: valid.text(), businessLicence: valid.file() }),
  async takeEffect(ctx, { applicant, data }) {
    const account = await openSettlementAccount(ctx, { owner: applicant, kind: data.kind, contact: data.contact });
    ctx.effect.fact(terms.account, accountAndName(account));
    return openedText(account);
  },
});

export const changeAccountForm = applicationForm({
  key: "custody.change_account",
  title: t("变更结算账户资料", "Change a settlement account"),
  roles: [...participantRoles, "investor"],
  article,
  fields: form({
    account: settlementAccount({ pick: "settlementAccount" }),
    name: valid.text({ label: t("新的账户名称", "New account name") }).optional(),
    contact: valid.text({ label: t("新的联系方式", "New contact details") }).optional(),
    evidence: valid.file().optional(),
  }),
  async takeEffect(ctx, { applicant, data: { account, name, contact } }) {
    const before = await ownAccount(ctx, applicant, account);
    if (!name && !contact)
      throw new Refusal("NO_CHANGE", t("请填写新的名称或联系方式。", "Give a new name or new contact details."), {
        field: "name",
      });
    await showSettlementAccount(ctx, before);
    if (name) ctx.effect.change(terms.name, before.name, name);
    if (contact) ctx.effect.change(terms.contact, before.contact, contact);
    await ctx.tx.update(accounts).set({ name, contact }).where(eq(accounts.id, before.id));
    return t(`账户 ${account} 的资料已变更。`, `The details of ${account} are changed.`);
  },
});

export const closeAccountForm = applicationForm({
  key: "custody.close_account",
  title: t("注销结算账户", "Close a settlement account"),
  roles: [...participantRoles, "investor"],
  article,
  fields: form({ account: settlementAccount({ pick: "settlementAccount" }), reason: valid.longText() }),
  async takeEffect(ctx, { applicant, data: { account } }) {
    const closing = await ownAccount(ctx, applicant, account);
    const { id } = closing;
    ctx.effect.fact(terms.account, accountAndName(closing));
    await showSettlementAccount(ctx, closing);
    ctx.effect.change(terms.status, accountStatuses.open, accountStatuses.closed);
    const blame = { article, field: "account" };
    const nonZeroBalances = await ctx.tx.$count(balances, and(eq(balances.accountId, id), ne(balances.balance, "0")));
    if (nonZeroBalances > 0) {
      throw new Refusal(
        "BALANCE_NOT_ZERO",
        t(`账户 ${account} 的余额不为零，不能注销。`, `The balance of ${account} is not zero, so it cannot close.`),
        blame,
      );
    }
    await requireIdle(ctx, { id, number: account });
    await ctx.tx.update(accounts).set({ status: "closed" }).where(eq(accounts.id, id));
    return t(`账户 ${account} 已注销。`, `The account ${account} is closed.`);
  },
});
