import { buffer } from "node:stream/consumers";
import fc from "fast-check";
import iconv from "iconv-lite";
import { expect, test } from "vitest";
import { Refusal } from "@/lib/refusal";
import { Dec } from "@/server/engine/money";
import { writeDbf } from "./dbf/write";
import { layoutOf, recordKey } from "./jrt0017/layouts";
import { readJrtFile } from "./jrt0017/read";
import { writeDataFile } from "./jrt0017/write";
import { readTable } from "./read-table";
import { writeXlsx } from "./write-xlsx";

const RUNS = { seed: 2026, numRuns: 150 };
const CHARACTERS = [..."aZ09-=,\"'<&_上海𠮷䶮·Ａ"];
const bytesOf = (text) => iconv.encode(text, "gb18030").length;

const textOf = (width) =>
  fc
    .string({ unit: fc.constantFrom(...CHARACTERS), maxLength: Math.min(width, 12) })
    .filter((text) => bytesOf(text) <= width);
const figureOf = (digits, decimals, signed) =>
  fc
    .bigInt(signed ? 1n - 10n ** BigInt(digits) : 1n, 10n ** BigInt(digits) - 1n)
    .map((units) => new Dec(String(units)).dividedBy(10 ** decimals).toFixed(decimals));

const dbfTables = fc
  .array(
    fc.record({
      isNumber: fc.boolean(),
      width: fc.integer({ min: 6, max: 22 }),
      decimals: fc.integer({ min: 0, max: 3 }),
    }),
    { minLength: 1, maxLength: 6 },
  )
  .map((fields) =>
    fields.map((field, index) => ({ ...field, name: `F${index}`, decimals: field.isNumber ? field.decimals : 0 })),
  )
  .chain((fields) =>
    fc.record({
      fields: fc.constant(fields),
      rows: fc.array(
        fc
          .tuple(
            ...fields.map(({ isNumber, width, decimals }) =>
              isNumber ? figureOf(width - 2, decimals, true) : textOf(width),
            ),
          )
          .filter((cells) => cells.some(Boolean)),
        { maxLength: 5 },
      ),
    }),
  );
const dbfOf = ({ fields, rows }) =>
  buffer(writeDbf({ fields, date: "2026-09-29", count: rows.length, batches: [rows] }));

async function cellsOf(bytes) {
  const cells = [];
  for await (const { rows } of (await readTable(bytes, (row) => row.filter((cell) => /^F\d$/.test(cell)).length))
    .batches)
    cells.push(...rows.map((row) => row.cells));
  return cells;
}

const jrtFiles = fc
  .tuple(fc.constantFrom("20", "21", "22"), fc.constantFrom("01", "02", "03", "04", "05", "06", "07"))
  .chain(([version, type]) => {
    const fieldValue = ({ isNumber, width, decimals }) =>
      isNumber ? figureOf(width, decimals, false) : textOf(width).filter(Boolean);
    const record = fc.record(
      Object.fromEntries(layoutOf(version, type).map((field) => [recordKey(field), fieldValue(field)])),
      { requiredKeys: [] },
    );
    return fc.record({
      version: fc.constant(version),
      type: fc.constant(type),
      records: fc.array(record, { maxLength: 3 }),
    });
  });
const jrtOf = ({ version, type, records }) =>
  writeDataFile({ version, creator: "301", receiver: "99", date: "20260929" }, type, records);

const damage = fc.record({
  edits: fc.array(fc.tuple(fc.nat(), fc.integer({ min: 0, max: 255 })), { minLength: 1, maxLength: 4 }),
  keep: fc.option(fc.nat()),
});

function damaged(original, { edits, keep }) {
  const bytes = Buffer.from(original);
  for (const [at, value] of edits) bytes[at % bytes.length] = value;
  return keep === null ? bytes : bytes.subarray(0, keep % bytes.length);
}

/** Damage to a name can leave a sound file. Anything else is a refusal, and never another error. */
async function expectReadOrRefused(read) {
  const outcome = await (async () => read())().then(
    () => "read",
    (error) => (error instanceof Refusal ? "refused" : error),
  );
  expect(["read", "refused"]).toContain(outcome);
}

test("a DBF reads back as it was written", () =>
  fc.assert(
    fc.asyncProperty(dbfTables, async (table) => {
      expect(await cellsOf(await dbfOf(table))).toEqual(table.rows);
    }),
    RUNS,
  ));

test("a JR/T 0017 file of any version and type reads back as it was written", () =>
  fc.assert(
    fc.property(jrtFiles, (file) => {
      expect(readJrtFile(jrtOf(file))).toMatchObject(file);
    }),
    { ...RUNS, numRuns: 60 },
  ));

test("a damaged DBF or workbook is read or refused", () =>
  fc.assert(
    fc.asyncProperty(dbfTables, damage, async (table, harm) => {
      const workbook = await buffer(
        writeXlsx({
          title: "x",
          columns: table.fields.map(({ name }) => ({ header: name, kind: "text" })),
          batches: [table.rows],
        }),
      );
      for (const bytes of [await dbfOf(table), workbook])
        await expectReadOrRefused(() => cellsOf(damaged(bytes, harm)));
    }),
    { ...RUNS, numRuns: 400 },
  ));

test("a damaged JR/T 0017 file is read or refused", () =>
  fc.assert(
    fc.asyncProperty(jrtFiles, fc.array(damage, { minLength: 10 }), async (file, harms) => {
      for (const harm of harms) await expectReadOrRefused(() => readJrtFile(damaged(jrtOf(file), harm)));
    }),
    { ...RUNS, numRuns: 40 },
  ));

test("a file that has lost the end of a record is always refused", () =>
  fc.assert(
    fc.asyncProperty(
      dbfTables.filter(({ rows }) => rows.length > 0),
      jrtFiles,
      fc.nat(),
      async (table, file, at) => {
        const dbf = await dbfOf(table);
        const jrt = jrtOf(file);
        await expect(cellsOf(dbf.subarray(0, 12 + (at % (dbf.length - 13))))).rejects.toThrow(Refusal);
        expect(() => readJrtFile(jrt.subarray(0, at % (jrt.length - 2)))).toThrow(Refusal);
      },
    ),
    { ...RUNS, numRuns: 60 },
  ));
