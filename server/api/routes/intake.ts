import { z } from "zod";
import type { ActionKind } from "@/lib/choices";
import type { Field } from "@/lib/fields";
import { MAX_FILE_ROWS } from "@/lib/limits";
import type { PageLink } from "@/lib/page-links";
import { type Locale, locales, type Reply, type Text, t } from "@/lib/text";
import { makers } from "@/server/api/authorise";
import { type Command, command, noInput, type Query, query } from "@/server/api/procedures";
import type { Access } from "@/server/api/trpc";
import { describeEffect } from "@/server/desk/effects";
import { sheetFormat } from "@/server/files/write-table";
import { needsChecker } from "@/server/platform/access/four-eyes";
import { lapsesOvernight } from "@/server/platform/commands/verb";
import { fileInput } from "@/server/platform/uploads/file-input";
import { enterRow, type Intake, submitRows } from "@/server/platform/uploads/intake";
import { commitUpload, type Preview, previewUpload, uploadTemplate } from "@/server/platform/uploads/upload";
import { describe, type FormSchema } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import type { ContextOf } from "../trpc";

export type Template = { title: Text; fields: Field[] };

export type IntakeRoutes<S extends FormSchema, R extends Reply> = {
  enter: Command<z.input<S>, R>;
  submit: Command<{ rows: z.input<S>[] }, R>;
  template: Query<Record<string, never>, Template>;
  preview: Query<{ fileId: string; locale?: Locale }, Preview & { needsChecker: boolean }>;
  upload: Command<{ fileId: string }>;
};

type IntakeOptions<S extends FormSchema, R extends Reply> = {
  /** Of the form for one row. */
  title: Text;
  fourEyes: ActionKind;
  /** Where the booked rows are listed. */
  page?: PageLink;
  /** Where one entered row has a page of its own. */
  pageOfOne?: (row: z.output<S>, result: R) => PageLink;
};

/** One row from a form, many from a program, or a file: all through the same verb. */
export function intakeRoutes<Caller extends Access["role"], S extends FormSchema, R extends Reply>(
  role: Caller,
  intake: Intake<S, R, ContextOf<Caller>>,
  { title, fourEyes, page, pageOfOne }: IntakeOptions<S, R>,
): IntakeRoutes<S, R> {
  const inBulk = t(`导入${intake.title.zh}`, `Upload: ${intake.title.en}`);
  const rows = z.strictObject({ rows: valid.rows(intake.row, { max: MAX_FILE_ROWS }) });
  return {
    enter: command(role, {
      title,
      fourEyes,
      input: intake.row,
      run: (ctx, row) => enterRow(ctx, intake, row),
      page: pageOfOne ?? page,
    }) as Command<z.input<S>, R>,
    submit: command(role, {
      title: inBulk,
      fourEyes,
      input: rows,
      run: (ctx, input) => submitRows(ctx, intake, input.rows),
      page,
    }) as Command<{ rows: z.input<S>[] }, R>,
    template: query(role, {
      input: noInput,
      read: () => ({ title: inBulk, fields: describe(intake.row) }),
      download: (_ctx, _input, { format, locale }) => uploadTemplate(intake, sheetFormat(format), locale),
    }),
    preview: query(role, {
      input: fileInput.extend({ locale: z.enum(locales).default("zh") }),
      isLong: true,
      levels: makers,
      rehearses: true,
      async read(ctx, { fileId, locale }) {
        const entered = { fields: describe(fileInput), values: { fileId } };
        const preview = await previewUpload(ctx, intake, { fileId, locale }, (watched) =>
          describeEffect(watched, { title: inBulk, isForToday: lapsesOvernight(fourEyes) }, entered),
        );
        return { ...preview, needsChecker: needsChecker(ctx.actor, fourEyes) };
      },
    }),
    upload: command(role, {
      title: inBulk,
      fourEyes,
      input: fileInput,
      isLong: true,
      run: (ctx, { fileId }) => commitUpload(ctx, intake, fileId),
      page,
    }),
  };
}
