import { DrizzleQueryError } from "drizzle-orm";
import pino from "pino";

const log = pino(
  {
    base: undefined,
    level: process.env.LOG_LEVEL || "warn",
    timestamp: pino.stdTimeFunctions.isoTime,
    // PostgreSQL quotes the offending row in these.
    redact: { paths: ["err.detail", "err.where", "err.parameters", "err.args"], remove: true },
  },
  pino.destination({ fd: 2, sync: true }),
);

export function logError(error: unknown, where: string): void {
  // Drizzle's own message quotes the parameters, which may hold clients' data.
  log.error({ err: error instanceof DrizzleQueryError ? error.cause : error }, where);
}

export const logEvent = (event: string, facts: object): void => log.info(facts, event);

/** For this process and those that it starts, unless LOG_LEVEL says otherwise. */
export function logEventsToo(): void {
  process.env.LOG_LEVEL ||= "info";
  log.level = process.env.LOG_LEVEL;
}
