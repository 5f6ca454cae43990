import { type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { alias } from "drizzle-orm/pg-core";
import { aliased, literal } from "@/db/expressions";
import { accounts } from "@/db/schema/register";
import { type Role, sides } from "@/lib/choices";
import type { Text } from "@/lib/text";
import type { IsoDate, Moment } from "@/server/engine/dates";
import type { DbfField } from "@/server/files/dbf/layout";
import type { Cutoff } from "@/server/platform/context/context";
import type { ListSource } from "@/server/platform/lists/definition";

/**
 * What one firm's file of one day covers: what happened after `since`, up to and including `until`. `nextDay` is the next
 * trading day as it was known then. A record may read only what no later event changes.
 */
export type FileScope = { orgId: number; date: IsoDate; nextDay: IsoDate; since: Moment; until: Moment };

/** A record's cells, by column. A column that is left out is blank. */
export type RecordValues<Column extends string> = Partial<Record<Column, SQLWrapper | string>>;

/** The rows from which some of a file's records are made. With a `key` and no `order`, they come in the key's order. */
export type RecordRows = { from: SQL; where: SQL | undefined } & Partial<Pick<ListSource, "order" | "key" | "ranges">>;

export type RecordSource<Column extends string = string> = RecordRows & { values: RecordValues<Column> };

type LastWord<Words extends string> = Words extends `${string} ${infer Rest}` ? LastWord<Rest> : Words;

/** The names in a layout's text: `"ZQDM:C6 SL:C16"` has the columns `"ZQDM" | "SL"`. */
export type ColumnsIn<Layout extends string, Found = never> = Layout extends `${infer Before}:${infer Rest}`
  ? ColumnsIn<Rest, Found | LastWord<Before>>
  : Found;

/** A DBF that the depository sends each day. Every business may add records to it. */
export type DayFile<Column extends string = string> = {
  title: Text;
  fields: DbfField[];
  /** Never set. It only carries the names of the columns, so that records are checked against them. */
  column?: Column;
  roles: Role[];
  /** Set where no published layout was found, and the widths or columns are our own. */
  isOurs?: boolean;
  fileName: (scope: FileScope) => string;
  /** For one that is also sent during the day: the times of those batches, or "live" if it can be fetched at any time. */
  batches?: Cutoff[] | "live";
  /**
   * The letters that start every column's name, such as MX in MXZQDM. Records leave them out, so that one record can
   * serve several files, each of which takes the columns that it has.
   */
  prefix?: string;
  /** For one that sums others. `recordsOf` gives a query for all the records of another file. */
  derive?: (recordsOf: (key: string) => SQL) => RecordSource[];
};

export type ColumnOf<File extends DayFile> = NonNullable<File["column"]>;

/** What a business adds to some of these files, by the key of each. */
export type RecordsFor<Files extends Record<string, DayFile>> = {
  [Key in keyof Files]?: (scope: FileScope) => RecordSource<ColumnOf<Files[Key]>>[];
};

/** The records of any business, with the keys and columns no longer checked. A manifest holds them so. */
export type DayFileRecords = RecordsFor<Record<string, DayFile>>;

/** A predicate: whether a moment falls in the time that a file covers. */
export const within = ({ since, until }: Pick<FileScope, "since" | "until">, at: SQLWrapper): SQL =>
  sql`(${at} > ${since} and ${at} <= ${until})`;

/** A date column as day files write it: 20260929. */
export const compactDate = (date: SQLWrapper): SQL => sql`to_char(${date}, 'YYYYMMDD')`;

/** The same, for a date that is known beforehand. */
export const compactDay = (date: IsoDate): string => date.replaceAll("-", "");

/** Shares as the side's holding changes: positive for the buyer, and negative for the seller. */
export const signedBySide = (side: SQLWrapper, quantity: SQLWrapper): SQL =>
  sql`case when ${side} = ${literal(sides, "buyer")} then ${quantity} else -${quantity} end`;

/** A firm's own number may be longer than its column. It is then left blank, not cut, and the remark column has it whole. */
export const ifWithin = (width: number, text: SQLWrapper): SQL =>
  sql`case when length(${text}) <= ${width} then ${text} end`;

/** Our order numbers are a letter and sixteen digits, and the columns for them hold sixteen. */
export const orderDigits = (orderNo: SQLWrapper): SQL => sql`right(${orderNo}, 16)`;

const numbered = alias(accounts, "numbered");

export const numberOfAccount = (id: SQLWrapper): SQL =>
  sql`(select ${numbered.number} from ${aliased(numbered)} where ${numbered.id} = ${id})`;
