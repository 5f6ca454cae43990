import { linksTo } from "@/lib/page-links";
import { t } from "@/lib/text";
import { linkByDay, type Vocabulary } from "@/lib/vocabulary";
import { lofPages } from "./pages";
import { lofTerms } from "./terms";

export type { LofRefusalCode } from "./refusals";

const linkTo = linksTo(lofPages);

const toDividends = linkByDay(() => linkTo("dividends"));
const toConversions = linkByDay(() => linkTo("conversions"));
const toNetOfDay = linkByDay((day) => linkTo("fund-cash", { filters: { settlementDate: day } }));

/** The reference of one fund's cash is its code and the day of the orders: `501888/2026-09-29`. */
const toFundCash = linkByDay((day, { reference }) => {
  if (!reference.includes("/")) return linkTo("fund-cash");
  const [fund] = reference.split("/");
  return linkTo("fund-cash", { filters: { fund, applicationDate: day } });
});

export const lofVocabulary = {
  pages: lofPages,
  terms: lofTerms,
  forms: [
    "lof.setup",
    "lof.terms",
    "lof.offering_period",
    "lof.status_change",
    "lof.outbound_transfers",
    "lof.structure",
    "lof.conversion",
    "lof.conversion_rules",
    "lof.termination",
  ],
  entryKinds: {
    "lof.purchase": { label: t("申购", "Purchase"), link: toFundCash, shanghaiCode: "150" },
    "lof.redemption": { label: t("赎回", "Redemption"), link: toFundCash, shanghaiCode: "150" },
    "lof.forced_redemption": { label: t("强制赎回", "Forced redemption"), link: toFundCash },
    "lof.net": { label: t("申购赎回净额交收", "Net fund cash"), link: toNetOfDay },
    "lof.subscription": {
      label: t("认购", "Subscription"),
      link: toFundCash,
      shanghaiCode: "150",
      shenzhenCode: "FXSG",
    },
    "lof.refund": { label: t("认购退款", "Subscription refund"), link: toFundCash, shenzhenCode: "FXJD" },
    "lof.subscription_fee": { label: t("认购费", "Subscription fees"), link: toFundCash },
    "lof.interest": { label: t("认购资金利息", "Interest on subscriptions"), link: toFundCash },
    "lof.transfer": { label: t("转托管", "Custody transfer"), link: toFundCash, shanghaiCode: "150" },
    "lof.collateral": { label: t("担保证券划转", "Collateral move"), link: toFundCash },
    "lof.split": { label: t("分拆", "Split"), link: toFundCash, shanghaiCode: "151" },
    "lof.merge": { label: t("合并", "Merge"), link: toFundCash, shanghaiCode: "151" },
    "lof.dividend": { label: t("现金红利", "Cash dividend"), link: toDividends, shenzhenCode: "QPPX" },
    "lof.reinvestment": { label: t("红利再投资", "Reinvested dividend"), link: toDividends },
    "lof.conversion": { label: t("份额折算", "Conversion"), link: toConversions, shanghaiCode: "152" },
    "lof.adjustment": { label: t("折算调整", "Conversion adjustment"), link: toConversions },
    "lof.deregistration": { label: t("退出登记", "Deregistration"), link: toFundCash, shanghaiCode: "00L" },
  },
  picks: ["fund", "ownFund"],
} as const satisfies Vocabulary;
