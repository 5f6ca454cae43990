import { expect, test } from "vitest";
import { a1, a2, z1 } from "@/test/base-market";
import { cashComponent, component, FUND_SZ, openEtfMarket } from "@/test/etf-market";
import { SETTLEMENT_MODES } from "./modes";

const T = "10-12";
const T1 = "10-13";
const T2 = "10-14";
const MOMENTS = {
  "T 16:00": `${T} 16:00`,
  "T evening": `${T} 17:00`,
  "T+1 16:00": `${T1} 16:00`,
  "T+1 evening": `${T1} 17:00`,
  agency: "10-15 16:00",
};

// §4.2, written out apart from the table that clearing reads: when the shares, the basket and the cash move.
const NET = { shares: "T+1 16:00", basket: "T evening", cash: "T+1 16:00" };
const GROSS = { shares: "T+1 16:00", cash: "T+1 16:00" };
const RTGS = { shares: "T 16:00", cash: "T 16:00" };
const CASH_LATER = { shares: "T+1 16:00", cash: "agency" };
const CROSS = { shares: "T+1 evening", basket: "T+1 evening", cash: "agency" };
const ROWS = [
  ["single_stock", "in_kind", NET, NET],
  ["single_bond", "in_kind", NET, NET],
  ["single_bond", "cash", GROSS, CASH_LATER],
  ["cross_bond", "cash", GROSS, CASH_LATER],
  ["cross_stock", "in_kind", CROSS, CROSS],
  ["cross_stock", "cash", RTGS, CASH_LATER],
  ["cross_border", "cash", RTGS, CASH_LATER],
  ["gold", "in_kind", { shares: "T evening" }, { shares: "T evening" }],
  ["gold", "cash", RTGS, { shares: "T 16:00", cash: "agency" }],
  ["money", "cash", GROSS, GROSS],
];

test("these rows are the whole table", () => {
  expect(
    Object.entries(SETTLEMENT_MODES)
      .flatMap(([type, methods]) => Object.keys(methods).map((method) => `${type} ${method}`))
      .sort(),
  ).toEqual(ROWS.map(([type, method]) => `${type} ${method}`).sort());
});

test.each(ROWS)(
  "%s, %s: each part of a creation and a redemption moves on its day",
  async (kind, method, creation, redemption) => {
    const { m, fund } = await openEtfMarket(kind);
    const redeemer = { account: "0100000002", shanghaiAccount: a2 };
    await m.operator("accounts.enter", {
      account: redeemer.account,
      holderName: "客户2",
      idNumber: "DEMO-2",
      keeper: "A",
    });
    await m.admitToNetting();
    await m.give(z1, "000001", "100");
    await m.give(redeemer.account, fund, "2000");
    if (creation.basket) await m.give(FUND_SZ, "000001", "200");
    for (const account of ["SZC-A", `B001${fund}`]) await m.payIn(account, "10000");
    if (kind === "cross_stock") await m.openInKind(fund);
    if (kind === "gold")
      for (const more of [{}, { account: redeemer.account, holderName: "客户2", idNumber: "DEMO-2" }])
        await m.matchGold(fund, more);
    await m.at("10-09 18:00");
    if (kind === "money") await m.quotas(fund, "5000");
    await m.pcf(fund, [...(creation.basket ? [component("000001", "100")] : []), cashComponent("300", "000009")], {
      tradeDate: `2026-${T}`,
    });
    await m.at(`${T} 10:00`);
    const orderNos = [
      await m.etfOrder("creation", fund, "1000", { method, shanghaiAccount: a1 }),
      await m.etfOrder("redemption", fund, "2000", { method, ...redeemer }),
    ];

    const moved = { creation: {}, redemption: {} };
    for (const [name, moment] of Object.entries(MOMENTS)) {
      if (name === "T+1 16:00") {
        await m.at(`${T1} 10:00`);
        if (creation === CROSS)
          await m.manager("etfConfirmations.submit", {
            rows: orderNos.map((orderNo) => ({ orderNo, result: "confirm" })),
          });
      }
      if (name === "agency" && redemption.cash === "agency") {
        await m.at(`${T2} 10:00`);
        await m.manager("etfAgency.sendDraft");
      }
      await m.at(moment);
      const fundCash = Number(await m.cash(`B001${fund}`)) - 10000;
      const seen = {
        creation: {
          shares: (await m.holding(z1, fund)) === "1000",
          basket: (await m.holding(z1, "000001")) === "0",
          cash: [300, -300].includes(fundCash),
        },
        redemption: {
          shares: (await m.holding(redeemer.account, fund)) === "0",
          basket: (await m.holding(redeemer.account, "000001")) === "200",
          cash: [-600, -300].includes(fundCash),
        },
      };
      for (const [type, parts] of Object.entries(seen))
        for (const [part, has] of Object.entries(parts)) if (has) moved[type][part] ??= name;
    }
    expect(moved).toEqual({ creation, redemption });
    expect(await m.etfStatus(...orderNos)).toEqual(["settled", "settled"]);
    expect([await m.depository("CLEARING", fund), await m.depository("CLEARING"), await m.openExceptions()]).toEqual([
      "0.00",
      "0.00",
      [],
    ]);
  },
);
