import { TOTP } from "otpauth";
import { describe, expect, test } from "vitest";
import { callProcedure } from "@/server/api/call";
import { serveProcedure } from "@/server/api/http";
import { limitLogin, withBodyWithin } from "@/server/api/limits";
import { serveMetrics } from "@/server/api/metrics";
import { a1, SH } from "@/test/base-market";
import { codeOf, openMarket, outcomeOf } from "@/test/market";
import { holderOfToken } from "./api-tokens";
import { logIn } from "./login";
import { userOfSession } from "./sessions";

const PASSWORD = "jiesuan-demo";
const purchase = { type: "purchase", fund: SH, account: a1, amount: "1000" };

const send = async (m, login, path, input) =>
  callProcedure(await m.context(login), path, { requestId: crypto.randomUUID(), ...input });
const everythingStored = async (m) =>
  JSON.stringify(
    await m.sql(
      ["requests", "audit_events", "approvals", "api_tokens"]
        .map((table) => `select r::text from ${table} r`)
        .join(" union all "),
    ),
  );

async function enrol(m, login) {
  const { key: secret } = await m.call(login, "common.totp.propose");
  const codeAt = (seconds) => new TOTP({ secret }).generate({ timestamp: Date.now() + seconds * 1000 });
  const input = { secret, oneTimeCode: codeAt(0), currentPassword: PASSWORD };
  expect([
    await codeOf(send(m, login, "common.totp.enrol", { ...input, oneTimeCode: codeAt(300) })),
    await codeOf(send(m, login, "common.totp.enrol", { ...input, currentPassword: "wrong" })),
  ]).toEqual(["WRONG_CODE", "WRONG_PASSWORD"]);
  return { secret, codeAt, recovery: (await send(m, login, "common.totp.enrol", input)).shownOnce.values };
}

describe("one-time codes", () => {
  test("each code and each recovery code works once, and neither is kept in the clear", async () => {
    const m = await openMarket();
    const { secret, codeAt, recovery } = await enrol(m, "a");
    const attempt = async (code, password = PASSWORD) => (await logIn(m.db, "a", password, code)).refused ?? "in";
    const next = codeAt(30);
    expect([await attempt(""), await attempt("", "wrong"), await attempt(next), await attempt(next)]).toEqual([
      "code_needed",
      "wrong",
      "in",
      "wrong",
    ]);
    expect([await attempt(recovery[0].toUpperCase()), await attempt(recovery[0]), await attempt(recovery[1])]).toEqual([
      "in",
      "wrong",
      "in",
    ]);
    const stored = await everythingStored(m);
    expect([secret, recovery[2]].filter((text) => stored.includes(text))).toEqual([]);
  });

  test("a firm can require them, and an administrator can reset a colleague's", async () => {
    const m = await openMarket();
    await m.call("a", "common.users.requireTotp", { required: true });
    const canRead = (login) => outcomeOf(m.call(login, "broker.orders.list"));
    expect([await canRead("a"), await canRead("a.maker"), await canRead("b")]).toEqual([
      "TOTP_REQUIRED",
      "TOTP_REQUIRED",
      "accepted",
    ]);
    await enrol(m, "a");
    await enrol(m, "a.maker");
    expect([
      await canRead("a.maker"),
      await codeOf(m.call("b", "common.users.resetTotp", { login: "a.maker" })),
    ]).toEqual(["accepted", "NOT_FOUND"]);
    await m.call("a", "common.users.resetTotp", { login: "a.maker" });
    expect(await canRead("a.maker")).toBe("TOTP_REQUIRED");
  });
});

describe("sessions", () => {
  test("one lapses when idle, however often its page refreshes", async () => {
    const m = await openMarket();
    const used = await logIn(m.db, "a", PASSWORD);
    const left = await logIn(m.db, "a", PASSWORD);
    const wait = () => m.sql("update sessions set active_at = active_at - interval '20 minutes'");
    await wait();
    await userOfSession(m.db, used.sessionId);
    expect(await userOfSession(m.db, left.sessionId, 20 * 60)).toBe(left.userId);
    await wait();
    expect([await userOfSession(m.db, used.sessionId), await userOfSession(m.db, left.sessionId)]).toEqual([
      used.userId,
      undefined,
    ]);
  });

  test("a new password ends every session but the one that chose it", async () => {
    const m = await openMarket();
    const here = await logIn(m.db, "a.maker", PASSWORD);
    const there = await logIn(m.db, "a.maker", PASSWORD);
    const alive = async () =>
      [await userOfSession(m.db, here.sessionId), await userOfSession(m.db, there.sessionId)].map(Boolean);
    await callProcedure({ db: m.db, ...here }, "common.changePassword", {
      requestId: "1",
      currentPassword: PASSWORD,
      password: "another password",
    });
    expect(await alive()).toEqual([true, false]);
    await m.call("a", "common.users.resetPassword", { login: "a.maker", password: "a third password" });
    expect(await alive()).toEqual([false, false]);
  });
});

describe("API tokens", () => {
  const callWith = async (m, token, path, input = {}) =>
    callProcedure({ db: m.db, ...(await holderOfToken(m.db, token)) }, path, input);

  test("one is shown once, keeps to its scopes, is audited, and stops when revoked or expired", async () => {
    const m = await openMarket();
    const create = (requestId) =>
      send(m, "a", "common.tokens.create", { requestId, name: "back office", scopes: ["orders"] });
    const [token] = (await create("once")).shownOnce.values;
    const again = await create("once");
    expect([again.shownOnce, (await everythingStored(m)).includes(token)]).toEqual([undefined, false]);

    await callWith(m, token, "broker.orders.enter", { requestId: "1", ...purchase });
    expect((await m.rows("a", "common.audit"))[0].detail).toContain("back office");
    for (const path of [
      "broker.orders.list",
      "broker.cash.payIn",
      "common.users.create",
      "common.tokens.create",
      "common.approvals.approve",
    ])
      expect([path, await codeOf(callWith(m, token, path))]).toEqual([path, "WRONG_SCOPE"]);
    expect(
      await codeOf(
        callWith(m, token, "common.jobs.start", { requestId: "2", path: "broker.accounts.upload", input: {} }),
      ),
    ).toBe("WRONG_SCOPE");

    const [{ id }] = await m.rows("a", "common.tokens.list");
    expect([
      await codeOf(m.call("b", "common.tokens.revoke", { id })),
      await m.rows("a.maker", "common.tokens.list"),
    ]).toEqual(["NOT_FOUND", []]);
    await m.call("a", "common.tokens.revoke", { id });
    const [second] = (await create("twice")).shownOnce.values;
    await m.sql("update api_tokens set expires_at = now() where revoked_at is null");
    expect([await holderOfToken(m.db, token), await holderOfToken(m.db, second)]).toEqual([undefined, undefined]);
  });

  test("one goes on working when its firm requires one-time codes, but no other is made without them", async () => {
    const m = await openMarket();
    const create = () => send(m, "a.maker", "common.tokens.create", { name: "x", scopes: ["orders"] });
    const [token] = (await create()).shownOnce.values;
    await m.call("a", "common.users.setFourEyes", { kinds: ["orders"] });
    const askedBefore = await create();
    await m.sql(
      "update organisations set requires_totp = true; update users set has_totp = true where login = 'a.checker'",
    );
    const approve = ({ approvalId: id }) => outcomeOf(m.call("a.checker", "common.approvals.approve", { id }));
    const order = await callWith(m, token, "broker.orders.enter", { requestId: "1", ...purchase });
    expect([await approve(order), await approve(askedBefore), await codeOf(create())]).toEqual([
      "accepted",
      "TOTP_REQUIRED",
      "TOTP_REQUIRED",
    ]);
  });

  test("under four-eyes a token waits for a checker, and so do its orders", async () => {
    const m = await openMarket();
    await m.call("a", "common.users.setFourEyes", { kinds: ["orders"] });
    const { approvalId, shownOnce } = await send(m, "a.maker", "common.tokens.create", {
      name: "x",
      scopes: ["orders"],
    });
    const order = () => callWith(m, shownOnce.values[0], "broker.orders.enter", { requestId: "1", ...purchase });
    expect(await codeOf(order())).toBe("NOT_LOGGED_IN");
    await m.call("a.checker", "common.approvals.approve", { id: approvalId });
    expect((await order()).status).toBe("awaiting_approval");
  });
});

test("identity numbers are masked on pages, in exports and in the audit trail, until they are asked for", async () => {
  const m = await openMarket();
  const idNumber = "440981199001011234";
  await m.operator("accounts.enter", { account: "A100000009", holderName: "客户9", idNumber, keeper: "A" });
  const shown = async (input) => [
    JSON.stringify(await m.call("a", "broker.accounts.list", input)),
    await (await m.download("a", "broker.accounts.list", { format: "csv", input: JSON.stringify(input) })).text(),
  ];
  for (const text of [...(await shown({})), JSON.stringify(await m.rows("operator", "common.audit"))])
    expect([text.includes(idNumber), text.includes("4409**********1234")]).toEqual([false, true]);
  for (const text of await shown({ reveal: true })) expect(text).toContain(idNumber);
});

test("a request shows identity numbers only while it waits, to its maker and to those who may check it", async () => {
  const m = await openMarket();
  const idNumber = "440981199001011234";
  const addUser = (level) =>
    m.operator("organisations.addUser", {
      organisation: "OPERATOR",
      login: level,
      name: "x",
      level,
      password: PASSWORD,
    });
  for (const level of ["maker", "checker", "viewer"]) await addUser(level);
  await m.call("operator", "common.users.setFourEyes", { kinds: ["reference"] });
  const { approvalId: id } = await m.call("maker", "operator.accounts.submit", {
    rows: [{ account: "A100000009", holderName: "客户9", idNumber, keeper: "A" }],
  });
  const shown = () =>
    Promise.all(
      ["maker", "checker", "viewer"].map(
        async (login) => (await m.call(login, "common.approvals.get", { id })).values.rows[0].idNumber,
      ),
    );
  expect(await shown()).toEqual([idNumber, idNumber, "4409**********1234"]);
  await m.call("checker", "common.approvals.approve", { id });
  expect(await shown()).toEqual(Array(3).fill("4409**********1234"));
});

describe("limits", () => {
  test("a body is counted as it arrives", async () => {
    const chunked = (bytes) =>
      new Request("http://localhost/", {
        method: "POST",
        duplex: "half",
        body: new Blob([new Uint8Array(bytes)]).stream(),
      });
    expect([
      await withBodyWithin(chunked(101), 100),
      (await (await withBodyWithin(chunked(100), 100)).arrayBuffer()).byteLength,
    ]).toEqual([undefined, 100]);
  });

  test("failed logins from one address are throttled, and good ones are not counted", async () => {
    const from = (address) => new Headers({ "x-forwarded-for": `spoofed-${Math.random()}, ${address}` });
    const attempts = (address, result) =>
      Promise.all(Array.from({ length: 31 }, () => limitLogin(from(address), async () => result)));
    expect((await attempts("one", { refused: "wrong" })).filter(({ refused }) => refused === "throttled")).toHaveLength(
      1,
    );
    for (let turn = 0; turn < 40; turn += 1)
      for (const result of [{ refused: "code_needed" }, { userId: 1 }])
        expect(await limitLogin(from("two"), async () => result)).toEqual(result);
  });

  test("rehearsals, which hold others up, have a limit of their own", async () => {
    const context = await (await openMarket()).context("q");
    const statuses = [];
    for (const path of [...Array(13).fill("forecast"), "today"])
      statuses.push((await serveProcedure(context, new Request(`http://localhost/api/trpc/investor.${path}`))).status);
    expect(statuses.slice(-3)).toEqual([200, 429, 200]);
  });

  test("a request from another site is turned away, and metrics are the operator's", async () => {
    const m = await openMarket();
    const status = async (headers) =>
      (await serveProcedure(await m.context("a"), new Request("http://localhost/api/trpc/common.session", { headers })))
        .status;
    expect([
      await status({}),
      await status({ origin: "http://example.com" }),
      await status({ "sec-fetch-site": "cross-site" }),
    ]).toEqual([200, 403, 403]);
    expect((await serveMetrics(await m.context("a"))).status).toBe(403);
    expect(await (await serveMetrics(await m.context("operator"))).text()).toMatch(
      /jiesuan_step_overdue_seconds 0.*jiesuan_request_seconds_count\{method="GET",status="403"\} 2/s,
    );
  });
});
