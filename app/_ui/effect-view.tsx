"use client";
import { Alert, Checkbox, Table } from "antd";
import { Fragment, type ReactElement, type ReactNode } from "react";
import type { Effect, EffectFact, EffectTable } from "@/lib/effect";
import type { Field } from "@/lib/fields";
import { withSeparators } from "@/lib/figures";
import { isFigure, type Row } from "@/lib/table";
import { counted, t, verbatim } from "@/lib/text";
import { CellView, Totals } from "./cells";
import type { Confirmation, FormConfirmation, Preview } from "./confirmation";
import { DownloadButton } from "./download";
import { FieldValues } from "./field-values";
import { useSay } from "./locale";
import { ProblemTable } from "./refusal-alert";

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

function RowsView({ title, columns, rows, count, totals }: EffectTable): ReactElement {
  const say = useSay();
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
        {say(title)} <span className="muted">{extent}</span>
      </h3>
      <Table<Row>
        size="small"
        scroll={{ x: "max-content" }}
        dataSource={rows.map((row, index) => ({ ...row, key: String(index) }))}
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

type EffectProps = { effect: Effect; heading: string; isStale?: boolean };

/** What a command does: its subject, its facts and its rows. */
export function EffectView({ effect, heading, isStale }: EffectProps): ReactElement {
  const say = useSay();
  const { subject, day, tables, filing } = effect;
  const facts = day ? [{ label: t("办理日", "Business day"), value: verbatim(day) }, ...effect.facts] : effect.facts;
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
        <RowsView key={index} {...table} />
      ))}
      {filing && <FilingView {...filing} />}
    </section>
  );
}

type DoubtsProps = Pick<Effect, "doubts" | "doubtCount"> & { fields?: Field[]; children?: ReactNode };

export function DoubtsView({ doubts, doubtCount, fields = [], children }: DoubtsProps): ReactNode {
  const say = useSay();
  if (doubtCount === 0) return null;
  const isByRow = doubts.some(({ row }) => row !== undefined);
  return (
    <Alert
      type="warning"
      className="doubts"
      title={say(`有 ${doubtCount} 处疑点，请核对`, `${counted(doubtCount, "doubt")} to check`)}
      description={
        <div className="stack">
          {isByRow ? (
            <ProblemTable problems={doubts} fields={fields} heading={say("疑点", "Doubt")} />
          ) : (
            <ul className="scrolling">
              {doubts.map(({ message }, index) => (
                <li key={index}>{say(message)}</li>
              ))}
            </ul>
          )}
          {doubtCount > doubts.length &&
            say(`仅列出前 ${doubts.length} 处。`, `The first ${doubts.length} are listed.`)}
          {children}
        </div>
      }
    />
  );
}

type ToConfirmProps = { preview: Preview; confirmation: Confirmation; fields?: Field[] };

/** The effect that the person is about to confirm, then its doubts with the tick that they need. */
export function EffectToConfirm({ preview, confirmation, fields }: ToConfirmProps): ReactNode {
  const say = useSay();
  const { effect, needsChecker, isChecking } = preview;
  if (!effect) return isChecking && <span className="muted">{say("正在核对…", "Checking…")}</span>;
  const heading = needsChecker ? say("复核通过后执行", "Once a checker approves") : say("将执行", "What this does");
  return (
    <>
      <EffectView effect={effect} heading={heading} isStale={isChecking} />
      <DoubtsView doubts={effect.doubts} doubtCount={effect.doubtCount} fields={fields}>
        <Checkbox
          checked={confirmation.isTicked}
          disabled={isChecking}
          onChange={(event) => confirmation.setTicked(event.target.checked)}
        >
          {say("我已核对，确认无误", "I have checked, and this is right")}
        </Checkbox>
      </DoubtsView>
    </>
  );
}

/** A form that is still being filled in is often incomplete for a moment, which is not worth a warning. */
const UNFINISHED = ["INVALID_INPUT", "REQUIRED"];

/** Under a form, before Submit is pressed: why it would be refused as it stands. */
export function EarlyWarning({ preview, refusal }: Pick<FormConfirmation, "preview" | "refusal">): ReactNode {
  const say = useSay();
  if (refusal || !preview.refusal || UNFINISHED.includes(preview.refusal.code)) return null;
  return <Alert type="warning" title={say(preview.refusal.message)} />;
}
