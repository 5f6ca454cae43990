import { expect, test } from "vitest";
import { a1, b1 } from "@/test/base-market";
import { codeOf, openMarket, outcomeOf, trade } from "@/test/market";

test("a postponed cut-off needs a checker, takes along what it overtakes, lasts one day, and is told to all", async () => {
  const m = await openMarket();
  await m.operator("organisations.addUser", {
    organisation: "OPERATOR",
    login: "second",
    name: "x",
    level: "checker",
    password: "jiesuan-demo",
  });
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
