import { once } from "node:events";
import { createReadStream } from "node:fs";
import { pipeline, type Writable } from "node:stream";
import { finished } from "node:stream/promises";
import { createGunzip } from "node:zlib";
import type postgres from "postgres";
import { MIGRATION_LOCK } from "@/db/locks";
import { applyMigrations, knownMigrations } from "@/db/migrate";
import { openClient } from "@/db/settings";
import { Refusal } from "@/lib/refusal";
import { verbatim } from "@/lib/text";
import { damaged, decodeFrames, FORMAT, type Frame, type Header, type TableStart } from "./format";

async function* framesIn(path: string): AsyncGenerator<Frame> {
  try {
    yield* decodeFrames(pipeline(createReadStream(path), createGunzip({ chunkSize: 1 << 18 }), () => {}));
  } catch (error) {
    throw error instanceof Refusal ? error : damaged((error as Error).message);
  }
}

/** Reads the whole file, so that a damaged one is refused before any database is touched. */
export async function checkBackup(path: string): Promise<Header> {
  let first: Frame | undefined;
  for await (const frame of framesIn(path)) first ??= frame;
  if (first?.kind !== "header") throw damaged("it has no header");
  const header: Header = JSON.parse(first.content.toString());
  const known = knownMigrations();
  if (
    header.format !== FORMAT ||
    header.migrations.some((when, index) => when !== String(known[index]?.folderMillis))
  ) {
    throw new Refusal("BACKUP_TOO_NEW", verbatim("This backup is of a later release. Restore it with that one."));
  }
  return header;
}

async function loadRows(client: postgres.TransactionSql, path: string): Promise<void> {
  let copy: { stream: Writable; done: Promise<void> } | undefined;
  async function endCopy(): Promise<void> {
    if (!copy) return;
    copy.stream.end();
    await copy.done;
  }
  for await (const { kind, content } of framesIn(path)) {
    if (kind === "table") {
      await endCopy();
      const { name, columns }: TableStart = JSON.parse(content.toString());
      await client`delete from ${client(name)}`;
      const stream = await client`copy ${client(name)} (${client(columns)}) from stdin`.writable();
      copy = { stream, done: finished(stream) };
      // A failure is met where `done` is awaited. Until then it must not count as an unhandled rejection.
      copy.done.catch(() => {});
    } else if (kind === "rows" && copy) {
      const hasRoom = copy.stream.write(content);
      if (!hasRoom) await Promise.race([once(copy.stream, "drain"), copy.done]);
    }
  }
  await endCopy();
}

/**
 * Drops the foreign keys and disables the triggers while `work` runs, so that tables can be emptied and loaded in any
 * order. Adding the keys again also checks them.
 */
async function withoutGuards(client: postgres.TransactionSql, work: () => Promise<void>): Promise<void> {
  const guards = await client<{ off: string; on: string }[]>`
    select format('alter table %s drop constraint %I', conrelid::regclass, conname) as off,
      format('alter table %s add constraint %I %s', conrelid::regclass, conname, pg_get_constraintdef(oid)) as on
    from pg_constraint
    where contype = 'f' and connamespace = 'public'::regnamespace
    union all
    select format('alter table %s disable trigger %I', tgrelid::regclass, tgname),
      format('alter table %s enable trigger %I', tgrelid::regclass, tgname)
    from pg_trigger join pg_class on pg_class.oid = tgrelid
    where not tgisinternal and relnamespace = 'public'::regnamespace`;
  await client.unsafe(guards.map(({ off }) => off).join(";"));
  await work();
  await client.unsafe(guards.map(({ on }) => on).join(";"));
}

/** Into an empty database, in one transaction, with the schema that the backup was taken with. Opening it then migrates it. */
export async function restoreBackup(url: string, path: string, header: Header): Promise<void> {
  const pool = openClient(url);
  try {
    await pool.begin(async (client) => {
      await client`select pg_advisory_xact_lock(${MIGRATION_LOCK}, 0)`;
      if ((await client`select from pg_tables where schemaname = 'public'`).length > 0) {
        throw new Refusal(
          "DATABASE_IN_USE",
          verbatim(
            "This database is in use: it has tables, and a restore overwrites nothing. Give it a new DATA_DIR or an empty DATABASE_URL.",
          ),
        );
      }
      await applyMigrations(client, header.migrations.length);
      await withoutGuards(client, () => loadRows(client, path));
      for (const [name, value] of Object.entries(header.sequences))
        await client`select setval(quote_ident(${name})::regclass, ${value}::bigint)`;
      await client`analyze`;
    });
  } finally {
    await pool.end({ timeout: 0 });
  }
}
