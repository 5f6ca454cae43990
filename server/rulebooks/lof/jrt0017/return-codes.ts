import type { Problem, RefusalCode } from "@/lib/refusal";
import { APPLICATION_CODES } from "./codes";

// The standard's return codes, which say in an answer whether its application succeeded, and why not.

export const SUCCESS = "0000";

export const RETURN_CODES = {
  tooFewShares: "0001",
  notTakenDuringOffering: "0004",
  notTakenWhileClosed: "0005",
  hugeRedemption: "0008",
  noSuchAccount: "0009",
  otherFailure: "0010",
  badIdNumber: "0100",
  badBusinessCode: "0103",
  badTradingAccount: "0104",
  badDistributorCode: "0105",
  badHolderName: "0106",
  badFundAccount: "0123",
  badApplicationNumber: "0139",
  badFundCode: "0200",
  badTransactionDate: "0201",
  badShares: "0206",
  badAmount: "0207",
  afterCutoff: "0209",
  badTradingUnit: "0213",
  badDiscount: "0216",
  badTargetDistributor: "0226",
  badLotDate: "0227",
  noAccountAtTarget: "0306",
  accountClosed: "0308",
  purchaseBelowMinimum: "0309",
  holderDiffers: "0313",
  noLinkedAccount: "0315",
  notOnOffer: "0317",
  transfersSuspended: "0320",
  alreadyLinked: "0321",
  sameAccount: "0326",
  notADistributor: "0327",
  subscriptionBelowMinimum: "0337",
  dividendUnderWay: "0339",
  badCancellation: "0345",
  badDividendMethod: "0350",
  wrongKindOfSecuritiesAccount: "0353",
  refusedByManager: "0355",
  businessPending: "0362",
  offeringFailed: "0373",
  purchasesSuspended: "0381",
  redemptionsSuspended: "0382",
  dividendBlackout: "0383",
  tradingAccountOpen: "0392",
  cancelled: "0409",
  openedTwice: "0411",
} as const;

export type ReturnCode = (typeof RETURN_CODES)[keyof typeof RETURN_CODES];

/** Each fits the 60 bytes of an answer's ErrorDetail. */
const RETURN_TEXTS: Record<string, string> = {
  [RETURN_CODES.tooFewShares]: "份数余额不足",
  [RETURN_CODES.notTakenDuringOffering]: "募集期不受理",
  [RETURN_CODES.notTakenWhileClosed]: "封闭期不受理",
  [RETURN_CODES.hugeRedemption]: "巨额赎回，本日未予确认",
  [RETURN_CODES.noSuchAccount]: "无此账户",
  [RETURN_CODES.otherFailure]: "其他原因失败",
  [RETURN_CODES.badIdNumber]: "证件号码错误",
  [RETURN_CODES.badBusinessCode]: "业务代码非法",
  [RETURN_CODES.badTradingAccount]: "交易账号非法",
  [RETURN_CODES.badDistributorCode]: "销售人代码错误",
  [RETURN_CODES.badHolderName]: "户名为空或非法",
  [RETURN_CODES.badFundAccount]: "基金账号非法",
  [RETURN_CODES.badApplicationNumber]: "申请单编号非法或重复",
  [RETURN_CODES.badFundCode]: "基金代码非法",
  [RETURN_CODES.badTransactionDate]: "交易日期非法",
  [RETURN_CODES.badShares]: "数量非法",
  [RETURN_CODES.badAmount]: "金额非法",
  [RETURN_CODES.afterCutoff]: "申请时间晚于当日截止时间",
  [RETURN_CODES.badTradingUnit]: "交易单元非法",
  [RETURN_CODES.badDiscount]: "折扣率非法",
  [RETURN_CODES.badTargetDistributor]: "对方销售人非法",
  [RETURN_CODES.badLotDate]: "原确认日期非法",
  [RETURN_CODES.noAccountAtTarget]: "转入方无此账户",
  [RETURN_CODES.accountClosed]: "基金账户已销户",
  [RETURN_CODES.purchaseBelowMinimum]: "申购金额低于下限",
  [RETURN_CODES.holderDiffers]: "名称或证件与已登记的不符",
  [RETURN_CODES.noLinkedAccount]: "无对应的证券账户",
  [RETURN_CODES.notOnOffer]: "不在认购期",
  [RETURN_CODES.transfersSuspended]: "基金不允许转托管",
  [RETURN_CODES.alreadyLinked]: "证券账户已对应其他基金账户",
  [RETURN_CODES.sameAccount]: "转入方与转出方相同",
  [RETURN_CODES.notADistributor]: "销售人不得销售此基金",
  [RETURN_CODES.subscriptionBelowMinimum]: "认购金额低于下限",
  [RETURN_CODES.dividendUnderWay]: "权益分配期间不得更改分红方式",
  [RETURN_CODES.badCancellation]: "撤单申请无效",
  [RETURN_CODES.badDividendMethod]: "分红方式无效",
  [RETURN_CODES.wrongKindOfSecuritiesAccount]: "证券账户的市场或类别不符",
  [RETURN_CODES.refusedByManager]: "管理人拒绝",
  [RETURN_CODES.businessPending]: "账户尚有份额或未了结业务",
  [RETURN_CODES.offeringFailed]: "募集失败，认购退还",
  [RETURN_CODES.purchasesSuspended]: "暂停申购",
  [RETURN_CODES.redemptionsSuspended]: "暂停赎回",
  [RETURN_CODES.dividendBlackout]: "基金处于权益登记期间",
  [RETURN_CODES.tradingAccountOpen]: "该交易账号已开户",
  [RETURN_CODES.cancelled]: "已撤单",
  [RETURN_CODES.openedTwice]: "重复开户",
};

export const returnText = (code: string): string | undefined => RETURN_TEXTS[code];

const BY_REFUSAL: Partial<Record<RefusalCode, ReturnCode>> = {
  INSUFFICIENT_SHARES: RETURN_CODES.tooFewShares,
  UNKNOWN_ACCOUNT: RETURN_CODES.noSuchAccount,
  ACCOUNT_AMBIGUOUS: RETURN_CODES.noSuchAccount,
  ACCOUNT_CLOSED: RETURN_CODES.accountClosed,
  UNKNOWN_FUND: RETURN_CODES.badFundCode,
  NOT_A_DISTRIBUTOR: RETURN_CODES.notADistributor,
  NOT_WHOLE: RETURN_CODES.badShares,
  DISCOUNT_BELOW_FLOOR: RETURN_CODES.badDiscount,
  NOT_LINKED: RETURN_CODES.noLinkedAccount,
  ALREADY_LINKED: RETURN_CODES.alreadyLinked,
  NO_ACCOUNT_AT_TARGET: RETURN_CODES.noAccountAtTarget,
  SAME_ACCOUNT: RETURN_CODES.sameAccount,
  TRANSFERS_SUSPENDED: RETURN_CODES.transfersSuspended,
  DIVIDEND_BLACKOUT: RETURN_CODES.dividendBlackout,
  DIVIDEND_UNDER_WAY: RETURN_CODES.dividendUnderWay,
  CONVERSION_UNDER_WAY: RETURN_CODES.notTakenWhileClosed,
  ORDER_NOT_CANCELLABLE: RETURN_CODES.badCancellation,
  HOLDER_DIFFERS: RETURN_CODES.holderDiffers,
  ACCOUNTS_DO_NOT_MATCH: RETURN_CODES.holderDiffers,
  BUSINESS_PENDING: RETURN_CODES.businessPending,
};

/** For a refusal whose code is not listed above, by the field that it names. */
const BY_FIELD: Record<string, ReturnCode> = {
  amount: RETURN_CODES.badAmount,
  shares: RETURN_CODES.badShares,
  fund: RETURN_CODES.badFundCode,
  account: RETURN_CODES.badFundAccount,
  subAccount: RETURN_CODES.badTradingAccount,
  fundAccount: RETURN_CODES.wrongKindOfSecuritiesAccount,
  securitiesAccount: RETURN_CODES.wrongKindOfSecuritiesAccount,
  holderName: RETURN_CODES.badHolderName,
  method: RETURN_CODES.badDividendMethod,
  lotDate: RETURN_CODES.badLotDate,
  reference: RETURN_CODES.badApplicationNumber,
  discount: RETURN_CODES.badDiscount,
  idNumber: RETURN_CODES.badIdNumber,
  targetKeeper: RETURN_CODES.badTargetDistributor,
  targetSubAccount: RETURN_CODES.badTradingUnit,
};

/** A refusal that is made for a record carries its return code in its own code, as in `RETURN_0139`. */
export const RETURN_PREFIX = "RETURN_";

export function returnCodeOf({ code, field }: Problem, businessCode: string): string {
  if (code.startsWith(RETURN_PREFIX)) return code.slice(RETURN_PREFIX.length);
  if (code === "FUND_NOT_OPEN") {
    if (businessCode === APPLICATION_CODES.subscription) return RETURN_CODES.notOnOffer;
    if (businessCode === APPLICATION_CODES.redemption) return RETURN_CODES.redemptionsSuspended;
    return RETURN_CODES.purchasesSuspended;
  }
  if (code === "BELOW_MINIMUM") {
    if (businessCode === APPLICATION_CODES.subscription) return RETURN_CODES.subscriptionBelowMinimum;
    return RETURN_CODES.purchaseBelowMinimum;
  }
  if (code === "DUPLICATE" && field === "account") return RETURN_CODES.openedTwice;
  if (field === "targetKeeper") return RETURN_CODES.badTargetDistributor;
  return BY_REFUSAL[code] ?? BY_FIELD[field ?? ""] ?? RETURN_CODES.otherFailure;
}
