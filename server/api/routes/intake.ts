import { z } from "zod";
import type { ActionKind } from "@/lib/choices";
import type { Field } from "@/lib/fields";
import { MAX_FILE_ROWS } from "@/lib/limits";
import type { PageLink } from "@/lib/page-links";
import { type Locale, locales, type Reply, type Text, t } from "@/lib/text";
import { makers } from "@/server/api/authorise";
import { lapsesOvernight } from "@/server/api/command";
import { describeEffect } from "@/server/api/effects";
import { type Command, command, noInput, type Query, query } from "@/server/api/procedures";
import type { Access } from "@/server/api/trpc";
import { needsChecker } from "@/server/platform/access/four-eyes";
import {
  commitUpload,
  enterRow,
  type Preview,
  previewUpload,
  submitRows,
  type UploadKind,
  uploadTemplate,
} from "@/server/platform/uploads/upload";
import { describe, type FormSchema, form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";

const fileInput = form({ fileId: valid.file() });

export type Template = { title: Text; fields: Field[] };

export type UploadRoutes<S extends FormSchema, R extends Reply> = {
  enter: Command<z.input<S>, R>;
  submit: Command<{ rows: z.input<S>[] }, R>;
  template: Query<Record<string, never>, Template>;
  preview: Query<{ fileId: string; locale?: Locale }, Preview & { needsChecker: boolean }>;
  upload: Command<{ fileId: string }>;
};

type UploadOptions<S extends FormSchema, R extends Reply> = {
  /** Of the form for one row. */
  title: Text;
  fourEyes: ActionKind;
  /** Where the booked rows are listed. */
  page?: PageLink;
  /** Where one entered row has a page of its own. */
  pageOfOne?: (row: z.output<S>, result: R) => PageLink;
};

/** One row from a form, many from a program, or a file: all through the same verb. */
export function uploadRoutes<S extends FormSchema, R extends Reply>(
  role: Access["role"],
  kind: UploadKind<S, R>,
  { title, fourEyes, page, pageOfOne }: UploadOptions<S, R>,
): UploadRoutes<S, R> {
  const inBulk = t(`导入${kind.title.zh}`, `Upload: ${kind.title.en}`);
  const rows = z.strictObject({ rows: valid.rows(kind.row, { max: MAX_FILE_ROWS }) });
  return {
    enter: command(role, {
      title,
      fourEyes,
      input: kind.row,
      run: (ctx, row) => enterRow(ctx, kind, row),
      page: pageOfOne ?? page,
    }) as Command<z.input<S>, R>,
    submit: command(role, {
      title: inBulk,
      fourEyes,
      input: rows,
      run: (ctx, input) => submitRows(ctx, kind, input.rows),
      page,
    }) as Command<{ rows: z.input<S>[] }, R>,
    template: query(role, {
      input: noInput,
      read: () => ({ title: inBulk, fields: describe(kind.row) }),
      download: (_ctx, _input, { format, locale }) => uploadTemplate(kind, format === "csv" ? "csv" : "xlsx", locale),
    }),
    preview: query(role, {
      input: fileInput.extend({ locale: z.enum(locales).default("zh") }),
      isLong: true,
      levels: makers,
      rehearses: true,
      async read(ctx, { fileId, locale }) {
        const entered = { fields: describe(fileInput), values: { fileId } };
        const preview = await previewUpload(ctx, kind, { fileId, locale }, (watched) =>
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
      run: (ctx, { fileId }) => commitUpload(ctx, kind, fileId),
      page,
    }),
  };
}
