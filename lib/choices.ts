import { type Text, t } from "./text";

/** A closed set of values, each with the words that people read and may type in a file. */
export type Choices<K extends string = string> = Readonly<Record<K, Text>>;

export const roles = {
  operator: t("运营方", "Operator"),
  manager: t("基金管理人", "Fund manager"),
  broker: t("证券公司", "Broker"),
  distributor: t("基金销售机构", "Distributor"),
  custodian: t("托管银行", "Custodian"),
  investor: t("合格投资者", "Qualified investor"),
};
export type Role = keyof typeof roles;

export const userLevels = {
  administrator: t("管理员", "Administrator"),
  maker: t("经办", "Maker"),
  checker: t("复核", "Checker"),
  viewer: t("查询", "Viewer"),
};
export type UserLevel = keyof typeof userLevels;

/** The kinds of action for which an organisation can require a second person. */
export const actionKinds = {
  orders: t("申报与成交数据", "Orders and trades"),
  declarations: t("不交收与不同意交付", "Non-settlement and refusal of delivery"),
  confirmations: t("净值与确认", "NAV and confirmations"),
  cash: t("资金划拨", "Cash in and out"),
  applications: t("业务申请与审核", "Applications and reviews"),
  reference: t("账户与基础数据", "Accounts and reference data"),
  administration: t("用户与复核设置", "Users and four-eyes settings"),
};
export type ActionKind = keyof typeof actionKinds;

const { administration: _administration, ...businessKinds } = actionKinds;
export const tokenScopes = { read: t("查询与下载", "Read and download"), ...businessKinds };
export type TokenScope = keyof typeof tokenScopes;

export const approvalStatuses = {
  pending: t("待复核", "Awaiting a checker"),
  approved: t("已复核", "Approved"),
  rejected: t("已驳回", "Rejected"),
  withdrawn: t("已撤回", "Withdrawn"),
};

export const markets = { SH: t("上海", "Shanghai"), SZ: t("深圳", "Shenzhen") };
export type Market = keyof typeof markets;

export const venues = { "on-exchange": t("场内", "On-exchange"), "off-exchange": t("场外", "Off-exchange") };
export type Venue = keyof typeof venues;

export const products = {
  stock: t("股票", "Stock"),
  fund: t("基金", "Fund"),
  bond: t("债券", "Bond"),
  right: t("配售权", "Right"),
};
export type Product = keyof typeof products;

export const investorAccountKinds = {
  securities: t("证券账户", "Securities account"),
  open_fund: t("开放式基金账户", "Open-fund account"),
  margin_collateral: t("信用交易担保证券账户", "Margin collateral account"),
};

export const cashAccountKinds = {
  non_guaranteed: t("非担保资金交收账户", "Non-guaranteed cash account"),
  non_guaranteed_own: t("自营非担保资金交收账户", "Proprietary non-guaranteed cash account"),
  fund_reserve: t("开放式基金结算备付金账户", "Open-fund reserve"),
  sh_reserve: t("上海A股结算备付金账户", "Shanghai A-share reserve"),
  sz_reserve: t("深圳综合结算备付金账户", "Shenzhen comprehensive reserve"),
  settlement_margin: t("结算保证金账户", "Settlement margin account"),
};
export type CashAccountKind = keyof typeof cashAccountKinds;

export const settlementAccountKinds = {
  ...cashAccountKinds,
  securities_settlement: t("证券交收账户", "Securities settlement account"),
  sz_securities_settlement: t("深圳证券交收账户", "Shenzhen securities settlement account"),
};
export type SettlementAccountKind = keyof typeof settlementAccountKinds;

export const accountKinds = {
  ...investorAccountKinds,
  ...settlementAccountKinds,
  depository: t("登记结算机构账户", "Depository account"),
};
export type AccountKind = keyof typeof accountKinds;

export const shenzhenAccountClasses = {
  a_share: t("A 股账户", "A-share account"),
  fund: t("基金账户", "Fund account"),
};

export const accountStatuses = {
  open: t("正常", "Open"),
  undesignated: t("未指定交易", "Undesignated"),
  closed: t("已注销", "Closed"),
};

export const yesNo = { true: t("是", "Yes"), false: t("否", "No") };

export const fees = {
  stampDuty: t("印花税", "Stamp duty"),
  transferFee: t("过户费", "Transfer fee"),
  riskFund: t("证券结算风险基金", "Risk fund"),
  handlingFee: t("经手费", "Handling fee"),
  regulatoryFee: t("证管费", "Regulatory fee"),
};
export type Fee = keyof typeof fees;

export const feePayers = { both: t("买卖双方", "Both sides"), seller: t("卖方", "Seller") };

export const feeBases = { turnover: t("成交金额", "Turnover"), par: t("成交面额", "Face value") };

export const sides = { seller: t("卖方", "Seller"), buyer: t("买方", "Buyer") };
export type Side = keyof typeof sides;

export const applicationStatuses = {
  draft: t("草稿", "Draft"),
  cosigning: t("待会签", "Awaiting co-signature"),
  submitted: t("待审核", "Under review"),
  returned: t("已退回", "Returned"),
  approved: t("已批准", "Approved"),
  rejected: t("已拒绝", "Rejected"),
  withdrawn: t("已撤回", "Withdrawn"),
  /** For a form that counts from its submission, once the moment that it was for has passed. */
  spent: t("已到期结束", "Closed at its deadline"),
};
export type ApplicationStatus = keyof typeof applicationStatuses;

export const applicationActions = {
  create: t("创建", "Created"),
  submit: t("提交", "Submitted"),
  cosign: t("会签", "Co-signed"),
  return: t("退回", "Returned"),
  approve: t("批准并生效", "Approved and in effect"),
  reject: t("拒绝", "Rejected"),
  withdraw: t("撤回", "Withdrawn"),
  close: t("到期结束", "Closed at its deadline"),
};
export type ApplicationAction = keyof typeof applicationActions;

export const encumbranceKinds = {
  pledge: t("质押", "Pledge"),
  judicial_freeze: t("司法冻结", "Judicial freeze"),
  restriction: t("限售或高管锁定", "Sale restriction"),
};
export type EncumbranceKind = keyof typeof encumbranceKinds;

export const nonTradeCauses = {
  inheritance: t("继承", "Inheritance"),
  donation: t("向基金会捐赠", "Donation to a foundation"),
  divorce: t("离婚", "Divorce"),
  dissolution: t("法人终止", "Dissolution of a legal person"),
};

export const riskMeasureKinds = {
  warning: t("风险警示", "Warning"),
  minimum_reserve: t("调整最低备付金", "Minimum reserve"),
  collateral: t("要求提供担保", "Collateral asked for"),
  suspension: t("暂停 ETF 结算资格", "Suspension"),
  default: t("违约限制", "Restricted for a default"),
};

export type RiskMeasureKind = keyof typeof riskMeasureKinds;

export const cashItemStatuses = {
  cleared: t("已清算", "Cleared"),
  notified: t("已通知", "Notified"),
  overdue: t("逾期未付", "Overdue"),
  settled: t("已交收", "Settled"),
  cancelled: t("已作废", "Cancelled"),
};

export const tradeStatuses = {
  received: t("待清算", "Awaiting clearing"),
  cleared: t("待交收", "Awaiting settlement"),
  declared: t("已申报不交收", "Declared not to settle"),
  settled: t("交收成功", "Settled"),
  failed: t("交收失败", "Failed"),
};
