import { stat } from "node:fs/promises";
import { resolve } from "node:path";
import { writeBackup } from "@/server/platform/backup/backup";
import { checkBackup, restoreBackup } from "@/server/platform/backup/restore";
import { dataDir, migrateAndOpen, openInstalled, reachServer } from "../database";
import { printJson, progress, refuse, userPath } from "../io";
import type { Lifetime } from "../lifetime";
import { printProof } from "./verify";

export async function backup(lifetime: Lifetime, given: string): Promise<void> {
  const { db } = await openInstalled(lifetime, { mayBeOlder: true });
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
  progress("A live portal runs every step missed since then as it starts. To enter what was lost first: start --hold");
  await printProof((await migrateAndOpen(lifetime, server)).db);
}
