import { describe, expect, test } from "vitest";
import { z } from "zod";
import { MAX_FILE_BYTES, MAX_FILE_ROWS, MAX_PROBLEMS_LISTED } from "@/lib/limits";
import { t, verbatim } from "@/lib/text";
import { cappedRefusal } from "@/server/platform/validation/capped";
import { check, form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { a1 } from "@/test/base-market";
import { openMarket, trade } from "@/test/market";
import { allowanceOf } from "./allowances";
import { serveFile, serveProcedure } from "./http";
import { JsonMeter } from "./json-meter";
import { inTurn } from "./limits";
import { allOperations, findOperation } from "./router";

const MEGABYTE = 1024 * 1024;
const SUBMIT = "broker.orders.submit";

async function answerOf(response) {
  const text = await response.text();
  const body = JSON.parse(text);
  const refusal = body.error?.data.refusal ?? body.refusal;
  return { outcome: `${response.status} ${refusal?.code ?? "accepted"}`, refusal, bytes: Buffer.byteLength(text) };
}

async function post(context, path, body, headers = {}) {
  const init = { method: "POST", duplex: "half", body, headers: { "content-type": "application/json", ...headers } };
  return answerOf(await serveProcedure(context, new Request(`http://localhost/api/trpc/${path}`, init)));
}

/** A body that never ends, and counts how much of it was asked for. */
function endless(text) {
  const chunk = Buffer.from(text.repeat(16_384));
  const source = {
    taken: 0,
    pull(controller) {
      source.taken += chunk.length;
      controller.enqueue(chunk);
    },
  };
  return { source, stream: new ReadableStream(source, { highWaterMark: 0 }) };
}

const batchOf = (rows) => `{"requestId":"r","rows":[${rows}]}`;

describe("over HTTP", () => {
  test("a body is not read for a caller who would be refused anyway", async () => {
    const m = await openMarket();
    await m.call("a", "common.users.create", {
      login: "viewer",
      name: "x",
      level: "viewer",
      password: "long-enough-1",
    });
    const maker = await m.context("a");
    for (const [context, path, outcome, headers] of [
      [{ db: m.db }, SUBMIT, "401 NOT_LOGGED_IN"],
      [await m.context("viewer"), SUBMIT, "403 WRONG_LEVEL"],
      [await m.context("viewer"), "common.files.store", "403 WRONG_LEVEL"],
      [await m.context("m"), SUBMIT, "403 WRONG_ROLE"],
      [{ ...maker, token: { name: "t", scopes: ["read"] } }, SUBMIT, "403 WRONG_SCOPE"],
      [maker, "broker.nothing", "404 NOT_FOUND"],
      [maker, "broker.orders.enter", "413 REQUEST_TOO_LARGE", { "content-length": String(MEGABYTE) }],
      [maker, "common.files.store", "400 FILE_TOO_LARGE", { "content-length": String(200 * MEGABYTE) }],
      [maker, SUBMIT, "415 UNSUPPORTED_MEDIA_TYPE", { "content-type": "multipart/form-data; boundary=x" }],
    ]) {
      const { source, stream } = endless("[");
      expect([(await post(context, path, stream, headers)).outcome, source.taken]).toEqual([outcome, 0]);
    }
  });

  test("a body that declares no length is cut off at the limit", async () => {
    const { source, stream } = endless(" ");
    const context = await (await openMarket()).context("a");
    expect((await post(context, "common.jobs.start", stream)).outcome).toBe("413 REQUEST_TOO_LARGE");
    expect(source.taken).toBeLessThan(MEGABYTE / 8);
  });

  test("within a large limit, what would swell when parsed is refused in a few words", async () => {
    const context = await (await openMarket()).context("a");
    const keys = Array.from({ length: 100_000 }, (_, index) => `"k${index}":0`);
    for (const [body, outcome, words] of [
      ["[".repeat(MEGABYTE), "400 INVALID_INPUT", "nested"],
      [batchOf(`${"[],".repeat(2 * MAX_FILE_ROWS)}[]`), "413 REQUEST_TOO_LARGE", "more rows"],
      [batchOf(`${"0,".repeat(20 * MAX_FILE_ROWS)}0`), "413 REQUEST_TOO_LARGE", "more rows"],
      [batchOf(`${"0,".repeat(MAX_FILE_ROWS)}0`), "400 INVALID_INPUT", String(MAX_FILE_ROWS)],
      [batchOf(`{${keys}}`), "400 INVALID_INPUT", "field names"],
      [batchOf(`{${keys.slice(0, 400)}}`), "400 INVALID_INPUT", "and 390 more"],
      [batchOf(`{"${"k".repeat(60_000)}":0}`), "400 INVALID_INPUT", "k…k"],
      [batchOf(`{"fund":"${"9".repeat(MEGABYTE)}"}`), "413 REQUEST_TOO_LARGE", "One text"],
      ['{"requestId":"r","rows":[{', "400 INVALID_INPUT", "cut short"],
    ]) {
      const answer = await post(context, SUBMIT, body);
      expect([answer.outcome, JSON.stringify(answer.refusal)]).toEqual([outcome, expect.stringContaining(words)]);
      expect(answer.bytes).toBeLessThan(4_000);
    }
  });

  test("100,000 empty rows get a short list and an honest count", async () => {
    const context = await (await openMarket()).context("a");
    const { outcome, refusal, bytes } = await post(context, SUBMIT, batchOf(Array(100_000).fill("{}")));
    expect([outcome, refusal.problems.length]).toEqual(["400 INVALID_INPUT", MAX_PROBLEMS_LISTED]);
    expect(refusal.message.en).toContain("at least 15000 problems");
    expect(bytes).toBeLessThan(MEGABYTE);
  });

  test("brackets and quotation marks within a text are no structure", async () => {
    const context = await (await openMarket()).context("a");
    const body = JSON.stringify({ requestId: "r", name: `\\"${"[{".repeat(50)}\\`, content: "QQ==" });
    expect((await post(context, "common.files.store", body)).outcome).toBe("200 accepted");
  });

  test("a real batch is booked", async () => {
    const context = await (await openMarket()).context("a");
    const rows = Array(6_000).fill({ type: "purchase", fund: "501888", account: a1, amount: "1000" });
    const body = JSON.stringify({ requestId: "r", rows }, null, 4);
    expect((await post(context, SUBMIT, body)).outcome).toBe("200 accepted");
  });

  test("the input of a query or a download is bounded too, after the access check", async () => {
    const m = await openMarket();
    const path = "broker.orders.list";
    const request = () => new Request(`http://localhost/api/trpc/${path}?input=${"[".repeat(100)}`);
    for (const serve of [serveProcedure, serveFile]) {
      const answer = async (login) => answerOf(await serve(await m.context(login), request(), path));
      expect((await answer("a")).refusal.message.en).toContain("nested");
      expect((await answer("m")).outcome).toBe("403 WRONG_ROLE");
    }
    expect((await post(await m.context("a"), "x".repeat(15_000), "{}")).bytes).toBeLessThan(8_000);
  });
});

describe("allowances", () => {
  const excessOf = (path, input) =>
    new JsonMeter(allowanceOf(findOperation(path))).add(Buffer.from(JSON.stringify(input, null, 4)));

  test("only a batch or a file may be large", () => {
    const large = allOperations().filter((operation) => allowanceOf(operation).bytes > 16 * MEGABYTE);
    expect(large.map(({ path }) => path).filter((path) => !path.endsWith(".submit"))).toEqual(["common.files.store"]);
    for (const path of ["common.jobs.start", "operator.cash.payIn", "broker.orders.list"])
      expect(allowanceOf(findOperation(path)).bytes).toBeLessThan(MEGABYTE / 8);
  });

  test("the largest real inputs fit", () => {
    const component = {
      code: "600000",
      name: "示例银行股份",
      market: "101",
      quantity: "1000",
      flag: "1",
      cash: "1.00",
    };
    expect(excessOf("manager.etfs.sendPcf", { components: Array(5_000).fill(component) })).toBeUndefined();
    const taxed = { account: a1, security: "600000", quantity: "1000" };
    expect(excessOf("common.applications.submit", { data: { rows: Array(5_000).fill(taxed) } })).toBeUndefined();

    const batch = allowanceOf(findOperation("operator.blockTrades.submit"));
    const row = trade("2026092900000001");
    expect(batch.bytes).toBeGreaterThan((JSON.stringify(row).length + 1) * MAX_FILE_ROWS);
    expect(batch.values).toBeGreaterThan(Object.keys(row).length * MAX_FILE_ROWS);
    expect(batch.containers).toBeGreaterThan(MAX_FILE_ROWS + 2);
    // In lines of 64 characters, each ended by an escaped CR LF.
    const fileBytes = ((MAX_FILE_BYTES * 4) / 3) * (68 / 64);
    expect(allowanceOf(findOperation("common.files.store")).bytes).toBeGreaterThan(fileBytes);
  });
});

test("a firm's large requests take turns, and hold up nothing else", async () => {
  const served = [];
  const serve = (name) => async () => served.push(name);
  let failFirst = (_error) => {};
  const held = new Promise((_resolve, reject) => {
    failFirst = reject;
  });
  const first = inTurn(-1, 100 * MEGABYTE, () => held).catch(() => served.push("first"));
  const second = inTurn(-1, 100 * MEGABYTE, serve("second"));
  await inTurn(-1, 100, serve("small"));
  await inTurn(-2, 100 * MEGABYTE, serve("another firm's"));
  failFirst(new Error("lost"));
  await Promise.all([first, second]);
  expect(served).toEqual(["small", "another firm's", "first", "second"]);
});

test("a long batch keeps its order, its row numbers and its other fields", () => {
  const schema = z.strictObject({ id: valid.id(), rows: valid.rows(form({ amount: valid.money() }), { max: 20_000 }) });
  const rows = Array.from({ length: 12_000 }, (_, index) => ({ amount: String(index + 1) }));
  expect(check(schema, { id: "7", rows })).toEqual({ value: schema.parse({ id: "7", rows }) });
  expect(check(schema, { rows: rows.with(11_000, { amount: "x" }) }).problems).toMatchObject([
    { field: "id", code: "REQUIRED" },
    { field: "amount", code: "NOT_A_NUMBER", row: 11_001 },
  ]);
});

test("a refusal that quotes long values is cut, says so, and keeps its other fields", () => {
  const problems = Array(MAX_PROBLEMS_LISTED).fill({ code: "X", message: verbatim(`"${"𠮷".repeat(5_000)}" is bad.`) });
  const capped = cappedRefusal({ code: "ROWS_REFUSED", message: t("甲。", "Found 5000."), problems, doubts: ["kept"] });
  expect(Buffer.byteLength(JSON.stringify(capped))).toBeLessThan(2.1 * MEGABYTE);
  expect(capped.message.en).toBe(`Found 5000. Only the first ${capped.problems.length} are listed.`);
  expect(capped.problems[0].message.en).toMatch(/^"𠮷+…𠮷+" is bad\.$/u);
  expect(capped.doubts).toEqual(["kept"]);
});
