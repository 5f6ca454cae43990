import { t } from "@/lib/text";

export const repurchaseTerms = {
  advanceRate: t("折算率", "Advance rate"),
  dayBasis: t("年计息天数", "Days in a year"),
  hasPermission: t("已获交易权限", "Has the permission"),
  initialAmount: t("初始交易金额", "Initial amount"),
  markPrice: t("盯市价格", "Mark price"),
  repurchaseAmount: t("购回交易金额", "Repurchase amount"),
  retainedCash: t("留存资金", "Cash retained"),
  retainedShares: t("留存证券", "Securities retained"),
  seizedShares: t("已被扣划", "Seized by a court"),
};
