import { describe, expect, test } from "vitest";
import { depositoryTransaction } from "@/db/client";
import { lockDay } from "@/db/locks";
import { a1, SH } from "@/test/base-market";
import { effectOf } from "@/test/effects";
import { codeOf, openMarket, refusal, trade } from "@/test/market";
import { callProcedure } from "./call";

/** The whole answer, of which `Market.call` gives only the result. */
const answerOf = async (market, login, path, input) => callProcedure(await market.context(login), path, input);

const changesIn = ({ facts }) =>
  facts.filter(({ was }) => was).map(({ label, was, value }) => [label.en, was.en, value.en]);

const promotion = { login: "a.viewer", name: "a.viewer", level: "maker", active: true };

describe("a dry run", () => {
  test("shows what would be booked, books nothing, and leaves its request id unused", async () => {
    const market = await openMarket();
    const payIn = { account: "OF-A", amount: "5000000", requestId: "r1" };
    const trail = await market.rows("a", "common.audit");
    const { effect, needsChecker } = await market.call("a", "broker.cash.payIn", { ...payIn, dryRun: true });
    expect([effect.subject.en, needsChecker]).toEqual(["OF-A 示例A", false]);
    expect(effect.tables).toMatchObject([{ rows: [{ account: "OF-A", in: "5000000.00", out: null }] }]);
    expect([await market.cash("OF-A"), await market.rows("a", "common.audit")]).toEqual(["0.00", trail]);

    await market.call("a", "broker.cash.payIn", { ...payIn, expectedEffect: effect.fingerprint });
    expect(await market.cash("OF-A")).toBe("5000000.00");
  });

  test("does not move the clock, make a token or skip a check of access", async () => {
    const market = await openMarket();
    await market.operator("day.advanceClock", { to: "2026-10-09 10:00", dryRun: true });
    expect(await market.today()).toBe("2026-09-29");
    const tried = await market.call("a", "common.tokens.create", { name: "x", scopes: ["read"], dryRun: true });
    expect([JSON.stringify(tried).includes("jst_"), await market.rows("a", "common.tokens.list")]).toEqual([false, []]);
    const payIn = (login, account) => market.call(login, "broker.cash.payIn", { account, amount: "1", dryRun: true });
    expect([await codeOf(payIn("a.viewer", "OF-A")), await codeOf(payIn("a", "OF-B"))]).toEqual([
      "WRONG_LEVEL",
      "UNKNOWN_ACCOUNT",
    ]);
  });

  test("that needs the market to itself does not wait for another firm's write", async () => {
    const market = await openMarket();
    await market.give(a1, "600000", "100");
    const freeze = { account: a1, security: "600000", quantity: "60", beneficiary: "示例法院", documentNo: "1" };
    const effect = await depositoryTransaction(market.db, "write", async (otherWrite) => {
      await lockDay(otherWrite, "shared");
      return effectOf(market, "operator", "operator.holdings.freeze", freeze);
    });
    expect(effect.summary.en).toContain("60");
  });

  test("of a postponement says which later times move", async () => {
    const market = await openMarket();
    const input = { cutoff: "settlement", time: "18:30", reason: "系统故障" };
    const moved = changesIn(await effectOf(market, "operator", "operator.calendar.postpone", input));
    expect(moved[0].slice(1)).toEqual(["16:00", "18:30"]);
    expect(moved.slice(1)).toContainEqual([expect.stringMatching(/day-end/i), "17:00", "19:30"]);
  });
});

describe("an expected effect", () => {
  test("refuses once a colleague has changed the record, and the refusal shows the new effect", async () => {
    const market = await openMarket();
    const seen = await effectOf(market, "a", "common.users.update", promotion);
    expect(changesIn(seen)).toEqual([["Level", "Viewer", "Maker"]]);
    await market.call("a", "common.users.update", { ...promotion, level: "viewer", active: false });

    const send = ({ fingerprint }) =>
      market.call("a", "common.users.update", { ...promotion, expectedEffect: fingerprint });
    const { code, effect } = await refusal(send(seen));
    expect([code, changesIn(effect)]).toEqual([
      "EFFECT_CHANGED",
      [
        ["Level", "Viewer", "Maker"],
        ["Active", "No", "Yes"],
      ],
    ]);
    const user = () => market.rows("a", "common.users.list", { login: "a.viewer" });
    expect(await user()).toMatchObject([{ level: "viewer", active: "false" }]);
    expect((await send(effect)).message.en).toBe("Change a user: a.viewer, done.");
    expect(await user()).toMatchObject([{ level: "maker", active: "true" }]);
  });

  test("of an order holds for the day on which it was shown", async () => {
    const market = await openMarket();
    const order = { type: "purchase", fund: SH, account: a1, amount: "1000" };
    const seen = await effectOf(market, "a", "broker.orders.enter", order);
    await market.at("09-30 10:00");
    const refused = await refusal(
      market.call("a", "broker.orders.enter", { ...order, expectedEffect: seen.fingerprint }),
    );
    expect([seen.day, refused.code, refused.effect.day]).toEqual(["2026-09-29", "EFFECT_CHANGED", "2026-09-30"]);
  });

  test("is of one input, and a retry after a lost answer still gets that answer", async () => {
    const market = await openMarket();
    const order = { type: "purchase", fund: SH, account: a1, amount: "1000", requestId: "r1" };
    const { fingerprint } = await effectOf(market, "a", "broker.orders.enter", order);
    const send = (changes) =>
      market.call("a", "broker.orders.enter", { ...order, expectedEffect: fingerprint, ...changes });
    expect(await codeOf(send({ amount: "2000" }))).toBe("EFFECT_CHANGED");
    expect(await send()).toEqual(await send());
    expect(await market.rows("a", "broker.orders.list")).toHaveLength(1);
  });
});

describe("doubts", () => {
  async function marketWithClose() {
    const market = await openMarket();
    await market.operator("closingPrices.enter", {
      date: "2026-09-28",
      market: "SH",
      security: "600000",
      closingPrice: "10.03",
    });
    return market;
  }
  const mistyped = (tradeNo) => trade(tradeNo, { price: "1005" });
  const tradeCount = async (market) => (await market.rows("operator", "operator.blockTrades.list")).length;

  test("are returned with what is booked, unless the caller asks for a refusal", async () => {
    const market = await marketWithClose();
    const enter = (input) => answerOf(market, "operator", "operator.blockTrades.enter", input);
    const doubt = { field: "price", figure: "1005", comparedWith: "10.03" };

    const refused = await refusal(enter({ ...mistyped("1"), requestId: "r1", onDoubt: "refuse" }));
    expect([refused, await tradeCount(market)]).toMatchObject([{ code: "DOUBTFUL", doubts: [doubt] }, 0]);

    const booked = await enter({ ...mistyped("1"), requestId: "r1" });
    expect([booked, await tradeCount(market)]).toMatchObject([{ status: "done", doubts: [doubt], doubtCount: 1 }, 1]);
    expect(booked.doubts[0]).not.toHaveProperty("row");
    expect((await market.rows("operator", "common.audit"))[0].summary.en).toContain("10.03");

    const ordinary = await enter({ ...trade("2"), requestId: "r2", onDoubt: "refuse" });
    expect(Object.keys(ordinary)).toEqual(["status", "result"]);
  });

  test("of a file are listed by its lines, beside its problems", async () => {
    const market = await marketWithClose();
    const csvOf = (trades) => ["成交数据", "", Object.keys(trades[0]), ...trades.map(Object.values)].join("\n");
    const preview = async (trades) =>
      market.operator("blockTrades.preview", { fileId: await market.file("operator", csvOf(trades)) });

    const doubtful = await preview([trade("1"), mistyped("2")]);
    expect(doubtful).toMatchObject({ problemCount: 0, doubts: [{ row: 5 }], effect: { doubts: [{ row: 5 }] } });
    expect(doubtful.effect.tables).toMatchObject([{ count: 2, rowNumbers: [4, 5], totals: { quantity: "200000" } }]);

    const faulty = await preview([trade("1", { security: "600999" }), mistyped("2")]);
    expect(faulty).toMatchObject({ problems: [{ row: 4 }], doubts: [{ row: 5 }], effect: undefined });
  });

  test("that arise while a request waits reach its checker, and do not void it", async () => {
    const market = await openMarket();
    const checker = { organisation: "OPERATOR", login: "second", name: "复核员", level: "checker" };
    await market.operator("organisations.addUser", { ...checker, password: "jiesuan-demo" });
    await market.call("operator", "common.users.setFourEyes", { kinds: ["orders"] });
    const { approvalId: id } = await market.operator("blockTrades.enter", trade("1", { price: "15" }));
    const seen = await effectOf(market, "second", "common.approvals.approve", { id });
    const close = { date: "2026-09-28", market: "SH", security: "600000", closingPrice: "10.03" };
    await market.operator("closingPrices.enter", close);

    const approve = (more) => answerOf(market, "second", "common.approvals.approve", { id, requestId: "r1", ...more });
    expect([seen.doubts, await codeOf(approve({ expectedEffect: seen.fingerprint }))]).toEqual([[], "EFFECT_CHANGED"]);
    expect(await codeOf(approve({ onDoubt: "refuse" }))).toBe("DOUBTFUL");
    expect(await approve()).toMatchObject({ status: "done", doubts: [{ figure: "15" }] });
  });
});

describe("under four-eyes", () => {
  async function withFourEyes(...kinds) {
    const market = await openMarket();
    await market.call("a", "common.users.setFourEyes", { kinds });
    return market;
  }
  const approve = (market, id, more = {}) => market.call("a.checker", "common.approvals.approve", { id, ...more });

  test("the list tells requests apart, the maker is told, and the request links to what it made", async () => {
    const market = await withFourEyes("orders");
    const purchase = (amount) =>
      market.call("a.maker", "broker.orders.enter", { type: "purchase", fund: SH, account: a1, amount });
    const { approvalId: id } = await purchase("1000");
    await purchase("2000");
    const summaries = (await market.rows("a.checker", "common.approvals.list")).map(({ summary }) => summary.en);
    expect(summaries).toEqual([
      expect.stringContaining(`${SH} · ${a1} — Amount: 2,000.00`),
      expect.stringContaining(`${SH} · ${a1} — Amount: 1,000.00`),
    ]);

    const [orderNo] = (await approve(market, id)).orderNos;
    const [notice] = await market.rows("a.maker", "common.inbox.list");
    expect([notice.page, notice.message.en]).toEqual([
      `approvals?id=${id}`,
      expect.stringMatching(`approved.*${orderNo}`),
    ]);
    expect((await market.call("a.maker", "common.approvals.get", { id })).page).toBe(`orders/${orderNo}`);
  });

  test("a request that repeats one still waiting is doubted, to its maker and to its checker", async () => {
    const market = await withFourEyes("cash");
    const payIn = (amount) => market.call("a.maker", "broker.cash.payIn", { account: "OF-A", amount });
    const first = await payIn("7");
    const second = await payIn("7");
    expect([first.doubts, (await payIn("8")).doubts]).toEqual([undefined, undefined]);
    expect(second.doubts).toMatchObject([{ code: "ENTERED_BEFORE", comparedWith: String(first.approvalId) }]);
    const { doubts } = await effectOf(market, "a.checker", "common.approvals.approve", { id: first.approvalId });
    expect(doubts).toMatchObject([{ comparedWith: String(second.approvalId) }]);
  });

  test("the list's export keeps its released columns in their places", async () => {
    const market = await openMarket();
    const csv = await (await market.download("a", "common.approvals.list", { format: "csv", locale: "en" })).text();
    expect(csv.trim()).toBe("Time,Action,Maker,Status,Checker,Comment,Summary");
  });

  test("a changed effect is refused even to a checker who has seen it, since its maker has not", async () => {
    const market = await withFourEyes("cash");
    const { approvalId: id } = await market.call("a", "common.users.update", promotion);
    await market.call("operator", "common.users.update", { ...promotion, level: "viewer", active: false });

    const { code, effect } = await refusal(approve(market, id));
    expect([code, changesIn(effect)]).toEqual(["EFFECT_CHANGED", expect.arrayContaining([["Active", "No", "Yes"]])]);
    expect(await codeOf(approve(market, id, { expectedEffect: effect.fingerprint }))).toBe("EFFECT_CHANGED");
    expect(await market.rows("a", "common.users.list", { login: "a.viewer" })).toMatchObject([{ active: "false" }]);
    expect(await market.rows("a", "common.approvals.list")).toMatchObject([{ status: "pending" }]);
  });

  test("a request that was stored with no effect is shown its present one, and can be approved", async () => {
    const market = await withFourEyes("cash");
    const { approvalId: id } = await market.call("a.maker", "broker.cash.payIn", { account: "OF-A", amount: "7" });
    await market.sql("update approvals set effect = null");
    expect(await market.call("a.viewer", "common.approvals.get", { id })).toMatchObject({ effect: null });
    const effect = await effectOf(market, "a.checker", "common.approvals.approve", { id });
    expect(effect.tables[0].totals.in).toBe("7.00");
    await approve(market, id, { expectedEffect: effect.fingerprint });
    expect(await market.cash("OF-A")).toBe("7.00");
  });

  test("a file's identity numbers are shown to its checker, and masked for a viewer", async () => {
    const market = await withFourEyes("reference");
    const fileId = await market.file("a.maker", "account,holderName,idNumber\nA100000009,客户9,DEMO-123456789\n");
    const { approvalId: id } = await market.call("a.maker", "broker.accounts.upload", { fileId });
    const shownTo = async (login) => JSON.stringify(await market.call(login, "common.approvals.get", { id }));
    expect(await shownTo("a.checker")).toContain("DEMO-123456789");
    expect(await shownTo("a.viewer")).not.toContain("123456");
  });
});

describe("the audit trail", () => {
  test("reads as labelled fields, with old and new values", async () => {
    const market = await openMarket();
    await market.call("a", "common.users.update", promotion);
    const [orderNo] = (
      await market.call("a", "broker.orders.enter", { type: "purchase", fund: SH, account: a1, amount: "88000" })
    ).orderNos;
    const [order, user] = await market.rows("a", "common.audit");
    expect(user.summary.en).toContain("Level: Viewer → Maker");
    expect(order.summary.zh).toContain(`基金代码：${SH}`);
    expect(order.summary.en).toMatch(new RegExp(`Amount: 88,000.00; .*${orderNo}`));
    for (const login of ["operator", "a", "m"]) {
      const lines = (await market.rows(login, "common.audit")).map(({ summary }) => summary?.zh ?? "");
      expect(lines.filter((line) => /[{}]|object Object|undefined|(^|；)[a-z]\w+：/.test(line))).toEqual([]);
    }
  });

  test("of a firm shows what the operator did to its users, and the operator's shows that once", async () => {
    const market = await openMarket();
    await market.call("operator", "common.users.resetPassword", { login: "a.maker", password: "a new password" });
    const resets = (login) => market.rows(login, "common.audit", { procedure: "common.users.resetPassword" });
    expect(await resets("a.viewer")).toMatchObject([
      {
        login: "operator",
        action: { en: "By the operator: Reset a password and unlock" },
        summary: { en: expect.stringContaining("a.maker") },
      },
    ]);
    expect([(await resets("operator")).length, await resets("b")]).toEqual([1, []]);
    expect(await market.rows("a", "common.audit", { procedure: "operator.organisations.addUser" })).toHaveLength(4);
  });
});
