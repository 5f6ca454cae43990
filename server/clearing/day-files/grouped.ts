import { type SQL, type SQLWrapper, sql } from "drizzle-orm";
import type { RecordSource, RecordValues } from "./day-file";

type Expressions<Column extends string> = Partial<Record<Column, SQLWrapper>>;

type Grouping<Column extends string> = {
  from: SQL;
  where: SQL | undefined;
  /** The columns that tell the records apart. */
  by: Expressions<Column>;
  /** Aggregates over each group's rows. */
  sums: Expressions<Column>;
  /** The same in every record. */
  fixed?: RecordValues<Column>;
};

/** One record for each group of rows, as with GROUP BY. */
export function grouped<Column extends string>({
  from,
  where,
  by,
  sums,
  fixed,
}: Grouping<Column>): RecordSource<Column> {
  const columns = Object.entries({ ...by, ...sums });
  const selected = columns.map(([name, value]) => sql`${value} as ${sql.identifier(name)}`);
  const positions = Object.keys(by).map((_name, index) => index + 1);
  const cells = columns.map(([name]) => [name, sql`summed.${sql.identifier(name)}`]);
  return {
    from: sql`(select ${sql.join(selected, sql`, `)} from ${from} where ${where ?? sql`true`}
      group by ${sql.raw(positions.join(", "))}) as summed`,
    where: undefined,
    values: { ...Object.fromEntries(cells), ...fixed },
  };
}
