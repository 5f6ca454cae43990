import { sql } from "drizzle-orm";
import { type Db, depositoryTransaction } from "@/db/client";
import { settingsOf } from "@/db/settings";

const isEncrypted = (db: Db): Promise<boolean> =>
  depositoryTransaction(
    db,
    "read",
    async (tx) => (await tx.execute(sql`select from pg_stat_ssl where pid = pg_backend_pid() and ssl`)).length > 0,
  );

/** Left alone, pg takes every mode for `verify-full`, and never falls back from `prefer`. */
async function matchTls(query: URLSearchParams, db: Db): Promise<void> {
  let mode = query.get("sslmode") || query.get("ssl") || process.env.PGSSLMODE || process.env.PGSSL;
  if (query.get("sslrootcert") === "system") {
    // pg would look for a file of that name.
    query.delete("sslrootcert");
    mode = "verify-full";
  }
  if (["sslrootcert", "sslcert", "sslkey"].some((name) => query.has(name))) mode ||= "require";
  if (!mode) return;
  if (mode === "prefer" || mode === "allow") mode = (await isEncrypted(db)) ? "require" : "disable";
  if (mode === "false") mode = "disable";
  if (mode === "verify-ca" && !query.has("sslrootcert")) mode = "verify-full";
  query.delete("ssl");
  query.set("sslmode", mode);
  query.set("uselibpqcompat", "true");
}

/** pg sends settings only as command-line options, of which the last wins. A few have parameters that would outrank them. */
async function pinSettings(query: URLSearchParams, db: Db): Promise<void> {
  const options = [query.get("options") ?? process.env.PGOPTIONS ?? ""];
  for (const [name, value] of Object.entries(await settingsOf(db.$client))) {
    query.delete(name);
    options.push(`-c ${name}=${value.replaceAll(" ", "\\ ")}`);
  }
  query.set("options", options.join(" ").trim());
}

/** The URL with which graphile-worker's driver, pg, connects as postgres.js does for `db`: the same TLS and settings. */
export async function workerUrl(url: string, db: Db): Promise<string> {
  const [address, ...rest] = url.split("?");
  const query = new URLSearchParams(rest.join("?"));
  await matchTls(query, db);
  await pinSettings(query, db);
  return `${address}?${query}`;
}
