import type { z } from "zod";
import { distinct } from "@/lib/collections";
import type { Field, PaddedCode } from "@/lib/fields";
import type { Problem } from "@/lib/refusal";
import type { GridRow } from "@/server/files/grid";
import { check, Fault } from "@/server/platform/validation/schema";
import { type CellStyle, cellReader, tidy } from "./cells";
/** A code as the file has it, and with the zeros that a spreadsheet dropped. */
export type Restored = { row: number; field: string; from: string; to: string };

/** For each of these strings of digits, the one known code that fits it, if exactly one does. */
export type CodeRestorer = (kind: PaddedCode, digits: string[]) => Promise<Map<string, string>>;

type Reading = { value: unknown; restoredFrom?: string } | { faults: Problem[] };

/** Most columns repeat a few values, which are then read once and stored once. */
const READINGS_KEPT = 2_000;

const SHORTEST: Record<PaddedCode, number> = { security: 6, account: 10 };

/** Too short, but not by so much that any small figure would pass for it. */
const SHORT_CODE: Record<PaddedCode, RegExp> = { security: /^[1-9]\d{0,4}$/, account: /^[1-9]\d{6,8}$/ };

/** How clerks and the accounting format write an empty cell. */
const NOTHING = /^[-—–－/]{1,2}$/;

/** Reads one column's cells as its field's schema takes them. */
export class ColumnReader {
  private readonly readCell: (cell: string) => string | Fault;
  private readonly known = new Map<string, Reading>();
  private restored = new Map<string, string>();

  constructor(
    readonly field: Field,
    private readonly schema: z.ZodType,
    /** Absent where the file leaves the column out. */
    readonly index: number | undefined,
    style: CellStyle,
  ) {
    this.readCell = cellReader(field, style);
  }

  /** Looks up, for a whole batch, the codes that are too short. */
  async prepare(rows: GridRow[], restore: CodeRestorer): Promise<void> {
    const kind = this.field.type === "code" && this.field.padded;
    if (!kind) return;
    const short = distinct(rows.map((row) => this.cellOf(row))).flatMap((cell) => {
      const text = this.readCell(tidy(cell));
      if (typeof text !== "string" || !/^[1-9]\d*$/.test(text)) return [];
      // A column that also takes cash accounts lets a short number pass.
      return text.length < SHORTEST[kind] || !this.schema.safeParse(text).success ? text : [];
    });
    this.restored = short.length > 0 ? await restore(kind, short) : new Map();
  }

  read(row: GridRow): Reading {
    const cell = this.cellOf(row);
    const known = this.known.get(cell);
    if (known) return known;
    const reading = this.judge(tidy(cell));
    if (this.known.size < READINGS_KEPT) this.known.set(cell, reading);
    return reading;
  }

  /** For trying out a row that may be no data. It remembers nothing, as such a row was not prepared. */
  accepts(row: GridRow): boolean {
    const cell = this.cellOf(row);
    const reading = this.known.get(cell) ?? this.judge(tidy(cell));
    if ("value" in reading) return true;
    // Its leading zeros may yet be restored.
    return this.field.type === "code" && this.field.padded !== undefined && SHORT_CODE[this.field.padded].test(cell);
  }

  cellOf({ cells }: GridRow): string {
    return this.index === undefined ? "" : (cells[this.index] ?? "");
  }

  private judge(cell: string): Reading {
    const { name: field } = this.field;
    const text = cell === "" || (this.field.type !== "text" && NOTHING.test(cell)) ? undefined : this.readCell(cell);
    if (text instanceof Fault) return { faults: [{ ...text, field }] };
    const restored = text && this.restored.get(text);
    const result = check(this.schema, restored || text);
    if ("problems" in result) return { faults: result.problems.map((problem) => ({ ...problem, field })) };
    return { value: result.value, restoredFrom: restored ? text : undefined };
  }
}
