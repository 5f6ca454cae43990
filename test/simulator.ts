import { expect } from "vitest";
import { Refusal } from "@/lib/refusal";
import { a1, a2, b1, fa, fd, SH, SZ, z1, z2 } from "./base-market";
import { component, ETFS, openEtfMarket } from "./etf-market";
import { trade } from "./market";
import { seeded } from "./seeded";

const CASH = [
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
];
const KINDS = ["single_stock", "cross_border"];

async function openEverything() {
  const { m } = await openEtfMarket();
  for (const kind of KINDS) await m.addEtf(kind);
  await m.admitToNetting();
  await m.openDedicatedAccount();
  await m.link(a1, fa);
  for (const account of [a1, a2, b1]) for (const security of ["600000", SH]) await m.give(account, security, "600000");
  for (const account of [z1, z2])
    for (const security of ["000001", SZ, ETFS.single_stock]) await m.give(account, security, "90000");
  for (const account of [fa, fd]) await m.give(account, SH, "50000.25");
  for (const account of CASH) await m.payIn(account, "300000");
  return m;
}

/** What each firm might do in trading hours. Many are more than an account can bear. */
function actionsOf(m, { between, pick, chance }, date, contracts) {
  const hundreds = (most) => String(between(1, most) * 100);
  const sides = (accounts) => (chance(0.5) ? accounts : accounts.toReversed());
  const number = () => String(between(1, 999_999_999));
  const dealing = () => (chance(0.5) ? { amount: String(between(1_000, 400_000)) } : { shares: hundreds(300) });
  return {
    block() {
      const [sellerAccount, buyerAccount] = sides([pick([a1, a2]), b1]);
      return m.operator(
        "blockTrades.enter",
        trade(number(), {
          tradeDate: date,
          sellerAccount,
          buyerAccount,
          quantity: hundreds(1500),
          cycle: between(1, 3),
        }),
      );
    },
    async declaration() {
      const { tradeNo, account, security, quantity } =
        pick(await m.rows("b", "broker.blockTrades.notices", { settlementDate: date })) ?? {};
      return m.call("b", "broker.blockTrades.declareNonSettlement", { tradeNo, account, security, quantity });
    },
    onExchange: () =>
      m.order("a", "broker", {
        ...pick([
          { fund: SH, account: a1 },
          { fund: SZ, account: z1 },
        ]),
        ...dealing(),
      }),
    offExchange: () => m.order("d", "distributor", { fund: SH, account: fd, ...dealing() }),
    transfer: () =>
      m.transfer("a", "broker", {
        kind: "to_off_exchange",
        fund: SH,
        account: a1,
        shares: hundreds(20),
        targetKeeper: "A",
      }),
    shanghaiTrade: () => m.exchangeTrade(SH, ...sides([a1, b1]), hundreds(2000)),
    shenzhenTrade: () => m.exchangeTrade(pick([SZ, ETFS.single_stock]), ...sides([z1, z2]), hundreds(600)),
    async etf() {
      const kind = pick(KINDS);
      const orderNo = await m.etfOrder(pick(["creation", "redemption"]), ETFS[kind], String(between(1, 9) * 1000));
      if (kind === "cross_border" && chance(0.5)) await m.call("a", "broker.etfOrders.tick", { orderNo });
    },
    agency: () =>
      m.manager("etfAgency.enter", {
        fund: ETFS.single_stock,
        participant: "A",
        kind: "EFXC",
        direction: pick(["collect", "pay"]),
        amount: hundreds(90),
      }),
    async repurchase() {
      if (contracts.length > 0 && chance(0.6)) return m.repurchaseTrade("repurchase", contracts.shift(), hundreds(90));
      contracts.push(number());
      return m.repurchaseTrade("initial", contracts.at(-1), hundreds(90), {
        dueDate: new Date(Date.parse(date) + 9e9).toISOString().slice(0, 10),
      });
    },
    freeze: () => m.freeze(pick([a1, b1]), pick(["600000", SH]), hundreds(50)),
    payIn: () => m.payIn(pick(CASH), hundreds(9000)),
    payOut: () => m.operator("cash.payOut", { account: pick(CASH), amount: hundreds(3000) }),
  };
}

/** Seeded days of every business through the routers. Returns how often each action was accepted. */
export async function simulate(seed, days) {
  const m = await openEverything();
  const random = seeded(seed);
  const accepted = {};
  const contracts = [];
  const unanswered = [];
  let place = "";

  // Some commands arrive twice, and must be answered the same.
  const callOnce = m.call.bind(m);
  let requests = 0;
  m.call = async (login, path, input = {}) => {
    if (!/\.(enter|payIn|payOut|sendNav|confirmRest|tick|freeze|declareNonSettlement)$/.test(path))
      return callOnce(login, path, input);
    const request = { ...input, requestId: `simulated-${++requests}` };
    const answers = await Promise.all(
      Array.from({ length: random.chance(0.2) ? 2 : 1 }, () => callOnce(login, path, request)),
    );
    expect(answers.at(-1), place).toEqual(answers[0]);
    return answers[0];
  };
  async function attempt(name, action) {
    try {
      await action();
      accepted[name] = (accepted[name] ?? 0) + 1;
    } catch (error) {
      if (!(error instanceof Refusal) || ["INTERNAL_ERROR", "STEP_FAILED"].includes(error.detail.code))
        throw new Error(`${place}: ${name}`, { cause: error });
    }
  }
  async function goTo(moment) {
    place = `seed ${seed}, ${moment}`;
    await m.at(moment);
    expect(await m.brokenChecks(), place).toEqual([]);
  }
  const stepTimes = async () => [
    ...new Set((await m.operator("today")).timeline.filter(({ until }) => !until).map(({ at }) => at)),
  ];

  for (let day = 0, date = "2026-09-29"; day < days; day += 1) {
    const actions = Object.entries(actionsOf(m, random, date, contracts));
    const now = (await m.call("a", "common.session")).now;
    const times = await stepTimes();
    for (const moment of [...new Set([...times, `${date} 10:00:00`, `${date} 18:00:00`])]
      .filter((at) => at >= now)
      .sort()) {
      await goTo(moment);
      if (moment.endsWith("10:00:00")) {
        await attempt("pcf", () => m.pcf(ETFS.single_stock, [component("000001", "10")]));
        await attempt("pcf", () => m.pcf(ETFS.cross_border));
        // Sometimes the manager is days late.
        for (const [fund, applicationDate] of random.chance(0.75) ? unanswered.splice(0) : [])
          await attempt("confirmation", () => m.manager("confirmations.confirmRest", { fund, applicationDate }));
        for (let turn = 0; turn < 14; turn += 1) await attempt(...random.pick(actions));
      }
      for (const fund of moment.endsWith("18:00:00") ? [SH, SZ] : []) {
        await attempt("nav", () => m.manager("funds.sendNav", { fund, date, nav: `1.${random.between(1000, 1099)}` }));
        unanswered.push([fund, date]);
      }
    }
    do {
      date = new Date(Date.parse(date) + 864e5).toISOString().slice(0, 10);
      await m.at(`${date} 00:00`);
    } while ((await m.operator("today")).date !== date);
  }
  return accepted;
}
