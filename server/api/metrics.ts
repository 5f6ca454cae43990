import { sql } from "drizzle-orm";
import { Gauge, Histogram, Registry, register } from "prom-client";
import type { DayContext } from "@/server/platform/context/context";
import { logEvent } from "@/server/platform/context/log";
import { nextDueSteps } from "@/server/platform/timetable/runner";
import { timetable } from "@/server/rulebooks";
import { runAs } from "./authorise";
import { refusalResponse } from "./refusal-response";
import { asRefusal, type RequestContext } from "./trpc";

const REQUEST_SECONDS = "jiesuan_request_seconds";

// Next may load this module once for each route.
const requestSeconds =
  (register.getSingleMetric(REQUEST_SECONDS) as Histogram | undefined) ??
  new Histogram({
    name: REQUEST_SECONDS,
    help: "How long this web process took to answer.",
    labelNames: ["method", "status"],
    buckets: [0.025, 0.1, 0.2, 1, 5, 30],
  });

/** Times a request, and logs it without its query, which holds its input. */
export async function observed(
  { userId }: RequestContext,
  request: Request,
  answer: () => Promise<Response>,
): Promise<Response> {
  const { method } = request;
  const stop = requestSeconds.startTimer();
  const response = await answer();
  const { status } = response;
  const ms = Math.round(stop({ method, status }) * 1000);
  if (method !== "GET" || status >= 400)
    logEvent("request", { method, path: new URL(request.url).pathname.slice(0, 120), status, userId, ms });
  return response;
}

async function depositoryMetrics(ctx: DayContext): Promise<Registry> {
  const [due] = await nextDueSteps(ctx, timetable.steps, ctx.now);
  const figures = {
    step_overdue_seconds: [
      "How long the next step has been due.",
      sql`extract(epoch from ${ctx.now}::timestamp - ${due?.dueAt ?? ctx.now}::timestamp)`,
    ],
    open_exceptions: [
      "Exceptions that wait for the operator.",
      sql`select count(*) from exceptions where resolved_at is null`,
    ],
    unfinished_jobs: ["Long uploads that wait or run.", sql`select count(*) from jobs where finished_at is null`],
    queued_instructions: ["Instructions that wait to settle.", sql`select count(*) from settlement_queue`],
    database_bytes: ["The size of the database.", sql`pg_database_size(current_database())`],
  } as const;
  const registry = new Registry();
  for (const [name, [help, figure]] of Object.entries(figures)) {
    const [row] = await ctx.tx.execute<{ value: string }>(sql`select (${figure}) as value`);
    new Gauge({ name: `jiesuan_${name}`, help, registers: [registry] }).set(Number(row?.value));
  }
  new Gauge({ name: "process_resident_memory_bytes", help: "Of this web process.", registers: [registry] }).set(
    process.memoryUsage.rss(),
  );
  return registry;
}

/** In Prometheus's text format, for the operator. */
export async function serveMetrics(context: RequestContext): Promise<Response> {
  try {
    const own = await runAs(context, { role: "operator", scope: "read" }, "read", depositoryMetrics);
    return new Response(await Registry.merge([own, register]).metrics(), {
      headers: { "Content-Type": register.contentType, "Cache-Control": "no-store" },
    });
  } catch (error) {
    return refusalResponse(asRefusal(error, "metrics"));
  }
}
