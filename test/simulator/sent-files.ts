import { expect } from "vitest";
import { readBatch } from "@/server/files/jrt0017/batch";

// Holds each day's files to what they were when they were sent, and to each other.

const READERS = [
  ["a", "broker"],
  ["b", "broker"],
  ["m", "manager"],
];

async function fundFiles({ market }, date) {
  const response = await market.download("d", "distributor.files.outgoing", {
    input: JSON.stringify({ date, registrar: "99" }),
  });
  const { files } = await readBatch("day.zip", Buffer.from(await response.arrayBuffer()));
  return files.map(({ name, records }) => [`d ${name.slice(-6, -4)}`, records]);
}

/** Every file of a day, by its reader and its name: `a jsmx`, or `d 04`. */
async function filesOf(world, date) {
  const files = await fundFiles(world, date);
  for (const [login, role] of READERS) {
    for (const { key } of await world.market.call(login, `${role}.dayFiles.index`)) {
      files.push([`${login} ${key}`, await world.allRows(login, `${role}.dayFiles.${key}`, { to: date })]);
    }
  }
  return Object.fromEntries(files);
}

/** The kinds of cash entry that SJSJG tells of. Subscriptions are in SJSFX. */
const IN_RESULTS = /^(exchange\.|etf\.(?!subscription|refund))/;

const inFen = (text) => Math.round(Number(text ?? 0) * 100);

/** Totals by key, without those that come to nothing. */
function totals(records, keyOf, column) {
  const sums = {};
  for (const record of records) sums[keyOf(record)] = (sums[keyOf(record)] ?? 0) + inFen(record[column]);
  return Object.fromEntries(Object.entries(sums).filter(([, sum]) => sum !== 0));
}

const counts = (keys) =>
  totals(
    keys.map((key) => ({ key, one: 1 })),
    ({ key }) => key,
    "one",
  );

export class SentFiles {
  days = new Map();

  constructor(readonly world) {}

  /** Call it at the day's end. */
  async receive(date) {
    const before = [...this.days.values()].at(-1);
    const files = await filesOf(this.world, date);
    this.days.set(date, files);
    if (!before) return;
    for (const login of ["a", "b"]) {
      this.checkShanghaiHoldings(login, before, files);
      this.checkShenzhenHoldings(login, before, files);
      this.checkShenzhenCash(login, files);
    }
  }

  async checkUnchanged(date) {
    const now = await filesOf(this.world, date);
    for (const [name, sent] of Object.entries(this.days.get(date))) {
      expect.soft(now[name], `${this.world.place}: ${name} of ${date}`).toEqual(sent);
    }
  }

  /** Yesterday's holdings and today's movements make today's holdings. */
  checkShanghaiHoldings(login, before, files) {
    const holding = ({ ZQZH, ZQDM }) => `${ZQZH} ${ZQDM}`;
    const moved = files[`${login} zqbd`].map((record) => ({ ...record, YE1: record.BDSL }));
    expect
      .soft(totals([...before[`${login} zqye`], ...moved], holding, "YE1"), `${this.world.place}: zqye`)
      .toEqual(totals(files[`${login} zqye`], holding, "YE1"));
  }

  /**
   * For the ETFs that deal and their baskets: yesterday's holdings and today's results make today's holdings. A netted
   * basket moves on the evening of its clearing, a day before its result, so that day is allowed for.
   */
  checkShenzhenHoldings(login, before, files) {
    const nettedBaskets = (day, sign) =>
      day[`${login} SJSMX1`]
        .filter(({ MXZQDM2, MXJSFS }) => MXZQDM2 && MXJSFS === "Y")
        .map(({ MXZQZH, MXZQDM2, MXQSSL }) => ({ DZZQZH: MXZQZH, DZZQDM: MXZQDM2, DZZYGS: sign * MXQSSL }));
    const reported = files[`${login} SJSJG`].map(({ JGZQZH, JGZQDM, JGZQDM2, JGJSSL }) => ({
      DZZQZH: JGZQZH,
      DZZQDM: JGZQDM2 ?? JGZQDM,
      DZZYGS: JGJSSL,
    }));
    const results = [...reported, ...nettedBaskets(files, 1), ...nettedBaskets(before, -1)];
    const held = (records) =>
      totals(
        records.filter(({ DZZQDM }) => /^(15980\d|000001)$/.test(DZZQDM)),
        ({ DZZQZH, DZZQDM }) => `${DZZQZH} ${DZZQDM}`,
        "DZZYGS",
      );
    expect
      .soft(held([...before[`${login} SJSDZ`], ...results]), `${this.world.place}: SJSDZ and SJSJG of ${login}`)
      .toEqual(held(files[`${login} SJSDZ`]));
  }

  /** The cash that the results report is what the reserve's statement shows for trades and ETF dealing. */
  checkShenzhenCash(login, files) {
    const sum = (records, column) => totals(records, () => "total", column);
    const dealt = files[`${login} SJSZJ`].filter(({ ZJBYZD }) => IN_RESULTS.test(ZJBYZD));
    expect
      .soft(sum(files[`${login} SJSJG`], "JGSFJE"), `${this.world.place}: SJSJG and SJSZJ of ${login}`)
      .toEqual(sum(dealt, "ZJFSJE"));
  }

  /** The records of one file, from every day. */
  all(name) {
    return [...this.days.values()].flatMap((files) => files[name]);
  }

  /** Call it once nothing is under way. */
  async checkWhole() {
    const { place, blockTrades } = this.world;
    const fileRecords = [...this.world.fileRecords.values()];
    for (const date of this.days.keys()) await this.checkUnchanged(date);

    const blockRecords = this.all("b jsmx").filter(({ YWLX, CJBH }) => YWLX === "621" && blockTrades.includes(CJBH));
    for (const recordType of ["002", "003"]) {
      const told = blockRecords.filter(({ JLLX }) => JLLX === recordType).map(({ CJBH }) => CJBH);
      expect
        .soft(counts(told), `${place}: each block trade has one record of type ${recordType}`)
        .toEqual(counts(blockTrades));
    }

    const answered = this.all("d 04")
      .map(({ AppSheetSerialNo }) => AppSheetSerialNo)
      .filter((serialNo) => fileRecords.includes(serialNo));
    expect.soft(counts(answered), `${place}: each record of a 03 file has one answer`).toEqual(counts(fileRecords));
  }
}
