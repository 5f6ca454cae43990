import { t } from "./text";

export const corporateActionKinds = {
  cash_dividend: t("现金分红", "Cash dividend"),
  coupon: t("债券兑息", "Coupon"),
  bonus: t("送股", "Bonus shares"),
  capitalisation: t("转增股份", "Capitalisation shares"),
  rights: t("配股", "Rights"),
  priority_offer: t("增发优先配售", "Priority offer"),
  bond_allotment: t("配售债券", "Bond allotment"),
};
export type CorporateActionKind = keyof typeof corporateActionKinds;

export const corporateActionStatuses = {
  announced: t("已公告", "Announced"),
  recorded: t("已登记，待划款", "Recorded, awaiting cash"),
  funded: t("已划款", "Funded"),
  exercisable: t("认购期", "Open for exercise"),
  done: t("已完成", "Done"),
};
export type CorporateActionStatus = keyof typeof corporateActionStatuses;

export const entitlementRoutes = {
  direct: t("直接持有", "Held directly"),
  passed: t("已划转客户", "Passed to the client"),
  retained: t("留存", "Retained"),
  released: t("留存后已划转", "Released"),
  lapsed: t("留存期间过期", "Lapsed while retained"),
  seized: t("留存期间被扣划", "Seized while retained"),
};
export type EntitlementRoute = keyof typeof entitlementRoutes;
