import postgres from "postgres";
import { expect, onTestFinished, test } from "vitest";
import { applyMigrations, migrateDatabase } from "@/db/migrate";
import { describe as describeFields } from "@/server/platform/validation/schema";
import { intakes } from "@/server/rulebooks";
import { a1, a2, b1, fd, SH } from "@/test/base-market";
import { codeOf, freshDatabase, openMarket, refusal, trade } from "@/test/market";

/** Returns a function that uploads these rows, each time as a newly stored file. */
function uploader(m, login, path, rows) {
  const csv = [Object.keys(rows[0]), ...rows.map(Object.values)].map((cells) => cells.join(",")).join("\n");
  return async () => m.call(login, `${path}.upload`, { fileId: await m.file(login, csv) });
}

test("no kind of upload advises a reference that its rows cannot have", () => {
  const advising = intakes.filter(({ repeats }) => repeats?.advice?.en.includes("reference"));
  const lacking = advising.filter(({ row }) => !describeFields(row).some(({ name }) => name === "reference"));
  expect([advising.length > 0, lacking.map(({ key }) => key)]).toEqual([true, []]);
});

test("a file that sets a state can set it back", async () => {
  const m = await openMarket();
  const method = (name) => uploader(m, "d", "distributor.dividendMethods", [{ fund: SH, account: fd, method: name }])();
  for (const name of ["reinvest", "cash", "reinvest"]) await method(name);
  expect(await m.sql("select method from dividend_choices")).toEqual([{ method: "reinvest" }]);

  const close = { date: "2026-09-28", market: "SH", security: "600000" };
  for (const closingPrice of ["10.05", "10.06", "10.05"])
    await uploader(m, "operator", "operator.closingPrices", [{ ...close, closingPrice }])();
  const [{ price }] = await m.sql("select price from closing_prices");
  expect(Number(price)).toBe(10.05);
});

test("a file of orders is refused while any of them stands, whatever else was ordered with it", async () => {
  const m = await openMarket();
  const rows = ["1000", "2000"].map((amount) => ({ type: "purchase", fund: SH, account: a1, amount }));
  const upload = uploader(m, "a", "broker.orders", rows);
  await upload();
  const [first, second] = await m.rows("a", "broker.orders.list");
  await m.order("a", "broker", { fund: SH, account: a2, amount: "3000" });
  expect((await refusal(upload())).message.en).toContain("give them new references");

  await m.call("a", "broker.orders.cancel", { orderNo: first.orderNo });
  const { code, message } = await refusal(upload());
  expect([code, message.en]).toEqual(["FILE_ALREADY_SENT", expect.stringContaining("1 of its 2 rows")]);

  await m.call("a", "broker.orders.cancel", { orderNo: second.orderNo });
  await upload();
  expect(await codeOf(upload())).toBe("FILE_ALREADY_SENT");
  expect(await m.rows("a", "broker.orders.list", { status: "accepted" })).toHaveLength(3);
});

test("an order that failed may be sent again, and one that was registered may not", async () => {
  const m = await openMarket();
  const [failing, passing] = ["1000", "2000"].map((amount) =>
    uploader(m, "a", "broker.orders", [{ type: "purchase", fund: SH, account: a1, amount }]),
  );
  await failing();
  const [{ orderNo }] = await m.rows("a", "broker.orders.list");
  await passing();
  await m.priceAndConfirm(SH, "2026-09-29", "1", [{ orderNo, result: "fail" }]);
  await m.at("09-30 13:30");
  await failing();
  expect(await codeOf(passing())).toBe("FILE_ALREADY_SENT");
});

test("a file of transfers is taken again once they are cancelled", async () => {
  const m = await openMarket();
  await m.link(a2, fd);
  await m.give(fd, SH, "1000");
  const upload = uploader(m, "d", "distributor.transfers", [
    { kind: "to_on_exchange", fund: SH, account: fd, shares: "100", targetSubAccount: "10001" },
  ]);
  await upload();
  expect(await codeOf(upload())).toBe("FILE_ALREADY_SENT");
  const [{ orderNo }] = await m.rows("d", "distributor.transfers.list");
  await m.call("d", "distributor.transfers.cancel", { orderNo });
  await upload();
  expect(await m.rows("d", "distributor.transfers.list", { status: "accepted" })).toHaveLength(1);
});

test("a file of trades is refused for the rows that stand, and taken once all are removed", async () => {
  const m = await openMarket();
  await m.give(a1, "600000", "1000");
  const common = { tradeDate: "2026-09-29", market: "SH", security: "600000", sellerAccount: a1, buyerAccount: b1 };
  const rows = ["1", "2"].map((tradeNo) => ({ ...common, tradeNo, quantity: "500", price: "10" }));
  const upload = uploader(m, "operator", "operator.trading", rows);
  await upload();
  expect(await codeOf(upload())).toBe("FILE_ALREADY_SENT");
  await m.operator("trading.remove", { market: "SH", tradeNo: "1" });
  expect((await refusal(upload())).problems).toMatchObject([{ row: 3, code: "DUPLICATE" }]);
  await m.operator("trading.remove", { market: "SH", tradeNo: "2" });
  await upload();
  expect(await codeOf(upload())).toBe("FILE_ALREADY_SENT");
});

test("every other kind whose rows have a key refuses a double send as a whole", async () => {
  const m = await openMarket();
  await m.openDedicatedAccount();
  await m.give(a1, "600000", "200000");
  const holder = { holderName: "客户9", idNumber: "DEMO-9" };
  const contract = { account: a1, security: "600000", quantity: "1000", dueDate: "2026-11-20", amount: "5000" };
  for (const [login, path, row] of [
    ["operator", "operator.securities", { market: "SH", code: "600001", name: "示例二", product: "stock" }],
    ["operator", "operator.accounts", { account: "A100000009", ...holder, keeper: "A" }],
    ["d", "distributor.accounts", { account: "990000000009", ...holder }],
    ["operator", "operator.openingCash", { account: "OF-D", amount: "100" }],
    ["operator", "operator.blockTrades", trade("1")],
    [
      "operator",
      "operator.repurchase",
      { type: "initial", tradeDate: "2026-09-29", tradeNo: "1", contractNo: "C1", ...contract },
    ],
  ]) {
    const upload = uploader(m, login, path, [row]);
    await upload();
    const { code, message } = await refusal(upload());
    expect([path, code, message.en]).toEqual([path, "FILE_ALREADY_SENT", expect.not.stringContaining("reference")]);
  }
});

test("an upgrade gives an earlier upload the orders of its firm and moment", async () => {
  const { url } = await freshDatabase("template0");
  const client = postgres(url, { max: 1, onnotice: () => {} });
  onTestFinished(() => client.end());
  await client.begin((tx) => applyMigrations(tx, 7));
  await client.begin((tx) =>
    tx.unsafe(`set local session_replication_role = replica;
      insert into uploads (org_id, kind, fingerprint, file_id, rows, at)
      values (1, 'lof-orders', 'same', gen_random_uuid(), 1, '2026-09-29 10:00');
      insert into lof_orders (order_no, org_id, placed_at, manager_org_id, fund_id, kind, venue, account_id, account,
        sub_account, holder_name, participant_org_id, cash_account_id, application_date, by_shares, applied, discount, status)
      select order_no, org_id, placed_at::timestamp, 3, 1, 'purchase', 'on-exchange', 100, 'A1', '', 'name', 1, 101,
        '2026-09-29', false, 1000, 1, 'accepted'
      from (values ('L1', 1, '2026-09-29 10:00'), ('L2', 1, '2026-09-29 10:01'), ('L3', 2, '2026-09-29 10:00'))
        as given (order_no, org_id, placed_at)`),
  );
  await migrateDatabase(url);
  expect(await client`select to_json(booked) as booked from uploads`).toEqual([{ booked: ["L1"] }]);
});
