import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import Decimal from "decimal.js";
import { describe, expect, onTestFinished, test } from "vitest";
import { freshDatabase, Market } from "@/test/market";
import { jiesuan, removeFolder, scratchFolder } from "@/test/portal-process";
import workedCases from "@/test/worked-cases.json";

const run = (args, env = {}) => jiesuan(args, env).done;

function scratchFile(content) {
  const folder = scratchFolder();
  onTestFinished(() => removeFolder(folder));
  writeFileSync(join(folder, "input"), content);
  return join(folder, "input");
}

describe("replay", () => {
  test.each(Object.entries(workedCases))("examples/%s gives the worked figures", async (name, figures) => {
    const { code, stdout } = await run(["replay", `examples/${name}/scenario.json`]);
    expect([code, JSON.parse(stdout)]).toEqual([0, figures]);
  });

  test("an edited scenario gives other figures: one fen more, and trade 2 settles in trade 3's place", async () => {
    const edited = readFileSync("examples/block-trade/scenario.json", "utf8").replace("8016503.95", "8016503.96");
    expect(JSON.parse((await run(["replay", scratchFile(edited)])).stdout)).toMatchObject({
      "b1.600000": "800000",
      "B.cash": "1000.00",
    });
  });

  test.each([
    [
      { as: "operator", call: "operator.cash.payIn", input: { account: "OF-X", amount: "1" } },
      /UNKNOWN_ACCOUNT: Step 1 \(operator.cash.payIn\)/,
    ],
    [{ as: "operator", call: "operator.today", refused: true }, /expected to be refused/],
    [{ at: "2026-09-01 09:00" }, /before the previous/],
  ])("a step that goes wrong is named, and nothing is printed: %j", async (step, message) => {
    const result = await run(["replay", scratchFile(JSON.stringify({ start: "2026-09-28 09:00", steps: [step] }))]);
    expect(result).toMatchObject({ code: 1, stdout: "", stderr: expect.stringMatching(message) });
  });
});

describe("quote", () => {
  test("it gives every published figure", async () => {
    const published = JSON.parse(readFileSync("examples/quotes.json", "utf8"));
    const results = JSON.parse((await run(["quote", "examples/quotes.json"])).stdout);
    const plain = (figures, names) =>
      names.map((name) => (/^[\d.]+$/.test(figures[name]) ? new Decimal(figures[name]).toFixed() : figures[name]));
    published.forEach(({ expected }, index) => {
      expect(plain(results[index], Object.keys(expected))).toEqual(plain(expected, Object.keys(expected)));
    });
  });

  test("a refused entry keeps its place, and the command exits 1", async () => {
    const redemption = (shares) => ({ kind: "redemption", inputs: { shares, nav: "1", feeRate: "0" } });
    const { code, stdout } = await run([
      "quote",
      scratchFile(JSON.stringify([redemption("-1"), { kind: "constructor", inputs: {} }, redemption("2")])),
    ]);
    expect([code, JSON.parse(stdout)]).toMatchObject([
      1,
      [{ error: { code: "INVALID_INPUT" } }, { error: { code: "UNKNOWN_KIND" } }, { netAmount: "2.00" }],
    ]);
  });
});

test("inspect prints a file's rows as text: as they stand, or as an upload would take them", async () => {
  const file = scratchFile("期初资金\n账号\t金额\nOF-A\t1,000.5\nOF-B\tx\n");
  expect(JSON.parse((await run(["inspect", file])).stdout)).toEqual({
    format: "tsv",
    rows: [
      { 账号: "OF-A", 金额: "1,000.5" },
      { 账号: "OF-B", 金额: "x" },
    ],
    problems: [],
  });
  const { code, stdout } = await run(["inspect", file, "--as", "opening-cash"]);
  expect([code, JSON.parse(stdout)]).toMatchObject([
    1,
    { rows: [{ account: "OF-A", amount: "1000.50" }], problems: [{ row: 4, column: "amount", code: "NOT_A_NUMBER" }] },
  ]);
});

// Other people's files are not ours to ship.
const SAMPLES = "../shared/samples";
test.skipIf(!existsSync(SAMPLES)).each([
  ["pcf/pcf_159915_20260723.xml", "pcf", "UnderlyingSecurityID"],
  ["csdc-dbf/gh00001.dbf", "dbf", "GDDM"],
])("inspect reads the real %s", async (path, format, column) => {
  const { code, stdout } = await run(["inspect", `${SAMPLES}/${path}`]);
  const read = JSON.parse(stdout);
  expect([code, read.format, read.problems, Object.keys(read.rows[0])]).toEqual([
    0,
    format,
    [],
    expect.arrayContaining([column]),
  ]);
});

test("verify proves the database at DATABASE_URL, and exits 1 once it is damaged", async () => {
  const { db, url } = await freshDatabase("market");
  const m = new Market(db);
  await m.payIn("OF-A", "1");
  expect(await run(["verify"], { DATABASE_URL: url })).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('"ok": true'),
  });
  await m.sql("update balances set balance = 2 where balance = 1");
  expect(await run(["verify"], { DATABASE_URL: url })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("Balances equal their entries"),
  });
});

test.each([
  [["verify"], "NO_DATABASE"],
  [["replay"], "USAGE"],
  [["quote", "missing.json"], "FILE_UNREADABLE"],
  [["quote", "package.json"], "INVALID_INPUT"],
  [["inspect", "package.json", "--as", "nothing"], "UNKNOWN_KIND"],
])("%j is refused as %s", async (args, code) => {
  expect(await run(args)).toMatchObject({ code: 1, stdout: "", stderr: expect.stringMatching(`^${code}: `) });
});
