import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { promisify } from "node:util";
import { expect, test } from "@playwright/test";
import { unzipSync } from "fflate";
import { startExternal } from "../test/external-postgres";
import { jiesuan, removeFolder, scratchFolder, startPortal } from "../test/portal-process";
import { program } from "./program";

test.describe.configure({ mode: "serial" });

const RATE_LIMIT = 80;
const portals = [];
let database: Awaited<ReturnType<typeof startExternal>>;

test.beforeAll(async () => {
  database = await startExternal();
  const env = { DATABASE_URL: database.url, RATE_LIMIT: String(RATE_LIMIT) };
  expect(await jiesuan(["restore", "test/releases/0.1.0.backup"], env).done).toMatchObject({ code: 0 });
  portals.push(...(await Promise.all([startPortal(env), startPortal(env)])));
});

test.afterAll(async () => {
  const logs = await Promise.all(portals.map(({ stop }) => stop()));
  await database.stop();
  for (const { code, stderr } of logs)
    expect([code, stderr.match(/"level":50.*|jiesuan-demo|only-for-this-test|jst_/)]).toEqual([0, null]);
});

test("the documented back-office program sends orders and fetches a day's files with a token", async () => {
  const broker = await program(portals[0].url, "broker");
  const { shownOnce } = await broker.send("common.tokens.create", {
    requestId: "token",
    name: "example",
    scopes: ["read", "orders"],
  });
  const folder = scratchFolder();
  const env = { ...process.env, JIESUAN_URL: portals[1].url, JIESUAN_TOKEN: shownOnce.values[0] };
  const run = () =>
    promisify(execFile)(
      process.execPath,
      ["examples/back-office.mjs", "examples/uploads/lof-orders.csv", join(folder, "day.zip")],
      { env },
    );
  expect(JSON.parse((await run()).stdout)).toEqual(JSON.parse((await run()).stdout));
  expect((await broker.read("broker.orders.list", { search: "R-000" })).count).toBe(4);
  expect(Object.keys(unzipSync(readFileSync(join(folder, "day.zip"))))).toContainEqual(expect.stringMatching(/^jsmx/i));
  removeFolder(folder);
});

test("with two portals and two workers, a declaration that races its cut-off is honoured or refused", async () => {
  const operators = await Promise.all(portals.map(({ url }) => program(url, "operator")));
  const buyers = await Promise.all(portals.map(({ url }) => program(url, "broker2")));
  const details = { security: "600000", quantity: "100" };
  const numbers = Array.from({ length: 40 }, (_, index) => `race-${index}`);
  const rows = numbers.map((tradeNo) => ({
    tradeDate: "2026-09-29",
    tradeNo,
    ...details,
    sellerAccount: "A100000001",
    buyerAccount: "A200000001",
    price: "10",
    commission: "0",
    initiator: "seller",
    cycle: 1,
  }));
  expect(await operators[0].send("operator.blockTrades.submit", { requestId: "trades", rows })).toMatchObject({
    status: "done",
  });
  const advance = (index, to) =>
    operators[index].send("operator.day.advanceClock", { requestId: `to-${to.slice(-2)}-${index}`, to });
  await advance(0, "2026-09-30 14:59");

  const declare = (index) =>
    buyers[index % 2].send("broker.blockTrades.declareNonSettlement", {
      requestId: numbers[index],
      tradeNo: numbers[index],
      account: "A200000001",
      ...details,
    });
  const first = await declare(0);
  const racing = numbers.slice(1, -1).map((_, index) => delay(index * 12).then(() => declare(index + 1)));
  await delay(80);
  await Promise.all([0, 1].map((index) => advance(index, "2026-09-30 16:00")));
  const answers = [first, ...(await Promise.all(racing)), await declare(numbers.length - 1)].map(
    ({ status, refused }) => status ?? refused,
  );

  expect(new Set(answers)).toEqual(new Set(["done", "WINDOW_CLOSED"]));
  const { rows: results } = await buyers[1].read("broker.blockTrades.results", { search: "race-" });
  expect(numbers.map((number) => results.find(({ tradeNo }) => tradeNo === number).status)).toEqual(
    answers.map((answer) => (answer === "done" ? "failed" : "settled")),
  );
  expect((await operators[1].read("operator.day.verify")).ok).toBe(true);
});

test("it sends its headers, answers probes, and slows down a user who floods it", async () => {
  const [{ url }] = portals;
  const { headers } = await fetch(`${url}/login`);
  expect([headers.get("content-security-policy"), headers.get("x-frame-options")]).toEqual([
    expect.stringMatching(/script-src 'self' 'nonce-/),
    "DENY",
  ]);
  expect(
    await Promise.all(["alive", "health", "metrics"].map(async (probe) => (await fetch(`${url}/api/${probe}`)).status)),
  ).toEqual([200, 200, 401]);
  const flooding = await program(url, "investor");
  const other = await program(url, "custodian");
  const answers = await Promise.all(Array.from({ length: RATE_LIMIT + 1 }, () => flooding.read("common.inbox.list")));
  expect([answers.flatMap(({ refused }) => refused ?? []), (await other.read("common.session")).login]).toEqual([
    ["TOO_MANY_REQUESTS"],
    "custodian",
  ]);
});

test("a shutdown finishes the request in hand", async () => {
  const operator = await program(portals[0].url, "operator");
  const advancing = operator.send("operator.day.advanceClock", { requestId: "last", to: "2026-10-20 09:00" });
  await expect
    .poll(async () => (await operator.read("common.session")).now, { intervals: [100] })
    .not.toBe("2026-09-30 16:00:00");
  expect([(await portals[0].stop("SIGTERM")).code, (await advancing).status]).toEqual([0, "done"]);
});
