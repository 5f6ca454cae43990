import { eq } from "drizzle-orm";
import { etfOfferings } from "@/db/schema/etf-offering";
import { accounts } from "@/db/schema/register";
import { etfGuide } from "@/lib/articles";
import { markets } from "@/lib/choices";
import { Refusal } from "@/lib/refusal";
import { subscriptionMethods } from "@/lib/rulebooks/etf-offering/choices";
import { terms } from "@/lib/terms";
import { joinTexts, t } from "@/lib/text";
import { type Firm, loadDirectory, operatorOrgId } from "@/server/platform/access/organisations";
import { applicationForm } from "@/server/platform/applications/form";
import type { DepositoryContext } from "@/server/platform/context/context";
import { requireFuture } from "@/server/platform/timetable/editing";
import { DAY_END, momentOf } from "@/server/platform/timetable/timetable";
import {
  email,
  identityNumber,
  investorAccount,
  postcode,
  serialNumber,
  subAccount,
  telephone,
} from "@/server/platform/validation/codes";
import { doubtOfIdentity } from "@/server/platform/validation/doubts/identity";
import { requireSame } from "@/server/platform/validation/repeated-value";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import type { Account } from "@/server/register/accounts/accounts";
import { openNumberedAccount, unitFor } from "@/server/register/accounts/investor-accounts";
import { loadTradingUnits } from "@/server/register/accounts/trading-units";
import { updateAccounts } from "@/server/register/accounts/writes";
import { requireAdmitted } from "@/server/rulebooks/etf/admission/money";
import { showNewEtf } from "@/server/rulebooks/etf/admission/shown-funds";
import { openCashAccounts, openSecuritiesAccounts } from "@/server/rulebooks/etf/funds/accounts";
import { basketAccountOf, createEtf, type Etf, etfFields, requireType } from "@/server/rulebooks/etf/funds/funds";
import { BASKET_TIME } from "@/server/rulebooks/etf/hours";
import { doubtInterestRate, doubtTerms } from "@/server/rulebooks/etf-offering/cash/doubts";
import { loadAccount } from "@/server/rulebooks/etf-offering/in-kind/load-account";
import { dayOf, marketsOf, takes, USUAL_METHODS } from "@/server/rulebooks/etf-offering/offering";
import { BASKET_TRANSFER_DAY, beforeStart, offeringForm, onDay, REGISTRATION_KEY, type When } from "./milestone";

const article = etfGuide("2.1");

/** The last step, registration, is due on L+5. */
const LAST_STEP_DAY = 5;

const SUBSCRIPTION_ACCOUNT_PREFIX = "0898";

/** The custody unit of every subscription account (专用席位, in appendix 7). */
export const SUBSCRIPTION_UNIT = "XXXXXX";

/** The account (认购专户) in which the depository keeps subscribed Shenzhen securities until they go to the fund. */
async function openSubscriptionAccount(ctx: DepositoryContext, etf: Etf, manager: Firm): Promise<Account> {
  const depositoryOrgId = await operatorOrgId(ctx.tx);
  return openNumberedAccount(ctx, SUBSCRIPTION_ACCOUNT_PREFIX, {
    market: "SZ",
    orgId: depositoryOrgId,
    investorOrgId: manager.id,
    subAccount: SUBSCRIPTION_UNIT,
    name: `${etf.shortName}认购专户`,
    idNumber: `ETF-${etf.code}`,
    dedicatedTo: "subscription",
  });
}

export const offeringSetupForm = applicationForm({
  key: "etf.offering",
  title: t("ETF 发售申请", "Offer a new ETF"),
  roles: ["manager"],
  article,
  fields: form({
    ...etfFields.shape,
    offeringStart: valid.date(),
    offeringEnd: valid.date({ hint: t("即 L 日", "This is L") }),
    issuePrice: valid.decimal({ decimals: 3, max: "1000" }).default("1"),
    interestRate: valid.rate({
      max: "0.2",
      hint: t(
        "活期存款利率。运营方已设置的，以其为准",
        "The demand deposit rate. Where the operator has set one, that applies",
      ),
    }),
    interestToShares: valid.flag().default(true),
    methods: valid
      .choices(subscriptionMethods, {
        hint: t("不选则按该类 ETF 的一般方式", "Those usual for its type, if none is ticked"),
      })
      .optional(),
    offeringApproval: valid.file(),
  }),
  cosigner: ({ custodian }) => custodian,
  dueBy: async (ctx, { offeringStart }) => momentOf(ctx, DAY_END, ctx.calendar.addTradingDays(offeringStart, -1)),
  async takeEffect(ctx, { applicant, data, submittedAt }) {
    const { tx, calendar } = ctx;
    const { offeringStart: startsOn, offeringEnd: endsOn, issuePrice, interestRate, interestToShares } = data;
    requireFuture(ctx, startsOn, "offeringStart");
    calendar.requireTradingDay(startsOn, "offeringStart");
    calendar.requireTradingDay(endsOn, "offeringEnd");
    if (endsOn < startsOn)
      throw new Refusal("BAD_PERIOD", t("结束日不能早于开始日。", "The last day cannot be before the first."), {
        field: "offeringEnd",
      });
    // Called only for its refusal, if the timeline runs past the years that the calendar knows.
    dayOf(ctx, { endsOn }, LAST_STEP_DAY);
    if (data.kind === "money") await requireAdmitted(ctx, applicant.id, data.code);
    const etf = await createEtf(ctx, applicant, data, null);
    const methods = data.methods?.length ? data.methods : USUAL_METHODS[etf.type];
    if (methods.includes("gold")) requireType(etf, "gold", article);
    showNewEtf(ctx, etf, applicant);
    ctx.effect.fact(terms.methods, joinTexts(methods.map((method) => subscriptionMethods[method])));
    doubtTerms(ctx, data, submittedAt);
    if (methods.includes("online_cash")) await doubtInterestRate(ctx, interestRate, startsOn);
    const account = methods.includes("basket") ? await openSubscriptionAccount(ctx, etf, applicant) : undefined;
    await tx.insert(etfOfferings).values({
      etfId: etf.id,
      startsOn,
      endsOn,
      methods,
      issuePrice,
      interestRate,
      interestToShares,
      subscriptionAccountId: account?.id,
    });
    return t(
      `${etf.code} 将于 ${startsOn} 至 ${endsOn} 发售。`,
      `${etf.code} is on offer from ${startsOn} to ${endsOn}.`,
    );
  },
});

export const dcomForm = offeringForm({
  key: "etf.dcom",
  title: t("D-COM 参数维护申请", "File the D-COM parameters"),
  article: etfGuide("1.3.1"),
  by: "manager",
  due: beforeStart(1),
  fields: form({
    dcomUser: serialNumber(),
    contactName: valid.text(),
    telephone: telephone(),
    offeringApproval: valid.file(),
  }),
  effect: (_ctx, { code }) =>
    t(`${code} 已接通，可以接受网上认购。`, `${code} is connected, and can take subscriptions online.`),
});

/** §2.2.1: a money ETF's cash is applied for before the offering opens, and any other's by L. */
export const cashApplicationDue: When = (ctx, offering) => {
  const deadline = offering.type === "money" ? beforeStart(2) : onDay(0);
  return deadline(ctx, offering);
};

export const cashAccountsForm = offeringForm({
  key: "etf.cash_accounts",
  title: t("开立 ETF 备付金与保证金账户", "Open the ETF's reserve and margin accounts"),
  article: etfGuide("1.4"),
  by: "custodian",
  // It shares the deadline of the application for the cash, which must name the reserve that this opens.
  due: cashApplicationDue,
  fields: form({
    contactName: valid.text(),
    telephone: telephone(),
    custodyAgreement: valid.file(),
    authorisation: valid.file(),
  }),
  async effect(ctx, offering) {
    const opened = await openCashAccounts(ctx, offering);
    const numbers = opened.join(", ");
    ctx.effect.fact(t("开立的资金账户", "Cash accounts to open"), numbers);
    return t(`已开立 ${numbers}。`, `Opened: ${numbers}.`);
  },
});

export const securitiesAccountsForm = offeringForm({
  key: "etf.securities_accounts",
  title: t("开立 ETF 证券账户", "Open the ETF's securities accounts"),
  article: etfGuide("1.4"),
  by: "custodian",
  due: onDay(2),
  applies: (offering) => marketsOf(offering).length > 0,
  fields: form({
    contactName: valid.text(),
    telephone: telephone(),
    accountForm: valid.file(),
    offeringApproval: valid.file(),
  }),
  async effect(ctx, offering) {
    const opened = await openSecuritiesAccounts(ctx, offering, marketsOf(offering));
    const numbers = opened.join(", ");
    // The effect shows the markets and not the numbers, which come from a sequence and may differ by approval.
    const where = joinTexts(marketsOf(offering).map((market) => markets[market]));
    ctx.effect.fact(t("开立证券账户的市场", "Markets in which to open one"), where);
    return t(`已开立 ${numbers}。`, `Opened: ${numbers}.`);
  },
});

/** Appendix 8 */
export const contactForm = offeringForm({
  key: "etf.contact",
  title: t("指定联络人授权委托书", "Name the contact person"),
  article: etfGuide("3.1.2"),
  by: "manager",
  due(ctx, offering) {
    const deadline = takes(offering, "basket") ? onDay(0) : onDay(2);
    return deadline(ctx, offering);
  },
  repeatsUntil: REGISTRATION_KEY,
  fields: form({
    contactName: valid.text({ label: t("基金事务代表姓名", "The representative's name") }),
    idNumber: identityNumber(),
    telephone: telephone(),
    mobile: telephone(),
    address: valid.text(),
    postcode: postcode(),
    fax: telephone().optional(),
    email: email(),
    comment: valid.longText({ label: t("备注", "Remarks") }).optional(),
    contactIdentity: valid.file(),
  }),
  effect(ctx, { code }, { data }) {
    ctx.effect.doubt(doubtOfIdentity(data.idNumber, "idNumber"));
    return t(
      `${data.contactName} 可代表管理人办理 ${code} 的登记事宜。`,
      `${data.contactName} acts for the manager in registering ${code}.`,
    );
  },
});

export const papersForm = offeringForm({
  key: "etf.papers",
  title: t("提交基金登记材料", "File the fund's papers"),
  article: etfGuide("3.1.4"),
  by: "manager",
  due: onDay(2),
  after: [contactForm],
  fields: form({
    offeringApproval: valid.file(),
    prospectus: valid.file(),
    fundContract: valid.file(),
    serviceAgreement: valid.file(),
    businessLicence: valid.file(),
    representativeProof: valid.file(),
  }),
  effect: (_ctx, { code }) => t(`${code} 的登记材料已齐备。`, `The papers of ${code} are complete.`),
});

export const accountFilingForm = offeringForm({
  key: "etf.account_filing",
  title: t("ETF 证券账户及托管单元申报", "File the ETF's account and custody unit"),
  article: etfGuide("3.1.5"),
  by: "manager",
  due: onDay(BASKET_TRANSFER_DAY, BASKET_TIME),
  applies: (offering) => marketsOf(offering).length > 0,
  after: [securitiesAccountsForm],
  fields: form({
    account: investorAccount({ pick: "securitiesAccount", label: t("ETF 深圳证券账户", "The ETF's Shenzhen account") }),
    subAccount: subAccount({
      label: t("托管单元", "Custody unit"),
      hint: t("合并清算的主交易单元", "The main unit of its combined clearing"),
    }),
  }),
  async effect(ctx, offering, { data }) {
    const { tx, effect } = ctx;
    const id = basketAccountOf(offering, "SZ");
    const account = await loadAccount(ctx, id);
    requireSame(data.account, account.number, "account");
    const units = await loadTradingUnits(tx);
    const directory = await loadDirectory(tx);
    const subAccount = unitFor(units, directory.byId(offering.custodianOrgId), "SZ", data.subAccount);
    effect.change(t("托管单元", "Custody unit"), account.subAccount || null, subAccount);
    await updateAccounts(tx, eq(accounts.id, id), { subAccount });
    return t(`${data.account} 托管于单元 ${subAccount}。`, `${data.account} is kept on the unit ${subAccount}.`);
  },
});
