import { expect, test } from "vitest";
import { a1, fa, fd, SH, SZ, z1 } from "@/test/base-market";
import { codeOf, openMarket, outcomeOf, refusal } from "@/test/market";

const reason = "系统故障";

const purchase = (m, fund = SZ) => m.order("d", "distributor", { fund, account: fd, amount: "1000" });

test("art. 33: a suspension stops new business at once, everyone hears why, and accepted orders go ahead", async () => {
  const m = await openMarket();
  await m.give(z1, SZ, "1000");
  await m.link(z1, fa);
  const earlier = await purchase(m);
  await m.operator("funds.suspend", { fund: SZ, reason });

  const refused = await refusal(purchase(m));
  expect([refused.code, refused.message.en]).toEqual(["FUND_NOT_OPEN", expect.stringContaining(reason)]);
  const transfer = { kind: "to_off_exchange", fund: SZ, account: z1, shares: "100", targetKeeper: "A" };
  expect([
    await codeOf(m.order("a", "broker", { fund: SZ, account: z1, shares: "100" })),
    await codeOf(m.transfer("a", "broker", transfer)),
    await codeOf(m.operator("funds.suspend", { fund: SZ, reason })),
    await outcomeOf(m.order("a", "broker", { fund: SH, account: a1, amount: "1000" })),
  ]).toEqual(["FUND_NOT_OPEN", "TRANSFERS_SUSPENDED", "WRONG_STATUS", "accepted"]);
  for (const login of ["m", "a", "d"]) expect(await m.inbox(login)).toContain(reason);
  expect(await m.inbox("b")).not.toContain(reason);
  expect([
    await m.call("d", "distributor.funds.get", { fund: SZ }),
    await m.rows("d", "distributor.funds.list", { fund: SZ }),
  ]).toMatchObject([
    { status: "stopped", transfersOpen: false, suspensions: [{ reason, resumedAt: null }] },
    [{ status: "stopped", suspended: "true" }],
  ]);

  await m.priceAndConfirm(SZ, "2026-09-29", "1");
  await m.at("09-30 12:00");
  expect(await m.orderRow(earlier)).toMatchObject({ status: "registered" });
});

test("the manager cannot lift it, and the fund returns to the manager's status when the operator does", async () => {
  const m = await openMarket();
  await m.operator("funds.suspend", { fund: SZ, reason });
  const sent = await m.manager("funds.setStatus", { fund: SZ, status: "purchase_only", effectiveFrom: "2026-09-30" });
  expect([sent.warning, sent.message.en]).toEqual([true, expect.stringContaining("until the operator lifts")]);
  await m.at("09-30 10:00");
  expect(await codeOf(purchase(m))).toBe("FUND_NOT_OPEN");

  await m.operator("funds.resume", { fund: SZ });
  expect([
    await m.manager("funds.get", { fund: SZ }),
    await outcomeOf(purchase(m)),
    await m.inbox("d"),
    await codeOf(m.operator("funds.resume", { fund: SZ })),
  ]).toMatchObject([
    { status: "purchase_only", transfersOpen: true, suspensions: [{ resumedAt: "2026-09-30 10:00:00" }] },
    "accepted",
    expect.stringContaining("has lifted its suspension"),
    "WRONG_STATUS",
  ]);
});
