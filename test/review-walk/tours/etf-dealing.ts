import { a1, z1, z2 } from "../../base-market";
import { cashComponent, component, FUND_SZ, openEtfMarket, pcfXml, qz } from "../../etf-market";
import { underReview } from "../walker";

export async function createdInCashAndPaidByAgency() {
  const { m: market, fund } = await openEtfMarket("cross_border");
  await market.payIn("SZC-A", "5000");
  await market.give(z1, fund, "2000");
  underReview(market);
  await market.manager("etfs.uploadPcf", { fileId: await market.file("m", pcfXml(fund, "1000"), "pcf.xml") });
  await market.pcf(fund, [cashComponent("1010")]);
  await market.call("a", "broker.etfOrders.tick", { orderNo: await market.etfOrder("creation", fund) });
  await market.etfOrder("redemption", fund, "2000");
  await market.at("10-08 10:00");
  await market.manager("etfAgency.stateCashDifference", { fund, tradeDate: "2026-09-29", cashDifference: "1.5" });
  const [{ orderNo, kind }] = await market.rows("m", "manager.etfAgency.draft");
  await market.manager("etfAgency.waive", { orderNo, kind, comment: "已另行结清" });
  await market.manager("etfAgency.sendDraft");
  await market.manager("etfAgency.enter", { fund, participant: "A", kind: "EFTB", direction: "pay", amount: "10" });
  await market.operator("etfs.suspend", { fund, suspended: true, comment: "暂停" });
}

export async function createdAcrossMarkets() {
  const { m: market, fund } = await openEtfMarket("cross_stock");
  await market.openInKind(fund);
  await market.fileSpecificInvestor(fund);
  for (const account of [z1, qz]) await market.give(account, "000001", "100");
  await market.pcf(fund, [component("000001", "100")], { tradeDate: "2026-10-09" });
  await market.at("10-09 10:00");
  underReview(market);
  const orderNo = await market.etfOrder("creation", fund, "1000", { method: "in_kind", shanghaiAccount: a1 });
  await market.etfOrder("creation", fund, "1000", { method: "in_kind", account: qz }, "m");
  await market.at("10-12 10:00");
  await market.manager("etfConfirmations.enter", { orderNo, result: "confirm" });
}

export async function quotasAndGoldAccounts() {
  const { m: market, fund } = await openEtfMarket("money");
  const gold = await market.addEtf("gold");
  underReview(market);
  await market.quotas(fund, "500000");
  await market.matchGold(gold);
}

export async function standardisedAndPaidADividend() {
  const { m: market, fund } = await openEtfMarket("single_stock");
  await market.give(z1, fund, "5000");
  await market.at("09-29 18:00");
  underReview(market);
  const papers = ["announcement"];
  await market.approvedWith("m", "etf.standardisation", { fund, baseDay: "2026-09-29", ratio: "1.2" }, papers);
  await market.approvedWith("m", "etf.dividend", { fund, recordDate: "2026-10-09", perTenShares: "0.2" }, papers);
  await market.at("10-12 10:00");
  const [{ id, amount }] = await market.rows("m", "manager.etfs.dividends");
  await market.manager("etfs.confirmNotice", { id });
  await market.operator("etfs.fundDividend", { id, amount });
}

export async function defaultedInCashAndResumed() {
  const { m: market, fund } = await openEtfMarket("single_stock");
  const redeemer = "0200000003";
  await market.operator("accounts.enter", { account: redeemer, holderName: "客户6", idNumber: "DEMO-6", keeper: "B" });
  await market.admitToNetting("b");
  await market.give(z1, fund, "1000");
  await market.give(redeemer, fund, "1000");
  await market.give(FUND_SZ, "000001", "100");
  await market.payIn("SZC-B", "500");
  await market.exchangeTrade(fund, z1, z2, "1000");
  await market.pcf(fund, [component("000001", "100")]);
  await market.etfOrder("redemption", fund, "1000", { account: redeemer }, "b");
  await market.close("000001", "10");
  await market.at("09-30 10:00");
  const payIn = market.call.bind(market, "operator", "operator.cash.payIn");
  underReview(market);
  await market.approved("b", "etf.disposal_declaration", { rows: [{ account: z2, security: fund, quantity: "600" }] });
  await market.at("10-08 10:00");
  const [withheld] = await market.rows("operator", "operator.risk.withheld");
  await market.operator("risk.sell", { id: withheld.id, account: z1, price: "0.9", quantity: withheld.quantity });
  const [{ id }] = await market.rows("operator", "operator.risk.defaults");
  await market.operator("risk.pursue", { id });
  await payIn({ account: "SZC-B", amount: "500" });
  await market.approved("b", "etf.resumption", { reason: "已补足" });
}

export async function boughtInAndRestricted() {
  const { m: market, fund } = await openEtfMarket("single_stock");
  await market.give(z1, fund, "1000");
  await market.payIn("SZC-B", "2000");
  await market.exchangeTrade(fund, z1, z2, "1000");
  await market.freeze(z1, fund, "200");
  await market.at("10-08 10:00");
  underReview(market);
  const [{ id }] = await market.rows("operator", "operator.risk.defaults");
  await market.operator("risk.buyIn", { id, account: z2, price: "0.9" });
  await market.operator("risk.impose", { participant: "A", kind: "collateral", amount: "1000", comment: "卖空" });
  const [measure] = await market.rows("operator", "operator.risk.measures");
  await market.operator("risk.lift", { id: measure.id });
}
