import { knownMigrations } from "@/db/migrate";
import { openClient } from "@/db/settings";

/** How a database stands to this release. Plain SQL, as it may have another release's columns, or none of our roles. */
export async function schemaState(url: string): Promise<"empty" | "older" | "current" | "newer"> {
  const client = openClient(url);
  try {
    const tables = await client`select from pg_tables
      where (schemaname, tablename) in (('public', 'installation'), ('drizzle', '__drizzle_migrations'))`;
    if (tables.length < 2 || (await client`select from installation`).length === 0) return "empty";
    const missing = knownMigrations().length - (await client`select from drizzle.__drizzle_migrations`).length;
    return missing > 0 ? "older" : missing < 0 ? "newer" : "current";
  } finally {
    await client.end({ timeout: 0 });
  }
}
