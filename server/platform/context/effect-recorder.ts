import { createHash } from "node:crypto";
import type { Doubt, Effect, EffectFact, EffectTable, FilledForm } from "@/lib/effect";
import type { Field } from "@/lib/fields";
import { NOTHING, unitOf, valueText } from "@/lib/labelled";
import type { AnyRow } from "@/lib/table";
import { type Text, verbatim } from "@/lib/text";
import { type PositionId, positionId } from "@/server/engine/book";
import { isContraAccount, type PositionKey } from "@/server/engine/instruction";
import { formatShares, fromUnits, sharesText, toUnits, type Units, yuanText } from "@/server/engine/money";

const MOST_FACTS = 100;
const MOST_DOUBTS = 1_000;
const MOST_ROWS_SHOWN = 200;

/** A code, name or date that reads the same in both languages needs no `Text`. */
type Shown = Text | string;

/** Money and shares are decimal strings, of at most two decimals. Such a column is totalled unless it says otherwise. */
export type TableColumn = EffectTable["columns"][number] & { hasNoTotal?: boolean };

export type TableToShow = {
  title: Text;
  columns: TableColumn[];
  rows: readonly Record<string, unknown>[];
  /** The number by which a doubt names the row at this index. */
  numberOf?: (index: number) => number;
};

export type Movement = PositionKey & { amount: Units };

/** Gives the number that a part's row has in the whole, if it has one. */
type Renumber = (row: number) => number | undefined;

const asText = (value: Shown): Text => (typeof value === "string" ? verbatim(value) : value);

const asUnits = (figure: Units | string): Units => (typeof figure === "string" ? toUnits(figure) : figure);

function asCell({ type }: TableColumn, value: unknown): AnyRow[string] {
  if (value === undefined || value === null) return null;
  if (type === "money") return fromUnits(asUnits(value as Units | string));
  if (type === "shares") return formatShares(asUnits(value as Units | string));
  return type === "words" || type === "choices" ? (value as Text | string[]) : String(value);
}

function totalOf(column: TableColumn, rows: TableToShow["rows"]): string {
  let total = 0n;
  for (const row of rows) total += asUnits((row[column.name] ?? 0n) as Units | string);
  return column.type === "money" ? fromUnits(total) : formatShares(total);
}

/**
 * Where a verb says what it is doing, as it does it. A preview is the same verb, run and undone, so the two cannot
 * disagree. All that is recorded, but for asides, must be the same when the command is confirmed: so record nothing
 * that a sequence or the clock's minute gives, and nothing that the caller's firm may not see.
 */
export class EffectRecorder {
  subject: Text | undefined;
  readonly facts: EffectFact[] = [];
  readonly tables: EffectTable[] = [];
  filing: Effect["filing"];
  readonly doubts: Doubt[] = [];
  doubtCount = 0;
  /** Each position's net change in the ledger. */
  readonly movements = new Map<PositionId, Movement>();
  /** The firm whose own audit trail must show it too. */
  concernedOrgId: number | undefined;
  /** Set by a command that only lets another run, as an approval does. */
  delegated: Effect | undefined;
  /** A hash of what must not change between preview and confirmation, but is too long to show. */
  private readonly bound = createHash("sha256");

  /** `isWatched` is set where someone will be shown the effect, or has been. Work done only to show it can wait for that. */
  constructor(readonly isWatched = false) {}

  /** Names the record acted on, where the codes in the input do not. It also goes into the audit row's title. */
  about(subject: Shown): void {
    this.subject = asText(subject);
  }

  fact(label: Text, value: Shown): void {
    this.add({ label, value: asText(value) });
  }

  cash(label: Text, amount: Units | string): void {
    this.add({ label, value: verbatim(yuanText(asUnits(amount))), unit: "yuan" });
  }

  shares(label: Text, quantity: Units | string): void {
    this.add({ label, value: verbatim(sharesText(asUnits(quantity))), unit: "shares" });
  }

  /** Worth knowing, but no part of what is confirmed: a balance, or the orders that have come in so far. */
  aside(label: Text, value: Shown): void {
    this.add({ label, value: asText(value), isAside: true });
  }

  /** A setting's old and new value. */
  change(label: Text, before: Shown | null | undefined, after: Shown | null | undefined): void {
    this.addChange({ label, value: asText(after ?? NOTHING) }, asText(before ?? NOTHING));
  }

  /** The old and new value of each of these fields that `after` has a key for. Without `before`, all are new. */
  changes(fields: Field[], before: FilledForm["values"] | undefined, after: FilledForm["values"]): void {
    for (const field of fields.filter(({ name }) => name in after)) {
      const fact = { label: field.label, value: valueText(field, after[field.name]), unit: unitOf(field) };
      this.addChange(fact, valueText(field, before?.[field.name]));
    }
  }

  /**
   * Give it every row, in a fixed order. Only the first few are shown, but all are counted, totalled and hashed,
   * so a change in any of them changes the effect.
   */
  table({ title, columns, rows, numberOf }: TableToShow): void {
    if (!this.isWatched || rows.length === 0) return;
    for (const row of rows) this.bind(JSON.stringify(columns.map((column) => asCell(column, row[column.name]))));

    const totalled = columns.filter((column) => unitOf(column) && !column.hasNoTotal);
    const cellsOf = (row: Record<string, unknown>): AnyRow =>
      Object.fromEntries(columns.map((column) => [column.name, asCell(column, row[column.name])]));
    const shown = rows.slice(0, MOST_ROWS_SHOWN);
    this.tables.push({
      title,
      columns: columns.map(({ hasNoTotal: _hasNoTotal, ...column }) => column),
      rows: shown.map(cellsOf),
      rowNumbers: numberOf && shown.map((_row, index) => numberOf(index)),
      count: rows.length,
      totals: Object.fromEntries(totalled.map((column) => [column.name, totalOf(column, rows)])),
    });
  }

  /** For what must stay the same but is not shown whole, such as a digest that the database made of many rows. */
  bind(value: string): void {
    if (this.isWatched) this.bound.update(`${value.length}:${value}`);
  }

  boundDigest(): string {
    return this.bound.copy().digest("hex");
  }

  /** Takes `undefined` too, and ignores it, so that a comparison's result can be passed straight in. */
  doubt(doubt: Doubt | undefined, row?: number): void {
    if (!doubt) return;
    this.doubtCount += 1;
    if (this.doubts.length < MOST_DOUBTS) this.doubts.push(row === undefined ? doubt : { ...doubt, row });
  }

  /** The ledger calls this itself, so no command can move cash or securities without showing it. */
  moved(entries: Iterable<Movement>): void {
    if (!this.isWatched) return;
    for (const { accountId, assetId, amount } of entries) {
      if (isContraAccount(accountId)) continue;
      const id = positionId({ accountId, assetId });
      this.movements.set(id, { accountId, assetId, amount: amount + (this.movements.get(id)?.amount ?? 0n) });
    }
  }

  /** For a part of the work whose record may be dropped, or whose rows are numbered differently. */
  part(): EffectRecorder {
    return new EffectRecorder(this.isWatched);
  }

  absorb(part: EffectRecorder, renumber?: Renumber): void {
    this.subject ??= part.subject;
    for (const fact of part.facts) this.add(fact);
    this.tables.push(...part.tables);
    this.bind(part.boundDigest());
    this.moved(part.movements.values());
    this.absorbDoubts(part, renumber);
  }

  absorbDoubts(part: EffectRecorder, renumber: Renumber = (row) => row): void {
    for (const { row, ...doubt } of part.doubts) this.doubt(doubt, row === undefined ? undefined : renumber(row));
    this.doubtCount += part.doubtCount - part.doubts.length;
  }

  private addChange(fact: EffectFact, was: Text): void {
    this.add(was.en === fact.value.en ? fact : { ...fact, was });
  }

  private add(fact: EffectFact): void {
    if (this.facts.length < MOST_FACTS) this.facts.push(fact);
    else if (!fact.isAside) this.bind(JSON.stringify(fact));
  }
}
