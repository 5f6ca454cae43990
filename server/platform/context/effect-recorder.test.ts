import { expect, test } from "vitest";
import { t } from "@/lib/text";
import { EffectRecorder } from "./effect-recorder";

function recorded(amounts) {
  const effect = new EffectRecorder(true);
  const part = effect.part();
  part.table({
    title: t("明细", "Rows"),
    columns: [{ name: "amount", label: t("金额", "Amount"), type: "money" }],
    rows: amounts.map((amount) => ({ amount })),
  });
  effect.absorb(part);
  return effect;
}

test("a long table shows its first rows, and counts, totals and binds them all", () => {
  const amounts = Array(150_000).fill("0.01");
  const effect = recorded(amounts);
  const [{ rows, count, totals }] = effect.tables;
  expect([rows.length, count, totals]).toEqual([200, 150_000, { amount: "1500.00" }]);
  expect(recorded(amounts).boundDigest()).toBe(effect.boundDigest());

  const sameTotal = recorded([...amounts.slice(2), "0.00", "0.02"]);
  expect(sameTotal.tables).toEqual(effect.tables);
  expect(sameTotal.boundDigest()).not.toBe(effect.boundDigest());
});
