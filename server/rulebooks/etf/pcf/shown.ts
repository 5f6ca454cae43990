import { indexBy, ownValue } from "@/lib/collections";
import type { Field } from "@/lib/fields";
import { componentMarkets, substituteFlags } from "@/lib/rulebooks/etf/choices";
import { type Pcf, type PcfComponent, pcfLimits } from "@/lib/rulebooks/etf/pcf";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { fromUnits, toUnits } from "@/server/engine/money";
import type { EffectRecorder, TableColumn } from "@/server/platform/context/effect-recorder";
import { componentKey } from "./basket";

const componentColumns: TableColumn[] = [
  { name: "code", label: terms.code, type: "code" },
  { name: "market", label: terms.market, type: "choice", choices: componentMarkets },
  { name: "name", label: terms.name, type: "text" },
  { name: "quantity", label: terms.quantity, type: "shares" },
  { name: "flag", label: terms.flag, type: "choice", choices: substituteFlags },
  { name: "premiumRatio", label: terms.premiumRatio, type: "decimal" },
  { name: "creationCash", label: terms.creationCash, type: "decimal" },
  { name: "redemptionCash", label: terms.redemptionCash, type: "decimal" },
];

const isSame = (first: PcfComponent, second: PcfComponent | undefined): boolean =>
  second !== undefined && componentColumns.every(({ name }) => ownValue(first, name) === ownValue(second, name));

/** A blank is stored as "0" and a typed zero as "0.00", which must not read as a change. */
const toTheFen = (pcf: Pcf): Pcf => ({
  ...pcf,
  cashDifference: fromUnits(toUnits(pcf.cashDifference)),
  estimatedCash: fromUnits(toUnits(pcf.estimatedCash)),
});

/** The whole list, since an upload's input is only a file, and what it changes in that day's earlier one. */
export function showPcf(effect: EffectRecorder, fields: Field[], pcf: Pcf, replaced: Pcf | undefined): void {
  const before = replaced ?? pcf;
  const unsetLimits: string[] = pcfLimits.filter((name) => pcf[name] === "0" && before[name] === "0");
  const header = fields.filter(({ name, type }) => type !== "rows" && !unsetLimits.includes(name));
  effect.changes(header, toTheFen(before), toTheFen(pcf));
  effect.fact(terms.components, String(pcf.components.length));
  effect.table({ title: terms.components, columns: componentColumns, rows: pcf.components });
  if (!replaced) return;
  const byKey = indexBy(pcf.components, componentKey);
  effect.table({
    title: t("被修改或删除的成份证券（原值）", "Components changed or dropped, as they were"),
    columns: componentColumns,
    rows: replaced.components.filter((component) => !isSame(component, byKey.get(componentKey(component)))),
  });
}
