import { and, eq } from "drizzle-orm";
import { etfSubscriptions, offlineShares } from "@/db/schema/etf-offering";
import { etfGuide } from "@/lib/articles";
import { withSeparators } from "@/lib/figures";
import { t } from "@/lib/text";
import { deliver, ISSUE_ACCOUNT } from "@/server/engine/instruction";
import { formatShares, sumUnits, toUnits } from "@/server/engine/money";
import { requireSame } from "@/server/platform/validation/repeated-value";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { setSecuritiesListed } from "@/server/register/reference/securities";
import { updateEtf } from "@/server/rulebooks/etf/funds/funds";
import { certifyRegister } from "@/server/rulebooks/etf/funds/register";
import { interestConfirmation, interestSharesForm } from "@/server/rulebooks/etf-offering/cash/interest-shares";
import { lastDayForm } from "@/server/rulebooks/etf-offering/cash/last-day";
import { cashTransferForm, validSubscriptions } from "@/server/rulebooks/etf-offering/cash/proceeds";
import { basketDepositForm, depositConfirmation } from "@/server/rulebooks/etf-offering/in-kind/basket-deposit";
import { basketTransferForm, transferConfirmation } from "@/server/rulebooks/etf-offering/in-kind/basket-transfer";
import { filingNumberForm, identityCheckForm } from "@/server/rulebooks/etf-offering/in-kind/identity";
import { incomeMilestone } from "@/server/rulebooks/etf-offering/in-kind/income-transfer";
import { subscriptionLifecycle } from "@/server/rulebooks/etf-offering/lifecycles";
import { updateOffering } from "@/server/rulebooks/etf-offering/offering";
import { showAllotments } from "@/server/rulebooks/etf-offering/shown-lists";
import {
  fromDay,
  type Milestone,
  offeringForm,
  onDay,
  REGISTRATION_KEY,
} from "@/server/rulebooks/etf-offering/timeline/milestone";
import {
  accountFilingForm,
  cashAccountsForm,
  contactForm,
  dcomForm,
  papersForm,
  securitiesAccountsForm,
} from "@/server/rulebooks/etf-offering/timeline/preparation";
import { postAll } from "@/server/settlement/ledger";
import { deliverersTo, offlineSharesForm, requireNoneForgotten, sharesConfirmation } from "./offline-shares";

/** In the order of the guide. */
export const stepsToRegistration = [
  dcomForm,
  cashAccountsForm,
  securitiesAccountsForm,
  cashTransferForm,
  contactForm,
  filingNumberForm,
  identityCheckForm,
  basketDepositForm,
  depositConfirmation,
  lastDayForm,
  interestSharesForm,
  papersForm,
  interestConfirmation,
  accountFilingForm,
  basketTransferForm,
  transferConfirmation,
  incomeMilestone,
  offlineSharesForm,
  sharesConfirmation,
] as const satisfies Milestone[];

export const registrationForm = offeringForm({
  key: REGISTRATION_KEY,
  title: t("ETF 发售登记申请", "Register the ETF"),
  article: etfGuide("3.1.7"),
  by: "manager",
  opens: fromDay(4),
  due: onDay(5),
  after: stepsToRegistration.filter(({ optional }) => !optional),
  fields: form({
    shares: valid.shares({ decimals: 0, label: t("验资确认的总份额", "Shares, as verified") }),
    verificationReport: valid.file(),
  }),
  async effect(ctx, offering, { data, number }) {
    const { tx, today } = ctx;
    const offline = await tx
      .select()
      .from(offlineShares)
      .where(eq(offlineShares.etfId, offering.id))
      .orderBy(offlineShares.id);
    requireNoneForgotten(await deliverersTo(ctx, offering), offline);
    const online = await validSubscriptions(ctx, offering);
    showAllotments(ctx, online, offline);
    const onlineAllotments = online.map(({ accountId, validShares, interestShares }) => ({
      accountId,
      quantity: toUnits(validShares ?? "0") + toUnits(interestShares ?? "0"),
    }));
    const offlineAllotments = offline.map(({ accountId, shares }) => ({ accountId, quantity: toUnits(shares) }));
    const allotted = [...onlineAllotments, ...offlineAllotments].filter(({ quantity }) => quantity > 0n);
    requireSame(data.shares, formatShares(sumUnits(allotted.map(({ quantity }) => quantity))), "shares");
    const lot = { origin: "allotment", registeredOn: today } as const;
    await postAll(
      ctx,
      allotted.map(({ accountId, quantity }) => ({
        kind: "etf.subscription",
        reference: number,
        legs: deliver({ from: ISSUE_ACCOUNT, to: accountId, assetId: offering.id, quantity, lot }),
      })),
    );
    const isPaid = and(eq(etfSubscriptions.etfId, offering.id), eq(etfSubscriptions.status, "paid"));
    await subscriptionLifecycle.moveAll(tx, isPaid, { status: "registered" });
    await updateEtf(tx, offering.id, { registeredOn: today });
    await setSecuritiesListed(tx, [offering.id], true);
    await updateOffering(ctx, offering, { outcome: "registered" });
    const certificate = await certifyRegister(ctx, offering, t("ETF 份额登记证明", "Certificate of registration"), []);
    return t(
      `${offering.code} 已登记 ${withSeparators(data.shares)} 份，登记证明 ${certificate}。`,
      `${offering.code} is registered with ${withSeparators(data.shares)} shares. Its certificate is ${certificate}.`,
    );
  },
});
