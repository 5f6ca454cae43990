import { seeded as uniform } from "@/bench/market";

/** The same seed gives the same draws. */
export function seeded(seed) {
  const next = uniform(seed);
  const between = (low, high) => low + Math.floor(next() * (high - low + 1));
  return { between, chance: (share) => next() < share, pick: (items) => items[between(0, items.length - 1)] };
}
