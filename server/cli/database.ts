import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { connect, type Db, disconnect } from "@/db/client";
import { migrateDatabase } from "@/db/migrate";
import { type Database, startEmbedded, startThrowaway } from "./embedded-postgres";
import { IS_PACKAGE, ROOT, refuse } from "./io";
import type { Lifetime } from "./lifetime";

export type OpenDatabase = Pick<Database, "url" | "isOurs"> & { db: Db };

/** An upgrade replaces an installed package's folder, so its data is kept where it is started. */
export const dataDir = (): string =>
  resolve(process.env.DATA_DIR || (IS_PACKAGE ? "jiesuan-data" : join(ROOT, ".data")));

export async function ready(
  lifetime: Lifetime,
  { url, isOurs }: Pick<Database, "url" | "isOurs">,
): Promise<OpenDatabase> {
  await migrateDatabase(url).catch((error: Error) => {
    const cause = (error.cause instanceof Error ? error.cause : error) as NodeJS.ErrnoException;
    throw refuse("DATABASE_UNUSABLE", `The database could not be opened and migrated: ${cause.message || cause.code}`);
  });
  const db = connect(url);
  await lifetime.start(() => ({ stop: () => disconnect(db) }));
  return { url, isOurs, db };
}

/** The server at DATABASE_URL, or else the embedded one in DATA_DIR. */
export async function reachServer(
  lifetime: Lifetime,
  { mustExist = false } = {},
): Promise<Pick<Database, "url" | "isOurs">> {
  const url = process.env.DATABASE_URL;
  if (url) return { url, isOurs: true };
  if (mustExist && !existsSync(join(dataDir(), "postgres"))) {
    throw refuse(
      "NO_DATABASE",
      `There is no database in ${dataDir()}. Start the portal first, or set DATA_DIR or DATABASE_URL.`,
    );
  }
  return lifetime.start(() => startEmbedded(dataDir()));
}

export const openDatabase = async (lifetime: Lifetime, options?: { mustExist: boolean }): Promise<OpenDatabase> =>
  ready(lifetime, await reachServer(lifetime, options));

export const openThrowaway = async (lifetime: Lifetime): Promise<OpenDatabase> =>
  ready(lifetime, await lifetime.start(startThrowaway));
