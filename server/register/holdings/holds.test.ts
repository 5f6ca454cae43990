import { describe, expect, test } from "vitest";
import { a1, a2, b1, fa, fd, SH, SZ, terms, z1 } from "@/test/base-market";
import { codeOf, openMarket } from "@/test/market";

const OLD = "2025-01-06";
const NEW = "2026-01-06";

async function twoLots(account, security) {
  const m = await openMarket();
  await m.give(account, security, "600", OLD);
  await m.give(account, security, "400", NEW);
  return m;
}

const lockedLots = async (m, account) =>
  (await m.rows("operator", "operator.holdings.lots", { account })).map(({ locked }) => locked);
const pledge = (m, account, security, quantity) =>
  m.approvedWith("a", "custody.pledge", { account, security, quantity, beneficiary: "示例银行", documentNo: "ZY-1" });

describe.each([
  ["Shanghai holds the oldest", a1, "600000", ["500", "0"], ["350", "0"]],
  ["Shenzhen holds the newest", z1, SZ, ["100", "400"], ["0", "350"]],
  ["the TA holds the oldest", fa, SH, ["500", "0"], ["350", "0"]],
])("§9.3 %s, and a release frees the oldest", (_name, account, security, held, afterRelease) => {
  test("a freeze", async () => {
    const m = await twoLots(account, security);
    const holdNo = await m.freeze(account, security, "500");
    expect([await lockedLots(m, account), await codeOf(m.freeze(account, security, "501"))]).toEqual([
      held,
      "INSUFFICIENT_SHARES",
    ]);
    await m.operator("holdings.unfreeze", { holdNo, quantity: "150" });
    expect([
      await lockedLots(m, account),
      await codeOf(m.operator("holdings.unfreeze", { holdNo, quantity: "351" })),
    ]).toEqual([afterRelease, "OUT_OF_RANGE"]);
  });

  test("a pledge", async () => {
    const m = await twoLots(account, security);
    await pledge(m, account, security, "500");
    expect(await lockedLots(m, account)).toEqual(held);
    const [{ holdNo }] = await m.rows("a", "broker.holdings.holds");
    expect(await codeOf(m.approvedWith("b", "custody.pledge_release", { holdNo }))).toBe("NOT_FOUND");
    await m.approvedWith("a", "custody.pledge_release", { holdNo, quantity: "150" });
    expect(await lockedLots(m, account)).toEqual(afterRelease);
  });
});

test("held shares cannot be redeemed or sold, and a pledge leaves today's orders their shares", async () => {
  const m = await twoLots(a1, SH);
  await m.order("a", "broker", { fund: SH, account: a1, shares: "300" });
  expect(await codeOf(pledge(m, a1, SH, "701"))).toBe("INSUFFICIENT_SHARES");
  await pledge(m, a1, SH, "700");
  expect([
    await codeOf(m.order("a", "broker", { fund: SH, account: a1, shares: "1" })),
    await codeOf(m.exchangeTrade(SH, a1, b1, "1")),
  ]).toEqual(["INSUFFICIENT_SHARES", "INSUFFICIENT_SHARES"]);
});

test("a seizure takes frozen shares only, oldest first, and they take the day's date", async () => {
  const m = await twoLots(a1, "600000");
  const holdNo = await m.freeze(a1, "600000", "800");
  const seize = (targetAccount, quantity) => m.operator("holdings.seize", { holdNo, targetAccount, quantity });
  expect([await codeOf(seize(b1, "801")), await codeOf(seize(z1, "1"))]).toEqual(["OUT_OF_RANGE", "WRONG_REGISTER"]);
  await seize(b1, "700");
  expect([await m.lots(a1, "600000"), await lockedLots(m, a1), await m.lots(b1, "600000")]).toEqual([
    [[NEW, "300"]],
    ["100"],
    [["2026-09-29", "700"]],
  ]);
  expect(await m.rows("a", "broker.holdings.holds")).toMatchObject([{ holdNo, locked: "100" }]);
});

test.each([
  ["on-exchange it takes the day's date", a1, b1, true, [["2026-09-30", "700"]]],
  ["in the TA it takes the day's date", fa, fd, false, [["2026-09-30", "700"]]],
  [
    "in the TA it keeps its dates if the fund says so",
    fa,
    fd,
    true,
    [
      [OLD, "600"],
      [NEW, "100"],
    ],
  ],
])(
  "§9.1-2 a non-trade transfer is oldest first; %s",
  async (_name, account, targetAccount, keepsLotDates, received) => {
    const m = await twoLots(account, SH);
    await m.approved("m", "lof.terms", { fund: SH, ...terms, keepsLotDates, effectiveFrom: "2026-09-30" });
    await m.at("09-30 10:00");
    await m.approvedWith("a", "custody.non_trade_transfer", {
      cause: "inheritance",
      account,
      security: SH,
      quantity: "700",
      targetAccount,
    });
    expect([await m.lots(account, SH), await m.lots(targetAccount, SH)]).toEqual([[[NEW, "300"]], received]);
  },
);

describe("a change of designation", () => {
  const revoke = (m) => m.call("a", "broker.accounts.revoke", { account: a1 });
  const designate = (m, idNumber = "DEMO-1") =>
    m.call("b", "broker.accounts.designate", { account: a1, holderName: "客户1", idNumber });

  test("takes the lots and holds along, and none of the old keeper's history", async () => {
    const m = await twoLots(a1, SH);
    await m.freeze(a1, SH, "100");
    expect(await codeOf(designate(m))).toBe("NOT_UNDESIGNATED");
    await revoke(m);
    expect([await m.rows("a", "broker.holdings.list"), await codeOf(designate(m, "DEMO-2"))]).toEqual([
      [],
      "NOT_UNDESIGNATED",
    ]);
    await designate(m);
    expect(await m.rows("b", "broker.holdings.lots")).toMatchObject([
      { registeredOn: OLD, quantity: "600", locked: "100" },
      { registeredOn: NEW, quantity: "400" },
    ]);
    expect(await m.rows("b", "broker.holdings.movements")).toMatchObject([{ business: "custody.designation" }]);
    expect(await m.order("b", "broker", { fund: SH, account: a1, shares: "900" })).toMatch(/^L/);
  });

  test("waits for pending business, and can be barred (2019 ch. 11)", async () => {
    const m = await twoLots(a1, SH);
    const orderNo = await m.order("a", "broker", { fund: SH, account: a1, shares: "1" });
    expect(await codeOf(revoke(m))).toBe("BUSINESS_PENDING");
    await m.call("a", "broker.orders.cancel", { orderNo });
    await m.operator("accounts.bar", { account: a1, designationBarred: true });
    expect(await codeOf(revoke(m))).toBe("DESIGNATION_BARRED");
  });
});

test("shares bought today cannot be given away before they are registered", async () => {
  const m = await twoLots(b1, SH);
  await m.exchangeTrade(SH, b1, a1, "100");
  expect(
    await codeOf(
      m.approvedWith("a", "custody.non_trade_transfer", {
        cause: "donation",
        account: a1,
        security: SH,
        quantity: "100",
        targetAccount: a2,
      }),
    ),
  ).toBe("INSUFFICIENT_SHARES");
});
