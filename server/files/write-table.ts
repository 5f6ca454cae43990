import type { ExportFormat } from "@/lib/table";
import type { Download, OutputTable } from "./output";
import { writeCsv } from "./write-csv";
import { writeXlsx, XLSX_CONTENT_TYPE } from "./write-xlsx";

/** For what is offered only as a spreadsheet: any format but CSV gives XLSX. */
export const sheetFormat = (format: ExportFormat): "csv" | "xlsx" => (format === "csv" ? "csv" : "xlsx");

export const tableDownload = (baseName: string, format: "csv" | "xlsx", table: OutputTable): Download =>
  format === "csv"
    ? { fileName: `${baseName}.csv`, contentType: "text/csv; charset=utf-8", body: writeCsv(table) }
    : { fileName: `${baseName}.xlsx`, contentType: XLSX_CONTENT_TYPE, body: writeXlsx(table) };
