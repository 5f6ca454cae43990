import { DrizzleQueryError } from "drizzle-orm";
import pino from "pino";

const log = pino({ base: undefined }, pino.destination({ fd: 2, sync: true }));

export function logError(error: unknown, where: string): void {
  // Drizzle's own message quotes the parameters, which may hold clients' data.
  log.error({ err: error instanceof DrizzleQueryError ? error.cause : error }, where);
}
