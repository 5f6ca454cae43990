import { linksTo } from "@/lib/page-links";
import { type Text, t } from "@/lib/text";
import { linkByDay, type Vocabulary } from "@/lib/vocabulary";
import { etfOfferingPages } from "./pages";
import { etfOfferingTerms } from "./terms";

export type { EtfOfferingRefusalCode } from "./refusals";

const linkTo = linksTo(etfOfferingPages);

const toSubscriptions = linkByDay(() => linkTo("etf-offerings", { tab: "subscriptions" }));

export const etfOfferingVocabulary = {
  pages: etfOfferingPages,
  terms: etfOfferingTerms,
  forms: [
    "etf.offering",
    "etf.dcom",
    "etf.cash_accounts",
    "etf.securities_accounts",
    "etf.cash_transfer",
    "etf.contact",
    "etf.filing_number",
    "etf.identity_check",
    "etf.basket_deposit",
    "etf.last_day_ratio",
    "etf.interest_shares",
    "etf.papers",
    "etf.account_filing",
    "etf.basket_transfer",
    "etf.offline_shares",
    "etf.registration",
    "etf.income_transfer",
    "etf.offering_failure",
  ],
  entryKinds: {
    "etf.subscription": {
      label: t("ETF 认购", "ETF subscription"),
      link: toSubscriptions,
      shanghaiCode: "00B",
      shenzhenCode: "FXSG",
    },
    "etf.refund": {
      label: t("ETF 认购退还", "ETF subscription returned"),
      link: toSubscriptions,
      shanghaiCode: "00B",
      shenzhenCode: "FXJD",
    },
    "etf.interest": { label: t("ETF 认购资金利息", "Interest on ETF subscriptions"), link: toSubscriptions },
  },
  dedications: {
    subscription: {
      refusal: (number: string): Text =>
        t(
          `${number} 是 ETF 认购专户，不得用于其他业务。`,
          `${number} holds an ETF's subscriptions, and has no other use.`,
        ),
    },
  },
} as const satisfies Vocabulary;
