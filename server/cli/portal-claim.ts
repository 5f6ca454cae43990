import { setTimeout as delay } from "node:timers/promises";
import type postgres from "postgres";
import { PORTAL_LOCK } from "@/db/locks";
import { openClient } from "@/db/settings";

const RETRY_MS = 200;

export type Claim = { isOurs: boolean; release: () => Promise<void> };

/** The lock lasts as long as its connection. */
async function tryLock(url: string, onLost: () => void): Promise<postgres.Sql | undefined> {
  let isTaken = false;
  function onclose(): void {
    if (isTaken) onLost();
    isTaken = false;
  }
  const client = openClient(url, { max_lifetime: null, onclose });
  try {
    const [lock] = await client<{ taken: boolean }[]>`select pg_try_advisory_lock(${PORTAL_LOCK}, 0) as taken`;
    isTaken = lock?.taken === true;
    return isTaken ? client : undefined;
  } finally {
    if (!isTaken) await client.end({ timeout: 0 });
  }
}

/**
 * The lock says which process looks after the embedded server, and stops it at the end.
 * A server that recovers from a backend's crash drops every connection, so a lock that is lost is taken again.
 */
export async function claim(url: string): Promise<Claim> {
  let isReleased = false;
  let holder: postgres.Sql | undefined;
  const letGo = async (): Promise<void> => holder?.end({ timeout: 0 });

  async function takeAgain(): Promise<void> {
    await letGo();
    while (!isReleased) {
      holder = await tryLock(url, takeAgain).catch(() => undefined);
      if (holder) return isReleased ? letGo() : undefined;
      await delay(RETRY_MS);
    }
  }
  holder = await tryLock(url, takeAgain);
  return {
    isOurs: holder !== undefined,
    release() {
      isReleased = true;
      return letGo();
    },
  };
}
