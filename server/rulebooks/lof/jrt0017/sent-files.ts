import { constants, gunzipSync, gzipSync } from "node:zlib";
import { and, eq } from "drizzle-orm";
import type { DepositoryTx } from "@/db/client";
import { sentFundFiles } from "@/db/schema/lof-events";
import { chunksOf } from "@/lib/collections";
import type { OutgoingFileType } from "@/lib/rulebooks/lof/choices";
import type { IsoDate } from "@/server/engine/dates";
import { overflowingField } from "@/server/files/jrt0017/write";
import type { DepositoryContext } from "@/server/platform/context/context";
import { type Answer, directAnswers, type FileDay, fileDay, type Recipient } from "./answers";
import { FILE_TYPES, REGISTRAR_OF } from "./codes";
import { transactionAnswers } from "./confirmations";
import { dividendRecords } from "./dividend-records";
import { loadFundRecords } from "./fund-records";
import { holdingRecords } from "./holding-records";

// A file is made from what can later change: a NAV is corrected, a dividend is cancelled, a holder takes another
// dividend method. So its records are stored when it goes out, and every download is written from those.

export type SentFile = typeof sentFundFiles.$inferSelect;

/** A file's records, a batch at a time, so that a large one is never in memory whole. */
type RecordSource = (day: FileDay) => AsyncIterable<Answer[]> | Iterable<Answer[]>;

const NOON_SOURCES: Record<Exclude<OutgoingFileType, typeof FILE_TYPES.fundStatus>, RecordSource> = {
  [FILE_TYPES.accountAnswers]: (day) => directAnswers(day, FILE_TYPES.accountApplications),
  [FILE_TYPES.transactionAnswers]: transactionAnswers,
  [FILE_TYPES.holdings]: holdingRecords,
  [FILE_TYPES.dividends]: dividendRecords,
};

/** Records repeat so much that the fastest level compresses them as well as the default does. */
const pack = (batch: Answer[]): Buffer => gzipSync(`${JSON.stringify(batch)}\n`, { level: constants.Z_BEST_SPEED });

export function recordsOf({ records }: SentFile): Answer[] {
  if (records.length === 0) return [];
  const lines = gunzipSync(records);
  const batches: Answer[][] = [];
  let start = 0;
  while (start < lines.length) {
    const end = lines.indexOf("\n", start);
    batches.push(JSON.parse(lines.toString("utf8", start, end)));
    start = end + 1;
  }
  return batches.flat();
}

/** `overflow` names a field that, in the file's version, cannot hold one of its values. */
export type MadeFile = { file: SentFile; overflow: string | undefined };

/** Returns a function that makes any recipient's file of this type and day, from the register as it now stands. */
export async function loadFileMaker(
  ctx: DepositoryContext,
  date: IsoDate,
  fileType: OutgoingFileType,
): Promise<(recipient: Recipient) => Promise<MadeFile>> {
  const source = fileType === FILE_TYPES.fundStatus ? await loadFundRecords(ctx, date) : NOON_SOURCES[fileType];
  return async (recipient) => {
    const { firm, market, version } = recipient;
    const pieces: Buffer[] = [];
    let overflow: string | undefined;
    for await (const batch of source(fileDay(ctx, recipient, date))) {
      if (batch.length === 0) continue;
      overflow ??= overflowingField(version, fileType, batch);
      pieces.push(pack(batch));
    }
    // Each batch is one line of JSON, compressed by itself. Joined, such pieces are still one gzip stream.
    const records = Buffer.concat(pieces);
    return { file: { orgId: firm.id, date, registrar: REGISTRAR_OF[market], fileType, version, records }, overflow };
  };
}

/** Keeps an insert under PostgreSQL's limit on the parameters of one statement. */
const FILES_PER_INSERT = 1_000;

/** A file that is stored already stays as it is. */
export async function storeFiles(tx: DepositoryTx, made: SentFile[]): Promise<void> {
  for (const chunk of chunksOf(made, FILES_PER_INSERT)) {
    await tx.insert(sentFundFiles).values(chunk).onConflictDoNothing();
  }
}

export async function storedFile(
  tx: DepositoryTx,
  date: IsoDate,
  fileType: OutgoingFileType,
  { firm, market }: Recipient,
): Promise<SentFile | undefined> {
  const [stored] = await tx
    .select()
    .from(sentFundFiles)
    .where(
      and(
        eq(sentFundFiles.orgId, firm.id),
        eq(sentFundFiles.date, date),
        eq(sentFundFiles.registrar, REGISTRAR_OF[market]),
        eq(sentFundFiles.fileType, fileType),
      ),
    );
  return stored;
}
