import { sumUnits, toUnits, type Units } from "@/server/engine/money";

/** The sum of one column of stored rows, in which a null counts as zero. */
export const totalOf = <Key extends string>(rows: Record<Key, string | null>[], key: Key): Units =>
  sumUnits(rows.map((row) => toUnits(row[key] ?? "0")));
