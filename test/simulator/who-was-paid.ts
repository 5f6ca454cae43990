import { expect } from "vitest";
import { a1, a2, b1, fa, fd, z1, z2 } from "../base-market";
import { STOCK } from "./world";

// A model of who is owed what. It shares no code with the product: it has the simulator's notes, the plain journal,
// and its own arithmetic in hundredths.

const HOLDERS = { [a1]: 1, [fa]: 1, [z1]: 1, [a2]: 2, [fd]: 2, [b1]: 3, [z2]: 3 };
const KEEPERS = { [a1]: "A", [a2]: "A", [fa]: "A", [z1]: "A", [b1]: "B", [z2]: "B", [fd]: "D" };

function hundredths(text) {
  const [whole, fraction = ""] = String(text ?? "0").split(".");
  return BigInt(whole + fraction.padEnd(2, "0").slice(0, 2));
}

/** Totals by key, without those that come to nothing. */
function totals(pairs) {
  const sums = {};
  for (const [key, amount] of pairs) sums[key] = (sums[key] ?? 0n) + amount;
  return Object.fromEntries(Object.entries(sums).filter(([, sum]) => sum !== 0n));
}

const journal = (world) =>
  world.market.sql(`select accounts.number as account, coalesce(securities.code, 'cash') as asset, entries.kind,
      entries.reference, entries.amount::text, entries.at::text
    from entries join accounts on accounts.id = account_id left join securities on securities.id = asset_id`);

/**
 * Moves that say nothing of whose the shares are. A transfer or a repurchase leaves them with their holder, a trade
 * counts from its day whenever it is delivered, and a bonus belongs to whoever earned it wherever it is kept.
 */
const NOT_A_CHANGE_OF_HANDS = /^(lof\.transfer|repurchase\..*|exchange\.trade|custody\.entitlement)$/;

const FUND_ORDERS = ["lof.purchase", "lof.redemption", "lof.forced_redemption"];
const CONVERSION = ["lof.conversion", "lof.adjustment"];

/**
 * A fund order counts from the day after it was placed, however late it is registered, and its number holds its date.
 * A conversion counts in both registers from the day after it is booked on-exchange, whenever the adjustments come.
 */
function countsOn(recordDate, entries, { kind, reference, at }) {
  if (FUND_ORDERS.includes(kind)) return reference.slice(1, 9) < recordDate.replaceAll("-", "");
  if (!CONVERSION.includes(kind)) return at <= `${recordDate} 17:00:00`;
  const converted = entries.find((entry) => entry.kind === "lof.conversion" && entry.reference === reference);
  return converted !== undefined && converted.at < recordDate;
}

/** Each holder's shares of a security at the end of a record date. */
function entitledShares(world, { entries, bonuses, exceptions }, security, recordDate) {
  const booked = entries
    .filter(({ asset, account, kind }) => asset === security && HOLDERS[account] && !NOT_A_CHANGE_OF_HANDS.test(kind))
    .filter((entry) => countsOn(recordDate, entries, entry))
    .map(({ account, amount }) => [HOLDERS[account], hundredths(amount)]);
  const traded = world.exchangeTrades
    .filter((trade) => trade.security === security && trade.date <= recordDate)
    .flatMap(({ seller, buyer, quantity }) => [
      [HOLDERS[seller], -hundredths(quantity)],
      [HOLDERS[buyer], hundredths(quantity)],
    ]);
  const earned = bonuses
    .filter((bonus) => bonus.security === security && bonus.recordDate < recordDate)
    .map(({ account, quantity }) => [HOLDERS[account], hundredths(quantity)]);
  const shares = Object.entries(totals([...booked, ...traded, ...earned]));
  // A holder that has sold more than it has earns nothing, and the operator must have been told that it owes.
  if (shares.some(([, held]) => held < 0n)) {
    expect
      .soft(exceptions, world.place)
      .toMatch(new RegExp(`On ${recordDate}, .* more shares of ${security} to deliver`));
  }
  return Object.fromEntries(shares.filter(([, held]) => held > 0n));
}

const byHolder = (rows, column) => totals(rows.map((row) => [HOLDERS[row.account], hundredths(row[column])]));

/** Each row may be rounded by half a fen. */
function expectAmounts(rows, shares, perShare, place) {
  const amounts = byHolder(rows, "amount");
  for (const [holder, held] of Object.entries(shares)) {
    const error = (amounts[holder] ?? 0n) * 100n - held * hundredths(perShare);
    expect
      .soft(Math.abs(Number(error)), `${place}, the amount of holder ${holder}`)
      .toBeLessThanOrEqual(50 * rows.length);
  }
}

/**
 * Each parcel of shares earns whole shares, so it may gain or lose a part of one. That includes each parcel that an
 * earlier bonus left in the dedicated account, which has no row if it earns nothing.
 */
function expectBonus({ bonuses }, rows, shares, perShare, place) {
  const received = byHolder(rows, "quantity");
  for (const [holder, held] of Object.entries(shares)) {
    const parcels = [...rows, ...bonuses.filter(({ status }) => ["retained", "released"].includes(status))].filter(
      ({ account }) => HOLDERS[account] === Number(holder),
    );
    const error = (received[holder] ?? 0n) - (held * hundredths(perShare)) / 100n;
    expect.soft(Math.abs(Number(error)), `${place}, the shares of holder ${holder}`).toBeLessThan(100 * parcels.length);
  }
}

async function checkCorporateActions(world, history) {
  for (const action of await world.allRows("operator", "operator.corporateActions.list")) {
    const { security, kind, recordDate, perShare, status } = action;
    if (security !== STOCK || status !== "done") continue;
    const place = `${world.place}: the ${kind} of ${recordDate}`;
    const rows = history.corporate.filter((row) => row.kind === kind && row.recordDate === recordDate);
    const shares = entitledShares(world, history, security, recordDate);
    if (kind === "bonus") {
      expectBonus(history, rows, shares, perShare, place);
    } else {
      expect.soft(byHolder(rows, "shares"), place).toEqual(shares);
      expectAmounts(rows, shares, perShare, place);
    }
  }
}

async function checkFundDividends(world, history) {
  for (const { fund, recordDate, perShare, status } of await world.allRows("m", "manager.dividends.list")) {
    if (status !== "paid") continue;
    const place = `${world.place}: the dividend of ${fund} of ${recordDate}`;
    const rows = history.funds.filter((row) => row.fund === fund && row.recordDate === recordDate);
    const shares = entitledShares(world, history, fund, recordDate);
    expect.soft(byHolder(rows, "shares"), place).toEqual(shares);
    expectAmounts(rows, shares, perShare, place);
  }
}

/** What reached each firm's reserves is what its clients were told that they had been paid, no more and no less. */
function checkCashArrived(world, { entries, corporate, funds }) {
  const reserveOf = /^(?:OF|SHA|SZC|SHNG)-([ABD])$/;
  const arrived = entries
    .filter(({ asset, account }) => asset === "cash" && reserveOf.test(account))
    .filter(({ kind }) => ["custody.dividend", "lof.dividend"].includes(kind))
    .map(({ account, amount }) => [account.at(-1), hundredths(amount)]);
  const told = [
    ...corporate.filter(({ time }) => time).map(({ account, amount }) => [KEEPERS[account], hundredths(amount)]),
    ...funds
      .filter(({ status }) => status === "paid")
      .map(({ account, cashAmount }) => [KEEPERS[account], hundredths(cashAmount)]),
  ];
  expect.soft(totals(arrived), `${world.place}: dividends by firm`).toEqual(totals(told));
}

/** At 1.00 a share, a new fund has had a yuan for each share that it issued, but for those that interest bought. */
async function checkOfferings(world, { entries }) {
  for (const { fund } of world.offerings) {
    const sum = (wanted) => entries.filter(wanted).reduce((total, { amount }) => total + hundredths(amount), 0n);
    const issued = sum(({ asset, account }) => asset === fund && HOLDERS[account]);
    const received = sum(({ account, kind }) => account === `FUND-${fund}` && kind === "lof.subscription");
    const subscriptions = await world.allRows("m", "manager.offerings.subscriptions", { filters: { fund } });
    const interest = subscriptions.reduce((total, row) => total + hundredths(row.interestShares), 0n);
    expect.soft(issued - interest, `${world.place}: the shares of ${fund}`).toBeLessThanOrEqual(received);
  }
}

export async function checkWhoWasPaid(world) {
  const corporate = await world.allRows("operator", "operator.corporateActions.entitlements");
  const exceptions = await world.allRows("operator", "operator.exceptions.list");
  const history = {
    exceptions: exceptions.map(({ message }) => message.en).join("\n"),
    entries: await journal(world),
    corporate: corporate.filter(({ security }) => security === STOCK),
    bonuses: corporate.filter(({ kind }) => kind === "bonus"),
    funds: await world.allRows("m", "manager.dividends.entitlements"),
  };
  await checkCorporateActions(world, history);
  await checkFundDividends(world, history);
  checkCashArrived(world, history);
  await checkOfferings(world, history);
}

/** Once the draft has been sent, each order's cash difference has been asked for exactly once, whatever went before. */
export async function checkAgencyPayments(world) {
  const items = await world.allRows("m", "manager.etfAgency.list", { filters: { kind: "EFXC" } });
  const standing = items.filter(({ status }) => status !== "failed");
  const sent = totals(standing.map(({ orderNo, netAmount }) => [orderNo, hundredths(netAmount)]));
  const orders = await world.allRows("m", "manager.etfOrders.list", { filters: { status: "settled" } });
  for (const { orderNo, fund, tradeDate, type, shares } of orders) {
    const perUnit = world.cashDifferences.get(`${fund} ${tradeDate}`);
    if (perUnit === undefined) continue;
    const units = hundredths(shares) / 100_000n;
    const owed = hundredths(perUnit) * units * (type === "creation" ? 1n : -1n);
    expect.soft(sent[orderNo] ?? 0n, `${world.place}: the cash difference of ${orderNo}`).toBe(owed);
  }
}
