import { setTimeout as delay } from "node:timers/promises";
import { logError } from "@/server/platform/context/log";

export type Service = { ended: Promise<unknown>; stop: () => Promise<void> };

const FIRST_PAUSE_MS = 250;
const LONGEST_PAUSE_MS = 10_000;

/** Starts a service again whenever it ends unasked, until it is stopped. A failure of the first start is the caller's. */
export async function supervise(name: string, start: () => Promise<Service>): Promise<Service> {
  const stopping = new AbortController();
  const { signal } = stopping;
  let running: Service | undefined = await start();

  async function watch(): Promise<void> {
    for (let pause = FIRST_PAUSE_MS; ; pause = Math.min(pause * 2, LONGEST_PAUSE_MS)) {
      const since = Date.now();
      await running?.ended.catch(() => {});
      running = undefined;
      if (Date.now() - since > LONGEST_PAUSE_MS / 10) pause = FIRST_PAUSE_MS;
      // Ctrl-C reaches a child too, and may reach it first.
      await delay(pause, undefined, { signal }).catch(() => {});
      if (signal.aborted) return;
      logError(new Error(`${name} has ended, and is being started again`), "supervisor");
      running = await start().catch((error: unknown) => void logError(error, name));
      if (signal.aborted) return running?.stop();
    }
  }
  const ended = watch();
  return {
    ended,
    async stop() {
      stopping.abort();
      await running?.stop();
      await ended;
    },
  };
}
