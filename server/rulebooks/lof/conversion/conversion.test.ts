import { expect, test } from "vitest";
import { allotByLargestRemainder } from "@/server/engine/allotment";
import { a1, a2, b1, fa, fd, SH, terms } from "@/test/base-market";
import { codeOf, openMarket, outcomeOf } from "@/test/market";

const fileRatios = (m, rules) => m.approvedWith("m", "lof.conversion_rules", { fund: SH, rules }, ["changeForm"]);
const scale = (ratio, security = SH) => ({ security, method: "scale", ratio });

test("2019 ch. 7 the timetable: papers by T−3, dealing suspended, ratios by 10:30 on T+1, confirmed on T+2", async () => {
  const m = await openMarket();
  for (const [account, shares] of [
    [a1, "105"],
    [a2, "106"],
    [b1, "101"],
    [fa, "100"],
  ])
    await m.give(account, SH, shares);
  expect(await codeOf(m.scheduleConversion(SH, "2026-10-08"))).toBe("TOO_LATE");
  await m.scheduleConversion(SH, "2026-10-09");
  await m.at("10-09 10:00");
  expect(await codeOf(m.order("a", "broker", { fund: SH, account: a1, amount: "1000" }))).toBe("CONVERSION_UNDER_WAY");
  expect(await m.manager("conversions.estimate", { fund: SH, rules: [scale("1.1")] })).toMatchObject({
    results: [{ holders: 3, before: "312", allotted: "343" }],
  });
  await m.at("10-12 10:29");
  await fileRatios(m, [scale("1.1")]);
  await m.at("10-12 10:30");
  expect(await codeOf(fileRatios(m, [scale("2")]))).toBe("TOO_LATE");
  await m.at("10-12 17:00");
  // 115.5, 116.6 and 111.1 make 343: the largest fraction gets the one share over.
  expect([await m.lots(a1, SH), await m.holding(a2, SH), await m.holding(b1, SH), await m.holding(fa, SH)]).toEqual([
    [
      ["2025-01-06", "105"],
      ["2026-10-12", "10"],
    ],
    "117",
    "111",
    "100",
  ]);
  expect([
    await codeOf(m.manager("conversions.confirm", { fund: SH })),
    await m.rows("m", "manager.conversions.certificate"),
  ]).toEqual(["NO_CONVERSION", []]);
  await m.at("10-13 10:00");
  await m.manager("conversions.confirm", { fund: SH });
  expect(await m.rows("m", "manager.conversions.certificate")).toMatchObject([
    { certificateNo: `ZS20261012${SH}`, sharesAllotted: "343" },
  ]);
  expect(await m.order("a", "broker", { fund: SH, account: a1, shares: "115" })).toMatch(/^L/);
});

test("a distribution reads the balances before any scaling, and a reduction gives way on a freeze last", async () => {
  const m = await openMarket();
  await m.approved("m", "lof.structure", {
    fund: SH,
    aCode: "502001",
    aName: "示例A",
    bCode: "502002",
    bName: "示例B",
  });
  await m.give(a1, "502001", "1000");
  await m.give(a1, SH, "1000");
  await m.freeze(a1, "502001", "500");
  await m.scheduleConversion(SH, "2026-10-09");
  expect(await codeOf(fileRatios(m, [scale("2", "600000")]))).toBe("BAD_CONVERSION");
  await fileRatios(m, [
    { security: "502001", method: "distribute", ratio: "0.794", target: SH },
    scale("0.242", "502001"),
    scale("0.639"),
  ]);
  await m.at("10-12 17:00");
  expect([await m.lots(a1, SH), await m.rows("a", "broker.holdings.holds")]).toMatchObject([
    [
      ["2025-01-06", "639"],
      ["2026-10-12", "794"],
    ],
    [{ locked: "242" }],
  ]);
});

test("ties are drawn from the seed, so the total holds and the same seed gives the same result", () => {
  const holders = [1, 2, 3, 4, 5].map((id) => ({ id, quantity: 100n }));
  const allot = (draw) =>
    [...allotByLargestRemainder(holders, "1.5", draw)].filter(([, shares]) => shares === 200n).map(([id]) => id);
  expect([allot(String), allot((id) => String(9 - id))]).toEqual([
    [1, 2],
    [5, 4],
  ]);
});

test("§9.6 off-exchange, an addition takes its named date or today, and a reduction its lot or the fund's order", async () => {
  const m = await openMarket();
  await m.approved("m", "lof.terms", { fund: SH, ...terms, lotOrder: "lifo", effectiveFrom: "2026-09-30" });
  await m.give(fa, SH, "100", "2025-01-06");
  await m.give(fa, SH, "100", "2026-01-06");
  await m.scheduleConversion(SH, "2026-10-09");
  const row = (direction, shares, lotDate = undefined) => ({ fund: SH, account: fa, direction, shares, lotDate });
  expect(await codeOf(m.manager("adjustments.enter", row("increase", "1")))).toBe("NO_CONVERSION");
  await m.at("10-12 10:00");
  expect(await codeOf(m.manager("adjustments.submit", { rows: [row("increase", "1"), row("decrease", "500")] }))).toBe(
    "ROWS_REFUSED",
  );
  await m.manager("adjustments.submit", {
    rows: [
      row("decrease", "10.5"),
      row("decrease", "1", "2025-01-06"),
      row("increase", "2", "2025-06-03"),
      row("increase", "3"),
    ],
  });
  expect(await m.lots(fa, SH)).toEqual([
    ["2025-01-06", "99"],
    ["2025-06-03", "2"],
    ["2026-01-06", "89.50"],
    ["2026-10-12", "3"],
  ]);
});

test("an adjustment does not find an account that has never held the manager's funds", async () => {
  const m = await openMarket();
  await m.give(fd, SH, "100");
  await m.scheduleConversion(SH, "2026-10-09");
  await m.at("10-09 10:00");
  const adjust = (account: string) =>
    outcomeOf(m.manager("adjustments.enter", { fund: SH, account, direction: "increase", shares: "1" }));
  expect(await adjust(fa)).toBe("UNKNOWN_ACCOUNT");
  expect(await adjust(fd)).toBe("accepted");
});

test("a conversion whose ratios never come lapses, and dealing resumes", async () => {
  const m = await openMarket();
  await m.scheduleConversion(SH, "2026-10-09");
  await m.at("10-13 10:00");
  expect([
    await m.openExceptions(),
    await outcomeOf(m.order("a", "broker", { fund: SH, account: a1, amount: "1000" })),
  ]).toEqual([["CONVERSION_LAPSED"], "accepted"]);
});

test("a conversion waits for a purchase that was priced before it, and an adjustment reaches frozen shares", async () => {
  const m = await openMarket();
  await m.give(fa, SH, "100");
  await m.freeze(fa, SH, "100");
  await m.scheduleConversion(SH, "2026-10-09");
  await fileRatios(m, [scale("0.5")]);
  await m.order("a", "broker", { fund: SH, account: a1, amount: "1012" });
  await m.at("10-12 18:00");
  await m.manager("adjustments.enter", { fund: SH, account: fa, direction: "decrease", shares: "50" });
  await m.manager("funds.sendNav", { fund: SH, date: "2026-09-29", nav: "1" });
  await m.manager("confirmations.confirmRest", { fund: SH, applicationDate: "2026-09-29" });
  await m.at("10-13 17:00");
  expect([await m.holding(a1, SH), await m.rows("a", "distributor.holdings.holds")]).toMatchObject([
    "500",
    [{ locked: "50" }],
  ]);
});
