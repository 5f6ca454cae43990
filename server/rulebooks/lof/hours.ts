import { lofGuide2019 } from "@/lib/articles";
import type { Role, Venue } from "@/lib/choices";
import { type Text, t } from "@/lib/text";
import type { Cutoff } from "@/server/platform/context/context";
import { DAY_CLOSE, DAY_END, DIVIDEND_TIME, SETTLEMENT_TIME, type Window } from "@/server/platform/timetable/timetable";

const cutoff = (key: string, time: string, label: Text): Cutoff => ({ key: `lof.${key}`, time, label });

export const STATUS_TIME = cutoff("status", "08:00", t("基金状态发布", "Fund status goes out"));
export const GROSS_NOTICE_TIME = cutoff("gross_notice", "08:30", t("全额交收通知", "Gross cash notices"));
export const CONFIRMATION_TIME = cutoff("confirmation", "12:00", t("申购赎回确认截止", "Confirmations due"));
export const STATUS_APPLICATION_TIME = cutoff(
  "status_application",
  "14:00",
  t("暂停、恢复申请截止", "Applications to suspend or resume"),
);

export const CONVERSION_FORMS_TIME = cutoff(
  "conversion_forms",
  "10:30",
  t("折算要素申报截止", "A conversion's ratios due"),
);
export const PRO_RATA_TIME = cutoff("pro_rata", "11:00", t("深市末日比例确认截止", "Shenzhen last-day pro-rata due"));
export const NAV_TIME = cutoff("nav", "21:00", t("净值报送截止", "NAV due"));

const AUCTION_OPEN = cutoff("auction_open", "09:15", t("场内集合竞价开始", "On-exchange auction opens"));
const AUCTION_CLOSE = cutoff("auction_close", "09:25", t("场内集合竞价结束", "On-exchange auction closes"));
const MORNING_OPEN = cutoff("morning_open", "09:30", t("场内上午开市", "On-exchange morning opens"));
const MORNING_CLOSE = cutoff("morning_close", "11:30", t("场内上午休市", "On-exchange morning closes"));
const AFTERNOON_OPEN = cutoff("afternoon_open", "13:00", t("场内下午开市", "On-exchange afternoon opens"));
export const MARKET_CLOSE = cutoff("market_close", "15:00", t("申购赎回申报截止", "Fund orders close"));
const COUNTER_OPEN = cutoff("counter_open", "09:00", t("场外申报开始", "Off-exchange orders open"));

export const sellerRoles = ["broker", "distributor"] satisfies Role[];
export type SellerRole = (typeof sellerRoles)[number];

export const venueOf: Record<SellerRole, Venue> = { broker: "on-exchange", distributor: "off-exchange" };

export const orderWindows: Record<Venue, Window> = {
  "on-exchange": {
    label: t("场内基金业务申报", "On-exchange fund orders"),
    periods: [
      [AUCTION_OPEN, AUCTION_CLOSE],
      [MORNING_OPEN, MORNING_CLOSE],
      [AFTERNOON_OPEN, MARKET_CLOSE],
    ],
    roles: ["broker"],
    article: lofGuide2019(5),
  },
  "off-exchange": {
    label: t("场外基金业务申报", "Off-exchange fund orders"),
    periods: [[COUNTER_OPEN, MARKET_CLOSE]],
    roles: ["distributor"],
  },
};

/** A distributor's file is sent after its own counters have closed. */
export const fileWindow: Window = {
  label: t("接收 01、03 数据文件", "01 and 03 files"),
  periods: [[COUNTER_OPEN, DAY_END]],
  roles: ["distributor"],
};

/** The cut-offs of each list must stay in that order, whatever times the operator sets. */
export const lofSequences: Cutoff[][] = [
  [
    STATUS_TIME,
    AUCTION_OPEN,
    AUCTION_CLOSE,
    MORNING_OPEN,
    MORNING_CLOSE,
    AFTERNOON_OPEN,
    MARKET_CLOSE,
    DAY_END,
    NAV_TIME,
    DAY_CLOSE,
  ],
  [STATUS_TIME, COUNTER_OPEN, MARKET_CLOSE],
  [STATUS_APPLICATION_TIME, DAY_END],
  [DIVIDEND_TIME, CONFIRMATION_TIME, SETTLEMENT_TIME],
  [CONVERSION_FORMS_TIME, DAY_END],
  [PRO_RATA_TIME, DAY_END],
  [GROSS_NOTICE_TIME, SETTLEMENT_TIME],
];
