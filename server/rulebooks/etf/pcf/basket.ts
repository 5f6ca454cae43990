import { etfGuide } from "@/lib/articles";
import type { Market } from "@/lib/choices";
import { withSeparators } from "@/lib/figures";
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
  sumUnits,
  toDec,
  toUnits,
  truncateToWhole,
  type Units,
} from "@/server/engine/money";
import type { Etf } from "@/server/rulebooks/etf/funds/funds";

export const MARKET_OF: Partial<Record<PcfComponent["market"], Market>> = { "102": "SZ", "101": "SH" };

export const componentKey = ({ market, code }: PcfComponent): string => market + code;

/** Paid for at the list's own figure: it is mandatory, or no register here keeps it. */
export const isFixedCash = ({ flag, market }: PcfComponent): boolean => flag === "2" || !MARKET_OF[market];

/** 申赎现金: no security, but the cash for every component outside Shenzhen. */
const VIRTUAL_COMPONENT = "159900";
export const isVirtual = ({ code, market }: PcfComponent): boolean => code === VIRTUAL_COMPONENT && market === "102";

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

/** Shanghai's components count either in kind or through 159900, never both. */
export function countedComponents({ components }: Pcf, mode: SettlementMode): PcfComponent[] {
  if (mode.basket === "with_shares") return components.filter((component) => !isVirtual(component));
  return components.some(isVirtual) ? components.filter(({ market }) => market === "102") : components;
}

const basketFault = (code: RefusalCode, message: Text): Refusal =>
  new Refusal(code, message, { field: "shares", article: etfGuide("4.4.3.1") });

function lineOf(component: PcfComponent, { type, mode, units, lookUp, available, feeRate }: BasketRequest): BasketLine {
  const { code, name = "", flag, premiumRatio } = component;
  const market = MARKET_OF[component.market] ?? null;
  const required = toUnits(component.quantity) * BigInt(units);
  const line = {
    code,
    name,
    market,
    securityId: null,
    flag,
    required: formatShares(required),
    delivered: "0",
    cash: "0.00",
    fee: "0.00",
  };
  const fixedCash = new Dec(type === "creation" ? component.creationCash : component.redemptionCash).times(units);
  // What no register here keeps can only be paid for, at the list's own figure.
  if (!market && flag !== "2" && required > 0n && fixedCash.isZero())
    throw basketFault(
      "PRICE_MISSING",
      t(
        `${code} 不在沪深两市登记，而清单没有给出它的替代金额。`,
        `${code} is kept in neither market, and the PCF gives no cash for it.`,
      ),
    );
  if (flag === "2" || !market) return { ...line, cash: fromUnits(roundHalfUp(fixedCash)) };
  if (required === 0n) return line;

  const security = lookUp(market, code);
  if (!security)
    throw basketFault(
      "UNKNOWN_SECURITY",
      t(`成份证券 ${code} 尚未登记，请联系运营方。`, `The component ${code} is not registered here. Ask the operator.`),
    );
  const deliverable = mode.basket === "with_shares" || (mode.basket === "evening" && market === "SZ");
  const delivered = !deliverable
    ? 0n
    : type === "redemption"
      ? required
      : minUnits(required, truncateToWhole(available(market, security.id)));
  const inKind = {
    ...line,
    securityId: security.id,
    delivered: formatShares(delivered),
    fee: fromUnits(roundHalfUp(toDec(delivered).times(security.parValue).times(feeRate(market)))),
  };
  if (delivered === required) return inKind;
  if (flag === "0") {
    const needed = withSeparators(line.required);
    throw basketFault(
      "BASKET_SHORT",
      t(
        `${code} 禁止现金替代，而可交付的不足 ${needed} 股。`,
        `No cash may stand in for ${code}, and fewer than the ${needed} that it needs can be delivered.`,
      ),
    );
  }
  if (!security.close)
    throw basketFault(
      "PRICE_MISSING",
      t(
        `${code} 须以现金替代，但没有它的前收盘价，请联系运营方。`,
        `Cash must stand in for ${code}, which has no previous close. Ask the operator.`,
      ),
    );
  const premium = type === "creation" ? premiumRatio : "0";
  return {
    ...inKind,
    price: security.close,
    premium,
    cash: fromUnits(
      roundHalfUp(
        toDec(required - delivered)
          .times(security.close)
          .times(new Dec(premium).plus(1)),
      ),
    ),
  };
}

/** The cap is on the optional substitution alone, valued without its premium. */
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

/** §6.1: of face value, from the investor alone. */
export function basketFeeRate(
  { type, registeredOn }: Pick<Etf, "type" | "registeredOn">,
  market: Market,
  today: IsoDate,
): string {
  if (type === "single_bond" || type === "cross_bond") return "0";
  const isYoung = registeredOn !== null && today < `${yearOf(registeredOn) + 3}${registeredOn.slice(4)}`;
  return BASKET_FEE_RATE.dividedBy((market === "SH" ? isYoung : type === "cross_stock") ? 2 : 1).toFixed();
}
