"use client";
import { Table } from "antd";
import { Fragment, type ReactElement, type ReactNode } from "react";
import { DownloadButton } from "@/app/_ui/api/download";
import { CellView, Totals } from "@/app/_ui/lists/cells";
import { useSay } from "@/app/_ui/shell/locale";
import type { Doubt, Effect, EffectFact, EffectTable, FilledForm } from "@/lib/effect";
import { type Field, isFigureField } from "@/lib/fields";
import { withSeparators } from "@/lib/figures";
import { labelled } from "@/lib/labelled";
import { type AnyRow, type Column, isFigure } from "@/lib/table";
import { counted, t, verbatim } from "@/lib/text";
import type { Preview } from "./confirmation";
import { FieldValues } from "./field-values";

const ROWS_TO_A_PAGE = 8;

function FactValue({ value, was, unit, isAside }: EffectFact): ReactNode {
  const say = useSay();
  if (isAside) return <span className="muted">{say(value)}</span>;
  if (!was) return unit ? <strong>{say(value)}</strong> : say(value);
  return (
    <>
      <span className="muted">{say(was)}</span> → <strong>{say(value)}</strong>
    </>
  );
}

function RowsView({ table, doubts }: { table: EffectTable; doubts: Doubt[] }): ReactElement {
  const say = useSay();
  const { title, rows, rowNumbers, count, totals } = table;
  const numberColumn: Column = { name: "rowNumber", label: t("行", "Row"), type: "code" };
  const columns = rowNumbers ? [numberColumn, ...table.columns] : table.columns;
  const isDoubted = ({ rowNumber }: AnyRow): boolean => doubts.some(({ row }) => row && String(row) === rowNumber);
  const inAll = withSeparators(String(count));
  const extent =
    count > rows.length
      ? say(
          `共 ${inAll} 行，显示前 ${rows.length} 行，合计含全部`,
          `${inAll} rows, all totalled; the first ${rows.length} are shown`,
        )
      : say(`共 ${inAll} 行`, counted(count, "row"));
  return (
    <div className="list">
      <h3>
        {say(title)} {count > 1 && <span className="muted">{extent}</span>}
      </h3>
      <Table<AnyRow>
        size="small"
        scroll={{ x: "max-content" }}
        dataSource={rows.map((row, index) => ({ ...row, key: String(index), rowNumber: String(rowNumbers?.[index]) }))}
        rowClassName={(row) => (isDoubted(row) ? "doubted" : "")}
        pagination={{ pageSize: ROWS_TO_A_PAGE, hideOnSinglePage: true, showSizeChanger: false }}
        columns={columns.map((column) => ({
          key: column.name,
          title: say(column.label),
          align: isFigure(column) ? "right" : undefined,
          render: (_, row) => <CellView column={column} cell={row[column.name]} />,
        }))}
        summary={() => count > 1 && <Totals totals={totals} columns={columns} />}
      />
    </div>
  );
}

function FilingView({ id, fields, values }: NonNullable<Effect["filing"]>): ReactElement {
  const say = useSay();
  return (
    <div>
      <h3>{say("申请内容", "The application")}</h3>
      <FieldValues
        fields={fields}
        values={values}
        file={(_fileId, { name }) => (
          <DownloadButton size="small" path="common.applications.attachment" input={{ id, document: name }}>
            {say("下载", "Download")}
          </DownloadButton>
        )}
      />
    </div>
  );
}

/**
 * The entered values that the effect does not repeat, then its own facts, then its day. A fact whose value is already
 * in the heading is left out, unless it is a figure or a change.
 */
function factsToShow({ subject, day, facts }: Effect, entries: EffectFact[]): EffectFact[] {
  const unstated = entries.filter((entry) => !facts.some(({ label }) => label.en === entry.label.en));
  const dated = day ? [{ label: t("办理日", "Business day"), value: verbatim(day) }] : [];
  const inSubject = subject.en.split(" · ");
  const news = facts.filter(({ value, was, unit }) => was || unit || !inSubject.includes(value.en));
  return [...unstated, ...news, ...dated];
}

type EffectProps = { effect: Effect; heading: string; entries?: EffectFact[]; isStale?: boolean };

/** What a command does: its subject, its facts and its rows. */
export function EffectView({ effect, heading, entries = [], isStale }: EffectProps): ReactElement {
  const say = useSay();
  const { subject, tables, filing, doubts } = effect;
  const facts = factsToShow(effect, entries);
  return (
    <section className="effect stack" aria-label={heading} aria-busy={isStale}>
      <h2>
        <span className="muted">{heading}</span> {say(subject)}
      </h2>
      {facts.length > 0 && (
        <dl className="facts">
          {facts.map((fact, index) => (
            <Fragment key={index}>
              <dt>{say(fact.label)}</dt>
              <dd>
                <FactValue {...fact} />
              </dd>
            </Fragment>
          ))}
        </dl>
      )}
      {tables.map((table, index) => (
        <RowsView key={index} table={table} doubts={doubts} />
      ))}
      {filing && <FilingView {...filing} />}
    </section>
  );
}

/** The figures and required choices that were typed. An effect need not repeat them, so they are shown beside it. */
function mainEntries({ fields, values }: FilledForm): EffectFact[] {
  const isMain = (field: Field): boolean => isFigureField(field) || (field.type === "choice" && !field.optional);
  return labelled({ fields: fields.filter(isMain), values });
}

type ToConfirmProps = { preview: Preview; entered?: FilledForm };

/** The effect that the person is about to confirm. */
export function EffectToConfirm({ preview, entered }: ToConfirmProps): ReactNode {
  const say = useSay();
  const { effect, needsChecker, isChecking } = preview;
  if (!effect) return null;
  const heading = needsChecker ? say("复核通过后执行", "Once a checker approves") : say("将执行", "What this does");
  return (
    <EffectView effect={effect} heading={heading} entries={entered && mainEntries(entered)} isStale={isChecking} />
  );
}
