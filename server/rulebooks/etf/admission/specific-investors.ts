import { and, eq, isNull, or, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { etfs, specificInvestors } from "@/db/schema/etf";
import { accounts } from "@/db/schema/register";
import { etfGuide } from "@/lib/articles";
import type { Market } from "@/lib/choices";
import { linkTo } from "@/lib/links";
import { Refusal } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { dateOf } from "@/server/engine/dates";
import { notify } from "@/server/platform/access/inbox";
import { type Firm, loadDirectory } from "@/server/platform/access/organisations";
import { applicationForm } from "@/server/platform/applications/form";
import { type DepositoryContext, isOperator } from "@/server/platform/context/context";
import { col, defineList, firmName } from "@/server/platform/lists/definition";
import { DAY_END, momentOf } from "@/server/platform/timetable/timetable";
import {
  identityNumber,
  investorAccount,
  organisationCode,
  subAccount,
  telephone,
} from "@/server/platform/validation/codes";
import { doubtOfIdentity } from "@/server/platform/validation/doubts/identity";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { type Account, selectAccounts } from "@/server/register/accounts/accounts";
import { withLookAlike } from "@/server/register/accounts/holder-names";
import { sameHolder } from "@/server/register/accounts/investor-accounts";
import { fundLabel } from "@/server/register/shown/fund-label";
import { etfField, loadEtfFinder, requireType } from "@/server/rulebooks/etf/funds/funds";
import { requireAccountUse } from "@/server/rulebooks/etf/orders/eligibility";
import { doubtFirstDay } from "./date-doubts";
import { showNothingMoves } from "./shown-funds";

const article = etfGuide("1.2");

type Filed = {
  holderName: string;
  idNumber: string;
  account: string;
  subAccount: string;
  shanghaiAccount: string;
  shanghaiUnit: string;
};

/** The two accounts that a filing names, which its custodian must keep for the investor that it names. */
async function filedAccounts(
  { tx }: DepositoryContext,
  applicant: Firm,
  custodian: Firm,
  filed: Filed,
): Promise<{ shenzhen: Account; shanghai: Account }> {
  const kept = await selectAccounts(
    tx,
    and(
      eq(accounts.orgId, custodian.id),
      eq(accounts.status, "open"),
      isNull(accounts.dedicatedTo),
      anyOf(accounts.number, [filed.account, filed.shanghaiAccount]),
    ),
  );
  const holder = { name: filed.holderName, idNumber: filed.idNumber };
  const isInvestor = applicant.roles.includes("investor");
  // Every fault gets the same refusal, so that it tells nothing of an account that is not the applicant's.
  const find = (market: Market, number: string, unit: string, field: string): Account => {
    const found = kept.find(
      (account) =>
        account.market === market &&
        account.number === number &&
        account.subAccount === unit &&
        sameHolder(account, holder),
    );
    if (found && (!isInvestor || found.investorOrgId === applicant.id)) return found;
    const message = t(
      "该托管人处没有与此账号、单元、名称和证件号码相符的账户。",
      "That custodian keeps no account with this number, unit, name and identity number.",
    );
    throw new Refusal("ACCOUNTS_DO_NOT_MATCH", withLookAlike(message, holder, kept), { field, article });
  };
  return {
    shenzhen: find("SZ", filed.account, filed.subAccount, "account"),
    shanghai: find("SH", filed.shanghaiAccount, filed.shanghaiUnit, "shanghaiAccount"),
  };
}

/** Appendix 1. A manager files for a product of its own. */
export const specificInvestorForm = applicationForm({
  key: "etf.specific_investor",
  title: t("特定投资者直销申赎报备", "File as a specific investor"),
  roles: ["investor", "manager"],
  article,
  fields: form({
    fund: etfField("etf"),
    effectiveFrom: valid.date({ label: t("拟开始申赎日", "First day of dealing") }),
    holderName: valid.text({ label: t("投资者名称", "The investor's name") }),
    idNumber: identityNumber(),
    custodian: organisationCode({ pick: "custodian", label: t("托管人", "Its custodian") }),
    account: investorAccount({ pick: "securitiesAccount", label: t("深圳证券账户", "Shenzhen account") }),
    subAccount: subAccount({ label: t("深市托管单元", "Shenzhen unit") }),
    shanghaiAccount: investorAccount({ pick: "securitiesAccount" }),
    shanghaiUnit: subAccount(),
    contactName: valid.text(),
    telephone: telephone(),
    directAgreement: valid.file(),
    businessLicence: valid.file(),
    authorisation: valid.file(),
    contactIdentity: valid.file({ label: t("经办人身份证明", "The clerk's identity card") }),
  }),
  cosigner: ({ custodian }) => custodian,
  dueBy: async (ctx, { effectiveFrom }) => momentOf(ctx, DAY_END, ctx.calendar.addTradingDays(effectiveFrom, -1)),
  async takeEffect(ctx, { applicant, data, submittedAt }) {
    const { tx } = ctx;
    const isInvestor = applicant.roles.includes("investor");
    const findEtf = await loadEtfFinder(tx, isInvestor ? undefined : eq(etfs.managerOrgId, applicant.id));
    const etf = findEtf(data.fund);
    requireType(etf, "cross_stock", article);
    const directory = await loadDirectory(tx);
    const custodian = directory.require(data.custodian, "custodian", ["custodian"]);
    const { shenzhen, shanghai } = await filedAccounts(ctx, applicant, custodian, data);
    requireAccountUse(shenzhen, "basket_dealing");
    const filed = await tx
      .insert(specificInvestors)
      .values({
        etfId: etf.id,
        shenzhenAccountId: shenzhen.id,
        shanghaiAccountId: shanghai.id,
        account: shenzhen.number,
        shanghaiAccount: shanghai.number,
        holderName: shenzhen.name,
        orgId: applicant.id,
        custodianOrgId: custodian.id,
        managerOrgId: etf.managerOrgId,
        effectiveFrom: data.effectiveFrom,
      })
      .onConflictDoNothing()
      .returning();
    if (filed.length === 0)
      throw new Refusal("DUPLICATE", t("该账户已就该基金报备。", "This account is filed for this fund already."), {
        field: "account",
      });
    ctx.effect.fact(terms.fund, fundLabel(etf));
    showNothingMoves(ctx);
    ctx.effect.doubt(doubtOfIdentity(data.idNumber, "idNumber"));
    doubtFirstDay(ctx, {
      name: t("拟开始申赎日", "The first day of dealing"),
      date: data.effectiveFrom,
      field: "effectiveFrom",
      filedOn: dateOf(submittedAt),
    });
    const message = t(
      `${shenzhen.name} 自 ${data.effectiveFrom} 起可通过管理人直销申赎 ${etf.code}。`,
      `From ${data.effectiveFrom}, ${shenzhen.name} may deal in ${etf.code} directly with its manager.`,
    );
    await notify(ctx, [{ orgId: etf.managerOrgId, message, page: linkTo("etfs", { tab: "investors" }) }]);
    return message;
  },
});

export const specificInvestorList = defineList({
  title: t("特定投资者", "Specific investors"),
  source: ({ actor }) => ({
    from: sql`${specificInvestors} join ${etfs} on ${etfs.id} = ${specificInvestors.etfId}`,
    where: isOperator(actor)
      ? undefined
      : or(
          eq(specificInvestors.orgId, actor.orgId),
          eq(specificInvestors.custodianOrgId, actor.orgId),
          eq(specificInvestors.managerOrgId, actor.orgId),
        ),
    identity: [specificInvestors.etfId, specificInvestors.shenzhenAccountId],
    order: [etfs.code, specificInvestors.shenzhenAccountId],
    columns: {
      fund: col.code(etfs.code),
      holderName: col.text(specificInvestors.holderName),
      account: col.code(specificInvestors.account, { label: t("深圳证券账户", "Shenzhen account") }),
      shanghaiAccount: col.code(specificInvestors.shanghaiAccount),
      custodian: col.text(firmName(specificInvestors.custodianOrgId), { label: t("托管人", "Its custodian") }),
      effectiveFrom: col.date(specificInvestors.effectiveFrom),
    },
  }),
});
