import fc from "fast-check";
import { expect, test } from "vitest";
import { apportion } from "@/server/engine/allotment";
import { sumUnits } from "@/server/engine/money";
import { a1, z1 } from "@/test/base-market";
import { codeOf, openMarket } from "@/test/market";

test("a coupon is paid from its payment date once it is funded, and not before", async () => {
  const m = await openMarket();
  await m.operator("securities.create", {
    market: "SZ",
    code: "112001",
    name: "示例债",
    product: "bond",
    parValue: "100",
  });
  await m.give(z1, "112001", "33");
  const bond = { market: "SZ", security: "112001" };
  expect([
    await codeOf(m.announce("bonus", "09-30", "1", bond)),
    await codeOf(m.announce("coupon", "09-28", "1", bond)),
  ]).toEqual(["WRONG_PRODUCT", "TOO_LATE"]);
  const { id } = await m.announce("coupon", "09-30", "3.455", { ...bond, paymentDate: "2026-10-09" });
  expect(await codeOf(m.operator("corporateActions.fund", { id }))).toBe("WRONG_STATUS");
  await m.at("10-09 10:00");
  expect([await m.cash("SZC-A"), (await m.operator("today")).tasks.map(({ message }) => message.en)]).toEqual([
    "0.00",
    expect.arrayContaining([expect.stringContaining("114.02 has arrived")]),
  ]);
  await m.operator("corporateActions.fund", { id });
  await m.at("10-12 09:00");
  expect([await m.cash("SZC-A"), await m.rows("b", "broker.corporateActions.entitlements")]).toEqual(["114.02", []]);
});

test.each(["rights", "priority_offer"])(
  "%s: the holder exercises what it pays for, and the rest lapses",
  async (kind) => {
    const m = await openMarket();
    await m.give(a1, "600000", "1000");
    const offer = { rightCode: "700000", price: "4.505", exerciseUntil: "2026-10-08" };
    expect(await codeOf(m.announce(kind, "09-29", "0.3"))).toBe("REQUIRED");
    const { id } = await m.announce(kind, "09-29", "0.3", offer);
    await m.at("09-30 10:00");
    await m.payIn("SHA-A", "901");
    const exercise = (quantity) => m.call("a", "broker.corporateActions.exercise", { id, account: a1, quantity });
    expect([await codeOf(exercise("301")), await codeOf(exercise("201"))]).toEqual([
      "INSUFFICIENT_SHARES",
      "INSUFFICIENT_CASH",
    ]);
    await exercise("200");
    await m.at("10-08 17:00");
    expect([
      await m.holding(a1, "600000"),
      await m.holding(a1, "700000"),
      await m.cash("SHA-A"),
      await codeOf(exercise("1")),
    ]).toEqual(["1200", "0", "0.00", "WRONG_STATUS"]);
    expect((await m.announce(kind, "10-12", "0.1", { ...offer, exerciseUntil: "2026-10-20" })).id).toBe(id + 1);
  },
);

test("what is apportioned adds up exactly, and each part is within one step of its share", () => {
  fc.assert(
    fc.property(
      fc.bigInt(0n, 10n ** 12n),
      fc.array(fc.bigInt(1n, 10n ** 9n), { minLength: 1 }),
      fc.constantFrom(1n, 100n),
      (steps, weights, step) => {
        const parts = apportion(steps * step, weights, step);
        expect(sumUnits(parts)).toBe(steps * step);
        parts.forEach((part, index) => {
          expect([0n, 1n]).toContain(part / step - (steps * weights[index]) / sumUnits(weights));
        });
      },
    ),
    { seed: 7 },
  );
});
