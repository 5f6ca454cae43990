import { expect, test } from "vitest";
import { headroomByHallsCondition } from "./halls-condition";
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
