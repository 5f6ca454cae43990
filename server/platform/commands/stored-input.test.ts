import { describe, expect, test } from "vitest";
import { z } from "zod";
import { form } from "@/server/platform/validation/schema";
import { parseStored } from "@/server/platform/validation/stored";
import * as valid from "@/server/platform/validation/values";
import { effectOf } from "@/test/effects";
import { fundFiling, openMarket, refusal } from "@/test/market";

// Each test changes what is stored, as a release that changed the schema would seem to have done.

test("a default that is not in its parsed spelling stays as it was stored, in rows too", () => {
  const amount = valid.money().default("0");
  const schema = z.strictObject({ amount, rows: valid.rows(form({ amount })) });
  const stored = schema.parse({ rows: [{}, { amount: "5" }] });
  expect(parseStored(schema, stored)).toEqual({ amount: "0", rows: [{ amount: "0" }, { amount: "5.00" }] });
});

async function expectNoLongerValid(call, problem) {
  const { code, message } = await refusal(call);
  expect(code).toBe("NO_LONGER_VALID");
  expect(message.en).toContain(problem);
  expect(message.en).toContain("Reject it, and have it made again.");
}

describe("a waiting request that no longer parses", () => {
  async function marketWithStaleRequest(change) {
    const market = await openMarket();
    await market.call("a", "common.users.setFourEyes", { kinds: ["cash"] });
    const { approvalId: id } = await market.call("a.maker", "broker.cash.payIn", { account: "OF-A", amount: "7" });
    await market.sql(`update approvals set input = ${change}`);
    return { market, id };
  }

  test.each([
    [`input || '{"amount": "7.001"}'`, "Amount: 7.001 has more than 2 decimals."],
    ["input - 'amount'", "Amount: This is required."],
    [`input || '{"branch": "1"}'`, "Unknown field: branch."],
  ])("(%s) is refused and books nothing, and can be opened and rejected", async (change, problem) => {
    const { market, id } = await marketWithStaleRequest(change);
    await expectNoLongerValid(market.call("a.checker", "common.approvals.approve", { id }), problem);
    expect(await market.cash("OF-A")).toBe("0.00");
    expect(await market.call("a.checker", "common.approvals.get", { id })).toMatchObject({ status: "pending" });
    await market.call("a.checker", "common.approvals.reject", { id, comment: "重新办理" });
  });

  test("can be withdrawn", async () => {
    const { market, id } = await marketWithStaleRequest("input - 'amount'");
    await market.call("a.maker", "common.approvals.withdraw", { id });
    expect(await market.call("a.maker", "common.approvals.get", { id })).toMatchObject({ status: "withdrawn" });
  });

  test("is refused too where the fault is in the application that it submits", async () => {
    const market = await openMarket();
    await market.sql(`insert into users (org_id, login, name, level)
      select org_id, 'm.second', '复核员', 'checker' from users where login = 'm'`);
    await market.call("m", "common.users.setFourEyes", { kinds: ["applications"] });
    const { approvalId: id } = await market.apply("m", "lof.setup", fundFiling({}));
    await market.sql(`update approvals set input = jsonb_set(input, '{data,code}', '"12"')`);

    await expectNoLongerValid(market.call("m.second", "common.approvals.approve", { id }), '"12" is not');
    expect(await market.call("m.second", "common.approvals.get", { id })).toMatchObject({ values: { code: "12" } });
    await market.call("m.second", "common.approvals.reject", { id, comment: "重新办理" });
  });
});

describe("an application that no longer parses", () => {
  const STALE = `data || '{"code": "12", "distributors": "A", "market": 1, "offeringStart": "soon"}'`;

  async function marketWithStaleApplication() {
    const market = await openMarket();
    const { id } = await market.apply("m", "lof.setup", fundFiling({}));
    await market.sql(`update applications set data = ${STALE} where id = ${id}`);
    return { market, id };
  }

  test("is refused and takes no effect, and can be listed on Today, opened, printed and rejected", async () => {
    const { market, id } = await marketWithStaleApplication();
    const securities = await market.sql("select id from securities");
    await expectNoLongerValid(market.operator("applications.approve", { id }), '"12" is not');
    expect(await market.sql("select id from securities")).toEqual(securities);

    const { number, status, data } = await market.call("operator", "common.applications.get", { id });
    expect([status, data.code]).toEqual(["submitted", "12"]);
    expect(JSON.stringify((await market.operator("today")).tasks)).toContain(number);
    const printed = await market.download("operator", "common.applications.get", { input: JSON.stringify({ id }) });
    expect(printed.status).toBe(200);

    const rejection = { id, comment: "重新办理" };
    const { fingerprint } = await effectOf(market, "operator", "operator.applications.reject", rejection);
    await market.operator("applications.reject", { ...rejection, expectedEffect: fingerprint });
  });

  test("can be withdrawn", async () => {
    const { market, id } = await marketWithStaleApplication();
    const { fingerprint } = await effectOf(market, "m", "common.applications.withdraw", { id });
    await market.call("m", "common.applications.withdraw", { id, expectedEffect: fingerprint });
    expect(await market.call("m", "common.applications.get", { id })).toMatchObject({ status: "withdrawn" });
  });
});
