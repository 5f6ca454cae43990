import { type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { type Choices, type Role, yesNo } from "@/lib/choices";
import type { Column, ColumnType } from "@/lib/table";
import { type Term, terms } from "@/lib/terms";
import type { Text } from "@/lib/text";
import type { ActorContext } from "@/server/context/context";
import type { DbfField } from "@/server/files/dbf/layout";

type ColumnOptions = Pick<Column, "hidden" | "exportOnly" | "filter" | "pinned"> & { label?: Text; total?: boolean };

export type ColumnSpec = ColumnOptions & Pick<Column, "type" | "choices"> & { value: SQLWrapper };

const plain =
  (type: ColumnType) =>
  (value: SQLWrapper, options: ColumnOptions = {}): ColumnSpec => ({ ...options, type, value });

const chosen =
  (type: ColumnType) =>
  (value: SQLWrapper, choices: Choices, options: ColumnOptions = {}): ColumnSpec => ({
    ...options,
    type,
    value,
    choices,
  });

export const col = {
  code: plain("code"),
  text: plain("text"),
  money: plain("money"),
  shares: plain("shares"),
  decimal: plain("decimal"),
  integer: plain("integer"),
  date: plain("date"),
  moment: plain("moment"),
  words: plain("words"),
  choice: chosen("choice"),
  choices: chosen("choices"),
  flag: (value: SQLWrapper, options?: ColumnOptions): ColumnSpec => chosen("choice")(value, yesNo, options),
  id: (value: SQLWrapper): ColumnSpec => ({ type: "integer", value, hidden: true }),
};

export type ListSource = {
  from: SQL;
  /** Whose rows these are. Row-level security is the second wall, not the only one. */
  where: SQL | undefined;
  /** It ends in something unique, so that pages never overlap. */
  order: SQLWrapper[];
  columns: Partial<Record<Term, ColumnSpec>>;
  dateColumn?: Term;
};

/** One definition serves the page, the API and every export. */
export type List = {
  title: Text;
  /** `period` is for a list that stands as of a day. Others leave the dates to `dateColumn`. */
  source: (ctx: ActorContext, role: Role, period: { to?: string }) => ListSource;
  /** For a list that also prints as a PDF: the lines under its table. */
  printed?: Text[];
  /** For a list whose columns are those of a DBF. */
  dbf?: {
    fields: DbfField[];
    fileName: (ctx: ActorContext, wanted: { to?: string; filters: Record<string, string> }) => string;
  };
};

export const columnsOf = ({ columns }: ListSource): (Column & ColumnSpec)[] =>
  Object.entries(columns).flatMap(([name, spec]) =>
    spec ? { ...spec, name, label: spec.label ?? terms[name as Term] } : [],
  );

export const firmName = (orgId: SQLWrapper): SQL =>
  sql`(select firm.name from organisations firm where firm.id = ${orgId})`;

export const firmCode = (orgId: SQLWrapper): SQL =>
  sql`(select firm.code from organisations firm where firm.id = ${orgId})`;
