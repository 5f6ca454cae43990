import { t } from "./text";

export const orderTypes = { purchase: t("申购", "Purchase"), redemption: t("赎回", "Redemption") };

export const orderKinds = { ...orderTypes, forced_redemption: t("强制赎回", "Forced redemption") };
export type OrderKind = keyof typeof orderKinds;

export const orderStatuses = {
  accepted: t("已受理", "Accepted"),
  cancelled: t("已撤销", "Cancelled"),
  invalid: t("无效", "Invalid"),
  awaiting_nav: t("待净值", "Awaiting NAV"),
  priced: t("待确认", "Awaiting confirmation"),
  confirmed: t("已确认待登记", "Confirmed, to be registered"),
  registered: t("已登记", "Registered"),
  failed: t("确认失败", "Failed"),
};
export type OrderStatus = keyof typeof orderStatuses;

export const confirmationResults = {
  confirm: t("全部确认", "Confirm in full"),
  partial: t("部分确认", "Confirm in part"),
  fail: t("确认失败", "Fail"),
};

export const fundStatuses = {
  open: t("开放申购赎回", "Open"),
  purchase_only: t("暂停赎回", "Purchase only"),
  redemption_only: t("暂停申购", "Redemption only"),
  offering: t("募集期", "Offering"),
  stopped: t("停止交易", "Stopped"),
  terminated: t("基金终止", "Terminated"),
};
export type FundStatus = keyof typeof fundStatuses;

export const cashModes = { net: t("多边净额", "Net"), gross: t("全额非担保", "Gross") };
export type CashMode = keyof typeof cashModes;

export const cashItemStatuses = {
  cleared: t("已清算", "Cleared"),
  notified: t("已通知", "Notified"),
  overdue: t("逾期未付", "Overdue"),
  settled: t("已交收", "Settled"),
};

export const lotOrders = { fifo: t("先进先出", "First in, first out"), lifo: t("后进先出", "Last in, first out") };

export const holdingEnds = {
  confirmation: t("赎回确认日", "Confirmation day"),
  application: t("赎回申请日", "Application day"),
};

export const shareRoundings = { half_up: t("四舍五入", "Half-up"), truncate: t("截位", "Truncate") };

export const distributionChannels = {
  on_exchange: t("场内", "On-exchange"),
  off_exchange: t("场外", "Off-exchange"),
  both: t("场内和场外", "On- and off-exchange"),
  none: t("停止销售", "Removed"),
};
export type DistributionChannel = keyof typeof distributionChannels;
