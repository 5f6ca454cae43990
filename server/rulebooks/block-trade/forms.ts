import { and, eq } from "drizzle-orm";
import { settlementAgents } from "@/db/schema/block-trade";
import { accounts } from "@/db/schema/register";
import { blockTradeGuide } from "@/lib/articles";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { loadDirectory } from "@/server/platform/access/organisations";
import { applicationForm } from "@/server/platform/applications/form";
import { email, investorAccount, organisationCode, postcode, telephone } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { findAccount } from "@/server/register/accounts/accounts";
import {
  loadSettlementAccounts,
  openedText,
  openSettlementAccount,
} from "@/server/register/accounts/settlement-accounts";
import { IN_OWN_NAME, presentAgent } from "./shown";

/** The appendix's form, with the papers that §2.1 asks for. */
export const cashAccountForm = applicationForm({
  key: "block.cash_account",
  title: t("合格投资者资金交收账户开立申请", "Qualified investor's cash account"),
  roles: ["investor"],
  article: blockTradeGuide("2.1"),
  fields: form({
    contactName: valid.text({ max: 40 }),
    telephone: telephone(),
    mobile: telephone(),
    fax: telephone().optional(),
    address: valid.text(),
    postcode: postcode(),
    email: email(),
    securitiesAccount: investorAccount({ pick: "securitiesAccount" }),
    bearsLiability: valid.undertaking(t("承担全部结算责任", "We bear all liability for settlement")),
    followsRules: valid.undertaking(
      t("遵守本结算指南及相关业务规定", "We will follow the settlement guide and the related rules"),
    ),
    ownsCash: valid.undertaking(
      t("用于结算的资金为合法所有且没有瑕疵", "The cash that we settle with is lawfully ours, and free of defects"),
    ),
    exchangeProof: valid.file(),
    businessLicence: valid.file(),
    propAgreement: valid.file(),
  }),
  async takeEffect(ctx, { applicant, data }) {
    const own = and(eq(accounts.investorOrgId, applicant.id), eq(accounts.market, "SH"));
    await findAccount(ctx.tx, data.securitiesAccount, own, "securitiesAccount");
    const contact = [data.contactName, data.telephone, data.email].join(" · ");
    const account = await openSettlementAccount(ctx, { owner: applicant, kind: "non_guaranteed", contact });
    ctx.effect.fact(t("开立的资金交收账户", "Cash account opened"), account.number);
    ctx.effect.change(terms.settler, await presentAgent(ctx, applicant), IN_OWN_NAME);
    await ctx.tx.delete(settlementAgents).where(eq(settlementAgents.investorOrgId, applicant.id));
    return openedText(account);
  },
});

const pathArticle = blockTradeGuide("1.2");

export const settlementAgentForm = applicationForm({
  key: "block.settlement_agent",
  title: t("指定结算参与人代理结算", "Name a settlement agent"),
  roles: ["investor"],
  article: pathArticle,
  fields: form({ agent: organisationCode({ pick: "participant" }), exchangeProof: valid.file() }),
  cosigner: (data) => data.agent,
  async takeEffect(ctx, { applicant, data }) {
    const { tx, effect } = ctx;
    const directory = await loadDirectory(tx);
    const agent = directory.require(data.agent, "agent", ["broker", "custodian"]);
    const settlementAccount = await loadSettlementAccounts(tx);
    // The agent needs both accounts, and each call refuses if it lacks that one.
    const blame = { field: "agent", article: blockTradeGuide("2.1") };
    settlementAccount(agent, "non_guaranteed", blame);
    settlementAccount(agent, "securities_settlement", blame);
    // The new agent co-signs and is shown this, so the agent that it replaces is not named.
    const before = (await presentAgent(ctx, applicant)) ? t("现任代理结算参与人", "The present agent") : IN_OWN_NAME;
    effect.change(terms.settler, before, agent.name);
    await tx
      .insert(settlementAgents)
      .values({ investorOrgId: applicant.id, agentOrgId: agent.id })
      .onConflictDoUpdate({ target: settlementAgents.investorOrgId, set: { agentOrgId: agent.id } });
    return t(`此后接收的成交由 ${agent.name} 代理结算。`, `${agent.name} settles the trades received from now on.`);
  },
});

export const ownNameForm = applicationForm({
  key: "block.own_name",
  title: t("改回以自己名义结算", "Return to settling in our own name"),
  roles: ["investor"],
  article: pathArticle,
  fields: form({ reason: valid.longText() }),
  async takeEffect(ctx, { applicant }) {
    const { tx, effect } = ctx;
    const settlementAccount = await loadSettlementAccounts(tx);
    const { number } = settlementAccount(applicant, "non_guaranteed", { article: blockTradeGuide("2.1") });
    const agentName = await presentAgent(ctx, applicant);
    effect.change(terms.settler, agentName ?? IN_OWN_NAME, IN_OWN_NAME);
    effect.fact(t("资金交收账户", "Cash account"), number);
    await tx.delete(settlementAgents).where(eq(settlementAgents.investorOrgId, applicant.id));
    return t(`此后接收的成交通过 ${number} 结算。`, `The trades received from now on settle through ${number}.`);
  },
});
