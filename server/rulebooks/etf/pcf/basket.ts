import { etfGuide } from "@/lib/articles";
import type { Market } from "@/lib/choices";
import { Refusal, type RefusalCode } from "@/lib/refusal";
import { type BasketLine, type EtfOrderType, etfOrderTypes, type SettlementMode } from "@/lib/rulebooks/etf/choices";
import type { Pcf, PcfComponent } from "@/lib/rulebooks/etf/pcf";
import { type Text, t } from "@/lib/text";
import { type IsoDate, yearOf } from "@/server/engine/dates";
import {
  Dec,
  formatShares,
  fromUnits,
  minUnits,
  roundHalfUp,
  sharesText,
  sumUnits,
  toDec,
  toUnits,
  truncateToWhole,
  type Units,
} from "@/server/engine/money";
import type { Etf } from "@/server/rulebooks/etf/funds/funds";

// The PCF file's codes for a component's market (UnderlyingSecurityIDSource).
export const SHENZHEN = "102" satisfies PcfComponent["market"];
const SHANGHAI = "101" satisfies PcfComponent["market"];

// Its codes for whether cash may stand in for a component (SubstituteFlag).
const CASH_FORBIDDEN = "0" satisfies PcfComponent["flag"];
const CASH_MANDATORY = "2" satisfies PcfComponent["flag"];

/** Only these two markets' securities are registered here, and so can be delivered. */
export const MARKET_OF: Partial<Record<PcfComponent["market"], Market>> = { [SHENZHEN]: "SZ", [SHANGHAI]: "SH" };

export const componentKey = ({ market, code }: PcfComponent): string => market + code;

/** Whether it is always paid for, at the PCF's own figure: cash is mandatory for it, or it cannot be delivered here. */
export const isFixedCash = ({ flag, market }: PcfComponent): boolean => flag === CASH_MANDATORY || !MARKET_OF[market];

/**
 * 申赎现金. This code is no security. A PCF lists it to give, in one line, the cash for all its components outside
 * Shenzhen.
 */
const VIRTUAL_COMPONENT = "159900";
export const isVirtual = ({ code, market }: PcfComponent): boolean => code === VIRTUAL_COMPONENT && market === SHENZHEN;

export type KnownSecurity = { id: number; parValue: string; close: string | undefined };

export type BasketRequest = {
  pcf: Pcf;
  type: EtfOrderType;
  mode: SettlementMode;
  units: number;
  lookUp: (market: Market, code: string) => KnownSecurity | undefined;
  /** What the investor could deliver. */
  available: (market: Market, securityId: number) => Units;
  feeRate: (market: Market) => string;
};

/**
 * The components that an order deals in. A PCF may list Shanghai's twice: one by one, and summed in the virtual
 * component. A cross-market order in kind takes the former, and any other order the latter.
 */
export function countedComponents({ components }: Pcf, mode: SettlementMode): PcfComponent[] {
  if (mode.basket === "with_shares") return components.filter((component) => !isVirtual(component));
  return components.some(isVirtual) ? components.filter(({ market }) => market === SHENZHEN) : components;
}

const basketFault = (code: RefusalCode, message: Text): Refusal =>
  new Refusal(code, message, { field: "shares", article: etfGuide("4.4.3.1") });

/** A component's line before anything is delivered or paid. */
function emptyLine(component: PcfComponent, required: Units): BasketLine {
  const { code, name = "", flag } = component;
  return {
    code,
    name,
    market: MARKET_OF[component.market] ?? null,
    securityId: null,
    flag,
    required: formatShares(required),
    delivered: "0",
    cash: "0.00",
    fee: "0.00",
  };
}

function fixedCashOf(component: PcfComponent, required: Units, { type, units }: BasketRequest): Units {
  const { code, flag } = component;
  const cash = new Dec(type === "creation" ? component.creationCash : component.redemptionCash).times(units);
  // Unless cash is mandatory for it, it is here only because it cannot be delivered, and it must not go for nothing.
  if (flag !== CASH_MANDATORY && required > 0n && cash.isZero())
    throw basketFault(
      "PRICE_MISSING",
      t(
        `${code} 不在沪深两市登记，而清单没有给出它的替代金额。`,
        `${code} is kept in neither market, and the PCF gives no cash for it.`,
      ),
    );
  return roundHalfUp(cash);
}

/**
 * A creation delivers the whole shares that the investor has. For a redemption, the fund's holding is checked later.
 */
function deliveredOf(market: Market, securityId: number, required: Units, request: BasketRequest): Units {
  const { type, mode, available } = request;
  const isDeliverable = mode.basket === "with_shares" || (mode.basket === "evening" && market === "SZ");
  if (!isDeliverable) return 0n;
  if (type === "redemption") return required;
  return minUnits(required, truncateToWhole(available(market, securityId)));
}

/** Cash for the shares that are not delivered: at the last close, and on a creation with the PCF's premium on top. */
function substitutionFor(
  { code, flag, premiumRatio }: PcfComponent,
  { close }: KnownSecurity,
  { type, required, delivered }: { type: EtfOrderType; required: Units; delivered: Units },
): Pick<BasketLine, "price" | "premium" | "cash"> {
  if (flag === CASH_FORBIDDEN) {
    const needed = sharesText(required);
    throw basketFault(
      "BASKET_SHORT",
      t(
        `${code} 禁止现金替代，而可交付的不足 ${needed} 股。`,
        `No cash may stand in for ${code}, and fewer than the ${needed} that it needs can be delivered.`,
      ),
    );
  }
  if (!close)
    throw basketFault(
      "PRICE_MISSING",
      t(
        `${code} 须以现金替代，但没有它的前收盘价，请联系运营方。`,
        `Cash must stand in for ${code}, which has no previous close. Ask the operator.`,
      ),
    );
  const premium = type === "creation" ? premiumRatio : "0";
  const worth = toDec(required - delivered).times(close);
  return { price: close, premium, cash: fromUnits(roundHalfUp(worth.times(new Dec(premium).plus(1)))) };
}

function lineOf(component: PcfComponent, request: BasketRequest): BasketLine {
  const { type, units, lookUp, feeRate } = request;
  const required = toUnits(component.quantity) * BigInt(units);
  const line = emptyLine(component, required);
  const { code, market } = line;
  if (!market || isFixedCash(component)) return { ...line, cash: fromUnits(fixedCashOf(component, required, request)) };
  if (required === 0n) return line;

  const security = lookUp(market, code);
  if (!security)
    throw basketFault(
      "UNKNOWN_SECURITY",
      t(`成份证券 ${code} 尚未登记，请联系运营方。`, `The component ${code} is not registered here. Ask the operator.`),
    );
  const delivered = deliveredOf(market, security.id, required, request);
  const inKind = {
    ...line,
    securityId: security.id,
    delivered: formatShares(delivered),
    fee: fromUnits(roundHalfUp(toDec(delivered).times(security.parValue).times(feeRate(market)))),
  };
  if (delivered === required) return inKind;
  return { ...inKind, ...substitutionFor(component, security, { type, required, delivered }) };
}

/**
 * The PCF caps the part of a basket that cash may stand in for. Fixed cash does not count towards it, nor does the
 * premium.
 */
function requireCashRatio({ creationUnit, nav, maxCashRatio }: Pcf, units: number, lines: BasketLine[]): void {
  const substituted = lines.reduce(
    (sum, { required, delivered, price }) => sum.plus(new Dec(required).minus(delivered).times(price ?? 0)),
    new Dec(0),
  );
  const ratio = substituted.dividedBy(new Dec(creationUnit).times(units).times(nav));
  if (ratio.lte(maxCashRatio)) return;
  const shown = ratio.toDecimalPlaces(5, Dec.ROUND_UP).toFixed();
  throw basketFault(
    "CASH_RATIO_EXCEEDED",
    t(
      `现金替代比例为 ${shown}，超过清单的上限 ${maxCashRatio}。`,
      `Cash would stand in for ${shown} of the basket, above the PCF's ${maxCashRatio}.`,
    ),
  );
}

export type Basket = { basket: BasketLine[]; cash: Units; fee: Units };

const MOST_CASH = toUnits("99999999999999.99");

/** Shares are never issued or cancelled for nothing, which is what a PCF with its cash left blank would do. */
function requireConsideration({ type, mode }: BasketRequest, { basket, cash }: Basket): void {
  // Gold is delivered at the gold exchange, and a redemption by agency may be paid whatever its securities fetch.
  const isPaidElsewhere = mode.cash === "none" || (type === "redemption" && mode.cash === "agency");
  if (isPaidElsewhere || cash > 0n || basket.some(({ delivered }) => delivered !== "0")) return;
  throw basketFault(
    "PRICE_MISSING",
    t(
      `按今日的清单，该笔${etfOrderTypes[type].zh}既无证券也无现金作为对价。请联系管理人更正清单。`,
      `By today's PCF, neither securities nor cash would be given for the shares of this ${type}. Ask the manager to correct the PCF.`,
    ),
  );
}

export function workBasket(request: BasketRequest): Basket {
  const basket = basketOf(request);
  requireConsideration(request, basket);
  if (basket.cash <= MOST_CASH) return basket;
  throw basketFault("OUT_OF_RANGE", t("现金替代金额过大。", "The cash for so many units is too large."));
}

function basketOf(request: BasketRequest): Basket {
  const { pcf, mode, units } = request;
  if (mode.cash === "none") return { basket: [], cash: 0n, fee: 0n };
  if (pcf.components.length === 0) return { basket: [], cash: toUnits(pcf.navPerUnit) * BigInt(units), fee: 0n };
  const basket = countedComponents(pcf, mode).map((component) => lineOf(component, request));
  if (mode.basket !== "none") requireCashRatio(pcf, units, basket);
  return {
    basket,
    cash: sumUnits(basket.map(({ cash }) => toUnits(cash))),
    fee: sumUnits(basket.map(({ fee }) => toUnits(fee))),
  };
}

const BASKET_FEE_RATE = new Dec("0.0005");

const HALF_RATE_YEARS = 3;

/**
 * §6.1: the transfer fee on a basket, as a part of its face value. Only the investor pays it, and not for a bond ETF.
 * It is halved in Shanghai for a fund's first three years, and in Shenzhen for a cross-market stock ETF.
 */
export function basketFeeRate(
  { type, registeredOn }: Pick<Etf, "type" | "registeredOn">,
  market: Market,
  today: IsoDate,
): string {
  if (type === "single_bond" || type === "cross_bond") return "0";
  const isYoung = registeredOn !== null && today < `${yearOf(registeredOn) + HALF_RATE_YEARS}${registeredOn.slice(4)}`;
  const isHalved = market === "SH" ? isYoung : type === "cross_stock";
  return (isHalved ? BASKET_FEE_RATE.dividedBy(2) : BASKET_FEE_RATE).toFixed();
}
