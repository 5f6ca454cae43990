import { Refusal } from "@/lib/refusal";
import { publishedCalendar } from "@/server/platform/context/published-calendar";
import { a1, a2, b1, fa, fd, SH, SZ, z1, z2 } from "../base-market";
import { ETFS } from "../etf-market";
import { openOfferingMarket } from "../offering-market";
import { seeded } from "../seeded";

export const STOCK = "600000";
export const ETF_KINDS = ["single_stock", "cross_border"];

export const CASH_ACCOUNTS = [
  "SHNG-A",
  "SHNP-A",
  "SHNG-B",
  "OF-A",
  "OF-B",
  "OF-D",
  "SHA-A",
  "SHA-B",
  "SZC-A",
  "SZC-B",
  `FUND-${SH}`,
  `FUND-${SZ}`,
  ...ETF_KINDS.map((kind) => `B001${ETFS[kind]}`),
];

async function openEverything() {
  const market = await openOfferingMarket();
  for (const kind of ETF_KINDS) await market.addEtf(kind);
  await market.admitToNetting();
  await market.link(a1, fa);
  for (const account of [a1, a2, b1]) {
    for (const security of [STOCK, SH]) await market.give(account, security, "600000");
  }
  for (const account of [z1, z2]) {
    for (const security of ["000001", SZ, ETFS.single_stock]) await market.give(account, security, "90000");
  }
  for (const account of [fa, fd]) await market.give(account, SH, "50000.25");
  for (const account of CASH_ACCOUNTS) await market.payIn(account, "300000");
  return market;
}

/** Our own faults. Any other refusal is the depository rightly saying no to a random request. */
const BUGS = ["INTERNAL_ERROR", "STEP_FAILED"];

/** One seeded market, and the simulator's own notes of what it has been told was accepted. */
export class World {
  date = "2026-09-29";
  /** The seed and the moment, for a failure's message. */
  place = "";
  /** How often each action was accepted, and each refusal met. */
  accepted = {};
  refused = {};
  /** Exchange trades that stand, as `{ tradeNo, market, date, security, seller, buyer, quantity }`. */
  exchangeTrades = [];
  /** The numbers of the block trades that stand. */
  blockTrades = [];
  /** The serial number of each record of a 03 file that was taken in, by its day and its fields. */
  fileRecords = new Map();
  /** The cash difference of one unit, by `fund date`, from the last PCF that valued that day. */
  cashDifferences = new Map();
  /** The LOFs that it has offered, and the one ETF. */
  offerings = [];
  etfOffering = undefined;
  tradingDays = [];
  serial = 0;

  constructor(
    readonly market,
    readonly random,
    readonly dedicatedAccount,
  ) {}

  static async open(seed) {
    const market = await openEverything();
    return new World(market, seeded(seed), await market.openDedicatedAccount());
  }

  /** By the published calendar. Where the simulator has since closed that day, the request is simply refused. */
  daysOn(count, from = this.date) {
    return publishedCalendar().addTradingDays(from, count);
  }

  hundreds(most) {
    return String(this.random.between(1, most) * 100);
  }

  number() {
    this.serial += 1;
    return String(this.serial);
  }

  /** Says whether it was accepted. An action that finds nothing to act on returns undefined. */
  async attempt(name, action) {
    try {
      if ((await action()) === undefined) return false;
      this.accepted[name] = (this.accepted[name] ?? 0) + 1;
      return true;
    } catch (error) {
      if (!(error instanceof Refusal) || BUGS.includes(error.detail.code)) {
        throw new Error(`${this.place}: ${name}`, { cause: error });
      }
      const key = `${name} ${error.detail.problems?.[0]?.code ?? error.detail.code}`;
      this.refused[key] = (this.refused[key] ?? 0) + 1;
      return false;
    }
  }

  /** Every row of a list, however many pages it has. */
  async allRows(login, path, input = {}) {
    const rows = [];
    for (let page = 1; ; page += 1) {
      const answer = await this.market.call(login, path, {
        ...input,
        page,
        pageSize: 500,
        summary: "quick",
        reveal: true,
      });
      rows.push(...answer.rows);
      if (answer.rows.length < 500) return rows;
    }
  }

  /** Acts on one row of a list, if it has any. */
  async onOneOf(login, path, filters, action) {
    const row = this.random.pick(await this.market.rows(login, path, filters));
    return row && action(row);
  }
}
