import { expect } from "vitest";
import { dealingActions } from "./dealing";
import { carryEventsOn, eventActions } from "./events";
import { confirmOrders, cureDefaults, etfMorning, sendNavs } from "./routine";
import { SentFiles } from "./sent-files";
import { undoingActions } from "./undoing";
import { checkWhoWasPaid } from "./who-was-paid";
import { World } from "./world";

/** After the random days, so that every trade has settled and every order has had its answer. */
const QUIET_DAYS = 4;

const SENT_TWICE = /\.(enter|payIn|payOut|sendNav|confirmRest|tick|freeze|declareNonSettlement|fund|remove|cancel)$/;

/** Some commands arrive twice at once, under one request id, and must be answered the same. */
function doubleSomeCommands(world) {
  const { market, random } = world;
  const callOnce = market.call.bind(market);
  market.call = async (login, path, input = {}) => {
    if (!SENT_TWICE.test(path)) return callOnce(login, path, input);
    const request = { ...input, requestId: `simulated-${world.number()}` };
    const copies = random.chance(0.2) ? [request, request] : [request];
    const answers = await Promise.allSettled(copies.map((copy) => callOnce(login, path, copy)));
    const [first] = answers;
    expect(answers.at(-1).value, world.place).toEqual(first.value);
    if (first.status === "rejected") throw first.reason;
    return first.value;
  };
}

async function takeTurns(world, actions, turns) {
  for (let turn = 0; turn < turns; turn += 1) {
    const [name, action] = world.random.pick(Object.entries(actions));
    await world.attempt(name, () => action(world));
  }
}

/** What happens at each time of a day, beside the timetable's own steps. */
function scriptOf(world, files, isQuiet) {
  const { random } = world;
  const turns = (actions, count) => takeTurns(world, actions, isQuiet ? 0 : count);
  return {
    async "10:00:00"() {
      await etfMorning(world);
      if (random.chance(0.5)) await cureDefaults(world);
      // Sometimes the manager is days late.
      if (isQuiet || random.chance(0.7)) await confirmOrders(world);
      await turns(eventActions, 2);
      if (isQuiet || random.chance(0.8)) await carryEventsOn(world);
      await turns(dealingActions, 14);
      await turns(undoingActions, 4);
      await turns(dealingActions, 3);
    },
    async "17:00:00"() {
      await files.receive(world.date);
      const { block, payIn } = dealingActions;
      const { freeze, unfreeze, seize } = undoingActions;
      await turns({ block, payIn, freeze, unfreeze, seize }, 1);
    },
    async "18:00:00"() {
      await sendNavs(world);
      if (random.chance(0.2)) await files.checkUnchanged(random.pick(world.tradingDays.slice(-3)));
    },
  };
}

async function playDay(world, seed, script) {
  const { market, date } = world;
  const { now } = await market.call("a", "common.session");
  const { timeline } = await market.operator("today");
  const stepTimes = timeline.filter(({ until }) => !until).map(({ at }) => at);
  const moments = new Set([...stepTimes, ...Object.keys(script).map((time) => `${date} ${time}`)]);
  for (const moment of [...moments].filter((at) => at >= now).sort()) {
    world.place = `seed ${seed}, ${moment}`;
    await market.at(moment);
    expect(await market.brokenChecks(), world.place).toEqual([]);
    await script[moment.slice(11)]?.();
  }
}

async function goToNextTradingDay(world) {
  const { market } = world;
  do {
    world.date = new Date(Date.parse(world.date) + 864e5).toISOString().slice(0, 10);
    await market.at(`${world.date} 00:00`);
  } while ((await market.operator("today")).date !== world.date);
}

/** Seeded days of every business through the routers. Returns how often each action was accepted and refused. */
export async function simulate(seed, days) {
  const world = await World.open(seed);
  const files = new SentFiles(world);
  doubleSomeCommands(world);

  for (let day = 0; day < days + QUIET_DAYS; day += 1) {
    world.tradingDays.push(world.date);
    await playDay(world, seed, scriptOf(world, files, day >= days));
    await goToNextTradingDay(world);
  }

  await checkWhoWasPaid(world);
  await files.checkWhole();
  return { accepted: world.accepted, refused: world.refused };
}
