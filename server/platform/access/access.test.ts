import { describe, expect, test } from "vitest";
import { a1, SH } from "@/test/base-market";
import { codeOf, openMarket } from "@/test/market";
import { FAILURES_BEFORE_LOCKOUT, logIn } from "./login";

const PASSWORD = "jiesuan-demo";
const purchase = { type: "purchase", fund: SH, account: a1, amount: "1000" };

describe("login", () => {
  test("passwords are argon2id, and an unknown login looks like a wrong password", async () => {
    const m = await openMarket();
    expect(await m.sql("select distinct left(password_hash, 10) as kind from credentials")).toEqual([
      { kind: "$argon2id$" },
    ]);
    expect(await logIn(m.db, " A ", PASSWORD)).toEqual({
      userId: (await m.context("a")).userId,
      sessionId: expect.any(String),
    });
    expect([await logIn(m.db, "a", "wrong"), await logIn(m.db, "nobody\0", PASSWORD)]).toEqual([
      { refused: "wrong" },
      { refused: "wrong" },
    ]);
  });

  test("five wrong passwords lock a user, even sent at once, until the time passes or an administrator resets it", async () => {
    const m = await openMarket();
    const guess = (login) =>
      Promise.all(Array.from({ length: FAILURES_BEFORE_LOCKOUT }, () => logIn(m.db, login, "wrong")));
    await guess("a.maker");
    expect(await logIn(m.db, "a.maker", PASSWORD)).toEqual({ refused: "locked" });
    await m.call("a", "common.users.resetPassword", { login: "a.maker", password: "a new password" });
    expect(await logIn(m.db, "a.maker", "a new password")).toHaveProperty("userId");

    await guess("b");
    await m.sql("update users set locked_until = locked_until - interval '15 minutes'");
    expect(await logIn(m.db, "b", PASSWORD)).toHaveProperty("userId");
  });

  test("changing a password takes the current one", async () => {
    const m = await openMarket();
    const change = (currentPassword, password) =>
      m.call("a.viewer", "common.changePassword", { currentPassword, password });
    expect([await codeOf(change("wrong", "a new password")), await codeOf(change(PASSWORD, "short"))]).toEqual([
      "WRONG_PASSWORD",
      "INVALID_INPUT",
    ]);
    await change(PASSWORD, "a new password");
    expect(await logIn(m.db, "a.viewer", PASSWORD)).toEqual({ refused: "wrong" });
  });
});

test("no change leaves a firm without an administrator, or under four-eyes without a second person", async () => {
  const m = await openMarket();
  expect(
    await codeOf(m.call("b", "common.users.update", { login: "b", name: "b", level: "viewer", active: true })),
  ).toBe("LAST_ADMINISTRATOR");
  expect(await codeOf(m.call("b", "common.users.setFourEyes", { kinds: ["orders"] }))).toBe("NO_SECOND_PERSON");
});

describe("four-eyes", () => {
  async function withFourEyes(...kinds) {
    const m = await openMarket();
    await m.call("a", "common.users.setFourEyes", { kinds });
    return m;
  }
  const approve = (m, login, { approvalId }) => m.call(login, "common.approvals.approve", { id: approvalId });
  const orders = (m) => m.rows("a", "broker.orders.list");

  test("an action of a chosen kind waits for a second person, and then happens once", async () => {
    const m = await withFourEyes("orders");
    const waiting = await m.call("a.maker", "broker.orders.enter", purchase);
    expect([waiting.status, await orders(m)]).toEqual(["awaiting_approval", []]);
    expect((await m.call("a.checker", "common.approvals.get", { id: waiting.approvalId })).values).toEqual({
      ...purchase,
      amount: "1000.00",
    });
    const race = await Promise.allSettled([approve(m, "a.checker", waiting), approve(m, "a", waiting)]);
    expect(race.map((result) => result.reason?.detail.code ?? "done").sort()).toEqual(["ALREADY_DECIDED", "done"]);
    expect(await orders(m)).toHaveLength(1);
    expect(await m.rows("a", "common.audit", { procedure: "broker.orders.enter" })).toMatchObject([
      { login: "a.maker", checker: expect.stringMatching(/^a/) },
      { checker: null },
    ]);
    expect(await m.call("a.maker", "broker.cash.payIn", { account: "OF-A", amount: "1" })).toHaveProperty("message");
  });

  test("nobody approves their own, not even an administrator, who also cannot switch it off alone", async () => {
    const m = await withFourEyes("orders");
    expect(await codeOf(approve(m, "a", await m.call("a", "broker.orders.enter", purchase)))).toBe("OWN_REQUEST");
    for (const [path, input] of [
      ["setFourEyes", { kinds: [] }],
      ["resetPassword", { login: "a.checker", password: "a known password" }],
    ]) {
      expect(await m.call("a", `common.users.${path}`, input)).toMatchObject({ status: "awaiting_approval" });
    }
    expect(
      JSON.stringify([await m.sql("select input from approvals"), await m.sql("select detail from audit_events")]),
    ).not.toMatch(/a known password|jiesuan-demo/);
  });

  test("a bad request is refused to its maker, and one approved after its window is refused to its checker", async () => {
    const m = await withFourEyes("orders");
    expect(await codeOf(m.call("a.maker", "broker.orders.enter", { ...purchase, amount: "999" }))).toBe(
      "BELOW_MINIMUM",
    );
    const waiting = await m.call("a.maker", "broker.orders.enter", purchase);
    await m.at("09-29 15:00");
    expect(await codeOf(approve(m, "a.checker", waiting))).toBe("WINDOW_CLOSED");
    expect(await m.rows("a", "common.approvals.list")).toMatchObject([{ status: "pending" }]);
  });

  test("what was asked for one day is not carried out on another", async () => {
    const m = await withFourEyes("orders");
    const waiting = await m.call("a.maker", "broker.orders.enter", purchase);
    await m.at("09-30 10:00");
    expect([await codeOf(approve(m, "a.checker", waiting)), await orders(m)]).toEqual(["APPROVAL_EXPIRED", []]);
  });

  test("one that is rejected or withdrawn never happens", async () => {
    const m = await withFourEyes("orders");
    const first = await m.call("a.maker", "broker.orders.enter", purchase);
    const second = await m.call("a.maker", "broker.orders.enter", purchase);
    await m.call("a.checker", "common.approvals.reject", { id: first.approvalId, comment: "金额有误" });
    expect(await codeOf(m.call("a", "common.approvals.withdraw", { id: second.approvalId }))).toBe("NOT_THE_MAKER");
    await m.call("a.maker", "common.approvals.withdraw", { id: second.approvalId });
    expect([await codeOf(approve(m, "a", first)), await codeOf(approve(m, "a", second)), await orders(m)]).toEqual([
      "ALREADY_DECIDED",
      "ALREADY_DECIDED",
      [],
    ]);
  });
});

describe("request ids", () => {
  test("a retry gets the first answer, even in a race or after the window has closed", async () => {
    const m = await openMarket();
    const send = (changes = {}) => m.call("a", "broker.orders.enter", { ...purchase, requestId: "r1", ...changes });
    const [first, second] = await Promise.all([send(), send()]);
    await m.at("09-29 15:00");
    expect([second, await send()]).toEqual([first, first]);
    expect(await codeOf(send({ amount: "2000" }))).toBe("REQUEST_ID_REUSED");
    expect(await m.rows("a", "broker.orders.list")).toHaveLength(1);
  });

  test("a refusal leaves its id unused, ids are each firm's own, and a write needs one", async () => {
    const m = await openMarket();
    expect(await codeOf(m.call("a", "broker.cash.payIn", { account: "OF-B", amount: "1", requestId: "r1" }))).toBe(
      "UNKNOWN_ACCOUNT",
    );
    for (const firm of ["A", "B"])
      await m.call(firm.toLowerCase(), "broker.cash.payIn", { account: `OF-${firm}`, amount: "1", requestId: "r1" });
    expect([await m.cash("OF-A"), await m.cash("OF-B")]).toEqual(["1.00", "1.00"]);
    expect(await codeOf(m.call("a", "broker.cash.payIn", { account: "OF-A", amount: "1", requestId: undefined }))).toBe(
      "INVALID_INPUT",
    );
  });
});

test("the audit trail is searched by user, words, input or the number given out, and has no refused write", async () => {
  const m = await openMarket();
  const [orderNo] = (await m.call("a.maker", "broker.orders.enter", purchase)).orderNos;
  await codeOf(m.call("a.maker", "broker.orders.enter", { ...purchase, amount: "999" }));
  for (const search of ["a.maker", "新建申请", a1, orderNo]) {
    expect(
      (await m.call("a.viewer", "common.audit", { search, from: "2026-09-29", to: "2026-09-29" })).rows,
    ).toMatchObject([{ login: "a.maker", time: "2026-09-29 10:00:00" }]);
  }
  expect((await m.call("a.viewer", "common.audit", { search: "%" })).rows).toEqual([]);
});

test("a notice is read by each user for themselves", async () => {
  const m = await openMarket();
  await m.call("a", "common.inbox.markRead");
  await m.payIn("OF-A", "1");
  const [{ id }] = await m.rows("a", "common.inbox.list", { unread: "true" });
  await m.call("a", "common.inbox.markRead", { id });
  expect((await m.call("a", "common.session")).unread).toBe(0);
  expect(await m.rows("a.viewer", "common.inbox.list", { id })).toMatchObject([{ unread: "true" }]);
});
