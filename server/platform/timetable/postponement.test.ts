import { expect, test } from "vitest";
import { DECLARATIONS_CLOSE } from "@/server/rulebooks/block-trade/hours";
import { MARKET_CLOSE } from "@/server/rulebooks/lof/hours";
import { a1, b1 } from "@/test/base-market";
import { codeOf, openMarket, outcomeOf, trade } from "@/test/market";

async function withChecker() {
  const m = await openMarket();
  await m.operator("organisations.addUser", {
    organisation: "OPERATOR",
    login: "second",
    name: "x",
    level: "checker",
    password: "jiesuan-demo",
  });
  return m;
}

test("a postponed cut-off needs a checker, takes along what it overtakes, lasts one day, and is told to all", async () => {
  const m = await withChecker();
  await m.give(a1, "600000", "100000");
  await m.operator("blockTrades.enter", trade("1"));
  await m.at("09-30 15:50");
  const postpone = (cutoff, time) =>
    m.operator("calendar.postpone", { cutoff, time, reason: "The bank's line is down" });
  const times = async () => {
    const rows = await m.rows("b", "common.reference.cutoffs");
    return ["settlement", "day_end", "day_close"].map((key) => rows.find(({ cutoff }) => cutoff === key).time);
  };
  expect([await codeOf(postpone("dividends", "18:00")), await codeOf(postpone("settlement", "15:55"))]).toEqual([
    "CUTOFF_PASSED",
    "TIME_OUT_OF_ORDER",
  ]);

  const { approvalId: id } = await postpone("settlement", "17:30");
  expect([await times(), await outcomeOf(m.call("operator", "common.approvals.approve", { id }))]).toEqual([
    ["16:00", "17:00", "23:00"],
    "OWN_REQUEST",
  ]);
  await m.call("second", "common.approvals.approve", { id });
  expect(await times()).toEqual(["17:30", "18:30", "23:00"]);
  expect(await m.inbox("d")).toMatch(/Final settlement 16:00 → 17:30.*line is down/);

  await m.at("09-30 17:20");
  await m.payIn("SHNG-B", "2000000");
  await m.at("09-30 17:30");
  expect(await m.holding(b1, "600000")).toBe("100000");
  await m.at("10-08 09:00");
  expect(await times()).toEqual(["16:00", "17:00", "23:00"]);
});

test("one asked for yesterday does not move today's cut-off", async () => {
  const m = await withChecker();
  const { approvalId: id } = await m.operator("calendar.postpone", {
    cutoff: "settlement",
    time: "17:30",
    reason: "x",
  });
  await m.at("09-30 10:00");
  expect(await codeOf(m.call("second", "common.approvals.approve", { id }))).toBe("APPROVAL_EXPIRED");
});

test("after an outage, a settlement that has not run can be put off until the lost cash is in", async () => {
  const m = await withChecker();
  await m.give(a1, "600000", "100000");
  await m.operator("blockTrades.enter", trade("1"));
  await m.at("09-30 14:00");
  await m.sql("update installation set sandbox_now = '2026-09-30 16:30'");
  const postpone = (cutoff, time) => m.operator("calendar.postpone", { cutoff, time, reason: "Restored" });
  expect([
    await codeOf(m.payIn("SHNG-B", "2000000")),
    await codeOf(postpone(MARKET_CLOSE.key, "17:00")),
    await codeOf(postpone("settlement", "16:30")),
  ]).toEqual(["SETTLEMENT_IN_PROGRESS", "CUTOFF_PASSED", "TIME_OUT_OF_ORDER"]);

  const { approvalId: id } = await postpone(DECLARATIONS_CLOSE.key, "17:00");
  expect((await m.call("second", "common.approvals.approve", { id })).message.en).toContain("16:00 → 18:00");
  await m.at("09-30 16:40");
  await m.payIn("SHNG-B", "2000000");
  await m.at("09-30 18:00");
  expect([await m.holding(b1, "600000"), await m.brokenChecks()]).toEqual(["100000", []]);

  // As it stands between two steps of a catching-up.
  await m.sql("update installation set caught_up_to = '2026-09-30 00:00'");
  expect(await codeOf(postpone("settlement", "20:00"))).toBe("CUTOFF_PASSED");
});
