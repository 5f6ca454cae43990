import { Dec } from "@/server/engine/money";

export type StructuredNavs = {
  direction: "up" | "down";
  navAfter: string;
  parentNav?: string;
  aNav?: string;
  bNav?: string;
};

/** What one share of each class becomes: more or less of itself, and new parent shares. */
export type StructuredRatios = Record<"parent" | "a" | "b" | "parentFromA" | "parentFromB", Dec | undefined>;

/**
 * Upward, A and B keep their shares and take their gains as parent shares. Downward, A shrinks to match B, and so needs
 * B's NAV as well as its own. A ratio is undefined if a NAV that it needs is not given.
 */
export function structuredRatios({ direction, navAfter, parentNav, aNav, bNav }: StructuredNavs): StructuredRatios {
  const worth = (nav: string | undefined): Dec | undefined => (nav ? new Dec(nav).dividedBy(navAfter) : undefined);
  const kept = direction === "up" ? new Dec(1) : worth(bNav);
  return {
    parent: worth(parentNav),
    a: kept,
    b: kept,
    parentFromA: kept && worth(aNav)?.minus(kept),
    parentFromB: kept && worth(bNav)?.minus(kept),
  };
}
