import { lofGuide2019 } from "@/lib/articles";
import type { Role, Venue } from "@/lib/choices";
import { type Text, t } from "@/lib/text";
import type { Cutoff } from "@/server/context/context";
import { DAY_CLOSE, DAY_END, SETTLEMENT_TIME, type Window } from "@/server/timetable/timetable";

const cutoff = (key: string, time: string, label: Text): Cutoff => ({ key: `lof.${key}`, time, label });

export const STATUS_TIME = cutoff("status", "08:00", t("基金状态发布", "Fund status goes out"));
export const GROSS_NOTICE_TIME = cutoff("gross_notice", "08:30", t("全额交收通知", "Gross cash notices"));
export const CONFIRMATION_TIME = cutoff("confirmation", "12:00", t("申购赎回确认截止", "Confirmations due"));
export const STATUS_APPLICATION_TIME = cutoff(
  "status_application",
  "14:00",
  t("暂停、恢复申请截止", "Applications to suspend or resume"),
);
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
    label: t("场内申购、赎回申报", "On-exchange purchases and redemptions"),
    periods: [
      [AUCTION_OPEN, AUCTION_CLOSE],
      [MORNING_OPEN, MORNING_CLOSE],
      [AFTERNOON_OPEN, MARKET_CLOSE],
    ],
    roles: ["broker"],
    article: lofGuide2019(5),
  },
  "off-exchange": {
    label: t("场外申购、赎回申报", "Off-exchange purchases and redemptions"),
    periods: [[COUNTER_OPEN, MARKET_CLOSE]],
    roles: ["distributor"],
  },
};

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
  [CONFIRMATION_TIME, DAY_END],
  [GROSS_NOTICE_TIME, SETTLEMENT_TIME],
];
