import { expect, test } from "vitest";
import { a1, b1, fa, SH, SZ, z1 } from "@/test/base-market";
import { codeOf, openMarket, refusal } from "@/test/market";

const redeemBought = (m, shares) =>
  m.order("a", "broker", { fund: SH, account: a1, shares, sharesFrom: "todays_purchase" });

const statusOf = async (m, orderNo) => (await m.orderRow(orderNo)).status;

async function withSeller() {
  const m = await openMarket();
  await m.give(b1, SH, "5000");
  for (const reserve of ["SHA-A", "SHA-B", `FUND-${SH}`]) await m.payIn(reserve, "10000");
  return m;
}

test("§5.2 a Shanghai purchase is redeemed the same day, though its trade arrives after the close", async () => {
  const m = await withSeller();
  const order = { type: "redemption", fund: SH, account: a1, shares: "1000" };
  const refused = await refusal(m.call("a", "broker.orders.enter", order));
  expect([refused.code, refused.message.en]).toEqual([
    "INSUFFICIENT_SHARES",
    expect.stringContaining("Today's purchase"),
  ]);
  const { working } = await m.call("a", "broker.orders.estimate", { ...order, sharesFrom: "todays_purchase" });
  expect(working).toMatchObject({ shares: "1000", fee: "15.00" });

  const fileId = await m.file("a", `业务类型,基金代码,账号,份额,份额来源\n赎回,${SH},${a1},1000,当日买入\n`);
  await m.call("a", "broker.orders.upload", { fileId });
  await m.at("09-29 15:30");
  await m.exchangeTrade(SH, b1, a1, "1200");
  await m.priceAndConfirm(SH, "2026-09-29", "1");
  await m.at("09-30 12:00");
  expect([await m.rows("a", "broker.orders.confirmations"), await m.holding(a1, SH)]).toMatchObject([
    [{ status: "registered", shares: "1000", fee: "15.00", cashAmount: "985.00" }],
    "200",
  ]);
});

test("with no trade, or one that is removed again, it ends invalid and the broker is told", async () => {
  const m = await withSeller();
  const orderNo = await redeemBought(m, "1000");
  await m.exchangeTrade(SH, b1, a1, "1000");
  await m.operator("trading.remove", { market: "SH", tradeNo: "X1" });
  await m.at("09-29 17:00");
  expect(await m.orderRow(orderNo)).toMatchObject({
    status: "invalid",
    reason: { en: expect.stringContaining("1,000") },
  });
  expect(await m.inbox("a")).toContain("1 redemption found invalid");
  expect(await m.dbf("a", "broker.dayFiles.jsmx", "2026-09-29")).toMatchObject([{ YWLX: "643", SL: "0" }]);
  expect([await m.rows("m", "manager.orders.list"), await m.openExceptions()]).toEqual([[], []]);
});

test("it takes only what sales, transfers and other redemptions leave, even later ones", async () => {
  const m = await withSeller();
  await m.give(a1, SH, "600");
  await m.link(a1, fa);
  const tooLarge = await redeemBought(m, "301");
  const fitting = await redeemBought(m, "300");
  const nothingLeft = await redeemBought(m, "1");
  const plain = await m.order("a", "broker", { fund: SH, account: a1, shares: "200" });
  await m.transfer("a", "broker", { kind: "to_off_exchange", fund: SH, account: a1, shares: "200", targetKeeper: "A" });
  await m.at("09-29 15:30");
  await m.exchangeTrade(SH, a1, b1, "200");
  await m.exchangeTrade(SH, b1, a1, "300");
  await m.at("09-29 17:00");
  const statuses = [];
  for (const orderNo of [tooLarge, fitting, nothingLeft, plain]) statuses.push(await statusOf(m, orderNo));
  expect(statuses).toEqual(["invalid", "awaiting_nav", "invalid", "awaiting_nav"]);
  expect([await m.rows("a", "broker.transfers.list"), await m.openExceptions()]).toMatchObject([
    [{ status: "in_transit" }],
    [],
  ]);
});

test("no other order may rest on today's purchase", async () => {
  const m = await openMarket();
  const sharesFrom = "todays_purchase";
  expect([
    await codeOf(m.order("a", "broker", { fund: SZ, account: z1, shares: "1", sharesFrom })),
    await codeOf(m.order("a", "distributor", { fund: SH, account: fa, shares: "1", sharesFrom })),
    await codeOf(m.order("a", "broker", { fund: SH, account: a1, amount: "1000", sharesFrom })),
  ]).toEqual(Array(3).fill("SAME_DAY_NOT_ALLOWED"));
});
