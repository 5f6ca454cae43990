import { expect, test } from "vitest";
import { a1, fa, SH } from "@/test/base-market";
import { openMarket } from "@/test/market";

const COPY_ENTRIES =
  "insert into entries (instruction_id, account_id, asset_id, amount, balance_after, kind, reference, at) select instruction_id, account_id, asset_id, amount, balance_after, kind, reference, at from entries";

test.each([
  ["balances_equal_entries", "update balances set balance = balance + 0.01 where asset_id = 0 and balance > 0"],
  ["holdings_equal_issue", "update balances set balance = balance - 1 where account_id = 2"],
  ["lots_equal_holdings", "update lots set quantity = quantity + 1"],
  ["holds_within_lots", "update holds set quantity = 1001"],
  ["nothing_negative", "update balances set balance = -balance where asset_id = 0"],
  ["entries_sum_to_zero", `${COPY_ENTRIES} limit 1`],
  ["running_balances_agree", COPY_ENTRIES],
  ["settled_once", COPY_ENTRIES],
])("verify finds that %s no longer holds, and the close of day raises it", async (check, damage) => {
  const m = await openMarket({ verify: false });
  await m.give(a1, SH, "1000");
  await m.payIn("OF-A", "100");
  await m.order("a", "broker", { fund: SH, account: a1, shares: "10" });
  await m.priceAndConfirm(SH, "2026-09-29", "1");
  expect(await m.brokenChecks()).toEqual([]);
  await m.sql(damage);
  expect(await m.brokenChecks()).toContain(check);
  await m.at("09-29 23:00");
  expect(await m.openExceptions()).toEqual(["LEDGER_BROKEN"]);
});

test("verify finds escrow that is more than is owed from it", async () => {
  const m = await openMarket({ verify: false });
  await m.give(a1, "600000", "1000");
  const { id } = await m.announce("cash_dividend", "09-29", "0.1");
  await m.at("09-29 18:00");
  await m.operator("corporateActions.fund", { id });
  expect(await m.brokenChecks()).toEqual([]);
  await m.sql("update entitlements set amount = amount - 0.01");
  expect(await m.brokenChecks()).toEqual(["escrow_equals_owed"]);
});

test("verify finds shares in transit whose second instruction has left the queue", async () => {
  const m = await openMarket({ verify: false });
  await m.link(a1, fa);
  await m.give(fa, SH, "1000");
  await m.transfer("a", "distributor", { kind: "to_on_exchange", fund: SH, account: fa, shares: "700" });
  await m.at("09-29 17:00");
  expect(await m.brokenChecks()).toEqual([]);
  // As `abandon` would leave it: failed in good order, so that no other check objects.
  await m.sql(`with lost as (delete from settlement_queue returning instruction_id)
    insert into outcomes (instruction_id, settled, at) select instruction_id, false, '2026-09-29 17:00' from lost`);
  expect(await m.brokenChecks()).toEqual(["in_flight_is_queued"]);
  await m.at("09-29 23:00");
  expect(await m.openExceptions()).toEqual(["LEDGER_BROKEN"]);
});

test.each([
  ["entries", "update entries set reference = 'other' where id = 1"],
  ["audit_events", "update audit_events set login = 'other' where id = 2"],
  [
    "audit_events",
    "delete from audit_events where id = (select last_audit_id from day_seals order by date desc limit 1)",
  ],
  ["day_seals", "delete from day_seals where date = '2026-09-29'"],
  ["day_seals", "delete from day_seals where date = '2026-09-28'"],
])("a seal shows what someone past the triggers did to %s: %s", async (table, damage) => {
  const m = await openMarket({ verify: false });
  await m.payIn("OF-A", "100");
  await m.at("09-30 10:00");
  expect(await m.brokenChecks()).toEqual([]);
  await m.sql(`alter table ${table} disable trigger append_only; ${damage}`);
  expect(await m.brokenChecks()).toEqual(["seals_hold"]);
});
