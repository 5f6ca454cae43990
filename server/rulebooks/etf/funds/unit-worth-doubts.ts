import type { Doubt } from "@/lib/effect";
import {
  type EtfMethod,
  type EtfOrderType,
  etfMethods,
  etfOrderTypes,
  type SettlementMode,
} from "@/lib/rulebooks/etf/choices";
import type { Pcf, PcfComponent } from "@/lib/rulebooks/etf/pcf";
import { t } from "@/lib/text";
import { Dec } from "@/server/engine/money";
import { farFrom } from "@/server/platform/validation/doubts/figures";
import { type BasketRequest, countedComponents, isFixedCash, MARKET_OF } from "@/server/rulebooks/etf/pcf/basket";

// What the investor gives or gets for one creation unit, which should be about that unit's NAV.

/** Fixed cash carries a premium or a discount, commonly of 10% to 15%, and the closes are a day old. */
const WORTH_TOLERANCE = "0.2";

export type Dealing = { type: EtfOrderType; method: EtfMethod; mode: SettlementMode };

type LookUp = BasketRequest["lookUp"];

export function closeOf({ market, code }: PcfComponent, lookUp: LookUp): string | undefined {
  const register = MARKET_OF[market];
  return register && lookUp(register, code)?.close;
}

/** Nothing where it is to be delivered and has no close. */
function worthOf(component: PcfComponent, type: EtfOrderType, lookUp: LookUp): Dec | undefined {
  if (isFixedCash(component)) return new Dec(component[`${type}Cash`]);
  const quantity = new Dec(component.quantity);
  if (quantity.isZero()) return quantity;
  const close = closeOf(component, lookUp);
  return close === undefined ? undefined : quantity.times(close);
}

export function doubtOfUnitWorth(pcf: Pcf, { type, method, mode }: Dealing, lookUp: LookUp): Doubt | undefined {
  // Gold in kind is delivered at the gold exchange, and a list with no components is dealt at its NAV.
  if (mode.cash === "none" || pcf.components.length === 0) return undefined;
  const parts = countedComponents(pcf, mode).map((component) => worthOf(component, type, lookUp));
  const priced = parts.filter((part) => part !== undefined);
  const basket = priced.reduce((sum, part) => sum.plus(part), new Dec(0));
  // The cash difference only evens out a basket, and cannot stand for a missing one.
  const worth = basket.isZero() ? basket : basket.plus(pcf.estimatedCash);
  // With some closes missing the true worth is higher, so only an excess is certain.
  if (priced.length < parts.length && worth.lte(pcf.navPerUnit)) return undefined;
  const name = t(
    `一个最小申赎单位的${etfOrderTypes[type].zh}对价（${etfMethods[method].zh}）`,
    `The worth of one unit's ${type} ${etfMethods[method].en.toLowerCase()}`,
  );
  return farFrom({
    figure: { name, value: worth.toFixed(2) },
    comparedWith: { name: t("清单的最小申赎单位净值", "the PCF's NAV of a unit"), value: pcf.navPerUnit },
    tolerance: WORTH_TOLERANCE,
  });
}
