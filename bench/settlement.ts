import { disconnect } from "@/db/client";
import { present } from "@/lib/refusal";
import { progress } from "@/server/cli/io";
import type { IsoDate } from "@/server/engine/dates";
import { publishedCalendar } from "@/server/platform/context/published-calendar";
import { type BenchMarket, FIRST_DAY, openBenchMarket, seeded } from "./market";
import {
  advance,
  copyFloor,
  maintain,
  nextTransaction,
  prepareFor,
  rounded,
  type Server,
  type Timing,
  timeInChild,
  withDatabase,
} from "./measure";
import { rowAtATimeSeconds } from "./row-at-a-time";
import { type Day, requireRight, type Workload, type WorkloadName, workloads } from "./workloads";
export const firstDay: Day = { date: FIRST_DAY, next: publishedCalendar().next(FIRST_DAY) };

/** The register as it stands after its first close, on the morning of the first day. */
export async function openAndClose(server: Server, size: number): Promise<BenchMarket> {
  const market = await openBenchMarket(server.db, size);
  await maintain(server.url, "vacuum analyze");
  await advance(server.db, `${FIRST_DAY} 15:30:00`);
  return market;
}

type Result = Timing & { copyFloorSeconds: number; rowAtATimeSeconds?: number; phases: object[] };

async function measure(server: Server, market: BenchMarket, name: WorkloadName, size: number): Promise<Result> {
  const workload = await workloads[name](market, size, firstDay);
  const phases: (Timing & { phase: string; copyFloorSeconds: number })[] = [];
  for (const phase of workload.phases) {
    await prepareFor(server, phase);
    const since = await nextTransaction(server.db);
    const { seconds, peakRssMb } = await timeInChild(server.url, { phase });
    phases.push({
      phase: "until" in phase ? phase.until : phase.path,
      seconds: rounded(seconds),
      copyFloorSeconds: rounded(await copyFloor(server, since)),
      peakRssMb,
    });
    progress(`${name}: ${JSON.stringify(phases.at(-1))}`);
  }
  await requireRight(market, workload);
  const total = (key: "seconds" | "copyFloorSeconds"): number =>
    rounded(phases.reduce((sum, phase) => sum + phase[key], 0));
  return {
    seconds: total("seconds"),
    copyFloorSeconds: total("copyFloorSeconds"),
    peakRssMb: Math.max(...phases.map(({ peakRssMb }) => peakRssMb)),
    rowAtATimeSeconds: name === "gross" ? rounded(await rowAtATimeSeconds(server, size)) : undefined,
    phases,
  };
}

/** Each business starts from its own copy of one register. */
export function settlementSuite(serverUrl: string, size: number, names: WorkloadName[]): Promise<object> {
  return withDatabase(serverUrl, "bench_register", undefined, async (register) => {
    const market = await openAndClose(register, size);
    await disconnect(register.db);
    const results: Record<string, Result> = {};
    for (const name of names)
      results[name] = await withDatabase(serverUrl, `bench_${name}`, "bench_register", (server) =>
        measure(server, { ...market, db: server.db, holdings: market.holdings.slice(), random: seeded(1) }, name, size),
      );
    return results;
  });
}

const DAYS = 20;

/** Equal days of block trades, each with its settlement, its clearing and its close. */
export function daysSuite(serverUrl: string, size: number): Promise<object> {
  return withDatabase(serverUrl, "bench_days", undefined, async (server) => {
    const market = await openAndClose(server, size);
    const calendar = publishedCalendar();
    const cashChanges = new Map<number, bigint>();
    const seconds: number[] = [];
    let date: IsoDate = FIRST_DAY;
    let last: Workload | undefined;
    // The day before the first only fills the queue, and the one after the last only empties it.
    for (let day = 0; day <= DAYS; day += 1) {
      const next = calendar.next(date);
      last = await workloads.gross(market, size, { date, next });
      for (const [id, change] of last.cashChanges) cashChanges.set(id, (cashChanges.get(id) ?? 0n) + change);
      await maintain(server.url, "vacuum analyze", "checkpoint");
      seconds.push(rounded((await timeInChild(server.url, { phase: { until: `${date} 23:00:00` } })).seconds));
      progress(`day ${day}: ${seconds.at(-1)} s`);
      date = next;
    }
    await advance(server.db, `${date} 16:00:00`);
    await requireRight(market, { ...present(last, "the last day"), cashChanges });
    const measured = seconds.slice(1);
    const total = (some: number[]): number => some.reduce((sum, day) => sum + day, 0);
    const growth = (days: number): number => rounded(total(measured.slice(-days)) / total(measured.slice(0, days)));
    // One day against another is mostly the machine's noise.
    return { days: { seconds: measured, lastToFirst: growth(1), lastThreeToFirstThree: growth(3) } };
  });
}
