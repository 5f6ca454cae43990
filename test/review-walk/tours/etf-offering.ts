import { a1, z1 } from "../../base-market";
import { openEtfMarket } from "../../etf-market";
import { CODE, DEPOSIT, openOfferingMarket } from "../../offering-market";
import { underReview } from "../walker";

export async function offeredForCashAndSecuritiesAndRegistered() {
  const market = await openOfferingMarket();
  await market.give(z1, "000001", "1000");
  await market.give(a1, "600000", "1000");
  await market.payIn("SZC-A", "100000");
  const direct = market.call.bind(market);
  underReview(market);

  await market.offer("cross_stock");
  await market.steps("dcom", "cash_accounts", "securities_accounts", "contact", "papers", "account_filing");
  await market.at("10-09 10:00");
  await market.subscribe("100000");
  await market.at("10-09 18:00");
  await market.steps("cash_transfer", "filing_number");
  await market.step("identity_check", { workbook: `账户名称,证件号码,深圳账户,上海账户\n客户1,DEMO-1,${z1},${a1}` });

  await market.at("10-12 10:00");
  await market.step("basket_deposit", {
    shenzhenFile: `账号,证券代码,数量\n${z1},000001,600`,
    shanghaiFile: `申请书号,股东代码,证券代码,冻结数量\n100100001,${a1},600000,500`,
  });
  const dividend = {
    market: "SZ",
    security: "000001",
    kind: "cash_dividend",
    recordDate: "2026-10-12",
    perShare: "0.5",
  };
  await direct("operator", "operator.corporateActions.announce", dividend);
  await market.at("10-13 08:00");
  const [{ id }] = await market.rows("operator", "operator.corporateActions.list");
  await direct("operator", "operator.corporateActions.fund", { id });

  await market.at("10-13 10:00");
  await market.steps("confirm deposit");
  await market.step("last_day_ratio", { ratio: "0.5" });
  await market.step("interest_shares");

  await market.at("10-14 10:00");
  await market.steps("confirm interest");
  await market.step("basket_transfer", {
    shenzhenFile: `账号,证券代码,数量\n${DEPOSIT},000001,600`,
    shanghaiFile: "申请书号,证券代码,过户数量\n100100001,600000,500",
  });

  await market.at("10-15 10:00");
  await market.steps("confirm transfer");
  await market.step("income_transfer", { account: `B001${CODE}`, amount: "240", rows: [{ account: z1, rate: "0.2" }] });
  await market.step("offline_shares", {
    sharesFile: `account,holderName,idNumber,shares,method\n${z1},客户1,DEMO-1,9000,basket`,
  });
  await market.steps("confirm shares");
  await market.step("registration", { shares: "59010" });
  await market.approvedWith("m", "etf.exit", { fund: CODE }, ["announcement"]);
}

export async function moneyEtfAdmittedOfferedAndFailed() {
  const market = await openOfferingMarket();
  await market.payIn("SZC-A", "100000");
  underReview(market);
  await market.operator("etfOfferings.decideAdmission", { id: await market.admitMoneyEtf(), result: "approved" });
  await market.offer("money");
  await market.steps("dcom", "cash_accounts", "cash_transfer");
  await market.at("10-08 10:00");
  await market.subscribe("100000");
  await market.at("10-12 10:00");
  await market.step("offering_failure");
}

export async function establishedEtfOpenedToAgentsAndInvestors() {
  const { m: market } = await openEtfMarket();
  const investorFiling = await market.specificInvestorFiling("159803");
  underReview(market);
  const fund = await market.addEtf("cross_stock");
  await market.admitToNetting();
  await market.openInKind(fund);
  const effectiveFrom = "2026-10-09";
  await market.approvedWith("b", "etf.agent_admission", { effectiveFrom }, ["applicationLetter", "testReport"]);
  await market.approvedWith("m", "etf.add_agent", { fund, effectiveFrom, rows: [{ participant: "B" }] }, [
    "applicationLetter",
  ]);
  await market.cosigned("q", "etf.specific_investor", investorFiling);
}
