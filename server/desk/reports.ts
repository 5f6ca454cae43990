import type { ExportFormat } from "@/lib/table";
import type { Text } from "@/lib/text";
import type { List } from "@/server/platform/lists/definition";
import { reports } from "@/server/rulebooks";

/** `path` is the list's procedure, without the role. `by` is the date that its period goes by, if it takes one. */
export type ReportOnOffer = { path: string; title: Text; by?: Text; formats: ExportFormat[] };

/** `paths` has each list that the reader may call. */
export function reportsOnOffer(paths: Map<List, string>): ReportOnOffer[] {
  return reports.flatMap(({ list, title, by, hasPdf }) => {
    const path = paths.get(list);
    const formats: ExportFormat[] = hasPdf ? ["xlsx", "csv", "pdf"] : ["xlsx", "csv"];
    return path === undefined ? [] : { path, title, by, formats };
  });
}
