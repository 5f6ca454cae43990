import { fileURLToPath } from "node:url";
import { drizzle } from "drizzle-orm/postgres-js";
import { migrate } from "drizzle-orm/postgres-js/migrator";
import postgres from "postgres";
import { MIGRATION_LOCK } from "./locks";

/** Safe to run from several processes at once. */
export async function migrateDatabase(url: string): Promise<void> {
  const client = postgres(url, { max: 1, onnotice: () => {} });
  try {
    await client`select pg_advisory_lock(${MIGRATION_LOCK}, 0)`;
    await migrate(drizzle(client), { migrationsFolder: fileURLToPath(new URL("migrations", import.meta.url)) });
  } finally {
    await client.end();
  }
}
