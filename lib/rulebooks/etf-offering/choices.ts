import { t } from "@/lib/text";

export const subscriptionMethods = {
  online_cash: t("网上现金", "Online cash"),
  offline_cash: t("网下现金", "Offline cash"),
  basket: t("网下组合证券", "Securities"),
  gold: t("网下黄金合约", "Gold contracts"),
};
export type SubscriptionMethod = keyof typeof subscriptionMethods;

export const etfOfferingOutcomes = { registered: t("已登记", "Registered"), failed: t("募集失败", "Failed") };

export const etfOfferingStages = {
  pending: t("待发售", "Not yet open"),
  open: t("发售中", "On offer"),
  ended: t("待登记", "To be registered"),
  ...etfOfferingOutcomes,
};
export type EtfOfferingStage = keyof typeof etfOfferingStages;

export const subscriptionStatuses = {
  accepted: t("已受理", "Accepted"),
  locked: t("资金已冻结", "Cash frozen"),
  paid: t("已缴款", "Paid"),
  void: t("资金不足，无效", "Void: cash was short"),
  refunded: t("已退还", "Returned"),
  registered: t("已登记", "Registered"),
};

export const parcelStatuses = {
  locked: t("已冻结或划入专户", "Frozen, or in the subscription account"),
  failed: t("未处理", "Stayed put"),
  done: t("已过户给基金", "Moved to the fund"),
  released: t("已解冻或退还", "Released, or returned"),
};

/**
 * Why a subscribed security was not taken. The code goes in the error field (WTKCWDH) of Shenzhen's result file.
 * The guide lists no codes, so these are our own.
 */
export const parcelFaults = {
  E001: t("账户或托管单元无效", "No such account on that unit"),
  E002: t("不是已登记的股票或债券", "Not a registered stock or bond"),
  E003: t("可用数量不足", "Too few are free"),
  E004: t("未通过沪深账户同一性检查", "Has not passed the identity check"),
  E005: t("不是无限售流通证券", "Not freely traded"),
  E006: t("须使用 A 股账户", "Needs an A-share account"),
};
export type ParcelFault = keyof typeof parcelFaults;

export const milestoneStates = {
  ahead: t("未到期", "Not yet"),
  pending: t("待办理", "To do"),
  overdue: t("已逾期", "Overdue"),
  cosigning: t("待会签", "Awaiting co-signature"),
  submitted: t("待审核", "Under review"),
  returned: t("已退回", "Returned"),
  done: t("已完成", "Done"),
  skipped: t("未办理", "Not used"),
};
