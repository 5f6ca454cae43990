import { tradeStatuses } from "@/lib/choices";
import { t } from "@/lib/text";

export const repurchaseTradeTypes = {
  initial: t("初始交易", "Initial trade"),
  repurchase: t("购回交易", "Repurchase"),
};
export type RepurchaseTradeType = keyof typeof repurchaseTradeTypes;

export const repurchaseSides = { own: t("自营", "Proprietary"), client: t("客户", "Client") };
export type RepurchaseSide = keyof typeof repurchaseSides;

export const contractStatuses = {
  pending: t("初始交易待交收", "Initial trade to settle"),
  open: t("待购回", "Open"),
  repurchasing: t("购回待交收", "Repurchase to settle"),
  repurchased: t("已购回", "Repurchased"),
  terminating: t("终止购回待划转", "Terminating"),
  blocked: t("已终止，证券留存", "Terminated, securities retained"),
  terminated: t("已终止", "Terminated"),
  void: t("初始交易失败", "Void"),
};
export type ContractStatus = keyof typeof contractStatuses;

/** The statuses that lists show: the stored ones, and two more for an open contract that is near or past its due date. */
export const bookStatuses = {
  ...contractStatuses,
  due_soon: t("即将到期", "Due soon"),
  overdue: t("已逾期", "Overdue"),
};
export type BookStatus = keyof typeof bookStatuses;

export const repurchaseFailures = {
  own_cash_short: t("自营资金不足", "Proprietary cash short"),
  client_cash_short: t("客户资金不足", "Client cash short"),
  own_securities_short: t("专用证券账户证券不足", "Dedicated account short of securities"),
  client_securities_short: t("客户证券不足", "Client short of securities"),
};
export type RepurchaseFailure = keyof typeof repurchaseFailures;

export const releaseStatuses = {
  received: t("待冻结", "To be frozen"),
  frozen: t("已冻结待划转", "Frozen, to be moved"),
  done: t("已划转", "Moved"),
  failed: t("未划转", "Not moved"),
};
export type ReleaseStatus = keyof typeof releaseStatuses;

/** Nobody can declare that a repurchase trade will not settle. */
const { declared: _declared, ...undeclarableStatuses } = tradeStatuses;
export const repurchaseTradeStatuses = undeclarableStatuses;
