import postgres from "postgres";
import { expect, onTestFinished, test } from "vitest";
import { PORTAL_LOCK } from "@/db/locks";
import { freshDatabase } from "@/test/market";
import { claim } from "./portal-claim";

test("a claim outlives its connection, and ends when it is released", async () => {
  const { url } = await freshDatabase();
  const client = postgres(url, { max: 1 });
  onTestFinished(() => client.end());
  const holders = async () =>
    (
      await client`select pid from pg_locks join pg_database d on d.oid = database
        where locktype = 'advisory' and classid = ${PORTAL_LOCK} and datname = current_database()`
    ).map(({ pid }) => pid);

  const first = await claim(url);
  onTestFinished(first.release);
  for (let drop = 0; drop < 2; drop += 1) {
    const [dropped] = await holders();
    await client`select pg_terminate_backend(${dropped})`;
    await expect
      .poll(async () => (await holders()).filter((pid) => pid !== dropped), { timeout: 10_000 })
      .toHaveLength(1);
  }
  expect([first.isOurs, (await claim(url)).isOurs]).toEqual([true, false]);
  await first.release();
  await expect.poll(holders, { timeout: 10_000 }).toEqual([]);
});
