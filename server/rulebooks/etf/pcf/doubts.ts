import { keysOf } from "@/lib/collections";
import type { Doubt } from "@/lib/effect";
import { type EtfType, etfOrderTypes } from "@/lib/rulebooks/etf/choices";
import { type Pcf, pcfLimits } from "@/lib/rulebooks/etf/pcf";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { addCalendarDays, type IsoDate } from "@/server/engine/dates";
import { Dec } from "@/server/engine/money";
import type { DayContext } from "@/server/platform/context/context";
import { namedToday, offTradingDay } from "@/server/platform/validation/doubts/dates";
import { type Comparison, doubtOf, type Named } from "@/server/platform/validation/doubts/doubt";
import { below, farFrom, manyTimesOff, outOfRange } from "@/server/platform/validation/doubts/figures";
import { loadCloses } from "@/server/register/reference/closing-prices";
import { farFromClose } from "@/server/register/reference/price-doubts";
import type { Etf } from "@/server/rulebooks/etf/funds/funds";
import { methodsOf, SETTLEMENT_MODES } from "@/server/rulebooks/etf/funds/modes";
import { type Dealing, doubtOfUnitWorth } from "@/server/rulebooks/etf/funds/unit-worth-doubts";
import { doubtComponents } from "./component-doubts";
import { loadComponents } from "./component-prices";
import { dealsInKindOn } from "./deadline";
import { latestPcf, type StoredPcf } from "./history";

/**
 * A share's NAV is rounded, to three decimals at the coarsest, so times the creation unit it only comes near a unit's
 * NAV.
 */
const ROUNDING_TOLERANCE = "0.01";

/**
 * How far a NAV may move between two PCFs: the widest daily price limit, or far less for a fund of bonds or deposits.
 */
const NAV_TOLERANCE: Record<EtfType, string> = {
  single_stock: "0.2",
  cross_stock: "0.2",
  cross_border: "0.2",
  gold: "0.2",
  single_bond: "0.05",
  cross_bond: "0.05",
  money: "0.01",
};

/** An ETF is almost wholly invested, so its cash difference is a few per cent of a unit at most. */
export const CASH_DIFFERENCE_SHARE = "0.1";

/** The ratio seldom changes. This catches a blank, which is taken as 1, after the usual 0.5. */
const CASH_RATIO_TOLERANCE = "0.5";

type Figure = Exclude<keyof Pcf, "components" | "creationOpen" | "redemptionOpen">;
type Doubts = (Doubt | undefined)[];

const figureOf = (pcf: Pcf, field: Figure): Named => ({ name: terms[field], value: pcf[field] });

function withinItself(pcf: Pcf): Doubts {
  const unitAtNav = {
    name: t("基金份额净值乘以最小申赎单位", "the NAV times the creation unit"),
    value: new Dec(pcf.nav).times(pcf.creationUnit).toFixed(2),
  };
  const figure = figureOf(pcf, "navPerUnit");
  const doubts = [farFrom({ field: "navPerUnit", figure, comparedWith: unitAtNav, tolerance: ROUNDING_TOLERANCE })];

  const bound = new Dec(pcf.navPerUnit).times(CASH_DIFFERENCE_SHARE).toFixed(2);
  const name = t("按最小申赎单位净值计的通常限度", "the usual bound for a unit of this NAV");
  const least = { name, value: `-${bound}` };
  const most = { name, value: bound };
  for (const field of ["cashDifference", "estimatedCash"] as const)
    doubts.push(outOfRange({ field, figure: figureOf(pcf, field), least, most }));

  // A limit that was counted in units, and not in shares, would let no order through.
  const oneUnit = { name: t("一个最小申赎单位", "one creation unit"), value: pcf.creationUnit };
  for (const field of pcfLimits) {
    if (!new Dec(pcf[field]).isZero())
      doubts.push(below({ field, figure: figureOf(pcf, field), comparedWith: oneUnit }));
  }
  return doubts;
}

function againstPrevious(etf: Etf, pcf: Pcf, { list, tradingDay }: StoredPcf): Doubts {
  const name = t(`${tradingDay} 清单中的数值`, `that in the PCF of ${tradingDay}`);
  const compared = (field: Figure): Comparison => ({
    field,
    figure: figureOf(pcf, field),
    comparedWith: { name, value: list[field] },
  });
  const tolerance = NAV_TOLERANCE[etf.type];
  const newUnit = farFrom({ ...compared("creationUnit"), tolerance: "0" });
  return [
    farFrom({ ...compared("nav"), tolerance }),
    newUnit ?? farFrom({ ...compared("navPerUnit"), tolerance }),
    farFrom({ ...compared("maxCashRatio"), tolerance: CASH_RATIO_TOLERANCE }),
    ...pcfLimits.map((field) => manyTimesOff(compared(field))),
  ];
}

async function againstClose({ tx, today }: DayContext, etf: Etf, { nav }: Pcf): Promise<Doubts> {
  const close = (await loadCloses(tx, [etf.id], today)).get(etf.id);
  return [farFromClose({ name: terms.nav, price: nav, field: "nav", security: etf.code }, close)];
}

/** The valuation day decides which day's orders pay this list's cash difference. */
function doubtOfValuationDay(ctx: DayContext, etf: Etf, pcf: Pcf, tradeDate: IsoDate): Doubt | undefined {
  const { calendar, today } = ctx;
  const field = "previousDay";
  const figure = figureOf(pcf, field);
  const closed = offTradingDay(calendar, pcf.previousDay, terms.previousDay, field);
  if (closed) return closed;
  if (pcf.previousDay > today) {
    const comparedWith = namedToday(today);
    const difference = t("该日的净值尚未产生", "that day has no NAV yet");
    return doubtOf("INCONSISTENT", { field, figure, comparedWith }, difference);
  }
  const dayAfter = (date: IsoDate | undefined): IsoDate | undefined =>
    date && calendar.onOrAfterIfKnown(addCalendarDays(date, 1));
  const next = dayAfter(pcf.previousDay);
  // A market abroad closes after ours, so its fund may be valued a day later.
  if (next === tradeDate || (etf.type === "cross_border" && dayAfter(next) === tradeDate)) return undefined;
  const comparedWith = { name: t("清单日期", "the PCF's trading day"), value: tradeDate };
  const difference = t("估值日通常是其前一交易日", "a PCF is valued on the trading day before its own");
  return doubtOf("INCONSISTENT", { field, figure, comparedWith }, difference);
}

/** Each way in which an order could be placed against the list. */
function dealingsOf(etf: Etf, pcf: Pcf, tradeDate: IsoDate): Dealing[] {
  const isOpenInKind = dealsInKindOn(etf, tradeDate);
  const dealings: Dealing[] = [];
  for (const method of methodsOf(etf.type)) {
    for (const type of keysOf(etfOrderTypes)) {
      const mode = SETTLEMENT_MODES[etf.type][method]?.[type];
      if (mode && pcf[`${type}Open`] && (mode.shares !== "confirmed" || isOpenInKind))
        dealings.push({ type, method, mode });
    }
  }
  return dealings;
}

export async function doubtPcf(ctx: DayContext, etf: Etf, pcf: Pcf, tradeDate: IsoDate): Promise<void> {
  const previous = await latestPcf(ctx.tx, etf.id, addCalendarDays(tradeDate, -1));
  const lookUp = await loadComponents(ctx.tx, [pcf], tradeDate);
  const dealings = dealingsOf(etf, pcf, tradeDate);
  const doubts = [
    ...dealings.map((dealing) => doubtOfUnitWorth(pcf, dealing, lookUp)),
    ...withinItself(pcf),
    ...(previous ? againstPrevious(etf, pcf, previous) : await againstClose(ctx, etf, pcf)),
    doubtOfValuationDay(ctx, etf, pcf, tradeDate),
  ];
  for (const doubt of doubts) ctx.effect.doubt(doubt);
  doubtComponents(ctx.effect, { pcf, previous, dealings, lookUp });
}
