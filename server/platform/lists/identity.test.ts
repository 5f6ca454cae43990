import { expect, test } from "vitest";
import { MAX_PAGE_SIZE } from "@/lib/limits";
import { allOperations } from "@/server/api/router";
import { busyMarket } from "@/test/busy-market";
import { identified } from "./identity";

const LOGINS = {
  common: ["a", "operator"],
  operator: ["operator"],
  manager: ["m"],
  broker: ["a", "b"],
  distributor: ["d"],
  custodian: ["c"],
  investor: ["q"],
};

const rowsById = ({ rows, rowIds }) => Object.fromEntries(rowIds.map((id, index) => [id, rows[index]]));

test("every list gives each row an identity of its own, which follows the row wherever it moves", async () => {
  const { m } = await busyMarket();
  let filled = 0;
  for (const { path, access } of allOperations().filter(({ input }) => "filters" in input.shape)) {
    for (const login of LOGINS[access.role]) {
      const page = await m.call(login, path, { pageSize: MAX_PAGE_SIZE });
      expect([path, new Set(page.rowIds).size]).toEqual([path, page.rows.length]);
      if (page.rows.length < 2 || page.count > page.rows.length) continue;
      const names = page.columns.map(({ name }) => name);
      expect([path, Object.keys(page.rows[0])]).toEqual([path, names]);
      const sorted = await m.call(login, path, { pageSize: MAX_PAGE_SIZE, sort: names[1], descending: true });
      expect([path, rowsById(sorted)]).toEqual([path, rowsById(page)]);
      filled += 1;
    }
  }
  expect(filled).toBeGreaterThan(80);

  const accounts = async () => rowsById(await m.call("operator", "operator.cash.accounts", { pageSize: 200 }));
  const before = await accounts();
  await m.payIn("SHNG-B", "1");
  const after = await accounts();
  const changed = Object.keys(after).filter((id) => after[id].balance !== before[id].balance);
  expect(changed.map((id) => [before[id].account, after[id].account])).toEqual([["SHNG-B", "SHNG-B"]]);
});

test("a file's records are known by their cells, and copies are told apart", () => {
  const { rowIds } = identified([{ ZH: "1" }, { ZH: "2" }, { ZH: "2" }]);
  expect(new Set(rowIds).size).toBe(3);
  expect(identified([{ ZH: "0" }, { ZH: "1" }]).rowIds[1]).toBe(rowIds[0]);
});
