import { buffer } from "node:stream/consumers";
import { utils, write } from "@e965/xlsx";
import { strFromU8, strToU8, unzipSync, zipSync } from "fflate";
import { describe, expect, test } from "vitest";
import { Refusal } from "@/lib/refusal";
import { readAnyRows } from "@/server/platform/uploads/read-rows";
import { decodeBase64 } from "./base64";
import { readBatch } from "./jrt0017/batch";
import { dataFileName, indexFileName } from "./jrt0017/layouts";
import { writeDataFile, writeIndexFile } from "./jrt0017/write";
import { zipped } from "./zip";

const envelope = { version: "21", creator: "301", receiver: "99", date: "20260929" };
const DATA_NAME = dataFileName(envelope, "03");
const jrtFiles = {
  [DATA_NAME]: writeDataFile(envelope, "03", [{ FundCode: "501888", ApplicationAmount: "11371.00" }]),
  [indexFileName(envelope, "OFI")]: writeIndexFile(envelope, [DATA_NAME]),
};

function workbook(bookType, ...otherSheets) {
  const book = utils.book_new();
  const rows = [["fund", "amount"], ...Array.from({ length: 40 }, (_, index) => ["501888", 11371 + index])];
  for (const sheet of [rows, ...otherSheets]) utils.book_append_sheet(book, utils.aoa_to_sheet(sheet));
  return Buffer.from(write(book, { type: "buffer", bookType }));
}

const stored = (files) => Buffer.from(zipSync(files, { level: 0 }));
/** As our own downloads are written: each entry's sizes and CRC follow it, in a data descriptor. */
const streamed = (files) =>
  buffer(zipped(Object.entries(files).map(([fileName, content]) => ({ fileName, body: [content] }))));

function altered(bytes, from, to) {
  const copy = Buffer.from(bytes);
  copy.write(to, copy.indexOf(from), "latin1");
  return copy;
}

const readJrt = async (bytes) => (await readBatch("day.zip", bytes)).files;
const readSheet = async (bytes) => (await readAnyRows(bytes)).rows;

describe("a zip", () => {
  test.each([
    ["stored JR/T files", readJrt, () => stored(jrtFiles)],
    ["deflated JR/T files", readJrt, () => Buffer.from(zipSync(jrtFiles))],
    ["JR/T files with data descriptors", readJrt, () => streamed(jrtFiles)],
    ["a workbook", readSheet, () => streamed(unzipSync(workbook("xlsx")))],
  ])("of %s never reads differently for a flipped bit", async (_name, read, make) => {
    const bytes = await make();
    const whole = await read(bytes);
    expect(JSON.stringify(whole)).toContain("11371");
    // The first four bytes say that it is a zip at all.
    for (let at = 4; at < bytes.length; at += Math.ceil(bytes.length / 300)) {
      const damaged = Buffer.from(bytes);
      damaged[at] ^= 1 << (at % 8);
      const outcome = await read(damaged).catch((error) => error);
      if (!(outcome instanceof Refusal)) expect([at, outcome]).toEqual([at, whole]);
    }
  });

  test("names the entry that fails its checksum", async () => {
    await expect(readJrt(altered(stored(jrtFiles), "1137100", "1637100"))).rejects.toThrow(
      `BAD_JRT_BATCH: The file is damaged or cut short: ${DATA_NAME} does not match its CRC-32`,
    );
  });

  test.each(["xlsx", "ods"])("is checked whole for an .%s", async (bookType) => {
    const bytes = stored(unzipSync(workbook(bookType)));
    expect(await readSheet(bytes)).toHaveLength(40);
    await expect(readSheet(altered(bytes, "11371", "16371"))).rejects.toThrow(/FILE_UNREADABLE.*CRC-32/);
  });

  test("is checked in a sheet of which only the top is read", async () => {
    const notes = Array.from({ length: 100 }, (_, index) => [70_000 + index]);
    const bytes = stored(unzipSync(workbook("xlsx", notes)));
    await expect(readSheet(altered(bytes, "70099", "70098"))).rejects.toThrow("sheet2.xml does not match");
  });

  test("may not hold one name twice", async () => {
    const twin = DATA_NAME.replace("OFD", "XFD");
    const bytes = stored({ ...jrtFiles, [twin]: jrtFiles[DATA_NAME] });
    await expect(readJrt(altered(altered(bytes, twin, DATA_NAME), twin, DATA_NAME))).rejects.toThrow("more than once");
  });

  test("may have a comment, and padding after it", async () => {
    const bytes = stored(jrtFiles);
    const whole = await readJrt(bytes);
    bytes.writeUInt16LE(4, bytes.length - 2);
    for (const ending of ["note", "note\r\n", `note${"\0".repeat(70_000)}`])
      expect(await readJrt(Buffer.concat([bytes, Buffer.from(ending)]))).toEqual(whole);
  });

  test.each([
    ["a password", 6, 0x01, "password"],
    ["strong encryption", 6, 0x41, "password"],
    ["another compression method", 8, 12, "Deflate"],
  ])("with %s is refused for that", async (_name, localOffset, value, cause) => {
    const bytes = stored(jrtFiles);
    bytes[localOffset] = value;
    bytes[bytes.indexOf("PK\x01\x02") + localOffset + 2] = value;
    await expect(readJrt(bytes)).rejects.toThrow(cause);
  });

  test("is not unpacked beyond the size that it states, nor at all if that is over the limit", async () => {
    const bytes = Buffer.from(zipSync(jrtFiles));
    const statedSize = bytes.indexOf("PK\x01\x02") + 24;
    bytes.writeUInt32LE(10, statedSize);
    await expect(readJrt(bytes)).rejects.toThrow("its length");
    bytes.writeUInt32LE(501 * 2 ** 20, statedSize);
    await expect(readJrt(bytes)).rejects.toThrow("FILE_TOO_LARGE");
  });

  test("that counts fewer entries than it has is refused", async () => {
    const bytes = stored(jrtFiles);
    bytes.writeUInt16LE(1, bytes.length - 12);
    await expect(readJrt(bytes)).rejects.toThrow("directory");
  });

  test("that is cut short, or has another joined on, is refused", async () => {
    const bytes = stored(jrtFiles);
    for (const damaged of [bytes.subarray(0, -30), Buffer.concat([bytes, bytes])])
      await expect(readJrt(damaged)).rejects.toThrow("directory");
  });
});

describe("a workbook that stops between two rows", () => {
  test("in a sound zip", async () => {
    const parts = unzipSync(workbook("xlsx"));
    const sheet = strFromU8(parts["xl/worksheets/sheet1.xml"]);
    parts["xl/worksheets/sheet1.xml"] = strToU8(sheet.slice(0, sheet.indexOf('<row r="20"')));
    await expect(readSheet(stored(parts))).rejects.toThrow("cut short");
  });

  test("in Excel 2003's XML", async () => {
    const bytes = workbook("xlml", [["a note"]]);
    expect(await readSheet(bytes)).toHaveLength(40);
    await expect(readSheet(bytes.subarray(0, bytes.lastIndexOf("<Row")))).rejects.toThrow("cut short");
  });
});

describe("base64", () => {
  test.each([100, 101, 102])("of %i bytes is read as programs write it", (length) => {
    const bytes = Buffer.from(Array.from({ length }, (_, index) => 255 - index));
    const text = bytes.toString("base64");
    const spellings = [text, bytes.toString("base64url"), `${text.replace(/.{27}/g, "$&\r\n")}\n`];
    for (const spelling of spellings) expect(decodeBase64(spelling, "content")).toEqual(bytes);
  });

  test.each([
    ["QQ==QkM=", "in the middle"],
    ["QQ==\nQkM=", "in the middle"],
    ["=QUJD", "in the middle"],
    ["QUJDR", "cut short"],
    ["QUJDRE", "cut short"],
    ["QUJD=", "cut short"],
    ["QQ=", "cut short"],
    ["QUJ DRA==", "character 4"],
    ["data:text/csv;base64,QQ==", "character 5"],
  ])("%j is refused", (text, cause) => {
    expect(() => decodeBase64(text, "content")).toThrow(cause);
  });
});
