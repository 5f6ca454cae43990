import { stat } from "node:fs/promises";
import { resolve } from "node:path";
import { readInstallation } from "@/server/access/installation";
import { writeBackup } from "@/server/backup/backup";
import { checkBackup, restoreBackup } from "@/server/backup/restore";
import { dataDir, openDatabase, reachServer, ready } from "../database";
import { printJson, progress, refuse, userPath } from "../io";
import type { Lifetime } from "../lifetime";
import { printProof } from "./verify";

export async function backup(lifetime: Lifetime, given: string): Promise<void> {
  const { db } = await openDatabase(lifetime, { mustExist: true });
  if (!(await readInstallation(db)))
    throw refuse("NO_DATABASE", "The database is empty, so there is nothing to back up.");
  const file = resolve(process.env.INIT_CWD ?? ".", given);
  await writeBackup(db, file).catch((error: NodeJS.ErrnoException) => {
    throw error.syscall && error.path
      ? refuse("FILE_UNWRITABLE", `${given} cannot be written (${error.code}).`)
      : error;
  });
  printJson({ file, bytes: (await stat(file)).size });
}

export async function restore(lifetime: Lifetime, given: string): Promise<void> {
  const file = userPath(given);
  await stat(file).catch((error: NodeJS.ErrnoException) => {
    throw refuse("FILE_UNREADABLE", `${given} cannot be read (${error.code}).`);
  });
  const header = await checkBackup(file);
  const server = await reachServer(lifetime);
  if (!server.isOurs) throw refuse("DATABASE_IN_USE", `Another jiesuan process is using ${dataDir()}.`);
  await restoreBackup(server.url, file, header);
  progress(`Restored the backup taken at ${header.takenAt}.`);
  await printProof((await ready(lifetime, server)).db);
}
