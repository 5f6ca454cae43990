import { sql } from "drizzle-orm";
import type { DepositoryTx, Tx } from "@/db/client";
import type { Role } from "@/lib/choices";
import { withSeparators } from "@/lib/figures";
import { MAX_FILE_ROWS, MAX_PDF_ROWS } from "@/lib/limits";
import { present, Refusal } from "@/lib/refusal";
import { type AnyRow, type Column, cellText, type ExportFormat, isFigure } from "@/lib/table";
import { type Locale, type Text, t } from "@/lib/text";
import { writeDbf } from "@/server/files/dbf/write";
import type { Download, OutputColumn } from "@/server/files/output";
import { writePdf } from "@/server/files/write-pdf";
import { tableDownload } from "@/server/files/write-table";
import { type ActorContext, sandboxCaveat } from "@/server/platform/context/context";
import type { List } from "./definition";
import { buildQuery, formatsOf, forReading, type ListInput, type ListQuery } from "./query";

/** A download only reads. One that must be the same next time gives `keep`, which runs afterwards as a write of its own. */
export type ServedDownload = Download & { keep?: (tx: DepositoryTx) => Promise<void> };

export type ExportOptions = { format: ExportFormat; locale: Locale };

const ROWS_PER_FETCH = 5_000;

const outputColumn = (column: Column, locale: Locale): OutputColumn => ({
  header: column.label[locale],
  kind: column.type === "money" ? "money" : isFigure(column) ? "figure" : "text",
});

async function* fetchBatches(
  tx: Tx,
  { parts }: ListQuery,
  toCells: (row: AnyRow) => string[],
): AsyncGenerator<string[][]> {
  const fetchNext = (): Promise<AnyRow[]> => tx.execute<AnyRow>(sql.raw(`fetch ${ROWS_PER_FETCH} from export`));
  for (const { select } of parts) {
    await tx.execute(sql`declare export no scroll cursor for ${select}`);
    for (let rows = await fetchNext(); rows.length > 0; rows = await fetchNext()) yield rows.map(toCells);
    await tx.execute(sql`close export`);
  }
}

function requireAtMost(limit: number, count: number, format: string): void {
  if (count <= limit) return;
  throw new Refusal(
    "TOO_MANY_ROWS",
    t(
      `${format} 最多容纳 ${limit} 行，现有 ${count} 行。请缩小范围，或导出 CSV。`,
      `${format} holds at most ${limit} rows, and there are ${count}. Narrow the filters, or export CSV.`,
    ),
  );
}

/** Says which rows the page holds, so that a part is never taken for the whole. */
function scopeLine({ columns }: ListQuery, { from, to, search, filters }: ListInput, locale: Locale): string {
  const parts = [
    from || to ? `${from ?? "…"} – ${to ?? "…"}` : "",
    ...columns
      .filter(({ name }) => filters[name])
      .map((column) => `${column.label[locale]} ${cellText(column, filters[column.name], locale)}`),
    search ? `"${search}"` : "",
  ].filter(Boolean);
  return `${t("范围：", "Scope: ")[locale]}${parts.join(", ") || t("全部", "everything")[locale]}`;
}

async function printList(
  ctx: ActorContext,
  list: List,
  query: ListQuery,
  input: ListInput,
  locale: Locale,
): Promise<Download["body"]> {
  const { count, totals } = await query.summarise();
  requireAtMost(MAX_PDF_ROWS, count, "PDF");
  const columns = query.columns.filter((column) => !column.hidden && !column.exportOnly);
  const toCells = (row: AnyRow): string[] =>
    columns.map((column) => {
      const text = cellText(column, row[column.name], locale);
      return column.type === "money" || column.type === "shares" ? withSeparators(text) : text;
    });
  const heading: Text[] = [
    t(`致：${ctx.actor.orgName}（${ctx.actor.orgCode}）`, `To: ${ctx.actor.orgName} (${ctx.actor.orgCode})`),
    t(`出具时间：${ctx.now}　共 ${count} 条`, `Issued: ${ctx.now}   Rows: ${count}`),
  ];
  return writePdf({
    title: list.title[locale],
    heading: [...heading.map((line) => line[locale]), scopeLine(query, input, locale)],
    columns: columns.map((column) => outputColumn(column, locale)),
    rows: [
      ...(await ctx.tx.execute<AnyRow>(query.select)).map(forReading(columns, input)).map(toCells),
      toCells(totals).with(0, t("合计", "Total")[locale]),
    ],
    footing: [...(list.printed ?? []), ...sandboxCaveat(ctx)].map((line) => line[locale]),
  });
}

/** Every row that the filters match. The body must be read before the transaction ends. */
export async function exportList(
  ctx: ActorContext,
  role: Role,
  list: List,
  input: ListInput,
  { format, locale }: ExportOptions,
): Promise<Download> {
  const query = buildQuery(ctx, role, list, input);
  const title = list.title[locale];
  const baseName = `${title}_${ctx.actor.orgCode}_${ctx.today}`;
  if (!formatsOf(list).includes(format)) {
    const name = format.toUpperCase();
    throw new Refusal("FORMAT_NOT_OFFERED", t(`该列表不提供 ${name}。`, `This list is not offered as a ${name}.`));
  }
  const columns = query.columns.filter((column) => !column.hidden);
  const readable = forReading(columns, { ...input, reveal: input.reveal || format === "dbf" });
  const batches = fetchBatches(ctx.tx, query, (row) => {
    const shown = readable(row);
    // A DBF carries codes, not their names.
    return columns.map((column) => cellText(format === "dbf" ? {} : column, shown[column.name], locale));
  });
  if (format === "dbf") {
    const { fields, fileName } = present(list.dbf, "a DBF layout");
    const body = writeDbf({ fields, date: ctx.today, count: (await query.summarise()).count, batches });
    return { fileName: fileName(ctx, input), contentType: "application/dbf", body };
  }
  if (format === "pdf") {
    return {
      fileName: `${baseName}.pdf`,
      contentType: "application/pdf",
      body: await printList(ctx, list, query, input, locale),
    };
  }
  if (format === "xlsx") requireAtMost(MAX_FILE_ROWS - 1, (await query.summarise()).count, "XLSX");
  return tableDownload(baseName, format, {
    title,
    columns: columns.map((column) => outputColumn(column, locale)),
    batches,
  });
}
