import { expect, test } from "vitest";
import { landingPage, withNextPage } from "./deep-link";

test("a page keeps its query through login", () => {
  const page = "/distributor/orders?f.fund=501888&search=%E5%BC%A0+a%26b";
  const next = new URLSearchParams(withNextPage("/login", page).split("?")[1]).get("next");
  expect(landingPage(next, ["broker", "distributor"])).toBe(page);
});

test("another role's page gives way to Today", () => {
  expect(landingPage("/operator/cash?tab=statement", ["broker"])).toBe("/broker");
});

test.each([
  "https://example.com/broker",
  "//example.com/broker",
  "/\\example.com/broker",
  "/\t/example.com/broker",
  "/broker/..//example.com",
  "/broker/../api/auth/signout",
  "/brokerage",
  "javascript:alert(1)",
  "http://[",
  "/login",
  "",
  undefined,
  [["/broker/cash", "/broker"]],
])("%j is not followed", (address) => {
  expect([withNextPage("/login", address), landingPage(address, ["broker"])]).toEqual(["/login", "/broker"]);
});
