import { linksTo, type PageLink } from "./page-links";
import { exchangePages, registerPages } from "./shared-pages";
import { t } from "./text";
import { linkByDay, type Vocabulary } from "./vocabulary";

const linkTo = linksTo({ ...registerPages, ...exchangePages });

const toCorporateActions = (): PageLink => linkTo("corporate-actions");

export const registerVocabulary = {
  pages: registerPages,
  forms: [
    "custody.open_account",
    "custody.change_account",
    "custody.close_account",
    "custody.pledge",
    "custody.pledge_release",
    "custody.non_trade_transfer",
  ],
  entryKinds: {
    "register.opening": { label: t("期初导入", "Opening balance"), hasNoPage: true, shanghaiCode: "00F" },
    "cash.in": { label: t("入金", "Paid in"), hasNoPage: true },
    "cash.out": { label: t("出金", "Paid out"), hasNoPage: true },
    "custody.unit_transfer": { label: t("深市转托管", "Transfer between custody units") },
    "custody.fee": { label: t("非交易过户费", "Non-trade transfer fee") },
    "custody.dividend": {
      label: t("红利与债息", "Dividend or coupon"),
      link: toCorporateActions,
      shenzhenCode: "QPPX",
    },
    "custody.entitlement": { label: t("权益登记", "Entitlement"), link: toCorporateActions, shanghaiCode: "00J" },
    "custody.exercise": { label: t("配售缴款", "Right exercised"), link: toCorporateActions, shanghaiCode: "00W" },
    "custody.lapse": { label: t("配售权过期", "Right lapsed"), link: toCorporateActions, shanghaiCode: "00L" },
    "custody.designation": { label: t("指定交易变更", "Change of designation"), shanghaiCode: "00U" },
    "custody.non_trade": { label: t("非交易过户", "Non-trade transfer"), shanghaiCode: "00B" },
    "custody.seizure": { label: t("司法扣划", "Judicial seizure"), shanghaiCode: "00B" },
  },
  picks: [
    "organisation",
    "participant",
    "investor",
    "seller",
    "security",
    "investorAccount",
    "securitiesAccount",
    "fundAccount",
    "settlementAccount",
    "cashAccount",
    "pledge",
    "custodian",
  ],
  feeChannels: { standard: t("一般交易", "Standard") },
} as const satisfies Vocabulary;

const toNetOfDay = linkByDay((day) => linkTo("trading", { tab: "nets", filters: { settlementDate: day } }));
const toTradesOfDay = linkByDay((day, { account, security }) =>
  linkTo("trading", { filters: { account, security }, from: day, to: day }),
);

export const exchangeVocabulary = {
  pages: exchangePages,
  entryKinds: {
    "exchange.trade": { label: t("交易过户", "Exchange trade"), link: toTradesOfDay, shanghaiCode: "00A" },
    "exchange.net": { label: t("交易净额交收", "Net trading cash"), link: toNetOfDay, shenzhenCode: "JY00" },
  },
} as const satisfies Vocabulary;
