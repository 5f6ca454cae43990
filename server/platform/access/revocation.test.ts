import { describe, expect, test } from "vitest";
import { callProcedure } from "@/server/api/call";
import { a1, SH } from "@/test/base-market";
import { runWaitingJobs } from "@/test/jobs";
import { codeOf, openMarket, outcomeOf } from "@/test/market";
import { holderOfToken } from "./api-tokens";
import { logIn } from "./login";
import { userOfSession } from "./sessions";

const PASSWORD = "jiesuan-demo";

const setUser = (m, login, level, active, by = "operator") =>
  m.call(by, "common.users.update", { login, name: login, level, active });
const setFirmA = (m, active) =>
  m.operator("organisations.update", { code: "A", name: "示例A", roles: ["broker", "distributor"], active });
const addUser = (m, organisation, login, level) =>
  m.operator("organisations.addUser", { organisation, login, name: login, level, password: PASSWORD });

/** Gives the user a session and a token, and returns a function that says which still work. */
async function signedIn(m, login) {
  const { sessionId } = await logIn(m.db, login, PASSWORD);
  const input = { requestId: crypto.randomUUID(), name: "back office", scopes: ["read"] };
  const [token] = (await callProcedure(await m.context(login), "common.tokens.create", input)).shownOnce.values;
  return async () => ({
    session: (await userOfSession(m.db, sessionId)) !== undefined,
    token: (await holderOfToken(m.db, token)) !== undefined,
  });
}

test.each([
  ["a user", (m) => setUser(m, "a.maker", "maker", false, "a")],
  ["a user in an earlier release", (m) => m.sql("update users set active = false where login = 'a.maker'")],
  ["a firm", (m) => setFirmA(m, false)],
  ["a firm in an earlier release", (m) => m.sql("update organisations set active = false where code = 'A'")],
])("after disabling %s, enabling brings back no session, token or job", async (_what, disable) => {
  const m = await openMarket();
  const disabled = await signedIn(m, "a.maker");
  const bystander = await signedIn(m, "b");
  const fileId = await m.file("a.maker", `type,fund,account,amount\npurchase,${SH},${a1},1000\n`);
  const job = { path: "broker.orders.upload", input: { fileId, requestId: "late" } };
  const { jobId } = await m.call("a.maker", "common.jobs.start", job);

  await disable(m);
  await setFirmA(m, true);
  await setUser(m, "a.maker", "maker", true, "a");
  await runWaitingJobs(m.db, callProcedure);

  expect(await disabled()).toEqual({ session: false, token: false });
  expect(await bystander()).toEqual({ session: true, token: true });
  expect((await m.call("a.maker", "common.jobs.get", { jobId })).refusal.message.en).toContain("cancelled");
  expect(await m.rows("a", "broker.orders.list")).toEqual([]);
  expect(await logIn(m.db, "a.maker", PASSWORD)).toHaveProperty("sessionId");
});

test("a change that disables nobody ends nothing", async () => {
  const m = await openMarket();
  const working = await signedIn(m, "a.maker");
  await setUser(m, "a.maker", "checker", true);
  await setFirmA(m, true);
  expect(await working()).toEqual({ session: true, token: true });
});

test.each([
  ["resetPassword", { password: "a new password" }],
  ["resetTotp", {}],
])("%s ends the sessions and leaves the tokens", async (path, input) => {
  const m = await openMarket();
  const working = await signedIn(m, "a.maker");
  await m.call("a", `common.users.${path}`, { login: "a.maker", ...input });
  expect(await working()).toEqual({ session: false, token: true });
});

describe("the last administrator and the second person", () => {
  test("the only user of a firm with no administrator can be changed and disabled", async () => {
    const m = await openMarket();
    await m.operator("organisations.create", { code: "N", name: "示例N", roles: ["broker"] });
    await addUser(m, "N", "n.maker", "maker");
    await setUser(m, "n.maker", "viewer", true);
    await setUser(m, "n.maker", "viewer", false);
    expect(await logIn(m.db, "n.maker", PASSWORD)).toEqual({ refused: "wrong" });
  });

  test("the operator shuts out a firm's only administrator by adding a successor", async () => {
    const m = await openMarket();
    const working = await signedIn(m, "b");
    expect(await codeOf(setUser(m, "b", "administrator", false))).toBe("LAST_ADMINISTRATOR");
    await addUser(m, "B", "b.successor", "administrator");
    await setUser(m, "b", "administrator", false);
    expect(await working()).toEqual({ session: false, token: false });
  });

  test("under four-eyes, only the change that removes the second person is refused", async () => {
    const m = await openMarket();
    await m.call("a", "common.users.setFourEyes", { kinds: ["orders"] });
    expect(await codeOf(setUser(m, "a.checker", "checker", false))).toBe("NO_SECOND_PERSON");
    await m.sql("update users set active = false where login = 'a.checker'");
    expect(await outcomeOf(setUser(m, "a.maker", "maker", false))).toBe("accepted");
  });

  test("the operator and the firm cannot each remove one of the last two at once", async () => {
    const m = await openMarket();
    await addUser(m, "B", "b.second", "administrator");
    const outcomes = await Promise.all([
      outcomeOf(setUser(m, "b.second", "viewer", true)),
      outcomeOf(setUser(m, "b", "viewer", true, "b")),
    ]);
    expect(outcomes.sort()).toEqual(["LAST_ADMINISTRATOR", "accepted"]);
  });
});
