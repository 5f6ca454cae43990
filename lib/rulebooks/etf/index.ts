import { linksTo } from "@/lib/page-links";
import { t } from "@/lib/text";
import { linkByDay, type Vocabulary } from "@/lib/vocabulary";
import { etfPages } from "./pages";
import { etfTerms } from "./terms";

export type { EtfRefusalCode } from "./refusals";

const linkTo = linksTo(etfPages);

const toOrdersOfDay = linkByDay((day) => linkTo("etf-orders", { from: day, to: day }));
/** An investor's account has ten digits. A participant's own account passes on the deliveries of all its clients. */
const toNettedOfDay = linkByDay((day, { account = "", security }) => {
  const filters = { account: /^\d{10}$/.test(account) ? account : undefined, fund: security };
  return linkTo("etf-orders", { tab: "netted", filters, from: day, to: day });
});
const toAgencyItemsOfDay = linkByDay((day) => linkTo("etf-agency", { from: day, to: day }));
const toDefaults = linkByDay(() => linkTo("risk", { tab: "defaults" }));

export const etfVocabulary = {
  pages: etfPages,
  terms: etfTerms,
  forms: [
    "etf.setup",
    "etf.open_dealing",
    "etf.add_agent",
    "etf.exit",
    "etf.netted_creation",
    "etf.agent_admission",
    "etf.specific_investor",
    "etf.disposal_declaration",
    "etf.resumption",
    "etf.standardisation",
    "etf.dividend",
    "etf.money_admission",
  ],
  entryKinds: {
    "etf.creation": {
      label: t("ETF 申购", "ETF creation"),
      link: toOrdersOfDay,
      shenzhenCode: "SGXZ",
      isRetried: true,
    },
    "etf.redemption": { label: t("ETF 赎回", "ETF redemption"), link: toOrdersOfDay, shenzhenCode: "SHXZ" },
    "etf.delivery": { label: t("ETF 净额交收", "Net ETF delivery"), link: toNettedOfDay },
    "etf.net_issue": { label: t("ETF 全市场净申赎", "The market's net creation"), link: toOrdersOfDay },
    "etf.agency": {
      label: t("ETF 代收代付", "ETF agency payment"),
      link: toAgencyItemsOfDay,
      hasShenzhenCodeInReference: true,
    },
    "etf.withheld": { label: t("违约暂扣", "Withheld for a default"), link: toDefaults },
    "etf.returned": { label: t("返还待处分证券", "Withheld, and returned"), link: toDefaults },
    "etf.penalty": { label: t("违约金", "Penalty"), link: toDefaults, shenzhenCode: "ZJTF" },
    "etf.disposal": { label: t("待处分证券处置", "Disposal"), link: toDefaults },
    "etf.buy_in": { label: t("补购", "Buy-in"), link: toDefaults },
    "etf.standardisation": { label: t("份额标准化", "Standardisation"), link: toOrdersOfDay },
    "etf.deregistration": { label: t("ETF 退出登记", "ETF deregistration"), link: toOrdersOfDay },
  },
  picks: ["etf", "ownEtf"],
} as const satisfies Vocabulary;
