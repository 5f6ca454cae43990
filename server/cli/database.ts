import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { connect, type Db, disconnect } from "@/db/client";
import { migrateDatabase } from "@/db/migrate";
import { Refusal } from "@/lib/refusal";
import { type Database, startEmbedded, startThrowaway } from "./embedded-postgres";
import { IS_PACKAGE, ROOT, refuse } from "./io";
import type { Lifetime } from "./lifetime";
import { schemaState } from "./schema-state";

export type OpenDatabase = Pick<Database, "url" | "isOurs"> & { db: Db };

/** An upgrade replaces an installed package's folder, so its data is kept where it is started. */
export const dataDir = (): string =>
  resolve(process.env.DATA_DIR || (IS_PACKAGE ? "jiesuan-data" : join(ROOT, ".data")));

/** For messages. DATABASE_URL itself may hold a password. */
export const databaseName = (): string =>
  process.env.DATABASE_URL ? "the database at DATABASE_URL" : `the database in ${dataDir()}`;

const unusable =
  (verb: string) =>
  (error: Error): never => {
    if (error instanceof Refusal) throw error;
    const cause = (error.cause instanceof Error ? error.cause : error) as NodeJS.ErrnoException;
    throw refuse("DATABASE_UNUSABLE", `The database could not be ${verb}: ${cause.message || cause.code}`);
  };

async function open(lifetime: Lifetime, { url, isOurs }: Pick<Database, "url" | "isOurs">): Promise<OpenDatabase> {
  const db = connect(url);
  await lifetime.start(() => ({ stop: () => disconnect(db) }));
  return { url, isOurs, db };
}

export async function migrateAndOpen(
  lifetime: Lifetime,
  server: Pick<Database, "url" | "isOurs">,
): Promise<OpenDatabase> {
  await migrateDatabase(server.url).catch(unusable("opened and migrated"));
  return open(lifetime, server);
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

/**
 * A database that `start` or `restore` has made, as it stands. It is never migrated here: an older portal may be
 * running on it, and the backup taken before an upgrade must open in the older release.
 */
export async function openInstalled(lifetime: Lifetime, { mayBeOlder = false } = {}): Promise<OpenDatabase> {
  const server = await reachServer(lifetime, { mustExist: true });
  const state = await schemaState(server.url).catch(unusable("opened"));
  if (state === "empty") {
    throw refuse(
      "NO_DATABASE",
      `Nothing is installed in ${databaseName()}. Start the portal first, or set DATA_DIR or DATABASE_URL to another.`,
    );
  }
  if (state === "newer")
    throw refuse("DATABASE_TOO_NEW", `A later release has migrated ${databaseName()}. Use that release.`);
  if (state === "older" && !mayBeOlder) {
    throw refuse(
      "DATABASE_TOO_OLD",
      `An earlier release made ${databaseName()}. Use that release, or upgrade: take a backup, stop every process, and start this one.`,
    );
  }
  return open(lifetime, server);
}

export const openThrowaway = async (lifetime: Lifetime): Promise<OpenDatabase> =>
  migrateAndOpen(lifetime, await lifetime.start(startThrowaway));
