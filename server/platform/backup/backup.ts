import { createWriteStream } from "node:fs";
import { rename, rm } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import { createGzip } from "node:zlib";
import type postgres from "postgres";
import { type Db, depositoryTransaction, driverOf } from "@/db/client";
import { encodeFrames, FORMAT, type Frame, jsonFrame, type TableStart } from "./format";

/** Sessions are not backed up, so a restore logs everybody out. */
const LEFT_OUT = ["sessions"];

async function* framesOf(client: postgres.Sql): AsyncGenerator<Frame> {
  const migrations = await client<{ when: string }[]>`
    select created_at::text as when from drizzle.__drizzle_migrations order by created_at`;
  const sequences = await client<{ name: string; value: string }[]>`
    select sequencename as name, last_value::text as value
    from pg_sequences
    where schemaname = 'public' and last_value is not null`;
  yield jsonFrame("header", {
    format: FORMAT,
    takenAt: new Date().toISOString(),
    migrations: migrations.map(({ when }) => when),
    sequences: Object.fromEntries(sequences.map(({ name, value }) => [name, value])),
  });
  const tables = await client<TableStart[]>`
    select relname::text as name, array_agg(attname::text order by attnum) as columns
    from pg_class
      join pg_attribute on attrelid = pg_class.oid and attnum > 0 and not attisdropped and attgenerated = ''
    where relnamespace = 'public'::regnamespace and relkind = 'r'
    group by 1
    order by 1`;
  for (const { name, columns } of tables.filter((table) => !LEFT_OUT.includes(table.name))) {
    yield jsonFrame("table", { name, columns });
    const rows = await client`copy ${client(name)} (${client(columns)}) to stdout`.readable();
    for await (const content of rows) yield { kind: "rows", content };
  }
}

/** One snapshot, while others go on writing. The file appears whole or not at all, and only its owner can read it. */
export async function writeBackup(db: Db, path: string): Promise<void> {
  const partial = `${path}.${process.pid}.partial`;
  try {
    await depositoryTransaction(db, "read", (tx) =>
      pipeline(
        encodeFrames(framesOf(driverOf(tx))),
        createGzip({ level: 3 }),
        createWriteStream(partial, { flags: "wx", mode: 0o600, flush: true }),
      ),
    );
    await rename(partial, path);
  } finally {
    await rm(partial, { force: true });
  }
}
