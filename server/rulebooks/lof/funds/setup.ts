import { fundStatusChanges, funds, fundTerms } from "@/db/schema/lof";
import { lofGuide2019, lofGuide2024 } from "@/lib/articles";
import { markets } from "@/lib/choices";
import { Refusal } from "@/lib/refusal";
import type { OfferingTerms } from "@/lib/rulebooks/lof/types";
import { terms as labels } from "@/lib/terms";
import { t } from "@/lib/text";
import { doubtOfFiledRate, doubtOfOfferingPeriod } from "@/server/clearing/intake/offering-doubts";
import { type Firm, loadDirectory } from "@/server/platform/access/organisations";
import { applicationForm } from "@/server/platform/applications/form";
import type { DepositoryContext } from "@/server/platform/context/context";
import { organisationCode, securityCode } from "@/server/platform/validation/codes";
import { farAhead } from "@/server/platform/validation/doubts/dates";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { loadSettlementAccounts, openSettlementAccount } from "@/server/register/accounts/settlement-accounts";
import { loadDepositRates } from "@/server/register/reference/deposit-rates";
import { setSecuritiesListed } from "@/server/register/reference/securities";
import { codeAndName } from "@/server/register/shown/records";
import { appointFirstDistributors, distributorRow } from "./distributors";
import { securityForFund } from "./fund-security";
import { requireFiledInTime, requirePeriod, setupArticle } from "./offering-period";
import { loadAdmissions } from "./participants";
import { sendableStatuses } from "./status";
import { purchaseTiers, requireSoundTerms, requireTiers, sameAsOnExchange, termsFields } from "./terms";
import { doubtOfFlatFee, doubtOffering, doubtTerms } from "./terms-doubts";

const SHORT_NAME_WIDTH = 8;
const LAST_ASCII = "\x7f";

/** A Chinese character is as wide as two Latin ones. */
function requireShort(shortName: string): void {
  const width = [...shortName].reduce((total, char) => total + (char <= LAST_ASCII ? 1 : 2), 0);
  if (width <= SHORT_NAME_WIDTH) return;
  throw new Refusal(
    "SHORT_NAME_TOO_LONG",
    t("场内简称不超过 4 个汉字或 8 个字符。", "A short name has at most 4 Chinese or 8 Latin characters."),
    {
      field: "shortName",
      article: lofGuide2019(2),
    },
  );
}

async function requireAgreement(ctx: DepositoryContext, manager: Firm): Promise<void> {
  const requireAdmitted = await loadAdmissions(ctx.tx);
  const { agreementSignedOn } = requireAdmitted(manager);
  if (agreementSignedOn && agreementSignedOn <= ctx.today) return;
  throw new Refusal(
    "NO_SERVICE_AGREEMENT",
    t("须先与运营方签订服务协议。", "The service agreement with the operator must be signed first."),
    { article: lofGuide2024("2.3") },
  );
}

function soundOffering({
  interestRate,
  subscriptionFees,
  ...rest
}: Partial<OfferingTerms> & Omit<OfferingTerms, "interestRate" | "subscriptionFees">): OfferingTerms {
  if (interestRate === undefined || !subscriptionFees) {
    throw new Refusal(
      "REQUIRED",
      t(
        "新募集的基金须填写认购费率和认购利息的年利率。",
        "A new offering needs its subscription fees and its interest rate.",
      ),
      {
        field: subscriptionFees ? "interestRate" : "subscriptionFees",
        article: setupArticle,
      },
    );
  }
  requireTiers({ subscriptionFees, offExchangeSubscriptionFees: rest.offExchangeSubscriptionFees });
  return { ...rest, interestRate, subscriptionFees };
}

/** The custodian takes a Shenzhen offering's on-exchange cash, so it is refused unless it has a Shenzhen reserve. */
async function custodianOf({ tx }: DepositoryContext, code: string): Promise<number> {
  const directory = await loadDirectory(tx);
  const custodian = directory.require(code, "custodian", ["custodian"]);
  const settlementAccountOf = await loadSettlementAccounts(tx);
  const reserve = settlementAccountOf(custodian, "sz_reserve", { field: "custodian", article: lofGuide2024("4.3.2") });
  return reserve.orgId;
}

const stages = { established: t("已成立的基金", "An established fund"), offering: t("新募集的基金", "A new offering") };

const whenOffering = { field: "stage", is: ["offering"] };

const whenEstablished = { field: "stage", is: ["established"] };

export const setupForm = applicationForm({
  key: "lof.setup",
  title: t("LOF 基金信息登记", "Set up a fund"),
  roles: ["manager"],
  article: setupArticle,
  fields: form({
    market: valid.choice(markets),
    code: securityCode(),
    name: valid.text({ max: 60 }),
    shortName: valid.text({
      max: SHORT_NAME_WIDTH * 2,
      hint: t("至多 4 个汉字或 8 个字符", "At most 4 Chinese or 8 Latin characters"),
    }),
    stage: valid.choice(stages).default("established"),
    offeringStart: valid.date({ when: whenOffering }).optional(),
    offeringEnd: valid.date({ when: whenOffering }).optional(),
    issuePrice: valid.decimal({ decimals: 4, max: "9999", when: whenOffering }).default("1"),
    interestRate: valid.rate({ max: "0.1", when: whenOffering }).optional(),
    custodian: organisationCode({
      pick: "custodian",
      when: whenOffering,
      hint: t("深证 LOF 的场内认购资金划给托管人", "Shenzhen's on-exchange cash goes to it"),
    }).optional(),
    interestToShares: valid.flag({ when: whenOffering }).default(true),
    subscriptionFees: purchaseTiers({ when: whenOffering }).optional(),
    offExchangeSubscriptionFees: purchaseTiers({ when: whenOffering, hint: sameAsOnExchange }).optional(),
    status: valid.choice(sendableStatuses, { when: whenEstablished }).default("open"),
    listed: valid.flag({ when: whenEstablished }).default(false),
    distributors: valid.rows(distributorRow, { max: 500 }),
    ...termsFields.shape,
  }),
  async takeEffect(ctx, { applicant, data, submittedAt }) {
    const { tx, today } = ctx;
    const { market, code, name, shortName, stage, offeringStart, offeringEnd, status, listed, distributors, ...rest } =
      data;
    const {
      issuePrice,
      interestRate,
      interestToShares,
      subscriptionFees,
      offExchangeSubscriptionFees,
      custodian,
      ...terms
    } = rest;
    const isNew = stage === "offering" || offeringStart !== undefined || offeringEnd !== undefined;
    await requireAgreement(ctx, applicant);
    requireShort(shortName);
    requireSoundTerms(market, terms);
    if (isNew) {
      requirePeriod(ctx, offeringStart, offeringEnd);
      requireFiledInTime(ctx, offeringStart, submittedAt);
      ctx.effect.doubt(farAhead(today, offeringStart, labels.offeringStart, "offeringStart"));
    }
    const offering = isNew
      ? soundOffering({ issuePrice, interestRate, interestToShares, subscriptionFees, offExchangeSubscriptionFees })
      : null;
    doubtTerms(ctx.effect, terms);
    ctx.effect.doubt(doubtOfFlatFee(market, terms));
    if (offering) doubtOffering(ctx.effect, offering);
    // §4.3.4 sets the rate on the Shenzhen exchange. Everywhere else the manager chooses it (§4.2.6).
    if (offering && offeringStart && market === "SZ")
      ctx.effect.doubt(doubtOfFiledRate(await loadDepositRates(tx), offering.interestRate, offeringStart));
    if (offeringStart && offeringEnd) ctx.effect.doubt(doubtOfOfferingPeriod(offeringStart, offeringEnd));
    ctx.effect.fact(t("基金", "Fund"), codeAndName({ code, name }));
    const custodianOrgId = custodian && market === "SZ" ? await custodianOf(ctx, custodian) : null;
    const { id } = await securityForFund(tx, { market, code, name: shortName });
    const reserve = await openSettlementAccount(ctx, {
      owner: applicant,
      kind: "fund_reserve",
      fund: { id, code, name },
    });
    const identity = { id, market, code, name, shortName, managerOrgId: applicant.id, cashAccountId: reserve.id };
    await tx.insert(funds).values({ ...identity, offeringStart, offeringEnd, offering, custodianOrgId });
    await setSecuritiesListed(tx, [id], listed && !isNew);
    await tx.insert(fundTerms).values({ fundId: id, effectiveFrom: today, terms });
    await tx.insert(fundStatusChanges).values({
      fundId: id,
      effectiveFrom: today,
      status: isNew ? "stopped" : status,
      transfersOpen: !isNew,
      byApplication: true,
    });
    await appointFirstDistributors(ctx, { id, market }, distributors, today);
    return t(
      `基金 ${code} 已登记，其结算备付金账户为 ${reserve.number}。`,
      `The fund ${code} is set up, with the reserve account ${reserve.number}.`,
    );
  },
});
