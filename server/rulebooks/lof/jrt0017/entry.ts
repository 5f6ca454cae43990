import type { z } from "zod";
import { isIdentity, masked } from "@/lib/masking";
import { type Problem, Refusal } from "@/lib/refusal";
import type { Registrar } from "@/lib/rulebooks/lof/choices";
import { headed, type Text, t, verbatim } from "@/lib/text";
import type { JrtRecord } from "@/server/files/jrt0017/layouts";
import type { ActorContext } from "@/server/platform/context/context";
import type { EffectRecorder } from "@/server/platform/context/effect-recorder";
import { RowsRefused } from "@/server/platform/validation/batch";
import { check, type FormSchema } from "@/server/platform/validation/schema";
import { RETURN_PREFIX, type ReturnCode } from "./return-codes";

/** One record of an 01 or 03 file, on its way to being booked or answered with a return code. */
export type Entry = {
  file: string;
  line: number;
  type: string;
  registrar: Registrar;
  businessCode: string;
  record: JrtRecord;
  /** Of the record as it was sent. */
  fingerprint: string;
  /**
   * The account as the distributor named it, for the preview. Booking fills in `record.TAAccountID`, but a new account's
   * number may change between the preview and the booking.
   */
  accountAsSent?: string;
  holderName?: string;
  problem?: Problem;
  orderNo?: string;
};

export const rejection = (returnCode: ReturnCode, message: Text): Refusal =>
  new Refusal(`${RETURN_PREFIX}${returnCode}`, message);

/** The records of one file type, with any of these business codes, that have not been rejected so far. */
export const pending = (entries: Entry[], type: string, ...businessCodes: string[]): Entry[] =>
  entries.filter((entry) => !entry.problem && entry.type === type && businessCodes.includes(entry.businessCode));

/** Runs `work` for one record. If it refuses, that record alone is rejected, and the file goes on. */
export function attempt<T>(entry: Entry, work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    entry.problem = error.detail;
    return undefined;
  }
}

/** As `attempt`, for work that writes. If it refuses, what it wrote is undone. */
export async function attemptWriting(ctx: ActorContext, entry: Entry, work: () => Promise<void>): Promise<void> {
  await ctx.tx.transaction(work).catch((error: unknown) => {
    if (!(error instanceof Refusal)) throw error;
    entry.problem = error instanceof RowsRefused ? error.problems[0] : error.detail;
  });
}

/**
 * A validation message quotes the bad value. Even a malformed identity number is personal, and a record's reason is
 * stored where any user of the firm can read it, so the quotation is masked.
 */
function withQuotationMasked({ zh, en }: Text): Text {
  return t(zh.replace(/(?<=“).*(?=”)/s, masked), en.replace(/(?<=").*(?=")/s, masked));
}

export function parsed<S extends FormSchema>(schema: S, values: Record<string, unknown>): z.output<S> {
  const result = check(schema, values);
  if ("value" in result) return result.value;
  const { code, message, field } = result.problems[0] as Problem;
  throw new Refusal(code, isIdentity({ name: field ?? "" }) ? withQuotationMasked(message) : message, { field });
}

type Verb<Row, Result> = (ctx: ActorContext, rows: Row[]) => Promise<Result>;

/** A zip holds several files, so a line alone does not say which record a doubt is about. */
function passOnDoubts(effect: EffectRecorder, part: EffectRecorder, taken: Entry[]): void {
  for (const doubt of part.doubts) {
    const entry = taken[(doubt.row ?? 0) - 1];
    if (entry) doubt.message = headed(verbatim(`${entry.file} · ${entry.record.AppSheetSerialNo}`), doubt.message);
  }
  effect.absorb(part, (row) => taken[row - 1]?.line);
}

/**
 * A verb such as `acceptOrders` takes all of its rows or none, but a file's records are rejected one by one. So this runs
 * the verb, rejects the records that it objects to, and runs it again on the rest. Returns the records that it took.
 */
export async function applyWhatPasses<Row, Result>(
  ctx: ActorContext,
  entries: Entry[],
  toRow: (entry: Entry) => Row,
  verb: Verb<Row, Result>,
): Promise<{ taken: Entry[]; result?: Result }> {
  let left: { entry: Entry; row: Row }[] = [];
  for (const entry of entries) {
    const row = attempt(entry, () => toRow(entry));
    if (row !== undefined) left.push({ entry, row });
  }
  while (left.length > 0) {
    const rows = left.map(({ row }) => row);
    // Only the doubts of the run that succeeds are kept, or the rows that pass would be doubted once for each run.
    const part = ctx.effect.part();
    try {
      const result = await ctx.tx.transaction(() => verb({ ...ctx, effect: part }, rows));
      const taken = left.map(({ entry }) => entry);
      passOnDoubts(ctx.effect, part, taken);
      return { result, taken };
    } catch (error) {
      if (!(error instanceof RowsRefused)) throw error;
      const refused = new Map(error.problems.map((problem) => [problem.row, problem]));
      for (const [index, { entry }] of left.entries()) entry.problem = refused.get(index + 1);
      left = left.filter(({ entry }) => !entry.problem);
    }
  }
  return { taken: [] };
}
