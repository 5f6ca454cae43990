import { existsSync, readdirSync, readFileSync } from "node:fs";
import { zipSync } from "fflate";
import { describe, expect, test } from "vitest";
import { readBatch } from "./batch";
import { dataFileName, indexFileName } from "./layouts";
import { readJrtFile } from "./read";
import { writeDataFile, writeIndexFile } from "./write";

const envelope = (version = "22") => ({ version, creator: "301", receiver: "99", date: "20260929" });
const record = {
  AppSheetSerialNo: "1",
  BusinessCode: "022",
  FundCode: "501888",
  ApplicationAmount: "99999999999999.99",
};
const linesOf = (file) => file.toString("latin1").split("\r\n").slice(0, -1);
const fileOf = (lines) => Buffer.from(lines.join("\r\n"), "latin1");

function faultOf(work) {
  try {
    return work();
  } catch ({ detail }) {
    return `${detail.code}: ${detail.message.en}`;
  }
}

test.each([
  ["20", 665, 1456],
  ["21", 665, 1456],
  ["22", 1083, 2313],
])("version %s is written at its byte widths and read back exactly", (version, width03, width01) => {
  const InvestorName = "𠮷田·买买提";
  const orders = writeDataFile(envelope(version), "03", [record]);
  const accounts = writeDataFile(envelope(version), "01", [{ InvestorName, CertificateNo: "X1" }]);
  expect([linesOf(orders).at(-2).length, linesOf(accounts).at(-2).length]).toEqual([width03, width01]);
  expect([readJrtFile(orders), readJrtFile(accounts)]).toMatchObject([
    { version, records: [record] },
    { records: [{ InvestorName, CertificateNo: "X1" }] },
  ]);
});

test.each([
  [{ InvestorName: `${"𠮷".repeat(30)}a` }, "01"],
  [{ InvestorName: "a\nb" }, "01"],
  [{ ApplicationAmount: "100000000000000" }, "03"],
  [{ ApplicationAmount: "1.005" }, "03"],
  [{ ApplicationAmount: "-1" }, "03"],
  [{ NAV: "1000" }, "04"],
])("%j is refused, never cut", (values, type) => {
  expect(faultOf(() => writeDataFile(envelope("21"), type, [values]))).toMatch(/^VALUE_DOES_NOT_FIT/);
});

describe("a damaged file is refused with its line", () => {
  const good = linesOf(writeDataFile(envelope(), "03", [record, record]));
  test.each([
    ["a wrong count", good.with(92, "3"), /Line 93: .* as 3, but 2 follow/],
    ["a short record", good.with(94, good[94].slice(1)), /Line 95: The record is 1082 bytes/],
    ["no end line", good.slice(0, -1), /Line 95: The last line should be OFDCFEND/],
    ["an unknown field", good.with(11, "Colour"), /Line 12: "Colour" is not a field/],
    ["a wrong field count", good.with(9, "83"), /Line 93/],
    ["another version", good.with(1, "12"), /Line 2: The version "12"/],
    [
      "a letter in a number",
      good.with(93, good[93].replace("9999999999999999", "99999999999999.9")),
      /Line 94: ApplicationAmount must be digits/,
    ],
    [
      "half a character",
      good.with(93, good[93].replace("501888", "50188\xd6")),
      /Line 94: FundCode is not valid GB18030/,
    ],
  ])("%s", (_name, lines, message) => expect(faultOf(() => readJrtFile(fileOf(lines)))).toMatch(message));
});

test("the file's own field list is followed, in any case, with bare line feeds", () => {
  const text =
    "OFDCFDAT\n21\n301\n99\n20260929\n\n03\n\n\n2\nFUNDCODE\napplicationvol\n1\n501888           12345\nOFDCFEND";
  expect(readJrtFile(Buffer.from(text)).records).toEqual([{ FundCode: "501888", ApplicationVol: "123.45" }]);
});

test("a zip needs its index and all that it lists, but for types that are not read", async () => {
  const name = dataFileName(envelope(), "03");
  const other = dataFileName(envelope(), "R1");
  const data = { [`day/${name.toLowerCase()}`]: writeDataFile(envelope(), "03", [record]) };
  const index = (...names) => ({ [indexFileName(envelope(), "OFI")]: writeIndexFile(envelope(), names) });
  const read = (files) => readBatch("day.zip", zipSync(files)).catch((refusal) => refusal.message);
  expect(await read({ ...data, ...index(name, other) })).toMatchObject({ files: [{ type: "03" }], skipped: [other] });
  expect([await read(data), await read(index(name)), await read({ ...data, ...index() })]).toEqual([
    expect.stringContaining("no index"),
    expect.stringContaining("The index lists"),
    expect.stringContaining("is not in the index"),
  ]);
});

const SAMPLES = "../shared/samples/jrt0017";

describe.skipIf(!existsSync(SAMPLES))("public samples, kept outside the project", () => {
  const sample = (path) => readFileSync(`${SAMPLES}/${path}`);

  test("each is read, or refused for its file type", () => {
    const paths = readdirSync(SAMPLES, { recursive: true }).filter((path) => /\.txt$/i.test(path));
    const refused = paths.filter((path) => typeof faultOf(() => readJrtFile(sample(path))) === "string").sort();
    expect([paths.length > 25, refused]).toEqual([
      true,
      ["rdf-file/data1.txt", "rdf-file/data2.txt", "rdf-file/fund_empty.txt"],
    ]);
    for (const path of refused) expect(faultOf(() => readJrtFile(sample(path)))).toContain('The file type "bb"');
  });

  test.each(["01", "03"])("the writer reproduces the accepted %s byte for byte", (type) => {
    const accepted = { version: "22", creator: "227", receiver: "27", date: "20260818" };
    expect(writeDataFile(accepted, type, [], 999)).toEqual(sample(`v22-accepted/${dataFileName(accepted, type)}`));
  });
});
