import { randomUUID } from "node:crypto";
import { sql } from "drizzle-orm";
import postgres from "postgres";
import { expect, inject, onTestFinished } from "vitest";
import { connect, depositoryTransaction, disconnect } from "@/db/client";
import { Refusal } from "@/lib/refusal";
import { callProcedure } from "@/server/api/call";
import { serveDownload } from "@/server/api/downloads";
import { findOperation } from "@/server/api/router";
import { verifyDatabase } from "@/server/desk/verification";
import { actorByLogin } from "@/server/platform/access/actors";
import { a1, b1, distributors, q1, terms } from "./base-market";
import { readWithSheetJs } from "./independent-dbf";

/** A database of this test's own, copied from a template and dropped afterwards. */
export async function freshDatabase(template = "empty") {
  const server = inject("postgresUrl");
  const name = `test_${randomUUID().replaceAll("-", "")}`;
  const admin = postgres(server, { max: 1, onnotice: () => {} });
  await admin.unsafe(`create database ${name} template ${template} strategy file_copy`);
  const url = server.replace(/\w+$/, name);
  const db = connect(url);
  onTestFinished(async () => {
    await disconnect(db);
    await admin.unsafe(`drop database ${name} with (force)`);
    await admin.end();
  });
  return { db, url };
}

/** The refusal that a call ends in. It fails the test if the call succeeds. */
export const refusal = (call) =>
  call.then(
    (answer) => expect.unreachable(`Expected a refusal, and got ${JSON.stringify(answer)}`),
    (error) => (error instanceof Refusal ? error.detail : Promise.reject(error)),
  );

export const codeOf = async (call) => (await refusal(call)).code;

export const REPURCHASE_PAPERS = [
  "applicationLetter",
  "accountForm",
  "businessLicence",
  "contactIdentity",
  "authorisation",
];

/** Drives the real routers, as named users. */
export class Market {
  /** Trades are numbered in turn, because their numbers decide their order, and a seeded test must repeat. */
  exchangeTrades = 0;

  constructor(readonly db) {}

  async context(login) {
    const actor = await depositoryTransaction(this.db, "read", (tx) => actorByLogin(tx, login));
    return { db: this.db, userId: actor?.userId };
  }

  /** A command's result, or its outcome where it waits for a checker. */
  async call(login, path, input = {}) {
    const isCommand = findOperation(path).type === "mutation";
    const answer = await callProcedure(
      await this.context(login),
      path,
      isCommand ? { requestId: randomUUID(), ...input } : input,
    );
    return isCommand && answer.status === "done" ? answer.result : answer;
  }

  operator(path, input = {}) {
    return this.call("operator", `operator.${path}`, input);
  }

  manager(path, input = {}) {
    return this.call("m", `manager.${path}`, input);
  }

  async rows(login, path, filters = {}) {
    return (await this.call(login, path, { filters, pageSize: 500, reveal: true })).rows;
  }

  async download(login, path, parameters = {}) {
    return serveDownload(await this.context(login), path, new URLSearchParams(parameters));
  }

  /** As the owner of the tables, past every router. */
  sql(text) {
    return depositoryTransaction(this.db, "write", async (tx) => [...(await tx.execute(sql.raw(text)))]);
  }

  /** `at("10-08 16:00")`, in 2026 unless the year is given. */
  at(moment) {
    return this.operator("day.advanceClock", { to: /^\d{4}/.test(moment) ? moment : `2026-${moment}` });
  }

  /** To the end of a day, past idle weeks and without running their steps. */
  skipTo(date) {
    return this.sql(`update installation set sandbox_now = '${date} 23:30', caught_up_to = '${date} 23:30'`);
  }

  payIn(account, amount) {
    return this.operator("cash.payIn", { account, amount });
  }

  give(account, security, quantity, registeredOn = "2025-01-06") {
    return this.operator("openingLots.enter", { account, security, quantity, registeredOn });
  }

  async cash(account) {
    return (await this.rows("operator", "operator.cash.accounts", { account }))[0].balance;
  }

  async holding(account, security) {
    return (await this.rows("operator", "operator.holdings.list", { account, security }))[0]?.quantity ?? "0";
  }

  async lots(account, security) {
    return (await this.rows("operator", "operator.holdings.lots", { account, security })).map((lot) => [
      lot.registeredOn,
      lot.quantity,
    ]);
  }

  async inbox(login) {
    return (await this.rows(login, "common.inbox.list")).map(({ message }) => message.en).join("\n");
  }

  async openExceptions() {
    return (await this.rows("operator", "operator.exceptions.list", { status: "unresolved" })).map(({ code }) => code);
  }

  async file(login, content, name = "file.csv") {
    return (await this.call(login, "common.files.store", { name, content: Buffer.from(content).toString("base64") }))
      .fileId;
  }

  apply(login, form, data) {
    return this.call(login, "common.applications.submit", { form, data });
  }

  async approved(login, form, data) {
    return this.operator("applications.approve", { id: (await this.apply(login, form, data)).id });
  }

  async cashAccountApplication() {
    const paper = await this.file("q", "paper");
    return {
      contactName: "结算岗",
      telephone: "021-00000000",
      mobile: "100-0000-0000",
      address: "示例路 1 号",
      postcode: "200000",
      email: "q@example.com",
      securitiesAccount: q1,
      bearsLiability: true,
      followsRules: true,
      ownsCash: true,
      exchangeProof: paper,
      businessLicence: paper,
      propAgreement: paper,
    };
  }

  async admitInvestor() {
    await this.approved("q", "block.cash_account", await this.cashAccountApplication());
  }

  setUpFund(data) {
    return this.approved("m", "lof.setup", fundFiling(data));
  }

  async order(login, role, order) {
    return (
      await this.call(login, `${role}.orders.enter`, { type: order.amount ? "purchase" : "redemption", ...order })
    ).orderNos[0];
  }

  async orderRow(orderNo) {
    const [listed] = await this.rows("operator", "operator.orders.list", { orderNo });
    const [confirmed] = await this.rows("operator", "operator.orders.confirmations", { orderNo });
    return { ...listed, ...confirmed };
  }

  /** Sends a day's NAV that evening, and confirms its orders in full, after any answers given here. */
  async priceAndConfirm(fund, date, nav, answers = []) {
    await this.at(`${date} 18:00`);
    await this.call("m", "manager.funds.sendNav", { fund, date, nav });
    await this.call("m", "manager.confirmations.confirmRest", { fund, applicationDate: date });
    if (answers.length > 0) await this.call("m", "manager.confirmations.submit", { rows: answers });
  }

  async today() {
    return (await this.call("operator", "common.session")).now.slice(0, 10);
  }

  /** An exchange trade of today, in the market of its accounts. */
  async exchangeTrade(security, sellerAccount, buyerAccount, quantity, price = "1") {
    const market = /^\d/.test(sellerAccount) ? "SZ" : "SH";
    return this.operator("trading.enter", {
      tradeDate: await this.today(),
      market,
      tradeNo: `X${++this.exchangeTrades}`,
      security,
      sellerAccount,
      buyerAccount,
      quantity,
      price,
    });
  }

  async transfer(login, role, transfer) {
    return (await this.call(login, `${role}.transfers.enter`, transfer)).orderNos[0];
  }

  link(securitiesAccount, fundAccount) {
    return this.operator("accounts.link", { securitiesAccount, fundAccount });
  }

  /** Files a form with a paper for each of `documents`, and has it approved. */
  async approvedWith(login, form, data, documents = ["evidence"]) {
    const paper = await this.file(login, "paper");
    return this.approved(login, form, { ...data, ...Object.fromEntries(documents.map((name) => [name, paper])) });
  }

  /** Returns the number of A's new dedicated account. */
  async openDedicatedAccount() {
    await this.approvedWith(
      "a",
      "repurchase.dedicated_account",
      { idNumber: "DEMO-A", hasPermission: true },
      REPURCHASE_PAPERS,
    );
    return (await this.call("a", "broker.repurchase.account")).account;
  }

  async repurchaseTrade(type, contractNo, amount, more = {}) {
    const terms = type === "initial" && { account: a1, security: "600000", quantity: "1000", dueDate: "2026-11-20" };
    return this.operator("repurchase.enter", {
      type,
      tradeDate: await this.today(),
      tradeNo: `${type[0]}${contractNo}`,
      contractNo,
      amount,
      ...terms,
      ...more,
    });
  }

  announce(kind, recordDate, perShare, more = {}) {
    return this.operator("corporateActions.announce", {
      market: "SH",
      security: "600000",
      kind,
      recordDate: `2026-${recordDate}`,
      perShare,
      ...more,
    });
  }

  async freeze(account, security, quantity) {
    return (
      await this.operator("holdings.freeze", {
        account,
        security,
        quantity,
        beneficiary: "示例法院",
        documentNo: "示例执 1 号",
      })
    ).holdNo;
  }

  /** A day-end file's records, as another program reads its DBF. */
  async dbf(login, path, date = undefined) {
    const response = await this.download(login, path, { format: "dbf", input: JSON.stringify({ to: date }) });
    return response.ok
      ? readWithSheetJs(Buffer.from(await response.arrayBuffer()))
      : (await response.json()).refusal.code;
  }

  scheduleConversion(fund, baseDay) {
    return this.approvedWith("m", "lof.conversion", { fund, baseDay }, [
      "businessLicence",
      "announcement",
      "authorisation",
      "contactIdentity",
    ]);
  }

  async brokenChecks() {
    const { checks } = await verifyDatabase(this.db);
    return checks.filter(({ ok }) => !ok).map(({ key }) => key);
  }
}

export const fundFiling = (data) => ({
  market: "SH",
  code: "501999",
  name: "示例基金二",
  shortName: "示例二",
  distributors,
  ...terms,
  ...data,
});

/** What a filing needs to be an offering, from Thursday 10-08 to Friday 10-09. */
export const offeringTerms = {
  offeringStart: "2026-10-08",
  offeringEnd: "2026-10-09",
  subscriptionFees: [
    { fromAmount: "0", rate: "0.01" },
    { fromAmount: "1000000", fixedFee: "500" },
  ],
  interestRate: "0.036",
};

/** "accepted", or the code of the refusal. */
export const outcomeOf = (call) =>
  call.then(
    () => "accepted",
    (error) => (error instanceof Refusal ? error.detail.code : Promise.reject(error)),
  );

export const trade = (tradeNo, changes = {}) => ({
  tradeDate: "2026-09-29",
  tradeNo,
  security: "600000",
  sellerAccount: a1,
  buyerAccount: b1,
  quantity: "100000",
  price: "10",
  commission: "0",
  initiator: "seller",
  cycle: 1,
  ...changes,
});

/** The base market. Whatever the test does to it, its ledger must still verify at the end. */
export async function openMarket({ template = "market", verify = true } = {}) {
  const market = new Market((await freshDatabase(template)).db);
  if (verify) onTestFinished(async () => expect(await market.brokenChecks()).toEqual([]));
  return market;
}
