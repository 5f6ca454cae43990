import { SH, SZ } from "../base-market";
import { component, ETFS } from "../etf-market";
import { checkAgencyPayments } from "./who-was-paid";
import { ETF_KINDS } from "./world";

// The firms' daily work, which they sometimes do late, twice or in part.

async function sendPcf(world, kind) {
  const { market, random } = world;
  const previousDay = world.tradingDays.at(-2) ?? "2026-09-28";
  const cashDifference = (random.between(-3000, 3000) / 100).toFixed(2);
  const components = kind === "single_stock" ? [component("000001", "10")] : undefined;
  const reply = await market.pcf(ETFS[kind], components, { previousDay, cashDifference });
  world.cashDifferences.set(`${ETFS[kind]} ${previousDay}`, cashDifference);
  return reply;
}

const sendPartOfDraft = (world) =>
  world.onOneOf("m", "manager.etfAgency.draft", {}, ({ fund, participant, kind, direction, orderNo }) =>
    world.market.manager("etfAgency.enter", { fund, participant, kind, direction, orderNo, amount: "0.01" }),
  );

export async function etfMorning(world) {
  const { market, random } = world;
  for (const kind of ETF_KINDS) {
    if (random.chance(0.9)) await world.attempt("pcf", () => sendPcf(world, kind));
  }
  if (random.chance(0.3)) await world.attempt("partPayment", () => sendPartOfDraft(world));
  if (random.chance(0.2)) await world.attempt("correctedPcf", () => sendPcf(world, random.pick(ETF_KINDS)));
  if (await world.attempt("agency", () => market.manager("etfAgency.sendDraft"))) await checkAgencyPayments(world);
}

/** Answers every day of orders that is waiting. It may then cut or fail one of them. */
export async function confirmOrders(world) {
  const { market, random } = world;
  const waiting = await world.allRows("m", "manager.orders.list", { filters: { status: "priced" } });
  const days = new Set(waiting.map(({ fund, applicationDate }) => `${fund} ${applicationDate}`));
  for (const [fund, applicationDate] of [...days].sort().map((day) => day.split(" "))) {
    if (![SH, SZ].includes(fund)) continue;
    const limit = { fund, applicationDate, shares: "300000" };
    await world.attempt("limitRedemptions", () => market.manager("confirmations.limitRedemptions", limit));
    await world.attempt("confirmation", () => market.manager("confirmations.confirmRest", { fund, applicationDate }));
  }
  const cut = random.chance(0.3) && random.pick(waiting);
  if (cut) {
    const answer = random.pick([{ result: "fail" }, { result: "partial", ratio: "0.5" }]);
    await world.attempt("cut", () => market.manager("confirmations.enter", { orderNo: cut.orderNo, ...answer }));
  }
}

export async function sendNavs(world) {
  const { market, random, date } = world;
  for (const fund of [SH, SZ]) {
    const nav = `1.${random.between(1000, 1099)}`;
    await world.attempt("nav", () => market.manager("funds.sendNav", { fund, date, nav }));
  }
}

/** A broker in default may not deal in ETFs, so it pays in more than it owes and applies to resume. */
export async function cureDefaults(world) {
  const { market } = world;
  for (const login of ["a", "b"]) {
    const defaults = await market.rows(login, "broker.risk.defaults");
    if (defaults.every(({ status }) => status === "resolved")) continue;
    await world.attempt("cure", () => market.payIn(`SZC-${login.toUpperCase()}`, "100000"));
    await world.attempt("resume", () => market.approved(login, "etf.resumption", { reason: "已补足" }));
  }
}
