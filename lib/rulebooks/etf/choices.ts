import type { Market } from "@/lib/choices";
import { t } from "@/lib/text";

export const etfTypes = {
  single_stock: t("单市场股票 ETF", "Single-market stock"),
  single_bond: t("单市场债券 ETF", "Single-market bond"),
  cross_stock: t("跨市场股票 ETF", "Cross-market stock"),
  cross_bond: t("跨市场债券 ETF", "Cross-market bond"),
  cross_border: t("跨境 ETF", "Cross-border"),
  gold: t("黄金 ETF", "Gold"),
  money: t("货币 ETF", "Money"),
};
export type EtfType = keyof typeof etfTypes;

export const etfOrderTypes = { creation: t("申购", "Creation"), redemption: t("赎回", "Redemption") };
export type EtfOrderType = keyof typeof etfOrderTypes;

export const etfMethods = { in_kind: t("实物", "In kind"), cash: t("全额现金", "In cash") };
export type EtfMethod = keyof typeof etfMethods;

export const shareRoutes = {
  net: t("多边净额", "Net"),
  gross: t("逐笔全额", "Gross"),
  rtgs: t("RTGS", "RTGS"),
  confirmed: t("锁定后确认", "Locked, then confirmed"),
  register: t("变更登记", "Registered"),
};

/** How one side of one method settles. `lag` is in trading days after T. */
export type SettlementMode = {
  shares: keyof typeof shareRoutes;
  lag: 0 | 1;
  basket: "evening" | "with_shares" | "none";
  cash: "with_shares" | "agency" | "none";
};

export const etfOrderStatuses = {
  accepted: t("已受理", "Accepted"),
  queued: t("已勾单，待资金", "Ticked, waiting for cash"),
  cleared: t("已清算", "Cleared"),
  locked: t("已锁定待确认", "Locked, to be confirmed"),
  confirmed: t("已确认待登记", "Confirmed, to be registered"),
  refused: t("管理人不予确认", "Refused by the manager"),
  settled: t("交收成功", "Settled"),
  failed: t("失败", "Failed"),
  uneven: t("两市结果不一致", "The markets ended differently"),
};
export type EtfOrderStatus = keyof typeof etfOrderStatuses;

export const substituteFlags = { "0": t("禁止", "Forbidden"), "1": t("允许", "Allowed"), "2": t("必须", "Mandatory") };

export const componentMarkets = {
  "102": t("深圳", "Shenzhen"),
  "101": t("上海", "Shanghai"),
  "103": t("香港", "Hong Kong"),
  "105": t("银行间", "Interbank"),
  "106": t("北京", "Beijing"),
  "9999": t("其他", "Other"),
};

/** One component of one order. Each is delivered, paid for in cash, or some of each. */
export type BasketLine = {
  code: string;
  name: string;
  market: Market | null;
  securityId: number | null;
  flag: keyof typeof substituteFlags;
  required: string;
  delivered: string;
  cash: string;
  fee: string;
  /** Set where a shortfall was priced at the last close. */
  price?: string;
  premium?: string;
  /** Set where an order was registered only in part, and this component was not delivered after all. */
  isUnmoved?: true;
};

/** Keyed by their business codes in the clearing files. */
export const agencyKinds = {
  SGXZ: t("申购现金替代", "Creation substitution"),
  EFSY: t("基金收益", "Fund income"),
  SHXZ: t("赎回现金替代", "Redemption substitution"),
  EFXC: t("现金差额", "Cash difference"),
  EFTB: t("现金替代退补款", "Refund or top-up"),
};
export type AgencyKind = keyof typeof agencyKinds;

export const agencyDirections = { collect: t("向参与人收取", "Collect"), pay: t("向参与人支付", "Pay") };
export type AgencyDirection = keyof typeof agencyDirections;

export const agencyStatuses = {
  cleared: t("待交收", "Awaiting settlement"),
  settled: t("交收成功", "Settled"),
  failed: t("交收失败", "Failed"),
};

export const quotaStatuses = {
  reported: t("待管理人设置", "For the manager to set"),
  submitted: t("待运营方确认", "For the operator to confirm"),
  approved: t("已确认", "Confirmed"),
};

export const defaultKinds = {
  cash: t("资金交收违约", "Cash default"),
  securities: t("证券交收违约", "Securities default"),
};
export const defaultStatuses = {
  unresolved: t("未了结", "Outstanding"),
  cured: t("已补足，待了结", "Paid, to be closed"),
  resolved: t("已了结", "Closed"),
};

/** Whether an open cash default is paid is read from the ledger, so that status is never stored. */
export const storedDefaultStatuses = { unresolved: defaultStatuses.unresolved, resolved: defaultStatuses.resolved };

export type OtherResultKind =
  "returned" | "pursued" | "disposal" | "proceeds_withheld" | "late_delivery" | "buy_in" | "penalty" | "non_trade_fee";

export const admissionStatuses = {
  pending: t("初审通过，待复审", "Passed the first review"),
  recorded: t("复审通过，待决定", "Carried by the panel"),
  failed: t("复审未通过", "Not carried"),
  approved: t("已出具无异议函", "Admitted"),
  rejected: t("不予准入", "Not admitted"),
};

export const etfDividendStages = {
  scheduled: t("待权益登记", "Before the record date"),
  notified: t("待确认付款通知", "Payment notice to confirm"),
  recorded: t("待划款", "Awaiting the cash"),
  cleared: t("已到账，待发放", "Funded"),
  paid: t("已发放", "Paid"),
};

/** Of a cross-market order in kind, from its lock until its registration, whether or not the manager has answered. */
export const LOCKED_STATUSES: EtfOrderStatus[] = ["locked", "confirmed", "refused"];
