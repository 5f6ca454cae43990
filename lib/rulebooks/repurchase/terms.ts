import { t } from "@/lib/text";

export const repurchaseTerms = {
  advanceRate: t("折算率", "Advance rate"),
  dayBasis: t("年计息天数", "Days in a year"),
  hasPermission: t("已获交易权限", "Has the permission"),
  markPrice: t("盯市价格", "Mark price"),
  retainedCash: t("留存资金", "Cash retained"),
  retainedShares: t("留存证券", "Securities retained"),
};
