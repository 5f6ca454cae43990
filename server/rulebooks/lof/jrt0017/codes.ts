import type { DividendMethod, FundStatus } from "@/lib/rulebooks/lof/choices";

// The standard's numbers for its files, its kinds of business and the values of its coded fields.

export const FILE_TYPES = {
  accountApplications: "01",
  accountAnswers: "02",
  transactionApplications: "03",
  transactionAnswers: "04",
  holdings: "05",
  dividends: "06",
  fundStatus: "07",
} as const;

/** The BusinessCode of a record that a distributor sends. */
export const APPLICATION_CODES = {
  openAccount: "001",
  closeAccount: "002",
  changeAccount: "003",
  addTradingAccount: "008",
  closeTradingAccount: "009",
  subscription: "020",
  purchase: "022",
  redemption: "024",
  transfer: "026",
  transferOut: "028",
  setDividendMethod: "029",
  regularPurchase: "039",
  cancellation: "052",
} as const;

/** The BusinessCode of a record that the registrar sends, where it is not taken from an application by `answerCode`. */
export const ANSWER_CODES = {
  subscription: "120",
  purchase: "122",
  redemption: "124",
  transferIn: "127",
  transferOut: "128",
  subscriptionResult: "130",
  freeze: "131",
  unfreeze: "132",
  nonTradeTransferIn: "134",
  nonTradeTransferOut: "135",
  forcedRedemption: "142",
  dividend: "143",
  increase: "144",
  decrease: "145",
  offeringFailed: "149",
  termination: "151",
} as const;

/** An application 0xx is answered by 1xx. */
export const answerCode = (businessCode: string): string => `1${businessCode.slice(1)}`;

/** The distributor code under which a transfer names the exchange. Its trading unit then goes in TargetBranchCode. */
export const EXCHANGE_CODE = "101";

export const REGISTRAR_OF = { SH: "99", SZ: "98" } as const;
export const MARKET_OF = { "99": "SH", "98": "SZ" } as const;

/** CurrencyType: the yuan's number in ISO 4217. */
export const YUAN = "156";

/** ShareClass */
export const SHARE_CLASSES = { frontEndFee: "0", backEndFee: "1" } as const;

/** LargeRedemptionFlag: what a huge redemption leaves unfilled is carried forward, and not cancelled. */
export const DEFER_UNFILLED = "1";

/** FromTAFlag: who started the business. */
export const STARTED_BY = { distributor: "0", registrar: "1" } as const;

/** BusinessFinishFlag: whether another answer to the same application is still to come. */
export const ANSWER_STAGES = { intermediate: "0", final: "1" } as const;

/** TransferDirection */
export const TRANSFER_DIRECTIONS = { out: "0", in: "1" } as const;

/** FrozenCause */
export const FROZEN_CAUSES = { court: "0", pledge: "2" } as const;

/** DefDividendMethod */
export const DIVIDEND_METHOD_CODES: Record<DividendMethod, string> = { reinvest: "0", cash: "1" };

/** FundStatus */
export const FUND_STATUS_CODES: Record<FundStatus, string> = {
  open: "0",
  offering: "1",
  stopped: "4",
  redemption_only: "5",
  purchase_only: "6",
  terminated: "8",
};

/** TransferAgencyStatus: which transfers of custody a fund takes. */
export const TRANSFERS_TAKEN = { all: "0", offExchangeOnly: "1", none: "3" } as const;

/** The version of the standard whose fields hold the most. */
export const WIDEST_VERSION = "22";

export const toFileDate = (date: string): string => date.slice(0, 10).replaceAll("-", "");

export const fromFileDate = (date: string): string => `${date.slice(0, 4)}-${date.slice(4, 6)}-${date.slice(6)}`;
