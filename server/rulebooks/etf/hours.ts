import { etfGuide } from "@/lib/articles";
import { type Text, t } from "@/lib/text";
import { CLEARING_BATCHES } from "@/server/clearing/day-files/shenzhen";
import type { IsoDate } from "@/server/engine/dates";
import type { Cutoff, DayContext } from "@/server/platform/context/context";
import { DAY_END, momentOf, SETTLEMENT_TIME, type Window } from "@/server/platform/timetable/timetable";

const etfCutoff = (key: string, time: string, label: Text): Cutoff => ({ key: `etf.${key}`, time, label });

export const PCF_DUE = etfCutoff("pcf_due", "07:30", t("跨市场 ETF 申赎清单截止", "Cross-market PCF due"));
export const PCF_OUT = etfCutoff("pcf_out", "08:30", t("ETF 申赎清单发布", "PCFs go out"));
export const ETF_CONFIRMATION_TIME = etfCutoff(
  "confirmation",
  "11:00",
  t("跨市场申赎确认截止", "Cross-market confirmations due"),
);
export const AGENCY_TIME = etfCutoff("agency", "13:30", t("代收代付数据截止", "Agency file due"));
export const PROCEEDS_TIME = etfCutoff(
  "proceeds",
  "09:00",
  t("ETF 认购资金划付", "ETF subscription cash is paid over"),
);
export const STANDARDISATION_TIME = etfCutoff(
  "standardisation",
  "09:30",
  t("份额标准化申请截止", "Standardisation due"),
);
export const DIVIDEND_CASH_TIME = etfCutoff("dividend_cash", "11:00", t("ETF 红利款到账截止", "ETF dividend cash due"));
export const BASKET_TIME = etfCutoff("basket", "14:00", t("认购组合证券划转截止", "Subscribed securities move until"));
const OPENS = etfCutoff("opens", "09:30", t("ETF 申赎开始", "ETF orders open"));
const BREAK = etfCutoff("break", "11:30", t("ETF 申赎午间休市", "ETF orders pause"));
const RESUMES = etfCutoff("resumes", "13:00", t("ETF 申赎下午开始", "ETF orders resume"));
export const ETF_CLOSE = etfCutoff("closes", "15:00", t("ETF 申赎截止", "ETF orders close"));

export const RETRY_TIMES = ["10:30", "11:30", "13:30", "14:30", "15:30"].map((time, index) =>
  etfCutoff(`rtgs_retry_${index + 1}`, time, t(`RTGS 第 ${index + 1} 次重试`, `RTGS retry ${index + 1}`)),
);

export const exchangeWindow: Window = {
  label: t("ETF 申购赎回", "ETF orders"),
  periods: [
    [OPENS, BREAK],
    [RESUMES, ETF_CLOSE],
  ],
  roles: ["broker"],
};
export const crossMarketWindow: Window = {
  label: t("跨市场 ETF 实物申赎", "Cross-market orders in kind"),
  periods: [[OPENS, ETF_CLOSE]],
  roles: ["manager"],
  article: etfGuide("4.4.3.1"),
};
export const tickWindow: Window = {
  label: t("RTGS 勾单", "Ticking RTGS orders"),
  periods: [[OPENS, SETTLEMENT_TIME]],
  roles: [],
  article: etfGuide("4.4.3.2"),
};

export const etfSequences: Cutoff[][] = [
  [PCF_DUE, PCF_OUT, OPENS, BREAK, RESUMES, ETF_CLOSE, SETTLEMENT_TIME],
  [OPENS, ...RETRY_TIMES, SETTLEMENT_TIME],
  [...CLEARING_BATCHES, SETTLEMENT_TIME],
  [ETF_CONFIRMATION_TIME, DAY_END],
  [AGENCY_TIME, SETTLEMENT_TIME],
  [PROCEEDS_TIME, BASKET_TIME, SETTLEMENT_TIME],
  [STANDARDISATION_TIME, DAY_END],
  [DIVIDEND_CASH_TIME, DAY_END],
];

/** The first trading day whose `cutoff` is still ahead: today, or else the next. */
export function dayOfNextCutoff(ctx: DayContext, cutoff: Cutoff): IsoDate {
  const { calendar, today, now } = ctx;
  return calendar.isTradingDay(today) && now < momentOf(ctx, cutoff, today) ? today : calendar.next(today);
}
