import type { Doubt } from "@/lib/effect";
import { t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import { Dec, formatShares, toUnits, type Units } from "@/server/engine/money";
import type { DayContext } from "@/server/platform/context/context";
import { earlierThan, longAfter, offTradingDay } from "@/server/platform/validation/doubts/dates";
import { above, below, farFrom, outOfRange, usualMost } from "@/server/platform/validation/doubts/figures";
import type { EtfOffering } from "@/server/rulebooks/etf-offering/offering";
import { totalOf } from "@/server/rulebooks/etf-offering/totals";
import type { TakenParcel } from "./parcels";

// Doubts about the securities that are subscribed in kind. None compares with a subscriber's holding, which the
// manager may not learn from a preview.

/** Only the largest shareholders of the largest companies subscribe more of one security. */
const LARGEST_PARCEL = "100000000";

export function doubtParcel(
  { effect, calendar }: DayContext,
  { quantity, lapsesOn }: { quantity: string; lapsesOn?: IsoDate },
  line: number,
): void {
  const figure = { name: t("认购数量", "The quantity"), value: quantity };
  effect.doubt(above({ field: "quantity", figure, comparedWith: usualMost(LARGEST_PARCEL) }), line);
  if (lapsesOn)
    effect.doubt(offTradingDay(calendar, lapsesOn, t("自动解冻日期", "The day the freeze lapses"), "lapsesOn"), line);
}

/** A manager may confirm part of a freeze. Less than a fifth is more likely a dropped digit. */
const PART_TOLERANCE = "0.8";

export const doubtOfPart = (quantity: string, parcel: TakenParcel): Doubt | undefined =>
  farFrom({
    field: "quantity",
    figure: { name: t("过户数量", "The quantity to transfer"), value: quantity },
    comparedWith: { name: t("冻结数量", "the quantity frozen"), value: formatShares(toUnits(parcel.quantity)) },
    tolerance: PART_TOLERANCE,
  });

/** Without the Shanghai file every freeze is lifted, and the step cannot be filed again. */
export const doubtOfNoTransfer = (frozen: TakenParcel[]): Doubt | undefined =>
  below({
    field: "shanghaiFile",
    figure: { name: t("沪市过户数量", "The quantity to transfer in Shanghai"), value: "0" },
    comparedWith: {
      name: t("将全部解冻的冻结数量", "the quantity frozen, which will all be released,"),
      value: formatShares(totalOf(frozen, "quantity")),
    },
  });

/** The manager may have meant all of it, and forgotten the bonus shares or a whole row. The step cannot be filed again. */
export const doubtOfUnlisted = (holding: { code: string; balance: Units; unlisted: Units }): Doubt | undefined =>
  below({
    field: "shenzhenFile",
    figure: {
      name: t(`文件所列的 ${holding.code} 数量`, `The quantity of ${holding.code} in the file`),
      value: formatShares(holding.balance - holding.unlisted),
    },
    comparedWith: {
      name: t(
        "认购专户的持有量（差额将按比例退还）",
        "that in the subscription account, whose rest will go back pro rata,",
      ),
      value: formatShares(holding.balance),
    },
  });

/** A fund is established once its capital is verified and filed, within weeks of the offering's end. */
const DAYS_TO_ESTABLISH = 30;

export function doubtEstablishment({ effect, calendar }: DayContext, { endsOn }: EtfOffering, date: IsoDate): void {
  const field = "establishedOn";
  const name = t("基金成立日", "The day of establishment");
  const comparedWith = { name: t("发售截止日", "the offering's last day"), value: endsOn };
  const comparison = { field, figure: { name, value: date }, comparedWith };
  effect.doubt(offTradingDay(calendar, date, name, field));
  effect.doubt(earlierThan(comparison) ?? longAfter({ ...comparison, usualDays: DAYS_TO_ESTABLISH }));
}

/** Dividends are taxed at 5%, 10% or 20%, or not at all. */
const HIGHEST_TAX_RATE = "0.2";
const LOWEST_TAX_RATE = "0.05";

export function doubtOfTaxRate(rate: string): Doubt | undefined {
  if (new Dec(rate).isZero()) return undefined;
  const figure = { name: t("税率", "The tax rate"), value: rate };
  const most = { name: t("红利的最高税率", "the highest rate on dividends"), value: HIGHEST_TAX_RATE };
  const least = { name: t("红利的最低税率", "the lowest rate on dividends"), value: LOWEST_TAX_RATE };
  return outOfRange({ field: "rate", figure, least, most });
}
