import { describe, expect, onTestFinished, test } from "vitest";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { startWorker } from "@/server/cli/worker";
import { createOperatorAdministrator, install } from "@/server/platform/access/installation";
import { NO_RULEBOOKS } from "@/server/platform/context/load";
import { timetable } from "@/server/rulebooks";
import { a1, b1, SH } from "@/test/base-market";
import { codeOf, freshDatabase, Market, openMarket, refusal, trade } from "@/test/market";
import { runDueSteps } from "./runner";

const step = (key, time, phase, run) => ({
  key,
  label: t(key, key),
  at: { key, label: t(key, key), time },
  phase,
  roles: [],
  run,
});

function recording(log) {
  return (key, time, phase = "gross_settlement") =>
    step(key, time, phase, async ({ now }) => {
      log.push(`${now.slice(5, 16)} ${key}`);
      return { processed: 1, failed: 0 };
    });
}

async function runTo(m, steps, moment) {
  await m.sql(`update installation set sandbox_target = '${moment}'`);
  return runDueSteps(m.db, steps, NO_RULEBOOKS);
}

describe("the runner", () => {
  test("each step runs once for each trading day, in order, however many processes ask", async () => {
    const m = await openMarket();
    const log = [];
    const recorded = recording(log);
    const steps = [recorded("gross", "16:00"), recorded("net", "16:00", "netting"), recorded("early", "09:00")];
    await Promise.all([1, 2, 3].map(() => runTo(m, steps, "2026-10-08 09:00:00")));
    expect(log).toEqual([
      "09-29 16:00 net",
      "09-29 16:00 gross",
      "09-30 09:00 early",
      "09-30 16:00 net",
      "09-30 16:00 gross",
      "10-08 09:00 early",
    ]);
  });

  test("idle steps before a failure stand, and a clock that was cut short goes on to where it was sent", async () => {
    const m = await openMarket();
    let broken = true;
    const idle = step("idle", "11:00", "netting", async () => ({ processed: 0, failed: 0 }));
    const fragile = step("fragile", "12:00", "netting", async () =>
      broken ? Promise.reject(new Refusal("TROUBLE", t("故障", "trouble"))) : { processed: 0, failed: 0 },
    );
    expect(await codeOf(runTo(m, [idle, fragile], "2026-09-29 13:00:00"))).toBe("STEP_FAILED");
    const now = async () => (await m.call("a", "common.session")).now;
    expect(await now()).toBe("2026-09-29 11:00:00");
    broken = false;
    await runDueSteps(m.db, [idle, fragile], NO_RULEBOOKS);
    expect([await now(), await m.openExceptions()]).toEqual(["2026-09-29 13:00:00", []]);
  });

  test("a step that fails books nothing, holds back the rest, and resumes where it stopped", async () => {
    const m = await openMarket();
    const log = [];
    let broken = true;
    const fragile = step("fragile", "16:00", "gross_settlement", async ({ tx }) => {
      await tx.execute("update securities set name = 'changed'");
      if (broken) throw new Refusal("TROUBLE", t("故障", "trouble"));
      return { processed: 1, failed: 0 };
    });
    const steps = [recording(log)("net", "16:00", "netting"), fragile, recording(log)("late", "17:00")];
    expect(await codeOf(runTo(m, steps, "2026-09-29 18:00:00"))).toBe("STEP_FAILED");
    expect([log, await m.openExceptions(), await m.sql("select 1 from securities where name = 'changed'")]).toEqual([
      ["09-29 16:00 net"],
      ["STEP_FAILED"],
      [],
    ]);
    expect(await codeOf(m.payIn("OF-A", "1"))).toBe("SETTLEMENT_IN_PROGRESS");

    broken = false;
    await runTo(m, steps, "2026-09-29 18:00:00");
    expect([log, await m.openExceptions()]).toEqual([["09-29 16:00 net", "09-29 17:00 late"], []]);
  });

  test("a declaration that races the clock is honoured or refused, never accepted and ignored", async () => {
    const m = await openMarket();
    const numbers = ["1", "2", "3", "4", "5", "6"];
    await m.give(a1, "600000", "600000");
    await m.payIn("SHNG-B", "9000000");
    await m.operator("blockTrades.submit", { rows: numbers.map((number) => trade(number)) });
    await m.at("09-30 14:59");
    const declare = (tradeNo) =>
      m.call("b", "broker.blockTrades.declareNonSettlement", {
        tradeNo,
        account: b1,
        security: "600000",
        quantity: "100000",
      });
    const [answers] = await Promise.all([Promise.allSettled(numbers.map(declare)), m.at("09-30 16:00")]);
    const results = await m.rows("b", "broker.blockTrades.results");
    expect(results.map(({ status }) => status)).toEqual(
      answers.map(({ status }) => (status === "fulfilled" ? "failed" : "settled")),
    );
  });

  test("the sandbox clock moves forward only, and not past the calendar", async () => {
    const m = await openMarket();
    expect(await codeOf(m.at("09-29 09:59"))).toBe("CLOCK_ONLY_ADVANCES");
    await m.sql("delete from calendar_years where year = 2027");
    expect((await refusal(m.at("2027-01-04 09:00"))).message.en).toContain("no year 2027");
  });
});

describe("live mode", () => {
  test("the clock is Shanghai's, nobody can move it, and the worker makes good the steps that were missed", async () => {
    const { db, url } = await freshDatabase();
    const m = new Market(db);
    await install(db, { mode: "live" });
    await createOperatorAdministrator(db, { login: "operator", name: "operator", password: "a long password" });
    const { now } = await m.call("operator", "common.session");
    expect(Math.abs(Date.parse(`${now}+08:00`) - Date.now())).toBeLessThan(3_600_000);
    expect(await codeOf(m.at("2099-01-05 10:00"))).toBe("SANDBOX_ONLY");

    await m.sql(
      `insert into calendar_years select year, true from generate_series(2028, ${now.slice(0, 4)} + 1) as year`,
    );
    await m.sql("update installation set caught_up_to = date_trunc('day', caught_up_to) - interval '14 days'");
    onTestFinished((await startWorker(url, db)).stop);
    await expect
      .poll(async () => (await m.sql("select caught_up_to::text as at from installation"))[0].at >= now, {
        timeout: 60_000,
      })
      .toBe(true);
    const [firstDay] = await m.sql("select count(*)::int as steps from step_runs group by date order by date");
    expect(firstDay.steps).toBe(timetable.steps.length);

    await m.operator("organisations.create", { code: "A", name: "示例A", roles: ["broker"] });
    await m.operator("organisations.addUser", {
      organisation: "A",
      login: "a",
      name: "a",
      level: "administrator",
      password: "a long password",
    });
    await m.operator("organisations.openAccount", { organisation: "A", kind: "non_guaranteed" });
    expect(await codeOf(m.call("a", "broker.cash.payIn", { account: "SHNG-A", amount: "1" }))).toBe("SANDBOX_ONLY");
  });
});

describe("what the operator edits", () => {
  test("closing a day moves the settlements that were waiting for it", async () => {
    const m = await openMarket();
    await m.give(a1, "600000", "100000");
    await m.payIn("SHNG-B", "2000000");
    await m.payIn("OF-A", "1012");
    await m.operator("blockTrades.enter", trade("1", { cycle: 2 }));
    await m.order("a", "broker", { fund: SH, account: a1, amount: "1012" });
    await m.priceAndConfirm(SH, "2026-09-29", "1");
    await m.at("09-30 13:00");
    expect(await codeOf(m.operator("calendar.setClosure", { date: "2026-09-30" }))).toBe("DATE_NOT_IN_FUTURE");
    await m.operator("calendar.setClosure", { date: "2026-10-08" });
    expect([await m.rows("b", "broker.blockTrades.notices"), await m.rows("a", "broker.fundCash")]).toMatchObject(
      Array(2).fill([{ settlementDate: "2026-10-09" }]),
    );
    await m.at("10-09 15:59");
    expect([await m.holding(b1, "600000"), await m.cash("OF-A")]).toEqual(["0", "1012.00"]);
    await m.at("10-09 16:00");
    expect([await m.holding(b1, "600000"), await m.cash("OF-A")]).toEqual(["100000", "0.00"]);
  });

  test("2027 ships as provisional, and a new year comes with its closures", async () => {
    const m = await openMarket();
    const provisionalYears = async () => [
      ...new Set(
        (await m.rows("a", "common.reference.closures", { provisional: "true" })).map(({ date }) => date.slice(0, 4)),
      ),
    ];
    expect(await provisionalYears()).toEqual(["2027"]);
    expect(await codeOf(m.operator("calendar.setYear", { year: 2028 }))).toBe("CLOSURES_MISSING");
    await m.operator("calendar.setYear", { year: 2027, provisional: false });
    await m.operator("calendar.setYear", { year: 2028, provisional: true, closures: [{ date: "2028-01-03" }] });
    expect(await provisionalYears()).toEqual(["2028"]);
  });

  test("a cut-off moves from a later day, but not out of its order", async () => {
    const m = await openMarket();
    const move = (time) =>
      m.operator("calendar.setCutoff", { cutoff: "lof.market_close", time, effectiveFrom: "2026-09-30" });
    expect(await codeOf(move("17:30"))).toBe("TIME_OUT_OF_ORDER");
    await move("15:30");
    const buy = () => m.order("a", "broker", { fund: SH, account: a1, amount: "1000" });
    await m.at("09-29 15:10");
    expect(await codeOf(buy())).toBe("WINDOW_CLOSED");
    await m.at("09-30 15:10");
    expect(await buy()).toMatch(/^L/);
  });

  test("a past fee rate cannot be rewritten", async () => {
    const m = await openMarket();
    expect(
      await codeOf(
        m.operator("feeRates.set", {
          fee: "riskFund",
          market: "SH",
          product: "stock",
          channel: "standard",
          effectiveFrom: "2026-09-28",
          rate: "0",
        }),
      ),
    ).toBe("DATE_IN_PAST");
  });
});
