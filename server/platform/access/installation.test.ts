import { expect, test } from "vitest";
import { parseScenario } from "@/server/sandbox/format";
import { runScenario } from "@/server/sandbox/runner";
import { codeOf, freshDatabase, Market } from "@/test/market";
import { install } from "./installation";

test("a scenario puts no user into a live database, and a sandbox does not go live", async () => {
  const { db } = await freshDatabase();
  const sandbox = await freshDatabase("market");
  expect([await install(db, { mode: "live" }), await install(db, { mode: "live" })]).toEqual([true, false]);
  expect([
    await codeOf(runScenario(db, parseScenario({ start: "2026-09-28 09:00", steps: [] }), ".")),
    await new Market(db).sql("select login from users"),
    await codeOf(install(sandbox.db, { mode: "live" })),
  ]).toEqual(["MODE_IS_FOR_LIFE", [], "MODE_IS_FOR_LIFE"]);
});
