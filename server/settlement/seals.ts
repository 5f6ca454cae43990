import { createHash } from "node:crypto";
import { desc, sql } from "drizzle-orm";
import { selectValues } from "@/db/bulk";
import type { DepositoryTx } from "@/db/client";
import { daySeals } from "@/db/schema/ledger";
import type { IsoDate } from "@/server/engine/dates";
import { holdAuditTrail } from "@/server/platform/access/audit-lock";
import type { DepositoryContext } from "@/server/platform/context/context";
import { daysOnWhichRan } from "@/server/platform/timetable/history";

// At each close, the entries and audit rows since the last close are hashed together with the last close's hash.
// Changing or removing a sealed row then breaks its day's hash.

export type Seal = typeof daySeals.$inferSelect;
type Bounds = Pick<Seal, "lastEntryId" | "lastAuditId">;

export const NOTHING_SEALED: Seal = {
  date: "1970-01-01",
  at: "1970-01-01 00:00:00",
  lastEntryId: 0,
  lastAuditId: 0,
  firstOpenInstructionId: 0,
  hash: "",
};

const ROWS_PER_DIGEST = 10_000;
/** Listed by name, so that a column added to the table later does not change the hash of rows sealed before it. */
const SEALED_COLUMNS = {
  entries: "id, instruction_id, account_id, asset_id, amount, balance_after, kind, reference, at",
  audit_events: "id, org_id, login, checker_login, procedure, title, detail, request_id, at, recorded_at",
};

/** Of the rows with ids above `after`, up to `last`. They are hashed in blocks, because one text of them all could be too long. */
async function digestOf(
  tx: DepositoryTx,
  table: keyof typeof SEALED_COLUMNS,
  after: number,
  last: number,
): Promise<string> {
  const rowText = sql`row(${sql.raw(SEALED_COLUMNS[table])})::text`;
  const [row] = await selectValues<[digest: string | null]>(
    tx,
    sql`select string_agg(digest, '' order by start)
      from generate_series(${after}::bigint, ${last}::bigint - 1, ${ROWS_PER_DIGEST}::bigint) as start, lateral (
        select encode(sha256(convert_to(string_agg(${rowText}, '' order by id), 'UTF8')), 'hex') as digest
        from ${sql.identifier(table)}
        where id > start and id <= least(start + ${ROWS_PER_DIGEST}::bigint, ${last}::bigint)
      ) as block`,
  );
  return row?.[0] ?? "";
}

async function hashOf(
  tx: DepositoryTx,
  previous: Seal,
  date: IsoDate,
  { lastEntryId, lastAuditId }: Bounds,
): Promise<string> {
  const parts = [
    await digestOf(tx, "entries", previous.lastEntryId, lastEntryId),
    await digestOf(tx, "audit_events", previous.lastAuditId, lastAuditId),
  ];
  return createHash("sha256")
    .update([previous.hash, date, ...parts].join(":"))
    .digest("hex");
}

export const lastSeal = async (tx: DepositoryTx): Promise<Seal> =>
  (await tx.select().from(daySeals).orderBy(desc(daySeals.date)).limit(1))[0] ?? NOTHING_SEALED;

/** Only for a timetable step. Nothing else writes entries while a step runs, so none can be missed. */
export async function sealDay({ tx, today, now }: DepositoryContext): Promise<void> {
  const lastAuditId = await holdAuditTrail(tx);
  const [ids = []] = await selectValues<string[]>(
    tx,
    sql`select (select max(id) from entries),
      coalesce((select min(instruction_id) from settlement_queue), (select max(id) + 1 from instructions))`,
  );
  const [lastEntryId = 0, firstOpenInstructionId = 0] = ids.map(Number);
  const hash = await hashOf(tx, await lastSeal(tx), today, { lastEntryId, lastAuditId });
  await tx.insert(daySeals).values({ date: today, at: now, lastEntryId, lastAuditId, firstOpenInstructionId, hash });
}

export const CLOSING_STEP = "ledger.verify";

/** The days whose rows are no longer those that were sealed, and the closed days that have lost their seal. */
export async function brokenSeals(tx: DepositoryTx): Promise<{ date: string }[]> {
  const seals = await tx.select().from(daySeals).orderBy(daySeals.date);
  const sealedDays = new Set(seals.map(({ date }) => date));
  const closedDays = await daysOnWhichRan(tx, CLOSING_STEP);
  const broken = closedDays.filter(({ date }) => !sealedDays.has(date));
  let previous = NOTHING_SEALED;
  for (const seal of seals) {
    if ((await hashOf(tx, previous, seal.date, seal)) !== seal.hash) broken.push({ date: seal.date });
    previous = seal;
  }
  return broken;
}
