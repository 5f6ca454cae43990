import { expect, test } from "vitest";
import { a1 } from "@/test/base-market";
import { openMarket } from "@/test/market";
import { allOperations } from "../router";

test("a checker reconciles with its own file, and a viewer is not offered it", async () => {
  const m = await openMarket();
  await m.give(a1, "600000", "100");
  const fileId = await m.file("a.checker", `account,security,quantity\n${a1},600000,100\n`);
  expect(await m.call("a.checker", "broker.reconcile", { fileId })).toMatchObject({ matched: 1, breakCount: 0 });
  const isOffered = async (login) => "broker.reconcile" in (await m.call(login, "common.session")).permitted;
  expect([await isOffered("a.checker"), await isOffered("a.viewer")]).toEqual([true, false]);
  // A viewer's program may still name a file that a colleague stored.
  expect(await m.call("a.viewer", "broker.reconcile", { fileId })).toMatchObject({ matched: 1 });
});

test.each(["maker", "checker", "viewer"])("a %s of any role can finish whatever is offered", async (level) => {
  const m = await openMarket();
  await m.sql(`update users set level = '${level}'`);
  for (const login of ["operator", "a", "c", "m", "q"]) {
    const { permitted } = await m.call(login, "common.session");
    const stuck = allOperations().filter(({ path, input, isLong }) => {
      const needsFile = "fileId" in input.shape && path !== "common.files.get";
      const lacksFile = needsFile && !("common.files.store" in permitted);
      const lacksJob = isLong && !("common.jobs.start" in permitted);
      return path in permitted && (lacksFile || lacksJob);
    });
    expect([login, stuck.map(({ path }) => path)]).toEqual([login, []]);
  }
});
