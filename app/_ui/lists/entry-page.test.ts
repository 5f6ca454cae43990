import { expect, test } from "vitest";
import { keysOf } from "@/lib/collections";
import { entryKindSpecs } from "@/lib/rulebooks";
import { entryPage } from "./entry-page";

const pageOf = (business, entryReference) =>
  entryPage({ business, entryReference, account: "A000000001", security: "600000" });

test.each([
  ["exchange.trade", "2026-09-29", "trading?f.account=A000000001&f.security=600000&from=2026-09-29&to=2026-09-29"],
  ["exchange.net", "2026-09-30", "trading?tab=nets&f.settlementDate=2026-09-30"],
  ["lof.purchase", "161725/2026-09-29", "fund-cash?f.fund=161725&f.applicationDate=2026-09-29"],
  ["etf.delivery", "2026-09-29", "etf-orders?tab=netted&f.fund=600000&from=2026-09-29&to=2026-09-29"],
  ["etf.penalty", "2026-09-29", "risk?tab=defaults"],
])("a %s entry with the reference %s leads to %s", (business, reference, page) => {
  expect(pageOf(business, reference)).toBe(page);
});

test("an entry of one order, or of an unknown kind, is left to Find", () => {
  expect(pageOf("lof.purchase", "P2026092900000001")).toBe("find?q=P2026092900000001");
  expect(pageOf("constructor", "a/b")).toBe("find?q=a%2Fb");
});

test("an entry of a kind that has no page leads nowhere", () => {
  const kinds = keysOf(entryKindSpecs).filter((kind) => entryKindSpecs[kind].hasNoPage);
  expect(kinds).not.toEqual([]);
  for (const kind of kinds) expect(pageOf(kind, "2026-09-29")).toBeUndefined();
});
