import { expect, test } from "vitest";
import { openEtfMarket, qz } from "@/test/etf-market";

test("a fund is listed as running, suspended, and then off the register", async () => {
  const { m: market, fund } = await openEtfMarket("gold");
  const listed = () => market.rows("m", "manager.etfs.list");
  expect(await listed()).toMatchObject([{ fund, status: "open" }]);
  await market.operator("etfs.suspend", { fund, suspended: true, comment: "x" });
  expect(await listed()).toMatchObject([{ status: "blocked" }]);
  await market.approvedWith("m", "etf.exit", { fund }, ["announcement"]);
  expect(await listed()).toMatchObject([{ status: "exited" }]);
});

test("a day's quotas may change until its PCF goes out", async () => {
  const { m: market, fund } = await openEtfMarket("money");
  await market.quotas(fund, "1000");
  const listed = () => market.rows("m", "manager.etfs.quotas");
  await market.at("09-30 08:29");
  expect(await listed()).toMatchObject([{ date: "2026-09-30", status: "approved", mayChange: "true" }]);
  await market.at("09-30 08:30");
  expect(await listed()).toMatchObject([{ mayChange: "false" }]);
});

test("a specific investor is listed for itself, its custodian and the fund's manager", async () => {
  const { m: market, fund } = await openEtfMarket("cross_stock");
  await market.fileSpecificInvestor(fund);
  const filing = [{ fund, account: qz }];
  expect(await market.rows("q", "investor.etfs.investors")).toMatchObject(filing);
  expect(await market.rows("c", "custodian.etfs.investors")).toMatchObject(filing);
  expect(await market.rows("m", "manager.etfs.investors")).toMatchObject(filing);
});
