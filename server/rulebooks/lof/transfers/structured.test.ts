import { expect, test } from "vitest";
import { a1, b1, SH } from "@/test/base-market";
import { codeOf, openMarket, outcomeOf } from "@/test/market";

const A = "502001";
const B = "502002";
const LOT = "50000";

async function structuredFund() {
  const m = await openMarket();
  await m.approved("m", "lof.structure", {
    fund: SH,
    aPercent: 40,
    aCode: A,
    aName: "示例A",
    bCode: B,
    bName: "示例B",
  });
  for (const code of [SH, A, B]) await m.give(b1, code, "9000000");
  await m.payIn("SHA-A", "9000000");
  await m.payIn("SHA-B", "9000000");
  return m;
}

/** A suitable client of its own, with a linked open-fund account. */
async function client(m, number) {
  const account = `A90000000${number}`;
  const fundAccount = `99900000000${number}`;
  const holder = { holderName: `客户${number}`, idNumber: `CELL-${number}`, keeper: "A" };
  await m.operator("accounts.submit", {
    rows: [
      { ...holder, account },
      { ...holder, account: fundAccount },
    ],
  });
  await m.link(account, fundAccount);
  await m.call("a", "broker.accounts.setSuitability", { account, suitable: true });
  return { account, fundAccount };
}

const restructure = (m, kind, account, shares = LOT) => m.transfer("a", "broker", { kind, fund: SH, account, shares });

const uses = {
  sell: (m, { account }) => m.exchangeTrade(SH, account, b1, LOT),
  redeem: (m, { account }) => m.order("a", "broker", { fund: SH, account, shares: LOT }),
  transfer: (m, { account }) =>
    m.transfer("a", "broker", { kind: "to_off_exchange", fund: SH, account, shares: LOT, targetKeeper: "A" }),
  split: (m, { account }) => restructure(m, "split", account),
  sellA: (m, { account }) => m.exchangeTrade(A, account, b1, "20000"),
  merge: (m, { account }) => restructure(m, "merge", account),
};

const forBoth = async (work) => [await work(A, "20000"), await work(B, "30000")];

const sources = {
  "parent, held": (m, { account }) => m.give(account, SH, LOT),
  "parent, bought": (m, { account }) => m.exchangeTrade(SH, b1, account, LOT),
  "parent, purchased": (m, { account }) => m.order("a", "broker", { fund: SH, account, amount: "50600" }),
  "parent, transferred in": async (m, { fundAccount }) => {
    await m.give(fundAccount, SH, LOT);
    await m.transfer("a", "distributor", { kind: "to_on_exchange", fund: SH, account: fundAccount, shares: LOT });
  },
  "parent, merged": async (m, { account }) => {
    await forBoth((code, shares) => m.give(account, code, shares));
    await restructure(m, "merge", account);
  },
  "sub-shares, held": (m, { account }) => forBoth((code, shares) => m.give(account, code, shares)),
  "sub-shares, bought": (m, { account }) => forBoth((code, shares) => m.exchangeTrade(code, b1, account, shares)),
  "sub-shares, split": async (m, { account }) => {
    await m.give(account, SH, LOT);
    await restructure(m, "split", account);
  },
};

test.each([
  ["parent, held", { sell: 0, redeem: 0, transfer: 0, split: 0 }],
  ["parent, bought", { sell: 1, redeem: 0, transfer: 0, split: 0 }],
  ["parent, purchased", { sell: 2, redeem: 2, transfer: 2, split: 2 }],
  ["parent, transferred in", { sell: 2, redeem: 2, transfer: 2, split: 2 }],
  ["parent, merged", { sell: 0, redeem: 0, transfer: 0, split: 1 }],
  ["sub-shares, held", { sellA: 0, merge: 0 }],
  ["sub-shares, bought", { sellA: 1, merge: 0 }],
  ["sub-shares, split", { sellA: 0, merge: 1 }],
])("2019 ch. 6, the first day T+n of each use: %s", async (source, expected) => {
  const m = await structuredFund();
  const clients = {};
  for (const [index, use] of Object.keys(expected).entries()) {
    clients[use] = await client(m, index);
    await sources[source](m, clients[use]);
  }
  const firstDays = {};
  for (const [n, day] of ["09-29", "09-30", "10-08"].entries()) {
    await m.at(`${day} 14:00`);
    for (const use of Object.keys(expected).filter((name) => !(name in firstDays))) {
      const outcome = await outcomeOf(uses[use](m, clients[use]));
      if (outcome === "accepted") firstDays[use] = n;
      else expect(outcome).toBe("INSUFFICIENT_SHARES");
    }
    if (n === 0 && source === "parent, purchased") await m.priceAndConfirm(SH, "2026-09-29", "1");
  }
  expect(firstDays).toEqual(expected);
  // What was accepted also goes through.
  await m.at("10-09 17:00");
  expect([
    await m.rows("a", "broker.transfers.list", { status: "failed" }),
    await m.rows("a", "broker.orders.list", { status: "invalid" }),
    (await m.openExceptions()).includes("SECURITIES_DEFAULT"),
  ]).toEqual([[], [], false]);
});

test("a split is in hundreds from 50,000, for suitable investors, final, and dated its day", async () => {
  const m = await structuredFund();
  await m.give(a1, SH, "60000");
  expect(await codeOf(restructure(m, "split", a1))).toBe("NOT_SUITABLE");
  await m.call("a", "broker.accounts.setSuitability", { account: a1, suitable: true });
  expect([
    await codeOf(restructure(m, "split", a1, "49900")),
    await codeOf(restructure(m, "split", a1, "50050")),
  ]).toEqual(["BELOW_MINIMUM", "BELOW_MINIMUM"]);
  const orderNo = await restructure(m, "split", a1, "50100");
  expect(await codeOf(m.call("a", "broker.transfers.cancel", { orderNo }))).toBe("ORDER_NOT_CANCELLABLE");
  await m.at("09-29 17:00");
  expect([await m.holding(a1, SH), await m.lots(a1, A), await m.lots(a1, B)]).toEqual([
    "9900",
    [["2026-09-29", "20040"]],
    [["2026-09-29", "30060"]],
  ]);
});

test("when a freeze leaves too few shares for both, the day's split goes before the day's sale", async () => {
  const m = await structuredFund();
  const { account } = await client(m, 1);
  await m.give(account, SH, "100000");
  await m.exchangeTrade(SH, account, b1, LOT);
  await restructure(m, "split", account);
  await m.freeze(account, SH, "1");
  await m.at("09-29 17:00");
  expect([await m.holding(account, SH), await m.holding(account, A), await m.openExceptions()]).toEqual([
    LOT,
    "20000",
    ["SECURITIES_DEFAULT"],
  ]);
});
