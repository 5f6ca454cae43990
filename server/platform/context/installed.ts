import { getTableName } from "drizzle-orm";
import type postgres from "postgres";
import { installation } from "@/db/schema/timetable";

/** Whether a database has been migrated and set up. It reads no column, since they may be another release's. */
export async function isInstalled(client: postgres.Sql): Promise<boolean> {
  const table = getTableName(installation);
  const tables = await client`select from pg_tables
    where (schemaname, tablename) in (('public', ${table}), ('drizzle', '__drizzle_migrations'))`;
  if (tables.length < 2) return false;
  const rows = await client`select from ${client(table)}`;
  return rows.length > 0;
}
