import { expect, test } from "vitest";
import { headroomByHallsCondition, shortfallByHallsCondition } from "./halls-condition";
import { toUnits } from "./money";

const TODAY = "2026-09-29";
const lot = (origin, arrivedOn, shares) => ({
  origin,
  arrivedOn,
  registeredOn: arrivedOn,
  quantity: toUnits(shares),
  holds: [],
});

test.each([
  ["0", "sell", "100"],
  ["0", "redeem", "150"],
  ["50", "sell", "100"],
  ["120", "sell", "30"],
  ["150", "sell", "0"],
])("with 100 old shares, 50 bought today and %s claimed to redeem, there is room to %s %s", (redeemed, use, room) => {
  const lots = [lot("opening", "2026-01-05", "100"), lot("bought_in_shanghai", TODAY, "50")];
  expect(headroomByHallsCondition(lots, new Map([["redeem", toUnits(redeemed)]]), TODAY, use)).toBe(toUnits(room));
});

test("the shortfall is that of the group of uses that is worst off", () => {
  const today = "2026-09-29";
  const lots = [
    { registeredOn: "2025-01-06", arrivedOn: "2025-01-06", origin: "opening", quantity: 100n, holds: [] },
    { registeredOn: today, arrivedOn: today, origin: "bought_in_shanghai", quantity: 50n, holds: [] },
  ];
  const shortfall = (committed) => shortfallByHallsCondition(lots, new Map(Object.entries(committed)), today);
  expect(shortfall({})).toBe(0n);
  expect(shortfall({ sell: 30n, redeem: 120n })).toBe(0n);
  expect(shortfall({ sell: 110n, redeem: 10n })).toBe(10n);
  expect(shortfall({ sell: 60n, redeem: 120n })).toBe(30n);
});
