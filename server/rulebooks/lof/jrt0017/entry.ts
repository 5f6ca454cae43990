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
import { RETURN_PREFIX } from "./codes";

/** One record of an 01 or 03 file, on its way to being booked or answered with a return code. */
export type Entry = {
  file: string;
  line: number;
  type: string;
  registrar: Registrar;
  businessCode: string;
  record: JrtRecord;
  /** Booking fills in the record's account number, and a new account's is not known until then. */
  accountAsSent?: string;
  holderName?: string;
  problem?: Problem;
  orderNo?: string;
};

export const rejection = (returnCode: string, message: Text): Refusal =>
  new Refusal(`${RETURN_PREFIX}${returnCode}`, message);

export const pending = (entries: Entry[], type: string, ...businessCodes: string[]): Entry[] =>
  entries.filter((entry) => !entry.problem && entry.type === type && businessCodes.includes(entry.businessCode));

/** A refusal rejects this record alone. */
export function attempt<T>(entry: Entry, work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    entry.problem = error.detail;
    return undefined;
  }
}

/** The same, for work that writes: what it wrote is undone. */
export async function attemptWriting(ctx: ActorContext, entry: Entry, work: () => Promise<void>): Promise<void> {
  await ctx.tx.transaction(work).catch((error: unknown) => {
    if (!(error instanceof Refusal)) throw error;
    entry.problem = error instanceof RowsRefused ? error.problems[0] : error.detail;
  });
}

/** A malformed identity number is still one, and a record's reason is kept where viewers read it. */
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

/** Runs a whole-or-nothing verb on the records, leaving out those that it objects to. Returns the ones that it took. */
export async function applyWhatPasses<Row, Result>(
  ctx: ActorContext,
  entries: Entry[],
  toRow: (entry: Entry) => Row,
  verb: Verb<Row, Result>,
): Promise<{ taken: Entry[]; result?: Result }> {
  let left = entries.flatMap((entry) => {
    const row = attempt(entry, () => toRow(entry));
    return row === undefined ? [] : { entry, row };
  });
  while (left.length > 0) {
    const rows = left.map(({ row }) => row);
    // Only the run that succeeds is kept, or the rows that pass would be doubted once for each run.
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
