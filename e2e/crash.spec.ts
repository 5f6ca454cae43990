import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { expect, test } from "@playwright/test";
import { freePort } from "../server/cli/ports";
import { removeFolder, startPortal } from "../test/portal-process";
import { seeded } from "../test/seeded";
import { copyOfDemo } from "./clerk";
import { program, untilAnswered } from "./program";

// `npm run test:crashes` makes a hundred kills.
const KILLS = Number(process.env.KILLS ?? 3);
const KILLS_PER_RUN = 10;

const clock = (to) => ["operator", "operator.day.advanceClock", { to: `2026-${to}` }];
const today = { tradeDate: "2026-09-29" };

/** On top of what the demo has pending: block trades, fund cash, ETF orders and an offering. */
const DAY = [
  [
    "broker",
    "broker.orders.enter",
    { type: "purchase", fund: "501888", account: "A100000003", amount: "30000", reference: "R1" },
  ],
  [
    "distributor",
    "distributor.orders.enter",
    { type: "redemption", fund: "501888", account: "990000000002", shares: "1000.50", reference: "R2" },
  ],
  [
    "broker",
    "broker.etfOrders.enter",
    { type: "creation", fund: "159888", account: "0100000011", shares: "100000", reference: "R3" },
  ],
  [
    "operator",
    "operator.trading.enter",
    {
      ...today,
      market: "SH",
      tradeNo: "1",
      security: "501888",
      sellerAccount: "A200000001",
      buyerAccount: "A100000001",
      quantity: "900",
      price: "1.2",
    },
  ],
  [
    "operator",
    "operator.repurchase.enter",
    { ...today, type: "repurchase", tradeNo: "2", contractNo: "YG-0001", amount: "1502000" },
  ],
  clock("09-29 15:30"),
  [
    "operator",
    "operator.blockTrades.enter",
    {
      ...today,
      tradeNo: "301",
      security: "600000",
      sellerAccount: "A100000001",
      buyerAccount: "A200000001",
      quantity: "100000",
      price: "10",
      commission: "0",
      initiator: "seller",
      cycle: 1,
    },
  ],
  clock("09-29 18:00"),
  ["manager", "manager.funds.sendNav", { fund: "501888", date: "2026-09-29", nav: "1.2345" }],
  clock("09-30 10:00"),
  ["manager", "manager.confirmations.confirmRest", { fund: "501888", applicationDate: "2026-09-29" }],
  ["operator", "operator.cash.payIn", { account: "SHNG-602", amount: "1000.01", bankReference: "B1" }],
  clock("09-30 16:00"),
  clock("09-30 23:30"),
];

const REPORTS = [
  "cash.accounts",
  "cash.statement",
  "holdings.lots",
  "holdings.movements",
  "blockTrades.results",
  "orders.confirmations",
  "etfOrders.list",
  "repurchase.list",
  "trading.nets",
  "fundCash",
];

/** A number drawn by a transaction that was killed is never used. */
const withoutSerials = (csv) =>
  csv
    .replace(/\b([A-Z]?2026\d{4})\d{4,}\b/g, "$1#")
    .split("\n")
    .sort();

async function playDay(kills, seed) {
  const random = seeded(seed);
  const env = { DATA_DIR: copyOfDemo(), PORT: String(await freePort()), LOG_LEVEL: "info" };
  let portal = await startPortal(env);
  const kill = (pid) => process.kill(Number(pid), "SIGKILL");
  const victims = [
    () => kill([...portal.output.stderr.matchAll(/"process":"web","pid":(\d+)/g)].at(-1)[1]),
    () => kill(readFileSync(join(env.DATA_DIR, "postgres/postmaster.pid"), "utf8").split("\n")[0]),
    // The worker lives in the launcher, which a service manager starts again.
    async () => {
      await portal.stop("SIGKILL");
      portal = await startPortal(env);
    },
  ];
  try {
    const users = {};
    for (const [login] of DAY) users[login] ??= await program(portal.url, login);
    // The steps are where most is at stake, so they draw more kills.
    const chances = DAY.flatMap(([, path], index) => (path.endsWith("Clock") ? [index, index, index] : index));
    const plan = Array.from({ length: kills }, (_, turn) => ({
      at: random.pick(chances),
      victim: victims[(turn + seed) % 3],
    }));
    const orderNos = [];
    for (const [index, [login, path, input]] of DAY.entries()) {
      const send = () => users[login].send(path, { ...input, requestId: `day-${index}` });
      for (const { victim } of plan.filter(({ at }) => at === index)) {
        const inFlight = send().catch(() => undefined);
        await delay(random.between(0, path.endsWith("Clock") ? 400 : 60));
        await victim();
        orderNos.push(...((await inFlight)?.result?.orderNos ?? []));
        await delay(300);
        await untilAnswered(() => users[login].read("common.session"));
      }
      const answer = await untilAnswered(send);
      expect([path, answer]).toMatchObject([path, { status: "done" }]);
      orderNos.push(...(answer.result.orderNos ?? []));
    }
    const reports = {};
    for (const name of REPORTS) reports[name] = await users.operator.csv(`operator.${name}`);
    const listed = (await users.operator.csv("operator.orders.list")) + reports["etfOrders.list"];
    expect([
      orderNos.filter((orderNo) => !listed.includes(orderNo)),
      (await users.operator.read("operator.day.verify")).ok,
    ]).toEqual([[], true]);
    return Object.fromEntries(Object.entries(reports).map(([name, csv]) => [name, withoutSerials(csv)]));
  } catch (error) {
    const logs = [portal.output.stderr, readFileSync(join(env.DATA_DIR, "postgres.log"), "utf8")].map((log) =>
      log.slice(-5000),
    );
    throw new Error(`Seed ${seed}:\n${logs.join("\n")}`, { cause: error });
  } finally {
    await portal.stop();
    removeFolder(env.DATA_DIR);
  }
}

test(`${KILLS} kills of the web process, the worker and PostgreSQL leave a day as it would have been`, async () => {
  test.setTimeout(200_000 + KILLS * 30_000);
  const undisturbed = await playDay(0, 0);
  expect(Object.entries(undisturbed).filter(([, lines]) => lines.length < 3)).toEqual([]);
  for (let done = 0; done < KILLS; done += KILLS_PER_RUN)
    expect(await playDay(Math.min(KILLS_PER_RUN, KILLS - done), done + 1)).toEqual(undisturbed);
});
