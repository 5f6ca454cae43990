import { expect, test } from "vitest";
import { q1 } from "@/test/base-market";
import { openMarket, trade } from "@/test/market";

const ROLES = { q: "investor", c: "custodian", b: "broker", operator: "operator" };

async function marketWith(changes) {
  const m = await openMarket();
  await m.admitInvestor();
  await m.operator("blockTrades.enter", trade("1", changes));
  return m;
}

async function askedToDeclare(m) {
  const asked = [];
  for (const login of ["q", "c", "b"]) {
    const { tasks } = await m.call(login, `${ROLES[login]}.today`);
    if (tasks.some(({ message }) => message.en.includes("Declare"))) asked.push(login);
  }
  return asked;
}

test("a refused trade shows so to its own side and the operator, until the refusal is withdrawn", async () => {
  const m = await marketWith({ sellerAccount: q1 });
  await m.at("09-30 10:00");
  async function shown() {
    const [{ id, status }] = await m.rows("operator", "operator.blockTrades.list");
    const seen = { list: status };
    for (const [login, role] of Object.entries(ROLES)) {
      const [notice] = await m.rows(login, `${role}.blockTrades.notices`);
      expect((await m.call(login, `${role}.blockTrades.get`, { id })).status).toBe(notice.status);
      seen[login] = notice.status;
    }
    return seen;
  }
  const refusal = { tradeNo: "1", account: q1, security: "600000", quantity: "100000" };
  const { id } = await m.call("c", "custodian.blockTrades.refuseDelivery", refusal);
  expect(await shown()).toEqual({ list: "declared", operator: "declared", q: "declared", c: "declared", b: "cleared" });
  expect(await askedToDeclare(m)).toEqual(["b"]);
  await m.call("c", "custodian.blockTrades.withdrawDeclaration", { id });
  expect(new Set(Object.values(await shown()))).toEqual(new Set(["cleared"]));
  expect(await askedToDeclare(m)).toEqual(["q", "c", "b"]);
});

test("only a firm that may declare is asked to, and only within the hours", async () => {
  const m = await marketWith({ buyerAccount: q1 });
  const offered = [];
  for (const time of ["08:59", "09:00", "15:00"]) {
    await m.at(`09-30 ${time}`);
    const [{ mayDeclare }] = await m.rows("q", "investor.blockTrades.notices");
    offered.push([await askedToDeclare(m), mayDeclare]);
  }
  expect(offered).toEqual([
    [[], "false"],
    [["q"], "true"],
    [[], "false"],
  ]);
});
