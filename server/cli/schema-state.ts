import { appliedHashes, knownMigrations, requireUnchanged } from "@/db/migrate";
import { openClient } from "@/db/settings";
import { isInstalled } from "@/server/platform/context/installed";

/**
 * How a database stands to this release. Refuses one whose migrations differ from this release's files.
 * The queries are plain SQL, because the database may have another release's columns, or none of our roles.
 */
export async function schemaState(url: string): Promise<"empty" | "older" | "current" | "newer"> {
  const client = openClient(url);
  try {
    if (!(await isInstalled(client))) return "empty";
    const applied = await appliedHashes(client);
    const known = knownMigrations();
    if (applied.length > known.length) return "newer";
    requireUnchanged(known, applied);
    return applied.length < known.length ? "older" : "current";
  } finally {
    await client.end({ timeout: 0 });
  }
}
