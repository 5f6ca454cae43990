import { sql } from "drizzle-orm";
import type { Tx } from "@/db/client";

// A step commits nothing until it ends, so it cannot report progress in a table. It sets its connection's
// `application_name` instead, which other connections see at once in `pg_stat_activity`.

const PREFIX = "jiesuan step ";

export type RunningStep = { step: string; percent: number | undefined };

export async function announceStep(tx: Tx, key: string): Promise<void> {
  await tx.execute(sql`select set_config('application_name', ${PREFIX + key}, true)`);
}

export async function runningStep(tx: Tx): Promise<RunningStep | undefined> {
  const [row] = await tx.execute<{ name: string }>(sql`
    select application_name as name from pg_stat_activity
    where datname = current_database() and starts_with(application_name, ${PREFIX})`);
  const [step, percent] = row?.name.slice(PREFIX.length).split(" ") ?? [];
  return step ? { step, percent: percent ? Number(percent) : undefined } : undefined;
}
