import fc from "fast-check";
import { expect, test } from "vitest";
import { a1, a2, b1, fa, fd, q1, SH } from "./base-market";
import { openMarket, trade } from "./market";

// The models here share no code with the product: plain integers, in fen and in hundredths of a share.

const halfUp = (numerator, denominator) => (2n * numerator + denominator) / (2n * denominator);
const decimal = (value, places) =>
  `${value / 10n ** BigInt(places)}.${String(value % 10n ** BigInt(places)).padStart(places, "0")}`;
const hundredths = (text) => BigInt(text.includes(".") ? text.replace(".", "") : `${text}00`);
const draw = (arbitrary, seed) => fc.sample(arbitrary, { seed, numRuns: 1, unbiased: true })[0];
const many = (arbitrary, length) => fc.array(arbitrary, { minLength: length, maxLength: length });
const total = (values) => Object.values(values).reduce((sum, value) => sum + value, 0n);

async function read(keys, figureOf) {
  const figures = {};
  for (const key of keys) figures[key] = hundredths(await figureOf(key));
  return figures;
}

const CASH_OF = { [a1]: "SHNG-A", [a2]: "SHNG-A", [b1]: "SHNG-B", [q1]: "SHNG-Q" };

const randomTrades = many(
  fc.record({
    parties: fc.shuffledSubarray(Object.keys(CASH_OF), { minLength: 2, maxLength: 2 }),
    quantity: fc.bigInt(1n, 60_000n),
    mills: fc.bigInt(5_000n, 20_000n),
    commission: fc.bigInt(0n, 500n),
    sellerInitiates: fc.boolean(),
    cycle: fc.integer({ min: 1, max: 5 }),
  }),
  150,
);

test.each([7, 42, 2026])(
  "seed %i: random block trades settle as a simple model says, and conserve cash and shares",
  async (seed) => {
    const trades = draw(randomTrades, seed).map((drawn, index) => ({ ...drawn, no: index + 1 }));
    const cash = { "SHNG-A": 100_000_000n, "SHNG-B": 80_000_000n, "SHNG-Q": 60_000_000n };
    const shares = Object.fromEntries(Object.keys(CASH_OF).map((account) => [account, 8_000_000n]));
    const m = await openMarket();
    await m.admitInvestor();
    for (const [account, fen] of Object.entries(cash)) await m.payIn(account, decimal(fen, 2));
    for (const account of Object.keys(shares)) await m.give(account, "600000", "80000");
    const rows = trades.map(({ no, parties, quantity, mills, commission, sellerInitiates, cycle }) =>
      trade(String(no), {
        sellerAccount: parties[0],
        buyerAccount: parties[1],
        quantity: String(quantity),
        price: decimal(mills, 3),
        commission: decimal(commission, 2),
        initiator: sellerInitiates ? "seller" : "buyer",
        cycle,
      }),
    );
    await m.operator("blockTrades.submit", { rows: rows.reverse() });
    await m.at("10-13 23:00");

    const settled = [];
    for (const { no, parties, quantity, mills, commission, sellerInitiates } of trades.toSorted(
      (a, b) => a.cycle - b.cycle,
    )) {
      const [seller, buyer] = parties;
      const amount = halfUp(quantity * mills, 10n);
      const fee = (perHundredMillion) => halfUp(amount * perHundredMillion, 100_000_000n);
      const charges = fee(1000n) + fee(900n) + fee(2387n) + fee(2000n);
      const toSeller = sellerInitiates ? commission : -commission;
      if (cash[CASH_OF[buyer]] < amount + charges + toSeller || shares[seller] < quantity * 100n) continue;
      cash[CASH_OF[buyer]] -= amount + charges + toSeller;
      cash[CASH_OF[seller]] += amount - charges - fee(50_000n) + toSeller;
      shares[seller] -= quantity * 100n;
      shares[buyer] += quantity * 100n;
      settled.push(String(no));
    }

    expect(settled.length).toBeGreaterThan(20);
    expect(settled.length).toBeLessThan(140);
    expect(
      (await m.rows("operator", "operator.blockTrades.list", { status: "settled" })).map((row) => row.tradeNo).sort(),
    ).toEqual(settled.sort());
    const actualCash = await read(Object.keys(cash), (account) => m.cash(account));
    const actualShares = await read(Object.keys(shares), (account) => m.holding(account, "600000"));
    expect([actualCash, actualShares]).toEqual([cash, shares]);
    const [fees] = await m.sql(
      "select balance from balances join accounts on id = account_id where number = 'DEPOSITORY-FEES'",
    );
    expect([total(actualCash) + hundredths(fees.balance), total(actualShares)]).toEqual([240_000_000n, 32_000_000n]);
  },
);

const SELLERS = {
  [a1]: ["a", "broker", "OF-A"],
  [b1]: ["b", "broker", "OF-B"],
  [fa]: ["a", "distributor", "OF-A"],
  [fd]: ["d", "distributor", "OF-D"],
};
const DAYS = ["2026-09-29", "2026-09-30", "2026-10-08", "2026-10-09", "2026-10-12", "2026-10-13"];

const randomDays = many(
  fc.record({
    nav: fc.bigInt(8_000n, 16_000n),
    orders: many(
      fc.record({
        account: fc.constantFrom(...Object.keys(SELLERS)),
        buys: fc.boolean(),
        size: fc.bigInt(100_000n, 900_000n),
        percent: fc.constantFrom(100n, 100n, 100n, 37n, 0n),
      }),
      12,
    ),
  }),
  DAYS.length - 1,
);

const isOnExchange = (account) => SELLERS[account][1] === "broker";
const whole = (account, value) => (isOnExchange(account) ? value - (value % 100n) : value);

/** Returns the cash that the order moves to its participant. */
function modelOrder(lots, { account, buys, size, percent }, nav, confirmedOn) {
  const worth = (shares) => halfUp(shares * nav, 10_000n);
  if (buys) {
    const amount = halfUp(size * percent, 100n);
    const net = amount - halfUp(amount * 12n, 1012n);
    const shares = whole(account, halfUp(net * 10_000n, nav));
    lots.push({ date: confirmedOn, shares, bought: true });
    return isOnExchange(account) && net > worth(shares) ? net - worth(shares) - amount : -amount;
  }
  const confirmed = isOnExchange(account) ? whole(account, (size * percent) / 100n) : halfUp(size * percent, 100n);
  let left = confirmed;
  let proceeds = isOnExchange(account) ? worth(confirmed) : 0n;
  for (const lot of lots) {
    // biome-ignore lint/complexity/useMathMinMax: these are bigints, which Math.min does not take
    const taken = left < lot.shares ? left : lot.shares;
    const days = (Date.parse(confirmedOn) - Date.parse(lot.date)) / 86_400_000;
    proceeds +=
      (isOnExchange(account) ? 0n : worth(taken)) -
      halfUp(taken * nav * (days < 7 ? 150n : days < 365 ? 50n : 25n), 100_000_000n);
    lot.shares -= taken;
    left -= taken;
  }
  return proceeds;
}

test.each([7, 42, 2026])("seed %i: random fund dealing registers and pays as a simple model says", async (seed) => {
  const m = await openMarket();
  const cash = Object.fromEntries(["OF-A", "OF-B", "OF-D", `FUND-${SH}`].map((account) => [account, 100_000_000n]));
  const lots = {};
  for (const account of Object.keys(cash)) await m.payIn(account, "1000000");
  for (const account of Object.keys(SELLERS)) {
    lots[account] = ["2025-06-03", "2026-09-25"].map((date) => ({ date, shares: 500_000n }));
    for (const { date } of lots[account]) await m.give(account, SH, "5000", date);
  }

  for (const [index, { nav, orders }] of draw(randomDays, seed).entries()) {
    const date = DAYS[index];
    await m.at(`${date} 13:00`);
    const usable = Object.fromEntries(
      Object.entries(lots).map(([account, own]) => [
        account,
        total(own.filter((lot) => !lot.bought || lot.date < date).map((lot) => lot.shares)),
      ]),
    );
    const answers = [];
    for (const drawn of orders) {
      const order = { ...drawn, size: whole(drawn.account, drawn.size) };
      const { account, buys, size, percent } = order;
      const [login, role, reserve] = SELLERS[account];
      const orderNo = await m
        .order(login, role, { fund: SH, account, [buys ? "amount" : "shares"]: decimal(size, 2) })
        .catch((error) => error.detail.code);
      expect(orderNo).toMatch(buys || size <= usable[account] ? /^L\d+$/ : /^INSUFFICIENT_SHARES$/);
      if (!orderNo.startsWith("L")) continue;
      if (!buys) usable[account] -= size;
      answers.push({ orderNo, result: "partial", ratio: decimal(percent, 2) });
      const moved = modelOrder(lots[account], order, nav, DAYS[index + 1]);
      cash[reserve] += moved;
      cash[`FUND-${SH}`] -= moved;
    }
    await m.priceAndConfirm(SH, date, decimal(nav, 4), answers);
  }
  await m.at("10-16 23:00");

  expect(await read(Object.keys(cash), (account) => m.cash(account))).toEqual(cash);
  for (const [account, own] of Object.entries(lots)) {
    const actual = (await m.lots(account, SH)).map(([date, shares]) => [date, hundredths(shares)]);
    expect(actual).toEqual(own.filter((lot) => lot.shares > 0n).map((lot) => [lot.date, lot.shares]));
  }
  expect(await m.openExceptions()).toEqual([]);
});
