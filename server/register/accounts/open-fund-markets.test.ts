import postgres from "postgres";
import { expect, test } from "vitest";
import { applyMigrations, migrateDatabase } from "@/db/migrate";
import { a1, fa, fd, SH, SZ, z1 } from "@/test/base-market";
import { jrtFile } from "@/test/jrt-file";
import { codeOf, freshDatabase, openMarket, outcomeOf, refusal } from "@/test/market";

const marketsOf = async (m, account) =>
  (await m.rows("operator", "operator.accounts.list", { account })).map(({ fundMarket }) => fundMarket);

const purchase = (m, fund, account = fa, login = "a") =>
  m.order(login, "distributor", { fund, account, amount: "1000" });

const alsoKeptBy = (m, keeper, account, holder) =>
  m.operator("accounts.enter", { account, holderName: `客户${holder}`, idNumber: `DEMO-${holder}`, keeper });

test("§3.1.1 a link gives an open-fund account its market, and removing it frees an unused account", async () => {
  const m = await openMarket();
  expect(await marketsOf(m, fa)).toEqual([null]);
  await m.link(a1, fa);
  expect(await marketsOf(m, fa)).toEqual(["SH"]);
  expect(await refusal(purchase(m, SZ))).toMatchObject({ code: "WRONG_REGISTER", field: "account" });
  expect(await refusal(m.link(z1, fa))).toMatchObject({ code: "WRONG_REGISTER", field: "fundAccount" });

  await m.operator("accounts.unlink", { securitiesAccount: a1 });
  await m.link(z1, fa);
  await purchase(m, SZ);
  await m.operator("accounts.unlink", { securitiesAccount: z1 });
  expect(await marketsOf(m, fa)).toEqual(["SZ"]);
});

test("a first order gives the market wherever the number is kept, until its last order is cancelled", async () => {
  const m = await openMarket();
  const first = await purchase(m, SZ);
  await alsoKeptBy(m, "D", fa, 1);
  expect([await marketsOf(m, fa), await codeOf(purchase(m, SH, fa, "d"))]).toEqual([["SZ", "SZ"], "WRONG_REGISTER"]);

  const second = await purchase(m, SZ, fa, "d");
  await m.call("a", "distributor.orders.cancel", { orderNo: first });
  expect(await marketsOf(m, fa)).toEqual(["SZ", "SZ"]);
  await m.call("d", "distributor.orders.cancel", { orderNo: second });
  expect([await marketsOf(m, fa), await outcomeOf(purchase(m, SH))]).toEqual([[null, null], "accepted"]);
});

test("a batch counts its own earlier rows, and neither a refused batch nor an estimate gives a market", async () => {
  const m = await openMarket();
  const rows = [SH, SZ].map((fund) => ({ type: "purchase", fund, account: fa, amount: "1000" }));
  const { problems } = await refusal(m.call("a", "distributor.orders.submit", { rows }));
  await m.call("a", "distributor.orders.estimate", rows[0]);
  expect([problems, await marketsOf(m, fa)]).toMatchObject([[{ row: 2, code: "WRONG_REGISTER" }], [null]]);
});

test("a JR/T 0017 purchase in the other market is rejected", async () => {
  const m = await openMarket();
  await m.give(fd, SZ, "100");
  const record = { BusinessCode: "022", FundCode: SH, TAAccountID: fd, ApplicationAmount: "1000" };
  const send = async () =>
    m.call("d", "distributor.files.send", { fileId: await m.file("d", jrtFile("D", "2026-09-29", "03", [record])) });
  await send();
  expect(await m.rows("d", "distributor.orders.list")).toEqual([]);
  record.TAAccountID = "990000000003";
  await alsoKeptBy(m, "D", record.TAAccountID, 3);
  await send();
  expect(await marketsOf(m, record.TAAccountID)).toEqual(["SH"]);
});

test("a non-trade transfer goes only to an account of the fund's market", async () => {
  const m = await openMarket();
  await m.give(fa, SZ, "100");
  await m.give(fd, SH, "100");
  const unused = "990000000003";
  await alsoKeptBy(m, "D", unused, 3);
  const inherit = (targetAccount) =>
    m.approvedWith("a", "custody.non_trade_transfer", {
      cause: "inheritance",
      account: fa,
      security: SZ,
      quantity: "50",
      targetAccount,
    });
  expect(await codeOf(inherit(fd))).toBe("WRONG_REGISTER");
  await inherit(unused);
  expect(await marketsOf(m, unused)).toEqual(["SZ"]);
});

test("an account that holds both markets' funds can redeem and move all of them, and adds to its own only", async () => {
  const m = await openMarket();
  await m.give(fa, SH, "1000");
  await m.give(fa, SZ, "1000");
  await m.give(z1, SZ, "1000");
  await alsoKeptBy(m, "D", fa, 1);
  await m.link(z1, fa);
  const move = (role, kind, account, more) =>
    outcomeOf(m.transfer("a", role, { kind, fund: SZ, account, shares: "100", ...more }));
  expect([
    await marketsOf(m, fa),
    await outcomeOf(m.order("a", "distributor", { fund: SZ, account: fa, shares: "100" })),
    await move("distributor", "within_ta", fa, { targetKeeper: "D" }),
    await move("distributor", "to_on_exchange", fa),
    await move("broker", "to_off_exchange", z1, { targetKeeper: "A" }),
    await outcomeOf(purchase(m, SZ)),
    await outcomeOf(purchase(m, SH)),
  ]).toEqual([["SH", "SH"], "accepted", "accepted", "accepted", "WRONG_REGISTER", "WRONG_REGISTER", "accepted"]);
});

test("the other market's funds still earn, and their dividends are reinvested", async () => {
  const m = await openMarket();
  await m.give(fa, SH, "1000");
  await m.give(fa, SZ, "1000");
  await m.payIn(`FUND-${SZ}`, "100");
  await m.call("a", "distributor.dividendMethods.enter", { fund: SZ, account: fa, method: "reinvest" });
  const recordDate = "2026-10-09";
  await m.manager("dividends.announce", { fund: SZ, recordDate, perShare: "0.1", paymentDate: "2026-10-14" });
  await m.at("10-09 18:00");
  await m.manager("dividends.fund", { fund: SZ, recordDate, reinvestmentNav: "1" });
  await m.at("10-14 17:00");
  expect([await m.holding(fa, SZ), await marketsOf(m, fa)]).toEqual(["1100", ["SH"]]);
});

test("the upgrade gives each open-fund number the market of whatever came first", async () => {
  const { url } = await freshDatabase("template0");
  const client = postgres(url, { max: 1, onnotice: () => {} });
  await client.begin((tx) => applyMigrations(tx, 7));
  await client.unsafe(`
    insert into securities (id, market, code, name, product, par_value) overriding system value
      values (901, 'SH', '501888', '沪', 'fund', 1), (902, 'SZ', '169888', '深', 'fund', 1);
    insert into accounts (id, kind, market, number, sub_account, name) values
      (200, 'securities', 'SH', 'A100000001', '', '甲'), (201, 'securities', 'SH', 'A100000002', '', '乙'),
      (210, 'open_fund', null, 'linked', '', '甲'),
      (211, 'open_fund', null, 'held', '1', '乙'), (212, 'open_fund', null, 'held', '2', '乙'),
      (213, 'open_fund', null, 'unused', '', '丙'), (214, 'open_fund', null, 'ordered', '', '丁');
    insert into account_links values ('A100000001', 'linked', '2026-09-01'), ('A100000002', 'held', '2026-09-10');
    insert into entries (instruction_id, account_id, asset_id, amount, balance_after, kind, reference, at) values
      (1, 210, 902, 5, 5, 'lof.purchase', 'L1', '2026-09-02 12:00'),
      (2, 212, 902, 5, 5, 'lof.purchase', 'L2', '2026-09-02 12:00'),
      (3, 211, 901, 5, 5, 'lof.purchase', 'L3', '2026-09-03 12:00');
    insert into organisations (id, code, name, roles) overriding system value values (900, 'M', 'M', '{manager}');
    insert into funds (id, market, code, name, short_name, manager_org_id, cash_account_id) values
      (901, 'SH', '501888', '沪', '沪', 900, 200), (902, 'SZ', '169888', '深', '深', 900, 200);
    insert into lof_orders (order_no, org_id, manager_org_id, fund_id, kind, venue, account_id, account, sub_account,
        holder_name, participant_org_id, cash_account_id, application_date, placed_at, by_shares, applied, discount, status)
      select order_no, 900, 900, fund_id, 'purchase', 'off-exchange', account_id, account, '', '', 900, 200,
        '2026-09-29', placed_at::timestamp, false, 1000, 1, status
      from (values
        ('L4', 901, 213, 'unused', '2026-09-29 10:00', 'cancelled'),
        ('L5', 901, 214, 'ordered', '2026-09-29 10:00', 'cancelled'),
        ('L6', 902, 214, 'ordered', '2026-09-29 11:00', 'accepted'),
        ('L7', 901, 214, 'ordered', '2026-09-29 13:00', 'accepted')
      ) as placed (order_no, fund_id, account_id, account, placed_at, status)`);
  await migrateDatabase(url);
  const found = await client`select fund_market from accounts where id >= 200 order by id`.finally(() => client.end());
  expect(found.map((row) => row.fund_market)).toEqual([null, null, "SH", "SZ", "SZ", null, "SZ"]);
});
