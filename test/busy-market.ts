import { logIn } from "@/server/platform/access/login";
import { a1, a2, b1, fa, fd, q1, SH, SZ, z1, z2 } from "./base-market";
import { component, ETFS, openEtfMarket } from "./etf-market";
import { jrtFile } from "./jrt-file";
import { trade } from "./market";
import { OfferingMarket } from "./offering-market";

export const EVERY_TENANT_ROLE = ["manager", "broker", "distributor", "custodian", "investor"];

/** B buys gold that it cannot pay for, and A creates with taxable shares. */
async function startEtfBusiness(m, crossMarket) {
  const gold = await m.addEtf("gold");
  const stock = await m.addEtf("single_stock");
  await m.quotas(await m.addEtf("money"), "1");
  await m.openInKind(crossMarket);
  await m.fileSpecificInvestor(crossMarket);
  await m.matchGold(gold);
  await m.give(z1, gold, "50");
  await m.exchangeTrade(gold, z1, z2, "50");
  await m.admitToNetting();
  await m.give(z1, "000002", "1");
  await m.give(z1, "000001", "10");
  const { holdNo } = await m.operator("holdings.restrict", {
    account: z1,
    security: "000001",
    quantity: "5",
    beneficiary: "secret",
    documentNo: "1",
  });
  await m.operator("holdings.derestrict", { holdNo, cost: "1" });
  await m.pcf(stock, [component("000001", "10")]);
  await m.etfOrder("creation", stock);
}

/** A market with a row in every table, and the firm X, which holds every role and has done nothing. */
export async function busyMarket() {
  const m = new OfferingMarket((await openEtfMarket()).m.db);
  const etf = await m.addEtf("cross_stock");
  await m.admitInvestor();
  await m.operator("organisations.create", { code: "X", name: "示例X", roles: EVERY_TENANT_ROLE });
  await m.operator("organisations.addUser", {
    organisation: "X",
    login: "x",
    name: "x",
    level: "administrator",
    password: "jiesuan-demo",
  });
  await m.operator("fundParticipants.set", {
    organisation: "X",
    exchanges: ["SH", "SZ"],
    agreementSignedOn: "2020-01-06",
  });
  await m.operator("calendar.setCutoff", { cutoff: "lof.nav", time: "20:00", effectiveFrom: "2026-12-01" });
  await m.operator("funds.suspend", { fund: SH, reason: "示例原因" });
  await m.operator("funds.resume", { fund: SH });
  await m.call("a", "broker.accounts.link", { securitiesAccount: a1, fundAccount: fa });
  await m.give(a1, "600000", "900000");
  await m.give(a1, SH, "9000");
  await m.payIn("SHNG-B", "1234567.89");
  await m.exchangeTrade(SH, a1, b1, "300");
  await m.transfer("a", "broker", { kind: "to_off_exchange", fund: SH, account: a1, shares: "200", targetKeeper: "A" });
  await m.call("a", "distributor.dividendMethods.enter", { fund: SH, account: fa, method: "reinvest" });
  await m.operator("holdings.freeze", {
    account: a1,
    security: SH,
    quantity: "10",
    beneficiary: "secret court",
    documentNo: "1",
  });
  await m.give(z1, SZ, "700");
  // A sale that is delivered a day late.
  await m.give(a2, SH, "1");
  await m.exchangeTrade(SH, a2, b1, "1");
  const lateSale = await m.freeze(a2, SH, "1");
  const dedicated = await m.openDedicatedAccount();
  await m.payIn("SHNP-A", "9000");
  await m.repurchaseTrade("initial", "secret-1", "5000");
  await m.announce("bonus", "10-08", "0.1");
  await m.operator("closingPrices.enter", { date: "2026-09-29", market: "SH", security: "600000", closingPrice: "10" });
  await m.operator("depositRates.set", { effectiveFrom: "2026-10-08", rate: "0.0035" });
  await m.scheduleConversion(SZ, "2026-10-20");
  // A conversion that has got this far would stop the dealing that the other rows need.
  await m.sql(`insert into conversion_adjustments (conversion_id, account_id, change, lots, lifted_holds, booked_at)
    select conversions.id, accounts.id, 0, '[]', '[]', '2026-09-29' from conversions, accounts where number = '${fd}'`);
  await m.sql(`insert into unconverted_holdings (account_id, fund_id, conversion_id, shares_before)
    select accounts.id, conversions.fund_id, conversions.id, 1 from conversions, accounts where number = '${fd}'`);
  await startEtfBusiness(m, etf);
  await m.admitMoneyEtf();
  await m.offer("cross_stock", { offeringStart: "2026-09-30", offeringEnd: "2026-09-30" });
  await m.steps("dcom", "contact");
  await m.approvedWith("m", "etf.dividend", { fund: ETFS.gold, recordDate: "2026-10-09", perTenShares: "1" }, [
    "announcement",
  ]);
  await m.operator("blockTrades.submit", {
    rows: [trade("T-1"), trade("T-2", { buyerAccount: q1 }), trade("T-3", { cycle: 3 })],
  });
  await m.order("a", "broker", { fund: SH, account: a1, amount: "7777" });
  await m.manager("dividends.announce", {
    fund: SZ,
    recordDate: "2026-10-09",
    perShare: "0.1",
    paymentDate: "2026-10-14",
  });
  await m.priceAndConfirm(SH, "2026-09-29", "1");

  await m.at("09-30 10:00");
  await m.operator("holdings.unfreeze", { holdNo: lateSale });
  await m.approved("b", "etf.disposal_declaration", { rows: [{ account: z2, security: ETFS.gold, quantity: "1" }] });
  await m.subscribe("1");
  await m.step("identity_check", { workbook: `账户名称,证件号码,深圳账户,上海账户\n客户1,DEMO-1,${z1},${a1}` });
  await m.at("10-08 10:00");
  await m.step("basket_deposit", { shenzhenFile: `账号,证券代码,数量\n${z1},000002,1` });
  await m.freeze(dedicated, "600000", "1");
  const fileId = await m.file("a", `type,fund,account,shares\nredemption,${SH},${a1},55\n`, "secret-orders.csv");
  await m.call("a", "broker.orders.upload", { fileId });
  const { jobId } = await m.call("a", "common.jobs.start", { path: "broker.orders.preview", input: { fileId } });
  await m.at("10-08 18:00");
  await m.call("m", "manager.funds.sendNav", { fund: SH, date: "2026-10-08", nav: "1" });

  await m.at("10-09 10:00");
  await m.order("a", "broker", { fund: SH, account: a2, amount: "8888" });
  await m.order("d", "distributor", { fund: SH, account: fd, amount: "9999" });
  await m.call("b", "broker.blockTrades.declareNonSettlement", {
    tradeNo: "T-3",
    account: b1,
    security: "600000",
    quantity: "100000",
  });
  const agency = { agent: "B", exchangeProof: await m.file("q", "secret paper", "secret-proof.txt") };
  await m.approved("q", "block.own_name", { reason: "secret reason" });
  const { id } = await m.apply("q", "block.settlement_agent", agency);
  await m.call("b", "common.applications.cosign", { id });
  await m.operator("applications.approve", { id });
  await m.apply("q", "block.settlement_agent", { ...agency, agent: "C" });
  await m.call("d", "distributor.files.send", {
    fileId: await m.file(
      "d",
      jrtFile("D", "2026-10-09", "03", [{ BusinessCode: "024", FundCode: SH, TAAccountID: fd, ApplicationVol: "1" }]),
    ),
  });
  await m.at("10-09 18:00");
  await m.manager("funds.sendNav", { fund: SH, date: "2026-10-09", nav: "1" });
  await m.at("10-12 10:00");
  await m.approvedWith("a", "repurchase.release", { contractNo: "secret-1" });
  await m.operator("blockTrades.enter", trade("T-4", { tradeDate: "2026-10-09", cycle: 3 }));
  await m.order("a", "broker", { fund: SH, account: a1, shares: "66" });
  await m.manager("etfAgency.enter", {
    fund: etf,
    participant: "A",
    kind: "EFXC",
    direction: "collect",
    amount: "3131.31",
  });
  await m.sql(`insert into cash_differences select etf_id, trade_date, 1 from etf_orders order by id limit 1;
    insert into agency_waivers (manager_org_id, order_no, kind, amount, at)
      select manager_org_id, order_no, 'EFTB', 1, placed_at from etf_orders order by id limit 1;
    insert into other_results (kind, org_id, participant_org_id, cash_account_id, account, at)
      select 'returned', org_id, participant_org_id, cash_account_id, account, placed_at from etf_orders order by id limit 1`);
  // The offering is a day short of its RG file.
  await m.sql(`insert into offline_shares (etf_id, manager_org_id, method, account_id, account, sub_account, holder_name, id_number, shares)
    select etf_id, manager_org_id, 'basket', account_id, account, sub_account, '客户1', 'DEMO-1', 1 from subscribed_parcels`);
  await m.call("a", "common.inbox.markRead");
  await m.call("a", "common.tokens.create", { name: "secret token", scopes: ["read"] });
  await logIn(m.db, "a", "jiesuan-demo");
  await m.call("a", "common.users.setFourEyes", { kinds: ["cash"] });
  await m.call("a.maker", "broker.cash.payIn", { account: "OF-A", amount: "4242.42" });

  const orderNos = [
    ...(await m.rows("operator", "operator.etfOrders.list")),
    ...(await m.rows("operator", "operator.orders.list")),
  ].map((order) => order.orderNo);
  await m.operator("calendar.setClosure", { date: "2026-12-30", closed: true });
  return {
    m,
    orderNos,
    jobId,
    fileIds: [fileId, agency.exchangeProof],
    /** Each belongs to some firm other than X. */
    secrets: [
      a1,
      a2,
      b1,
      q1,
      z1,
      fa,
      fd,
      ...orderNos,
      "客户1",
      "DEMO-",
      "SHNG-",
      "OF-A",
      "FUND-",
      "T-1",
      "T-3",
      "secret",
      "示例Q",
      "a.maker",
      "10001",
      "1234567.89",
      "4242.42",
      "3131.31",
      z2,
    ],
  };
}
