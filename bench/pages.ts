import { setTimeout as delay } from "node:timers/promises";
import type { Role } from "@/lib/choices";
import { present } from "@/lib/refusal";
import { callProcedure } from "@/server/api/call";
import { allOperations } from "@/server/api/router";
import { publishedCalendar } from "@/server/platform/context/published-calendar";
import type { FormSchema } from "@/server/platform/validation/schema";
import { type BenchMarket, contextOf, query, seeded } from "./market";
import { maintain, prepareFor, secondsOf, timeInChild, withDatabase } from "./measure";
import { firstDay, openAndClose } from "./settlement";
import { workloads } from "./workloads";

const USERS = 20;
const DEEP_PAGE = 100;
const THINKING_MS = 1_000;

type Request = { name: string; login: string; path: string; input: Record<string, unknown> };

const percentile = (times: number[], share: number): number =>
  Math.round(times.toSorted((left, right) => left - right)[Math.ceil(times.length * share) - 1] ?? 0);

/** Every list that a role has, by its first page and a deep one, with Today and one order. */
async function requestsOf(market: BenchMarket, login: string, role: Role): Promise<Request[]> {
  const lists = allOperations().filter(
    ({ access, input }) => access.role === role && "filters" in (input as FormSchema).shape,
  );
  const [order] = await query<{ number: string }>(
    market.db,
    `select order_no as number from lof_orders join users on users.login = '${login}'
      where users.org_id in (lof_orders.org_id, lof_orders.manager_org_id) or users.login = 'operator' limit 1`,
  );
  return [
    ...lists.flatMap(({ path }) =>
      [1, DEEP_PAGE].map((page) => ({ name: `${path} page ${page}`, login, path, input: { page, summary: "quick" } })),
    ),
    { name: `${role}.today`, login, path: `${role}.today`, input: {} },
    { name: `${role}.orders.get`, login, path: `${role}.orders.get`, input: { orderNo: order?.number } },
  ];
}

/** The operator, the manager, and eighteen brokers from the largest down. Each thinks for about a second between pages. */
async function browse(
  market: BenchMarket,
  isDone: (round: number) => boolean,
  wanted: (request: Request) => boolean,
): Promise<object> {
  const users: [string, Role][] = [
    ["operator", "operator"],
    ["m", "manager"],
    ...Array.from({ length: USERS - 2 }, (_, index): [string, Role] => [`p${index * 5}`, "broker"]),
  ];
  const times = new Map<string, number[]>();
  await Promise.all(
    users.map(async ([login, role], index) => {
      const context = await contextOf(market.db, login);
      const random = seeded(index);
      const requests = (await requestsOf(market, login, role))
        .filter(wanted)
        .map((request) => ({ request, draw: random() }))
        .sort((left, right) => left.draw - right.draw);
      for (let turn = 0; !isDone(turn / requests.length); turn += 1) {
        const { name, path, input } = present(requests[turn % requests.length], "a request").request;
        await delay(random() * 2 * THINKING_MS);
        const seconds = await secondsOf(() => callProcedure(context, path, input));
        times.set(name, [...(times.get(name) ?? []), seconds * 1000]);
      }
    }),
  );
  const all = [...times.values()].flat();
  const slowest = [...times]
    .map(([name, own]) => [name, percentile(own, 0.95)] as const)
    .sort((left, right) => right[1] - left[1]);
  return {
    requests: all.length,
    p50Ms: percentile(all, 0.5),
    p95Ms: percentile(all, 0.95),
    kinds: slowest.length,
    over200Ms: Object.fromEntries(slowest.filter(([, ms]) => ms >= 200)),
  };
}

/** With `size` holdings, and business of each kind that brings the entries to about five times that. */
export function pagesSuite(serverUrl: string, size: number): Promise<object> {
  return withDatabase(serverUrl, "bench_pages", undefined, async (server) => {
    const market = await openAndClose(server, size);
    await workloads.gross(market, Math.ceil(size * 0.6), firstDay);
    const { phases } = await workloads.lof(market, Math.ceil(size / 20), firstDay);
    const secondDay = { date: firstDay.next, next: publishedCalendar().next(firstDay.next) };
    await workloads.net(market, Math.ceil(size / 10), secondDay);
    let duringDayEnd: object | undefined;
    for (const phase of [...phases, { until: `${firstDay.next} 16:00:00` }, { until: `${firstDay.next} 17:00:00` }]) {
      await prepareFor(server, phase);
      let finished = false;
      const running = timeInChild(server.url, { phase }).finally(() => {
        finished = true;
      });
      if ("until" in phase && phase.until.endsWith("16:00:00"))
        duringDayEnd = await browse(
          market,
          () => finished,
          ({ name }) => /today|get|(holdings\.list|cash\.accounts|day\.steps) page 1$/.test(name),
        );
      await running;
    }
    await maintain(server.url, "vacuum analyze", "checkpoint");
    const [counts] = await query(
      server.db,
      "select (select count(*) from balances) as holdings, (select count(*) from entries) as entries",
    );
    return {
      pages: {
        ...counts,
        atRest: await browse(
          market,
          (round) => round >= 1,
          () => true,
        ),
        duringDayEnd,
      },
    };
  });
}
