import { t } from "@/lib/text";

export const orderTypes = {
  purchase: t("申购", "Purchase"),
  redemption: t("赎回", "Redemption"),
  subscription: t("认购", "Subscription"),
};
export type OrderType = keyof typeof orderTypes;

export const orderKinds = { ...orderTypes, forced_redemption: t("强制赎回", "Forced redemption") };
export type OrderKind = keyof typeof orderKinds;

export const orderStatuses = {
  accepted: t("已受理", "Accepted"),
  cancelled: t("已撤销", "Cancelled"),
  invalid: t("无效", "Invalid"),
  awaiting_nav: t("待净值", "Awaiting NAV"),
  priced: t("待确认", "Awaiting confirmation"),
  confirmed: t("已确认待登记", "Confirmed, to be registered"),
  subscribed: t("认购有效", "Valid, awaiting allotment"),
  registered: t("已登记", "Registered"),
  failed: t("确认失败", "Failed"),
};
export type OrderStatus = keyof typeof orderStatuses;

export const confirmationResults = {
  confirm: t("全部确认", "Confirm in full"),
  partial: t("部分确认", "Confirm in part"),
  fail: t("确认失败", "Fail"),
};
export type ConfirmationResult = keyof typeof confirmationResults;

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

export const cashItemTypes = {
  ...orderTypes,
  refund: t("认购退款", "Subscription refund"),
  subscription_fee: t("认购费", "Subscription fees"),
};
export type CashItemType = keyof typeof cashItemTypes;

export const transferGates = { open: t("开放", "Open"), suspended: t("暂停", "Suspended") };

export const unfilledParts = { cancel: t("取消", "Cancel"), defer: t("顺延", "Defer") };

export const shareSources = {
  holding: t("已有份额", "The holding"),
  todays_purchase: t("当日买入", "Today's purchase"),
};

export const offeringOutcomes = { succeeded: t("募集成功", "Succeeded"), failed: t("募集失败", "Failed") };

export const proRataMethods = {
  last_day: t("末日比例确认", "Last day"),
  whole_period: t("全程比例确认", "Whole period"),
};

export const transferKinds = {
  to_off_exchange: t("场内转场外", "On- to off-exchange"),
  to_on_exchange: t("场外转场内", "Off- to on-exchange"),
  within_ta: t("场外系统内转托管", "Within the TA"),
  within_shenzhen: t("深市场内转托管", "Within Shenzhen"),
  to_collateral: t("提交担保证券", "To margin collateral"),
  from_collateral: t("返还担保证券", "Back from margin collateral"),
  split: t("分拆", "Split"),
  merge: t("合并", "Merge"),
};
export type TransferKind = keyof typeof transferKinds;

export const transferStatuses = {
  accepted: t("已受理", "Accepted"),
  cancelled: t("已撤销", "Cancelled"),
  in_transit: t("在途", "In transit"),
  done: t("已完成", "Done"),
  failed: t("失败", "Failed"),
};
export type TransferStatus = keyof typeof transferStatuses;

export const transferFailures = {
  short: t("日终可用份额不足", "Short of usable shares at the day's end"),
  rejected: t("转入方账户已不可用，或对应关系已取消", "The receiving account is no longer open, or no longer linked"),
};
export type TransferFailure = keyof typeof transferFailures;

export const dividendMethods = { cash: t("现金红利", "Cash"), reinvest: t("红利再投资", "Reinvest") };
export type DividendMethod = keyof typeof dividendMethods;

export const dividendStatuses = {
  announced: t("已公告", "Announced"),
  recorded: t("已登记，待划款", "Recorded, awaiting cash"),
  funded: t("已划款", "Funded"),
  cleared: t("已清算", "Cleared"),
  paid: t("已发放", "Paid"),
};
export type DividendStatus = keyof typeof dividendStatuses;

export const conversionMethods = { scale: t("放缩", "Scaling"), distribute: t("派送", "Distribution") };

export const conversionStatuses = {
  scheduled: t("待报折算要素", "Awaiting its forms"),
  ready: t("待折算", "Ready"),
  processed: t("待确认结果", "Awaiting confirmation"),
  confirmed: t("已确认", "Confirmed"),
  lapsed: t("已失效", "Lapsed"),
};
export type ConversionStatus = keyof typeof conversionStatuses;

export const adjustmentDirections = { increase: t("调增", "Increase"), decrease: t("调减", "Decrease") };

export const registrars = { "99": t("上海（99）", "Shanghai (99)"), "98": t("深圳（98）", "Shenzhen (98)") };
export type Registrar = keyof typeof registrars;

export const outgoingFileTypes = {
  "02": t("账户确认", "Account confirmations"),
  "04": t("交易确认", "Transaction confirmations"),
  "05": t("份额对账", "Holdings"),
  "06": t("分红", "Dividends"),
  "07": t("基金行情", "Fund status and NAV"),
};
export type OutgoingFileType = keyof typeof outgoingFileTypes;

/** An order in one of these is unfinished. `lof_orders.is_open` is generated from this list. */
export const openStatuses: OrderStatus[] = ["accepted", "awaiting_nav", "priced", "confirmed", "subscribed"];
