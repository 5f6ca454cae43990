import type { z } from "zod";
import { rehearse } from "@/db/client";
import type { Doubt, Effect } from "@/lib/effect";
import { type Field, isFigureField } from "@/lib/fields";
import { MAX_PROBLEMS_LISTED } from "@/lib/limits";
import type { Problem } from "@/lib/refusal";
import { type Locale, type Reply, t } from "@/lib/text";
import type { Download, OutputColumn } from "@/server/files/output";
import { tableDownload } from "@/server/files/write-table";
import { fileToApply, keepFile } from "@/server/platform/access/stored-files";
import type { ActorContext } from "@/server/platform/context/context";
import { EffectRecorder } from "@/server/platform/context/effect-recorder";
import { RowsRefused } from "@/server/platform/validation/batch";
import { describe, type FormSchema } from "@/server/platform/validation/schema";
import { badRowsWorkbook } from "./bad-rows";
import type { Restored } from "./columns";
import { applyRenumbered, type Intake, type RowKind } from "./intake";
import { knownCodes } from "./known-codes";
import { asText, type FileRows, readRows } from "./read-rows";
import { bookAgain, bookedBy } from "./repeats";
import { type FileIdentity, identifyFile, lastSent, recordSent } from "./sent-files";
import { showRows } from "./shown-rows";

export type Preview = {
  format: string;
  rowCount: number;
  sample: Record<string, string>[];
  ignoredColumns: string[];
  deletedRows: number;
  restoredCount: number;
  restored: Restored[];
  /** A stored workbook of every bad row. */
  badRowsFileId: string | undefined;
  problemCount: number;
  problems: Problem[];
  /** Of the rows that could be read, by their lines in the file. */
  doubts: Doubt[];
  doubtCount: number;
  /** What booking the file would do. A file with problems has none. */
  effect?: Effect;
};

const SAMPLE_ROWS = 20;

type Rows = FileRows<Record<string, unknown>>;

const readUpload = ({ tx, onProgress }: ActorContext, { row }: RowKind, content: Buffer): Promise<Rows> =>
  readRows(content, row, { restore: knownCodes(tx), onProgress });

/** The business's objections to the rows that could be read, by their lines in the file. */
export function objections(error: unknown, { lines }: Pick<Rows, "lines">): Problem[] {
  if (!(error instanceof RowsRefused)) throw error;
  return error.problems.map((problem) => ({ ...problem, row: lines[(problem.row ?? 0) - 1] }));
}

function applyFile<S extends FormSchema, Context extends ActorContext>(
  ctx: Context,
  intake: Intake<S, Reply, Context>,
  { rows, lines }: Rows,
): Promise<Reply> {
  showRows(ctx.effect, intake, rows, lines);
  return applyRenumbered(ctx, intake, rows as z.output<S>[], (row) => lines[row - 1]);
}

/** Books a file that has no faults of its own, unless its kind's rule refuses it as a repeat. */
async function bookFile<S extends FormSchema, Context extends ActorContext>(
  ctx: Context,
  intake: Intake<S, Reply, Context>,
  read: Rows,
  identity: FileIdentity,
): Promise<Reply> {
  const earlier = await lastSent(ctx, identity);
  const book = (): Promise<Reply> => applyFile(ctx, intake, read);
  return earlier ? bookAgain(ctx, intake.repeats, { earlier, rows: read.rows as z.output<S>[] }, book) : book();
}

/** The file's own faults, and the business's objections to the rest, which it learns by running `book` and undoing that. */
async function allProblems({ tx }: ActorContext, read: Rows, book: () => Promise<unknown>): Promise<Problem[]> {
  let refused: Problem[] = [];
  try {
    if (read.rows.length > 0) await rehearse(tx, book);
  } catch (error) {
    refused = objections(error, read);
  }
  return [...read.problems, ...refused].sort((left, right) => (left.row ?? 0) - (right.row ?? 0));
}

/** Runs the real verb and undoes it, so a preview and its commit cannot disagree. */
export async function previewUpload<S extends FormSchema, Context extends ActorContext>(
  outer: Context,
  intake: Intake<S, Reply, Context>,
  { fileId, locale }: { fileId: string; locale: Locale },
  describeEffect: (ctx: ActorContext) => Promise<Effect>,
): Promise<Preview> {
  const ctx = { ...outer, effect: new EffectRecorder(true) };
  const { content } = await fileToApply(ctx, fileId);
  const read = await readUpload(ctx, intake, content);
  let effect: Effect | undefined;
  const problems = await allProblems(ctx, read, async () => {
    if (read.problems.length > 0) {
      await applyFile(ctx, intake, read);
      return;
    }
    await bookFile(ctx, intake, read, identifyFile(intake.key, read.rows));
    effect = await describeEffect(ctx);
  });
  return {
    format: read.format,
    rowCount: read.rows.length,
    sample: read.rows.slice(0, SAMPLE_ROWS).map(asText),
    ignoredColumns: read.ignoredColumns,
    deletedRows: read.deletedRows ?? 0,
    restoredCount: read.restored.length,
    restored: read.restored.slice(0, SAMPLE_ROWS),
    badRowsFileId: problems.some(({ row }) => row)
      ? await keepFile(
          ctx,
          `${t("问题行", "Bad rows")[locale]}.xlsx`,
          await badRowsWorkbook(content, intake, problems, locale),
        )
      : undefined,
    problemCount: problems.length,
    problems: problems.slice(0, MAX_PROBLEMS_LISTED),
    doubts: ctx.effect.doubts,
    doubtCount: ctx.effect.doubtCount,
    effect,
  };
}

export async function commitUpload<S extends FormSchema, Context extends ActorContext>(
  ctx: Context,
  intake: Intake<S, Reply, Context>,
  fileId: string,
): Promise<Reply> {
  const read = await readUpload(ctx, intake, (await fileToApply(ctx, fileId)).content);
  if (read.problems.length > 0) throw new RowsRefused(await allProblems(ctx, read, () => applyFile(ctx, intake, read)));
  const identity = identifyFile(intake.key, read.rows);
  const reply = await bookFile(ctx, intake, read, identity).catch((error: unknown) => {
    throw new RowsRefused(objections(error, read));
  });
  await recordSent(ctx, identity, fileId, bookedBy(intake.repeats, reply));
  return { message: reply.message, warning: reply.warning };
}

const templateKind = (field: Field): OutputColumn["kind"] => (isFigureField(field) ? "figure" : "text");

export const uploadTemplate = ({ title, row }: RowKind, format: "csv" | "xlsx", locale: Locale): Download =>
  tableDownload(`${title[locale]}_${t("模板", "template")[locale]}`, format, {
    title: title[locale],
    columns: describe(row).map((field) => ({ header: field.label[locale], kind: templateKind(field) })),
    batches: [],
  });
