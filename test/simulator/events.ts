import { a1, a2, fd, SH, SZ, z1 } from "../base-market";
import { offeringTerms } from "../market";
import { CODE } from "../offering-market";
import { STOCK } from "./world";

// The events that take days: dividends, corporate actions, conversions and offerings. Each is started at random, and
// `carryEventsOn` then does whatever is next in it, so that they overlap each other and the daily dealing.

const fewFen = ({ random }) => `0.0${random.between(1, 9)}`;

function announceDividend(world) {
  const recordDate = world.daysOn(world.random.between(3, 4));
  return world.market.manager("dividends.announce", {
    fund: world.random.pick([SH, SZ]),
    recordDate,
    perShare: fewFen(world),
    paymentDate: world.daysOn(3, recordDate),
  });
}

function announceAction(world) {
  const kind = world.random.chance(0.7) ? "cash_dividend" : "bonus";
  return world.market.operator("corporateActions.announce", {
    market: "SH",
    security: STOCK,
    kind,
    recordDate: world.daysOn(world.random.between(0, 2)),
    perShare: fewFen(world),
  });
}

async function offerLof(world) {
  const market = world.random.pick(["SH", "SZ"]);
  const code = `${market === "SH" ? "5019" : "1699"}${String(world.offerings.length).padStart(2, "0")}`;
  const period = { offeringStart: world.daysOn(2), offeringEnd: world.daysOn(3) };
  const reply = await world.market.setUpFund({ ...offeringTerms, ...period, market, code });
  world.offerings.push({ fund: code, market, ...period, isClosed: false });
  return reply;
}

async function offerEtf(world) {
  if (world.etfOffering) return undefined;
  const period = { offeringStart: world.daysOn(1), offeringEnd: world.daysOn(2) };
  const reply = await world.market.offer("cross_bond", period);
  const preparation = ["dcom", "cash_accounts", "cash_transfer", "contact", "papers"];
  const closing = ["last_day_ratio", "interest_shares", "confirm interest", "offline_shares", "confirm shares"];
  world.etfOffering = { ...period, steps: [...preparation, ...closing, "registration"] };
  return reply;
}

/** Enough for the manager to call it a huge redemption, with an order beside it that asks to be deferred. */
async function hugeRedemption({ market }) {
  await market.order("d", "distributor", { fund: SH, account: fd, shares: "9000", unfilled: "defer" });
  return market.order("a", "broker", { fund: SH, account: a2, shares: "450000" });
}

export const eventActions = {
  hugeRedemption,
  announceDividend,
  announceAction,
  offerLof,
  offerEtf,
  scheduleConversion: (world) => world.market.scheduleConversion(SH, world.daysOn(3)),
  cancelDividend: (world) =>
    world.onOneOf("m", "manager.dividends.list", {}, ({ fund, recordDate }) =>
      world.market.manager("dividends.cancel", { fund, recordDate }),
    ),
};

async function fundEntitlements(world) {
  const { market } = world;
  for (const { fund, recordDate } of await market.rows("m", "manager.dividends.list", { status: "recorded" })) {
    await world.attempt("fundDividend", () =>
      market.manager("dividends.fund", { fund, recordDate, reinvestmentNav: "1.1" }),
    );
  }
  for (const { id } of await market.rows("operator", "operator.corporateActions.list", { status: "recorded" })) {
    const verb = world.random.pick(["fund", "fund", "correct", "cancel"]);
    const input = verb === "correct" ? { id, perShare: fewFen(world) } : { id };
    await world.attempt(`${verb}Action`, () => market.operator(`corporateActions.${verb}`, input));
  }
}

/** A contract's entitlements are retained while a court has frozen anything in the dedicated account. */
const releaseRetained = (world) =>
  world.onOneOf("a", "broker.corporateActions.entitlements", { status: "retained" }, ({ contractNo }) =>
    world.market.approvedWith("a", "repurchase.release", { contractNo }),
  );

async function carryConversionOn(world) {
  const { market, random } = world;
  for (const { fund, status } of await market.rows("m", "manager.conversions.list")) {
    if (status === "scheduled" && random.chance(0.5)) {
      const rules = [{ security: fund, method: "scale", ratio: random.pick(["0.8", "1.0157", "1.25"]) }];
      await world.attempt("conversionRules", () =>
        market.approvedWith("m", "lof.conversion_rules", { fund, rules }, ["changeForm"]),
      );
    }
    if (status === "processed" || (status === "ready" && random.chance(0.3))) {
      await world.attempt("adjustments", () => market.manager("conversions.sendAdjustments", { fund }));
    }
    if (status === "processed") {
      await world.attempt("confirmConversion", () => market.manager("conversions.confirm", { fund }));
    }
  }
}

async function carryLofOfferingOn(world, offering) {
  const { market, random, date } = world;
  const { fund, offeringStart, offeringEnd } = offering;
  if (offeringStart <= date && date <= offeringEnd) {
    const onExchange =
      offering.market === "SH"
        ? { account: a1, amount: `${random.between(1, 400)}000` }
        : { account: z1, shares: `${random.between(1, 400)}000` };
    await world.attempt("subscribe", () => market.order("a", "broker", { type: "subscription", fund, ...onExchange }));
    const offExchange = { type: "subscription", fund, account: fd, amount: world.hundreds(900) };
    await world.attempt("subscribe", () => market.order("d", "distributor", offExchange));
  }
  for (const applicationDate of [offeringStart, offeringEnd].filter((day) => day < date)) {
    await world.attempt("validate", () => market.manager("confirmations.confirmRest", { fund, applicationDate }));
  }
  if (date <= offeringEnd) return;
  const closing = { fund, outcome: random.chance(0.8) ? "succeeded" : "failed", registrationDay: world.daysOn(3) };
  offering.isClosed = await world.attempt("closeOffering", () => market.manager("offerings.close", closing));
}

async function registerEtf({ market }) {
  const subscriptions = await market.subscriptions("confirmed", "interestShares");
  const shares = subscriptions.flat().reduce((total, part) => total + Number(part ?? 0), 0);
  return market.step("registration", { shares: String(shares) });
}

async function carryEtfOfferingOn(world, { offeringStart, offeringEnd, steps }) {
  const { market, date } = world;
  const take = (step) => {
    if (step === "registration") return registerEtf(world);
    if (!step.startsWith("confirm ")) return market.step(step);
    return market.manager("etfOfferings.confirm", { fund: CODE, step: step.replace("confirm ", "") });
  };
  while (steps.length > 0 && (await world.attempt(`etfOffering ${steps[0]}`, () => take(steps[0])))) steps.shift();
  if (offeringStart <= date && date <= offeringEnd) {
    await world.attempt("subscribeEtf", () => market.subscribe(`${world.random.between(1, 300)}000`));
  }
}

export async function carryEventsOn(world) {
  await fundEntitlements(world);
  await world.attempt("release", () => releaseRetained(world));
  await carryConversionOn(world);
  for (const offering of world.offerings) {
    if (!offering.isClosed) await carryLofOfferingOn(world, offering);
  }
  if (world.etfOffering) await carryEtfOfferingOn(world, world.etfOffering);
}
