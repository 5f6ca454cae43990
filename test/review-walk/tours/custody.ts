import { a1, a2, b1, fa, SH, z1 } from "../../base-market";
import { openMarket } from "../../market";
import { underReview } from "../walker";

const holder = { holderName: "客户1", idNumber: "DEMO-1" };

export async function cash() {
  const market = underReview(await openMarket());
  await market.operator("openingCash.enter", { account: "OF-A", amount: "2500" });
  await market.payIn("OF-A", "1000");
  await market.call("a", "broker.cash.payIn", { account: "SHNG-A", amount: "700" });
  await market.operator("cash.payOut", { account: "OF-A", amount: "300", bankReference: "B1" });
}

export async function investorAccounts() {
  const market = await openMarket();
  await market.give(a1, SH, "1000");
  underReview(market);
  await market.operator("accounts.enter", { account: "A100000009", ...holder, keeper: "A" });
  await market.call("a", "broker.accounts.enter", { account: "A100000008", ...holder });
  await market.operator("accounts.amend", { account: a2, holderName: "示例Q", idNumber: "DEMO-2", investor: "Q" });
  await market.link(a1, fa);
  await market.call("a", "broker.accounts.unlink", { securitiesAccount: a1 });
  await market.call("a", "broker.accounts.setSuitability", { account: a1, suitable: true });
  await market.operator("accounts.bar", { account: a2, designationBarred: true });
  await market.call("a", "broker.accounts.revoke", { account: a1 });
  await market.call("b", "broker.accounts.designate", { account: a1, ...holder });
}

export async function holdsAndTransfers() {
  const market = underReview(await openMarket());
  const holding = { account: a1, security: "600000" };
  await market.give(a1, "600000", "10000");
  await market.operator("openingLots.reverse", { ...holding, quantity: "500", registeredOn: "2025-01-06" });

  const restriction = { ...holding, quantity: "900", beneficiary: "首发限售", documentNo: "XS-1" };
  const restricted = await market.operator("holdings.restrict", restriction);
  await market.operator("holdings.derestrict", { holdNo: restricted.holdNo, cost: "2.5" });

  const holdNo = await market.freeze(a1, "600000", "800");
  await market.operator("holdings.unfreeze", { holdNo, quantity: "100" });
  await market.operator("holdings.seize", { holdNo, targetAccount: b1 });

  await market.operator("securities.enter", { market: "SZ", code: "000001", name: "示例银行", product: "stock" });
  await market.give(z1, "000001", "600");
  const transfer = { account: z1, security: "000001", quantity: "200", targetSubAccount: "300002" };
  await market.call("a", "broker.holdings.transfer", transfer);
}

export async function applications() {
  const market = await openMarket();
  await market.give(a1, "600000", "10000");
  underReview(market);
  const holding = { account: a1, security: "600000", quantity: "400" };
  await market.approvedWith("a", "custody.pledge", { ...holding, beneficiary: "示例银行", documentNo: "ZY-1" });
  const [{ holdNo }] = await market.rows("a", "broker.holdings.holds");
  await market.approvedWith("a", "custody.pledge_release", { holdNo });
  await market.approvedWith("a", "custody.non_trade_transfer", { ...holding, cause: "divorce", targetAccount: b1 });

  const opening = { kind: "settlement_margin", contact: "结算岗" };
  await market.approvedWith("a", "custody.open_account", opening, ["businessLicence"]);
  await market.approved("a", "custody.change_account", { account: "SZM-A", contact: "资金岗" });
  await market.approved("a", "custody.close_account", { account: "SZM-A", reason: "不再使用" });
}

export async function firmsAndReferenceData() {
  const market = underReview(await openMarket());
  await market.operator("organisations.create", { code: "E", name: "示例E", roles: ["broker"] });
  await market.operator("organisations.update", { code: "E", name: "示例戊", roles: ["broker"], active: true });
  const user = { login: "e", name: "管理员", level: "administrator", password: "jiesuan-demo" };
  await market.operator("organisations.addUser", { organisation: "E", ...user });
  await market.operator("organisations.openAccount", { organisation: "E", kind: "sh_reserve" });
  await market.operator("tradingUnits.set", { market: "SH", unit: "10005", organisation: "E" });
  await market.operator("securities.create", { market: "SH", code: "601000", name: "示例港务", product: "stock" });
  await market.operator("securities.rename", { market: "SH", code: "601000", name: "示例港口" });
  await market.operator("depositRates.set", { effectiveFrom: "2026-10-08", rate: "0.0035" });
  await market.operator("feeRates.set", {
    fee: "handlingFee",
    market: "SH",
    product: "stock",
    channel: "standard",
    effectiveFrom: "2026-10-08",
    rate: "0.00003",
  });
}
