import { createHash } from "node:crypto";
import { and, desc, eq } from "drizzle-orm";
import { uploads } from "@/db/schema/access";
import type { Moment } from "@/server/engine/dates";
import type { ActorContext } from "@/server/platform/context/context";

// The record of the files that each firm has had booked, by which a repeat is known.

/** A file as it is recognised again: by its kind and its rows, whatever its name or format. */
export type FileIdentity = { kind: string; fingerprint: string; rows: number };

/** `booked` names the records that it made, where its kind's rule asks for that. */
export type SentFile = { at: Moment; rows: number; booked: string[] };

/** Sorting a sheet does not make it a new file. */
export function identifyFile(kind: string, rows: object[]): FileIdentity {
  const hash = createHash("sha256");
  for (const row of rows.map((values) => JSON.stringify(values)).sort()) hash.update(row);
  return { kind, fingerprint: hash.digest("hex"), rows: rows.length };
}

/** A firm's writes run one at a time, so of two colleagues who send one file together, the second finds the first's. */
export async function lastSent(
  { tx, actor }: ActorContext,
  { kind, fingerprint }: FileIdentity,
): Promise<SentFile | undefined> {
  const [latest] = await tx
    .select({ at: uploads.at, rows: uploads.rows, booked: uploads.booked })
    .from(uploads)
    .where(and(eq(uploads.orgId, actor.orgId), eq(uploads.kind, kind), eq(uploads.fingerprint, fingerprint)))
    .orderBy(desc(uploads.id))
    .limit(1);
  return latest;
}

export async function recordSent(
  { tx, actor, now }: ActorContext,
  identity: FileIdentity,
  fileId: string,
  booked: string[] = [],
): Promise<void> {
  await tx.insert(uploads).values({ ...identity, orgId: actor.orgId, fileId, booked, at: now });
}
