import { eq } from "drizzle-orm";
import type { z } from "zod";
import { files } from "@/db/schema/access";
import type { FieldOptions } from "@/lib/fields";
import { type Problem, present, type Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import type { DayContext } from "@/server/platform/context/context";
import { checkRows, RowsRefused } from "@/server/platform/validation/batch";
import type { FormSchema } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import type { RowKind } from "./intake";
import { readRows } from "./read-rows";
import { showRows } from "./shown-rows";
import { objections } from "./upload";
/** A document of an application that is data. Its form offers the template. */
export const dataFile = (
  { key, title }: RowKind,
  options: FieldOptions = {},
): z.ZodOptional<z.ZodType<string, string>> => valid.file({ label: title, template: key, ...options }).optional();

/** Reads such a document and judges each row, refusing it whole with every bad line. The workflow has proved whose file it is. */
export async function readAttached<S extends FormSchema>(
  { tx, effect }: DayContext,
  kind: RowKind<S>,
  fileId: string | undefined,
): Promise<Attached<z.output<S>>> {
  if (!fileId) return { rows: [], check: () => [] };
  const [file] = await tx.select().from(files).where(eq(files.id, fileId));
  const { name, content } = present(file, "an attached file");
  const { rows, lines, problems } = await readRows(content, kind.row);
  const refusal = (found: Problem[]): Refusal =>
    new RowsRefused(
      found.map((problem) => ({
        ...problem,
        message: t(`${name}：${problem.message.zh}`, `${name}: ${problem.message.en}`),
      })),
    );
  if (problems.length > 0) throw refusal(problems);
  showRows(effect, kind, rows, lines);
  return {
    rows,
    check(accept) {
      try {
        return checkRows(rows, (row, rowNumber) => accept(row, lines[rowNumber - 1] ?? rowNumber));
      } catch (error) {
        throw refusal(objections(error, { lines }));
      }
    },
  };
}

export type Attached<Row> = { rows: Row[]; check: <Out>(accept: (row: Row, line: number) => Out) => Out[] };
