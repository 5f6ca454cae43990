import { t } from "@/lib/text";

export const declarationKinds = {
  non_settlement: t("不交收", "Non-settlement"),
  delivery_refusal: t("不同意交付", "Refusal of delivery"),
};
export type DeclarationKind = keyof typeof declarationKinds;

export const declarationStatuses = {
  valid: t("有效", "Valid"),
  void: t("无效", "Void"),
  withdrawn: t("已撤销", "Withdrawn"),
};

export const failureCauses = {
  seller_declared: t("卖方申报不交收", "Seller declared non-settlement"),
  buyer_declared: t("买方申报不交收", "Buyer declared non-settlement"),
  delivery_refused: t("卖方托管人不同意交付", "Seller's custodian refused delivery"),
  seller_securities_short: t("卖方证券不足", "Seller short of securities"),
  seller_cash_short: t("卖方资金不足", "Seller short of cash"),
  buyer_cash_short: t("买方资金不足", "Buyer short of cash"),
};
export type FailureCause = keyof typeof failureCauses;
