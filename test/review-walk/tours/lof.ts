import { a1, a2, fa, fd, SH, SZ, terms, z1 } from "../../base-market";
import { jrtFile } from "../../jrt-file";
import { offeringTerms, openMarket } from "../../market";
import { underReview } from "../walker";

export async function dealing() {
  const market = await openMarket();
  await market.give(a1, SH, "10000");
  await market.give(fa, SH, "1000");
  await market.give(z1, SZ, "1000");
  await market.link(a1, fa);
  underReview(market);

  await market.order("a", "broker", { fund: SH, account: a1, shares: "8000" });
  const purchase = await market.order("a", "broker", { fund: SH, account: a2, amount: "1000" });
  const mistake = await market.order("d", "distributor", { fund: SH, account: fd, amount: "500" });
  await market.call("d", "distributor.orders.cancel", { orderNo: mistake });
  const records = [{ BusinessCode: "022", FundCode: SH, TAAccountID: fd, ApplicationAmount: "700" }];
  const fileId = await market.file("d", jrtFile("D", "2026-09-29", "03", records));
  await market.call("d", "distributor.files.send", { fileId });

  await market.transfer("a", "distributor", { kind: "to_on_exchange", fund: SH, account: fa, shares: "100" });
  const move = { kind: "within_shenzhen", fund: SZ, account: z1, shares: "100", targetSubAccount: "300002" };
  await market.call("a", "broker.transfers.cancel", { orderNo: await market.transfer("a", "broker", move) });

  const day = { fund: SH, applicationDate: "2026-09-29" };
  await market.at("09-29 18:00");
  await market.manager("funds.sendNav", { fund: SH, date: "2026-09-29", nav: "1.05" });
  await market.manager("confirmations.enter", { orderNo: purchase, result: "partial", ratio: "0.5" });
  await market.manager("confirmations.limitRedemptions", { ...day, shares: "4000" });
  await market.manager("confirmations.confirmRest", day);
}

export async function settings() {
  const market = underReview(await openMarket());
  const reason = "示例原因";
  const effectiveFrom = "2026-10-12";
  await market.operator("fundParticipants.set", { organisation: "B", exchanges: ["SH", "SZ"] });
  await market.operator("funds.setListed", { fund: SZ, listed: false });
  await market.operator("funds.suspend", { fund: SZ, reason });
  await market.operator("funds.resume", { fund: SZ });
  await market.manager("funds.setDistributor", { fund: SZ, distributor: "B", channel: "on_exchange", effectiveFrom });
  await market.approved("m", "lof.terms", { fund: SH, ...terms, minimumPurchase: "100", effectiveFrom });
  await market.approved("m", "lof.status_change", { fund: SH, status: "purchase_only", effectiveFrom, reason });
  await market.approved("m", "lof.outbound_transfers", { fund: SZ, transfers: "suspended", reason });
  const subShares = { aCode: "502001", aName: "示例A", bCode: "502002", bName: "示例B" };
  await market.approved("m", "lof.structure", { fund: SH, ...subShares });
}

export async function termination() {
  const market = await openMarket();
  await market.give(z1, SZ, "1000");
  underReview(market);
  await market.manager("funds.setStatus", { fund: SZ, status: "stopped", effectiveFrom: "2026-09-30" });
  await market.at("09-30 10:00");
  await market.approvedWith("m", "lof.termination", { fund: SZ, reason: "合同终止" }, ["announcement"]);
}

export async function offering() {
  const market = underReview(await openMarket());
  const fund = "501999";
  await market.setUpFund(offeringTerms);
  await market.approved("m", "lof.offering_period", { fund, offeringEnd: "2026-10-08", reason: "提前结束" });
  await market.at("10-08 10:00");
  await market.order("a", "broker", { type: "subscription", fund, account: a1, amount: "90000" });
  const orderNo = await market.order("a", "broker", { type: "subscription", fund, account: a2, amount: "10000" });
  await market.at("10-09 10:00");
  await market.manager("confirmations.confirmRest", { fund, applicationDate: "2026-10-08" });
  await market.manager("offerings.proRata", { fund, method: "whole_period", cap: "80000" });
  await market.manager("offerings.enter", { orderNo, result: "partial", ratio: "0.5" });
  await market.manager("offerings.limitHolder", { fund, account: a1, method: "excess" });
  await market.manager("offerings.close", { fund, outcome: "succeeded", registrationDay: "2026-10-14" });
}

export async function dividendAndConversion() {
  const market = await openMarket();
  await market.give(a1, SH, "1000");
  await market.give(fa, SH, "1000");
  await market.payIn(`FUND-${SH}`, "100");
  underReview(market);

  const dividend = { fund: SH, recordDate: "2026-10-09" };
  const plan = { ...dividend, perShare: "0.05", paymentDate: "2026-10-14" };
  await market.call("a", "distributor.dividendMethods.enter", { fund: SH, account: fa, method: "reinvest" });
  await market.manager("dividends.announce", plan);
  await market.manager("dividends.cancel", dividend);
  await market.manager("dividends.announce", plan);
  await market.scheduleConversion(SH, "2026-10-09");
  const rules = [{ security: SH, method: "scale", ratio: "1.1" }];
  await market.approvedWith("m", "lof.conversion_rules", { fund: SH, rules }, ["changeForm"]);
  await market.manager("conversions.withdrawRatios", { fund: SH });
  await market.approvedWith("m", "lof.conversion_rules", { fund: SH, rules }, ["changeForm"]);

  await market.at("10-13 10:00");
  await market.manager("dividends.fund", { ...dividend, reinvestmentNav: "1.05" });
  await market.manager("adjustments.enter", { fund: SH, account: fa, direction: "increase", shares: "40" });
  await market.manager("conversions.sendAdjustments", { fund: SH });
  await market.manager("conversions.confirm", { fund: SH });
}
