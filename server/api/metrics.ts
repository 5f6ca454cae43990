import { Gauge, Histogram, Registry, register } from "prom-client";
import { databaseBytes } from "@/server/platform/backup/size";
import { asRefusal } from "@/server/platform/context/as-refusal";
import type { DepositoryContext } from "@/server/platform/context/context";
import { logEvent } from "@/server/platform/context/log";
import { countUnfinishedJobs } from "@/server/platform/jobs/records";
import { countOpenExceptions } from "@/server/platform/timetable/exceptions";
import { secondsOverdue } from "@/server/platform/timetable/runner";
import { timetable } from "@/server/rulebooks";
import { countQueuedInstructions } from "@/server/settlement/outstanding";
import { contextOf, runAs } from "./authorise";
import { refusalResponse } from "./refusal-response";
import type { RequestContext } from "./trpc";

const REQUEST_SECONDS = "jiesuan_request_seconds";

// Next may load this module once for each route, and prom-client refuses to register one name twice.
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

async function depositoryMetrics(ctx: DepositoryContext): Promise<Registry> {
  const { tx } = ctx;
  const registry = new Registry();
  const gauge = (name: string, help: string, value: number): void =>
    new Gauge({ name, help, registers: [registry] }).set(value);

  const overdue = await secondsOverdue(ctx, timetable.steps);
  gauge("jiesuan_step_overdue_seconds", "How long the next step has been due.", overdue);
  gauge("jiesuan_open_exceptions", "Exceptions that wait for the operator.", await countOpenExceptions(tx));
  gauge("jiesuan_unfinished_jobs", "Long uploads that wait or run.", await countUnfinishedJobs(tx));
  gauge("jiesuan_queued_instructions", "Instructions that wait to settle.", await countQueuedInstructions(tx));
  gauge("jiesuan_database_bytes", "The size of the database.", await databaseBytes(tx));
  gauge("process_resident_memory_bytes", "Of this web process.", process.memoryUsage.rss());
  return registry;
}

/** In Prometheus's text format, for the operator. */
export async function serveMetrics(context: RequestContext): Promise<Response> {
  try {
    const own = await runAs(context, { role: "operator", scope: "read" }, "read", (ctx) =>
      depositoryMetrics(contextOf("operator", ctx)),
    );
    return new Response(await Registry.merge([own, register]).metrics(), {
      headers: { "Content-Type": register.contentType, "Cache-Control": "no-store" },
    });
  } catch (error) {
    return refusalResponse(asRefusal(error, "metrics"));
  }
}
