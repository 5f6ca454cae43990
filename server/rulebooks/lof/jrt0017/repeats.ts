import { createHash } from "node:crypto";
import { and, eq, not } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { fileRecords } from "@/db/schema/lof-events";
import { groupBy } from "@/lib/collections";
import type { JrtRecord } from "@/server/files/jrt0017/layouts";
import type { ActorContext } from "@/server/platform/context/context";
import type { Entry } from "./entry";
import { SUCCESS } from "./return-codes";

// A distributor often sends a file again, whole or in part, to have its rejected records tried once more. A record that
// comes again on the same day, alike in every field, is still one record, and gets one answer. One that differs in any
// field is another record with its own answer, even under the same application number.

/** A file gives a figure that a record does not use as zero, which says nothing. */
export function filledFields(record: JrtRecord): JrtRecord {
  return Object.fromEntries(Object.entries(record).filter(([, value]) => !/^0\.0+$/.test(value)));
}

/** A file's header may list its fields in any order. */
export function fingerprintOf(registrar: string, fileType: string, record: JrtRecord): string {
  const fields = Object.entries(filledFields(record)).map(([name, value]) => `${name}=${value}`);
  return createHash("sha256")
    .update([registrar, fileType, ...fields.sort()].join("\n"))
    .digest("base64");
}

/**
 * Returns the records that are to be judged. One that was accepted earlier today is left out, and its answer stands.
 * One that was rejected is judged again, and the new answer supersedes the old.
 */
export async function withoutRepeats(ctx: ActorContext, entries: Entry[]): Promise<Entry[]> {
  const { tx, actor, today } = ctx;
  const fingerprints = entries.map(({ fingerprint }) => fingerprint);
  const received = await tx
    .select({ id: fileRecords.id, fingerprint: fileRecords.fingerprint, returnCode: fileRecords.returnCode })
    .from(fileRecords)
    .where(
      and(
        eq(fileRecords.orgId, actor.orgId),
        eq(fileRecords.date, today),
        not(fileRecords.superseded),
        anyOf(fileRecords.fingerprint, fingerprints),
      ),
    )
    .orderBy(fileRecords.id);
  const unmatched = groupBy(received, ({ fingerprint }) => fingerprint);
  const toJudge: Entry[] = [];
  const supersededIds: number[] = [];
  for (const entry of entries) {
    // A file that has one line twice has two records, so each earlier record is matched only once.
    const earlier = unmatched.get(entry.fingerprint)?.shift();
    if (earlier?.returnCode === SUCCESS) continue;
    if (earlier) supersededIds.push(earlier.id);
    toJudge.push(entry);
  }
  // A firm may add to its records, but not change them.
  await unsafeAsDepository(ctx, async (depository) => {
    await depository.tx.update(fileRecords).set({ superseded: true }).where(anyOf(fileRecords.id, supersededIds));
  });
  return toJudge;
}
