import { Dec } from "@/server/engine/money";

export type StructuredNavs = {
  direction: "up" | "down";
  navAfter: string;
  parentNav: string;
  aNav: string;
  bNav: string;
};

/** What one share of each class becomes: more or less of itself, and new parent shares. */
export type StructuredRatios = Record<"parent" | "a" | "b" | "parentFromA" | "parentFromB", Dec>;

/** Upward, A and B keep their shares and take their gains as parent shares. Downward, A shrinks to match B. */
export function structuredRatios({ direction, navAfter, parentNav, aNav, bNav }: StructuredNavs): StructuredRatios {
  const worth = (nav: string): Dec => new Dec(nav).dividedBy(navAfter);
  const kept = direction === "up" ? new Dec(1) : worth(bNav);
  return {
    parent: worth(parentNav),
    a: kept,
    b: kept,
    parentFromA: worth(aNav).minus(kept),
    parentFromB: worth(bNav).minus(kept),
  };
}
