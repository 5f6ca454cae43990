import type { Problem, RefusalCode } from "@/lib/refusal";

// The standard's own numbers, and a short text for each that fits its 60-byte ErrorDetail.

export const SUCCESS = "0000";

const RETURN_TEXTS: Record<string, string> = {
  "0001": "份数余额不足",
  "0004": "募集期不受理",
  "0005": "封闭期不受理",
  "0009": "无此账户",
  "0010": "其他原因失败",
  "0100": "证件号码错误",
  "0103": "业务代码非法",
  "0105": "销售人代码错误",
  "0123": "基金账号非法",
  "0139": "申请单编号非法或重复",
  "0200": "基金代码非法",
  "0201": "交易日期非法",
  "0206": "数量非法",
  "0207": "金额非法",
  "0209": "申请时间晚于当日截止时间",
  "0213": "交易单元非法",
  "0216": "折扣率非法",
  "0226": "对方销售人非法",
  "0306": "转入方无此账户",
  "0308": "基金账户已销户",
  "0309": "申购金额低于下限",
  "0313": "名称或证件与已登记的不符",
  "0315": "无对应的证券账户",
  "0317": "不在认购期",
  "0320": "基金不允许转托管",
  "0326": "转入方与转出方相同",
  "0327": "销售人不得销售此基金",
  "0337": "认购金额低于下限",
  "0339": "权益分配期间不得更改分红方式",
  "0345": "撤单申请无效",
  "0355": "管理人拒绝",
  "0362": "账户尚有份额或未了结业务",
  "0373": "募集失败，认购退还",
  "0381": "暂停申购",
  "0382": "暂停赎回",
  "0383": "基金处于权益登记期间",
  "0392": "该交易账号已开户",
  "0409": "已撤单",
};

export const returnText = (code: string): string | undefined => RETURN_TEXTS[code];

const BY_REFUSAL: Partial<Record<RefusalCode, string>> = {
  INSUFFICIENT_SHARES: "0001",
  UNKNOWN_ACCOUNT: "0009",
  ACCOUNT_AMBIGUOUS: "0009",
  ACCOUNT_CLOSED: "0308",
  UNKNOWN_FUND: "0200",
  NOT_A_DISTRIBUTOR: "0327",
  NOT_WHOLE: "0206",
  DISCOUNT_BELOW_FLOOR: "0216",
  NOT_LINKED: "0315",
  NO_ACCOUNT_AT_TARGET: "0306",
  SAME_ACCOUNT: "0326",
  TRANSFERS_SUSPENDED: "0320",
  DIVIDEND_BLACKOUT: "0383",
  DIVIDEND_UNDER_WAY: "0339",
  CONVERSION_UNDER_WAY: "0005",
  ORDER_NOT_CANCELLABLE: "0345",
  HOLDER_DIFFERS: "0313",
  ACCOUNTS_DO_NOT_MATCH: "0313",
  BUSINESS_PENDING: "0362",
};

const BY_FIELD: Record<string, string> = {
  amount: "0207",
  shares: "0206",
  fund: "0200",
  account: "0123",
  subAccount: "0009",
  reference: "0139",
  discount: "0216",
  idNumber: "0100",
  targetKeeper: "0226",
  targetSubAccount: "0213",
};

/** A refusal made for a record can carry its return code as its own code. */
export const RETURN_PREFIX = "RETURN_";

export function returnCodeOf({ code, field }: Problem, businessCode: string): string {
  if (code.startsWith(RETURN_PREFIX)) return code.slice(RETURN_PREFIX.length);
  if (code === "FUND_NOT_OPEN") return { "020": "0317", "024": "0382" }[businessCode] ?? "0381";
  if (code === "BELOW_MINIMUM") return businessCode === "020" ? "0337" : "0309";
  if (field === "targetKeeper") return "0226";
  return BY_REFUSAL[code] ?? BY_FIELD[field ?? ""] ?? "0010";
}

/** An application 0xx is answered by 1xx. */
export const answerCode = (businessCode: string): string => `1${businessCode.slice(1)}`;

/** The distributor code under which a transfer names the exchange. Its trading unit then goes in TargetBranchCode. */
export const EXCHANGE_CODE = "101";

export const toFileDate = (date: string): string => date.slice(0, 10).replaceAll("-", "");

export const fromFileDate = (date: string): string => `${date.slice(0, 4)}-${date.slice(4, 6)}-${date.slice(6)}`;

export const REGISTRAR_OF = { SH: "99", SZ: "98" } as const;

export const methodCode = (method: string | null): string => (method === "reinvest" ? "0" : "1");
