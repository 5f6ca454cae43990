import fc from "fast-check";
import { expect, test } from "vitest";
import { Book } from "./book";
import { Calendar } from "./calendar";
import { chargeFees, feeSchedule } from "./fees";
import { CASH, deliver, payCash } from "./instruction";
import { Dec, fromUnits, roundHalfUp, sumUnits, timesHalfUp, toDec, toUnits } from "./money";
import { netCash } from "./netting";

const SEED = { seed: 2026, numRuns: 300 };
const DAY = "2026-09-29";
const STOCK = 7;
const ACCOUNTS = [101, 102, 103];

const transfers = fc.array(
  fc.record({
    parties: fc.shuffledSubarray(ACCOUNTS, { minLength: 2, maxLength: 2 }),
    amount: fc.bigInt(1n, 150n),
    quantity: fc.bigInt(1n, 150n),
  }),
  { maxLength: 40 },
);

test("any run of instructions conserves each asset, leaves nothing negative, and books each whole or not at all", () => {
  fc.assert(
    fc.property(transfers, (drawn) => {
      const lot = () => ({ registeredOn: DAY, arrivedOn: DAY, origin: "opening", quantity: 100n, holds: [] });
      const positions = ACCOUNTS.flatMap((accountId) => [
        { accountId, assetId: CASH, balance: 100n, lots: [] },
        { accountId, assetId: STOCK, balance: 100n, lots: [lot()] },
      ]);
      const book = new Book(DAY, positions);
      for (const { parties, amount, quantity } of drawn) {
        const [from, to] = parties;
        const legs = [
          ...payCash({ from: to, to: from, amount }),
          ...deliver({ from, to, assetId: STOCK, quantity, lot: { origin: "trade", registeredOn: DAY } }),
        ];
        const affordable = book.position(legs[0]).balance >= amount && book.position(legs[2]).balance >= quantity;
        const before = book.entries.length;
        expect([book.post({ kind: "test", reference: "", legs }).settled, book.entries.length - before]).toEqual([
          affordable,
          affordable ? 4 : 0,
        ]);
      }
      for (const asset of [CASH, STOCK])
        expect(sumUnits(positions.filter(({ assetId }) => assetId === asset).map(({ balance }) => balance))).toBe(300n);
      for (const { assetId, balance, lots } of positions)
        expect(sumUnits(lots.map(({ quantity }) => quantity))).toBe(assetId === STOCK ? balance : 0n);
    }),
    SEED,
  );
});

test("netting leaves each account what the payments would have", () => {
  fc.assert(
    fc.property(transfers, (drawn) => {
      const nets = netCash(
        drawn.map(({ parties: [from, to], amount }) => ({
          kind: "test",
          reference: "",
          legs: payCash({ from, to, amount }),
        })),
      );
      for (const account of ACCOUNTS) {
        const expected = sumUnits(
          drawn.map(({ parties: [from, to], amount }) => (to === account ? amount : from === account ? -amount : 0n)),
        );
        expect(nets.find(({ accountId }) => accountId === account)?.amount ?? 0n).toBe(expected);
      }
    }),
    SEED,
  );
});

test("an instruction that does not balance, or is posted twice, is our bug", () => {
  const book = new Book(
    DAY,
    ACCOUNTS.map((accountId) => ({ accountId, assetId: CASH, balance: 100n, lots: [] })),
  );
  const instruction = { kind: "test", reference: "x", legs: payCash({ from: 101, to: 102, amount: 1n }) };
  expect(() => book.post({ ...instruction, legs: instruction.legs.slice(1) })).toThrow("sum to zero");
  book.post(instruction);
  expect(() => book.post(instruction)).toThrow("one outcome");
});

test("amounts survive the trip to text, and halves round away from zero", () => {
  fc.assert(
    fc.property(fc.bigInt(-(10n ** 20n), 10n ** 20n), (units) => toUnits(fromUnits(units)) === units),
    SEED,
  );
  expect(["1.005", "1.00499999999999999999", "-1.005"].map((text) => roundHalfUp(new Dec(text)))).toEqual([
    101n,
    100n,
    -101n,
  ]);
});

test("the calendar counts trading days both ways, and names a year that it lacks", () => {
  const calendar = new Calendar([2026], ["2026-09-25"]);
  expect([calendar.next("2026-09-24"), calendar.addTradingDays("2026-09-29", -2)]).toEqual([
    "2026-09-28",
    "2026-09-24",
  ]);
  expect(() => calendar.next("2026-12-31")).toThrow("no year 2027");
});

test("a fee takes its channel's rate, then its basis and its cap; a missing rate is refused", () => {
  const scope = { market: "SH", product: "bond", channel: "block" };
  const rate = (fee, changes) => ({
    ...scope,
    fee,
    channel: "standard",
    effectiveFrom: "2020-01-01",
    rate: "0.001",
    payer: "both",
    basis: "turnover",
    cap: null,
    ...changes,
  });
  const rates = [
    rate("stampDuty", { payer: "seller" }),
    rate("transferFee", { basis: "par" }),
    rate("riskFund"),
    rate("riskFund", { channel: "block", rate: "0.002" }),
    rate("handlingFee", { cap: "0.50" }),
    rate("regulatoryFee"),
  ];
  expect(
    chargeFees(feeSchedule(rates, scope, DAY), "buyer", { turnover: 100_000n, quantity: 10_000n, parValue: "1.00" }),
  ).toEqual({
    stampDuty: 0n,
    transferFee: 10n,
    riskFund: 200n,
    handlingFee: 50n,
    regulatoryFee: 100n,
  });
  expect(() => feeSchedule(rates, scope, "2019-12-31")).toThrow("FEE_RATE_MISSING");
});

test("integer products round as decimal.js does", () => {
  const factor = fc
    .tuple(fc.nat(10 ** 9), fc.nat(10))
    .map(([digits, places]) => new Dec(digits).dividedBy(10 ** places).toFixed());
  fc.assert(
    fc.property(fc.bigInt(0n, 10n ** 16n), factor, factor, (units, a, b) => {
      expect(timesHalfUp(units, a, b)).toBe(roundHalfUp(toDec(units).times(a).times(b)));
    }),
    { seed: 2026, numRuns: 2_000 },
  );
  expect([timesHalfUp(1n, "0.5"), timesHalfUp(1n, "0.4999999999")]).toEqual([1n, 0n]);
});
