import { sql } from "drizzle-orm";
import { type Db, depositoryTransaction } from "@/db/client";

const isEncrypted = (db: Db): Promise<boolean> =>
  depositoryTransaction(
    db,
    "read",
    async (tx) => (await tx.execute(sql`select from pg_stat_ssl where pid = pg_backend_pid() and ssl`)).length > 0,
  );

/**
 * The URL with which graphile-worker's driver, pg, uses TLS as postgres.js does for `db`.
 * Left alone, pg takes every mode for `verify-full`, and never falls back from `prefer`.
 */
export async function workerUrl(url: string, db: Db): Promise<string> {
  const [address, ...rest] = url.split("?");
  const query = new URLSearchParams(rest.join("?"));
  let mode = query.get("sslmode") || query.get("ssl") || process.env.PGSSLMODE || process.env.PGSSL;
  if (query.get("sslrootcert") === "system") {
    // pg would look for a file of that name.
    query.delete("sslrootcert");
    mode = "verify-full";
  }
  if (["sslrootcert", "sslcert", "sslkey"].some((name) => query.has(name))) mode ||= "require";
  if (!mode) return url;
  if (mode === "prefer" || mode === "allow") mode = (await isEncrypted(db)) ? "require" : "disable";
  if (mode === "false") mode = "disable";
  if (mode === "verify-ca" && !query.has("sslrootcert")) mode = "verify-full";
  query.delete("ssl");
  query.set("sslmode", mode);
  query.set("uselibpqcompat", "true");
  return `${address}?${query}`;
}
