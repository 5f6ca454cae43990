import { readFileSync } from "node:fs";
import { utils, write } from "@e965/xlsx";
import { parse as parseCsv } from "csv-parse/sync";
import iconv from "iconv-lite";
import { expect, test } from "vitest";
import { allOperations } from "@/server/api/router";
import { describe as describeFields } from "@/server/platform/validation/schema";
import { applicationForms, intakes } from "@/server/rulebooks";
import { busyMarket } from "@/test/busy-market";
import { openMarket } from "@/test/market";
import { readRows } from "./read-rows";

const sampleOf = (key) => readFileSync(`examples/uploads/${key}.csv`);
const wide = (text) => text.replace(/\d/g, (digit) => String.fromCharCode(0xff10 + Number(digit)));

test.each(intakes.map((kind) => [kind.key, kind]))(
  "the sample of %s reads cleanly, and the same however it is saved",
  async (key, kind) => {
    const [header, ...body] = parseCsv(sampleOf(key), { bom: true });
    const { rows, problems, ignoredColumns } = await readRows(sampleOf(key), kind.row);
    expect([rows.length, problems, ignoredColumns]).toEqual([body.length, [], []]);

    const messy = [
      ["九月"],
      [],
      ["序号", ...header.toReversed()],
      ...body.map((cells, index) => [
        String(index + 1),
        ...cells.toReversed().map((cell) => ` ${/^[\d.]+$/.test(cell) ? wide(cell) : cell} `),
      ]),
      [],
      ["制表人：结算岗"],
    ];
    const book = utils.book_new();
    utils.book_append_sheet(book, utils.aoa_to_sheet(messy));
    const pasted = messy.map((cells) => cells.join("\t")).join("\r\n");
    for (const bytes of [
      iconv.encode(pasted, "gb18030"),
      iconv.encode(pasted, "utf16-le"),
      ...["xls", "xlsx"].map((bookType) => write(book, { type: "buffer", bookType, bookSST: true })),
    ])
      expect(await readRows(bytes, kind.row)).toMatchObject({ rows, problems: [] });
  },
);

test("every upload that a page offers, and every data file of a form, is one of those kinds", async () => {
  const m = await openMarket();
  const known = intakes.map(({ row }) => JSON.stringify(describeFields(row)));
  const logins = { operator: "operator", manager: "m", broker: "a", distributor: "d", custodian: "c" };
  for (const { path, access } of allOperations().filter((operation) => operation.path.endsWith(".upload"))) {
    const login = logins[access.role];
    const base = path.replace(/upload$/, "");
    expect([path, known.includes(JSON.stringify((await m.call(login, `${base}template`)).fields))]).toEqual([
      path,
      true,
    ]);
    const { problems } = await m.call(login, `${base}preview`, {
      fileId: await m.file(login, iconv.encode("不相干\t的列\n1\t2", "gbk")),
    });
    expect([path, problems[0].code]).toEqual([path, "COLUMN_MISSING"]);
  }
  const templates = applicationForms.flatMap(({ fields }) =>
    describeFields(fields).flatMap(({ template }) => template ?? []),
  );
  expect(intakes.map(({ key }) => key)).toEqual(expect.arrayContaining(templates));
  expect(
    (await m.download("m", "common.files.template", { input: JSON.stringify({ kind: templates[0] }) })).status,
  ).toBe(200);
});

test("what a list exports, its upload reads again unchanged", async () => {
  const { m } = await busyMarket();
  await m.operator("accounts.enter", {
    account: "0000000007",
    holderName: '\'=𠮷田·"䶮"',
    idNumber: "440981199001011234",
    keeper: "A",
  });
  for (const [login, path, key] of [
    ["operator", "operator.accounts.list", "accounts"],
    ["a", "broker.accounts.list", "client-accounts"],
    ["operator", "operator.holdings.lots", "opening-lots"],
    ["operator", "common.reference.securities", "securities"],
    ["operator", "common.reference.closingPrices", "closing-prices"],
    ["a", "broker.orders.list", "lof-orders"],
    ["a", "broker.transfers.list", "lof-transfers"],
    ["a", "broker.etfOrders.list", "etf-orders"],
    ["a", "broker.etfOfferings.subscriptions", "etf-subscriptions"],
    ["m", "manager.etfOfferings.offlineShares", "etf-offline-shares"],
  ]) {
    const { row } = intakes.find((kind) => kind.key === key);
    const listed = await m.rows(login, path);
    const expected = listed.map((shown) =>
      Object.fromEntries(
        describeFields(row).flatMap(({ name }) => (shown[name] ? [[name, row.shape[name].parse(shown[name])]] : [])),
      ),
    );
    for (const format of ["csv", "xlsx"])
      for (const locale of ["zh", "en"]) {
        const read = await readRows(
          Buffer.from(
            await (
              await m.download(login, path, { format, locale, input: JSON.stringify({ reveal: true }) })
            ).arrayBuffer(),
          ),
          row,
        );
        expect([path, locale, read.problems, read.rows]).toMatchObject([path, locale, [], expected]);
      }
  }
});
