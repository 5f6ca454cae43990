import { indexBy } from "@/lib/collections";
import type { Doubt } from "@/lib/effect";
import type { EtfOrderType } from "@/lib/rulebooks/etf/choices";
import type { Pcf, PcfComponent } from "@/lib/rulebooks/etf/pcf";
import { terms } from "@/lib/terms";
import { type Text, t } from "@/lib/text";
import { Dec } from "@/server/engine/money";
import type { EffectRecorder } from "@/server/platform/context/effect-recorder";
import { doubtOf, type Named } from "@/server/platform/validation/doubts/doubt";
import { above, manyTimesOff } from "@/server/platform/validation/doubts/figures";
import { closeOf, type Dealing } from "@/server/rulebooks/etf/funds/unit-worth-doubts";
import { type BasketRequest, componentKey, countedComponents, isFixedCash, isVirtual, SHENZHEN } from "./basket";
import type { StoredPcf } from "./history";

/** Real lists go up to 0.73. Above 1 it is a percentage that was typed for a fraction. */
const HIGHEST_PREMIUM = "1";

/**
 * Quantities are rounded to board lots, so a small component may go from 100 shares to none overnight. A change that is
 * worth less than this part of a unit is not doubted.
 */
const SLIGHT_WEIGHT = "0.01";

type Sent = { pcf: Pcf; previous: StoredPcf | undefined; dealings: Dealing[]; lookUp: BasketRequest["lookUp"] };

type Figure = "quantity" | "premiumRatio" | "creationCash" | "redemptionCash";

/** The same component in the previous PCF, and what to call a figure of it. */
type Earlier = { component: PcfComponent; name: Text };

const figureOf = (component: PcfComponent, field: Figure): Named => ({
  name: t(`${component.code} 的${terms[field].zh}`, `The ${terms[field].en.toLowerCase()} of ${component.code}`),
  value: component[field],
});

const againstEarlier = (component: PcfComponent, field: Figure, earlier: Earlier): Doubt | undefined =>
  manyTimesOff({
    field,
    figure: figureOf(component, field),
    comparedWith: { name: earlier.name, value: earlier.component[field] },
  });

function doubtOfPremium(component: PcfComponent): Doubt | undefined {
  const comparedWith = { name: t("通常的上限（即 100%）", "the most that is usual (100%)"), value: HIGHEST_PREMIUM };
  return above({ field: "premiumRatio", figure: figureOf(component, "premiumRatio"), comparedWith });
}

function doubtOfQuantity(component: PcfComponent, earlier: Earlier | undefined, sent: Sent): Doubt | undefined {
  if (!earlier || isFixedCash(component)) return undefined;
  const close = closeOf(component, sent.lookUp);
  const change = new Dec(component.quantity).minus(earlier.component.quantity).abs();
  const isSlight = close !== undefined && change.times(close).lt(new Dec(sent.pcf.navPerUnit).times(SLIGHT_WEIGHT));
  return isSlight ? undefined : againstEarlier(component, "quantity", earlier);
}

/** Real lists keep a mandatory component that has no quantity and no cash, so a zero alone is in order. */
function doubtOfBlankCash(component: PcfComponent, type: EtfOrderType, pcf: Pcf): Doubt | undefined {
  const field = `${type}Cash` as const;
  const figure = figureOf(component, field);
  const difference = t("空白按 0 计，这部分将不收付任何现金", "a blank counts as 0, so nothing would be paid for it");
  const others: Figure[] = ["quantity", "creationCash", "redemptionCash"];
  const given = others.find((other) => !new Dec(component[other]).isZero());
  if (given) {
    const name = t(`其${terms[given].zh}`, `its ${terms[given].en.toLowerCase()}`);
    return doubtOf("UNUSUALLY_LOW", { field, figure, comparedWith: { name, value: component[given] } }, difference);
  }
  const outside = isVirtual(component) ? pcf.components.filter(({ market }) => market !== SHENZHEN).length : 0;
  if (outside === 0) return undefined;
  const name = t("它所替代的非深市成份证券只数", "the number of components outside Shenzhen that it pays for");
  return doubtOf("UNUSUALLY_LOW", { field, figure, comparedWith: { name, value: String(outside) } }, difference);
}

function doubtOfCash(
  component: PcfComponent,
  type: EtfOrderType,
  earlier: Earlier | undefined,
  { pcf, lookUp }: Sent,
): Doubt | undefined {
  const field = `${type}Cash` as const;
  if (new Dec(component[field]).isZero()) return doubtOfBlankCash(component, type, pcf);
  const close = closeOf(component, lookUp);
  const atClose = new Dec(component.quantity).times(close ?? 0);
  if (atClose.isZero()) return earlier && againstEarlier(component, field, earlier);
  const comparedWith = { name: t("其数量乘以前收盘价", "its quantity at the last close"), value: atClose.toFixed(2) };
  return manyTimesOff({ field, figure: figureOf(component, field), comparedWith });
}

/** A creation pays a premium and a redemption takes a discount, so the reverse suggests swapped columns. */
function doubtOfSwap(component: PcfComponent): Doubt | undefined {
  const comparedWith = { name: t(`其${terms.creationCash.zh}`, "its creation cash"), value: component.creationCash };
  return above({ field: "redemptionCash", figure: figureOf(component, "redemptionCash"), comparedWith });
}

/** The components whose fixed cash an order of this type would pay. */
function paidInCash({ pcf, dealings }: Sent, type: EtfOrderType): Set<PcfComponent> {
  const paying = dealings.filter((dealing) => dealing.type === type && dealing.mode.cash !== "none");
  return new Set(paying.flatMap(({ mode }) => countedComponents(pcf, mode)).filter(isFixedCash));
}

function earlierComponents({ pcf, previous }: Sent): (component: PcfComponent) => Earlier | undefined {
  // With another creation unit every figure differs, and the unit itself is doubted.
  if (previous?.list.creationUnit !== pcf.creationUnit) return () => undefined;
  const byKey = indexBy(previous.list.components, componentKey);
  const name = t(`${previous.tradingDay} 清单中的数值`, `that in the PCF of ${previous.tradingDay}`);
  return (sent) => {
    const component = byKey.get(componentKey(sent));
    return component && { component, name };
  };
}

/** Each doubt has its component's place in the list as its row. */
export function doubtComponents(effect: EffectRecorder, sent: Sent): void {
  const earlierOf = earlierComponents(sent);
  const paidOnCreation = paidInCash(sent, "creation");
  const paidOnRedemption = paidInCash(sent, "redemption");
  sent.pcf.components.forEach((component, index) => {
    const earlier = earlierOf(component);
    const isCreated = paidOnCreation.has(component);
    const isRedeemed = paidOnRedemption.has(component);
    const creation = isCreated ? doubtOfCash(component, "creation", earlier, sent) : undefined;
    const redemption = isRedeemed ? doubtOfCash(component, "redemption", earlier, sent) : undefined;
    const swap = isCreated && isRedeemed && !creation && !redemption ? doubtOfSwap(component) : undefined;
    const doubts = [doubtOfPremium(component), doubtOfQuantity(component, earlier, sent), creation, redemption, swap];
    for (const doubt of doubts) effect.doubt(doubt, index + 1);
  });
}
