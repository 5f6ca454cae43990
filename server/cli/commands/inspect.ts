import { type Problem, Refusal } from "@/lib/refusal";
import { isDbf } from "@/server/files/dbf/read";
import { isJrtZip, readBatch } from "@/server/files/jrt0017/batch";
import { isJrtFile, readJrtFile } from "@/server/files/jrt0017/read";
import { isPcf, readPcf } from "@/server/files/pcf";
import { asText, readAnyRows, readRows } from "@/server/platform/uploads/read-rows";
import { RowsRefused } from "@/server/platform/validation/batch";
import { intakes, manifests } from "@/server/rulebooks";
import { describeProblem, printJson, progress, readInput, refuse } from "../io";

type Inspection = {
  format: string;
  rows: Record<string, string>[];
  problems: Problem[];
  deletedRows?: number;
  header?: Record<string, string>;
};

const PROBLEMS_ON_STDERR = 20;

const JRT = "jrt0017";
const PCF = "pcf";

/** A data file's rows are its records, and an index's are the files that it lists. */
async function readJrt(name: string, bytes: Uint8Array): Promise<Inspection> {
  if (!isJrtFile(bytes))
    return { format: JRT, rows: (await readBatch(name, bytes)).files.flatMap(({ records }) => records), problems: [] };
  const file = readJrtFile(bytes);
  return {
    format: JRT,
    rows: file.kind === "data" ? file.records : file.names.map((listed) => ({ file: listed })),
    problems: [],
  };
}

/** A PCF's rows are its components. It is judged as an upload would judge it. */
function readList(bytes: Uint8Array): Inspection {
  for (const { fileChecks } of manifests) fileChecks?.[PCF]?.(bytes);
  const { header, components } = readPcf(bytes);
  return { format: PCF, header, rows: components, problems: [] };
}

function formatOfRefused(bytes: Uint8Array): string {
  if (isJrtFile(bytes)) return JRT;
  if (isDbf(bytes)) return "dbf";
  return isPcf(bytes) ? PCF : "unknown";
}

async function read(file: string, kindKey: string | undefined): Promise<Inspection> {
  const kind = intakes.find(({ key }) => key === kindKey);
  if (kindKey !== undefined && !kind) {
    throw refuse(
      "UNKNOWN_KIND",
      `There is no kind of upload "${kindKey}". There are: ${intakes.map(({ key }) => key).join(", ")}.`,
    );
  }
  const bytes = await readInput(file);
  try {
    if (!kind && isPcf(bytes)) return readList(bytes);
    if (!kind)
      return isJrtFile(bytes) || (await isJrtZip(bytes)) ? await readJrt(file, bytes) : await readAnyRows(bytes);
    const { format, rows, problems, ignoredColumns, deletedRows } = await readRows(bytes, kind.row);
    if (ignoredColumns.length > 0) progress(`Columns left out: ${ignoredColumns.join(", ")}`);
    return { format, rows: rows.map(asText), problems, deletedRows };
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return {
      format: formatOfRefused(bytes),
      rows: [],
      problems: error instanceof RowsRefused ? error.problems : [{ ...error.detail.problems[0], ...error.detail }],
    };
  }
}

export async function inspect(file: string, kindKey: string | undefined): Promise<void> {
  const { format, header, rows, problems, deletedRows } = await read(file, kindKey);
  if (deletedRows) progress(`Records marked as deleted, and skipped: ${deletedRows}`);
  printJson({
    format,
    header,
    rows,
    problems: problems.map(({ row, field, code, message }) => ({ row, column: field, code, message: message.en })),
  });
  if (problems.length > 0)
    throw refuse(
      "FILE_REFUSED",
      `An upload would refuse this file.\n${problems.slice(0, PROBLEMS_ON_STDERR).map(describeProblem).join("\n")}`,
    );
}
