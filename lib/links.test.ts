import { expect, test } from "vitest";
import { linkTo } from "./links";

test("a page alone is its name, and Today's is empty", () => {
  expect(linkTo("cash")).toBe("cash");
  expect(linkTo("")).toBe("");
});

test("a record's page is under its list's", () => {
  expect(linkTo("orders", { record: "P2026092900000001" })).toBe("orders/P2026092900000001");
  expect(linkTo("applications", { record: 7 })).toBe("applications/7");
});

test("the tab, the filters, the period and the dialog come in that order, however they are given", () => {
  const link = linkTo("funds", {
    open: "funds.sendNav",
    to: "2026-09-30",
    from: "2026-09-29",
    filters: { fund: "161725" },
    tab: "navs",
  });
  expect(link).toBe("funds?tab=navs&f.fund=161725&from=2026-09-29&to=2026-09-30&open=funds.sendNav");
});

test("null and undefined are left out, and zero is not", () => {
  expect(linkTo("holdings", { filters: { account: null, security: undefined }, to: null })).toBe("holdings");
  expect(linkTo("approvals", { parameters: { id: 0 } })).toBe("approvals?id=0");
});

test("a value cannot add a segment, a parameter or a fragment", () => {
  expect(linkTo("orders", { record: "../a?b#c" })).toBe("orders/..%2Fa%3Fb%23c");
  expect(linkTo("holdings", { filters: { account: "A&tab=lots" } })).toBe("holdings?f.account=A%26tab%3Dlots");
  expect(linkTo("find", { parameters: { q: "张 1+1" } })).toBe("find?q=%E5%BC%A0%201%2B1");
});
