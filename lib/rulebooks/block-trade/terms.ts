import { t } from "@/lib/text";

export const blockTradeTerms = {
  bearsLiability: t("承担结算责任", "Bears liability"),
  exchangeProof: t("上交所认可合格投资者资格的文件", "The exchange's proof of status"),
  followsRules: t("遵守规定", "Follows the rules"),
  followUp: t("跟进情况", "Follow-up"),
  initiator: t("发起方", "Initiator"),
  mayDeclare: t("可申报不交收", "May declare non-settlement"),
  mayRefuse: t("可申报不同意交付", "May refuse delivery"),
  ownsCash: t("资金合法", "Owns the cash"),
  propAgreement: t("已签署的 PROP 联网及使用合同书", "The signed PROP agreement"),
  responsible: t("责任方", "Responsible"),
  settledAmount: t("实收付资金", "Cash moved"),
  settler: t("结算方", "Settled by"),
};
