import { createHash } from "node:crypto";
import { distinct } from "@/lib/collections";
import type { Effect, EffectFact, EffectTable, FilledForm } from "@/lib/effect";
import { type Field, isFigureField } from "@/lib/fields";
import { withSeparators } from "@/lib/figures";
import { inOneLine, labelled, unitOf } from "@/lib/labelled";
import { counted, joinTexts, type Text, t, verbatim } from "@/lib/text";
import { withoutSecrets } from "@/server/platform/access/audit";
import { awaitingWithEffect } from "@/server/platform/access/four-eyes";
import { describeFile } from "@/server/platform/access/stored-files";
import { namingFields, subjectOf } from "@/server/platform/commands/subject";
import type { ActorContext } from "@/server/platform/context/context";
import type { EffectRecorder } from "@/server/platform/context/effect-recorder";
import { showMovements } from "@/server/register/shown/movements";
import { codeAndName } from "@/server/register/shown/records";
import { findNames } from "./picks";

// Makes a command's effect from its input and from what its verb recorded.

const FACTS_IN_SUMMARY = 5;

/** The subject of a command whose input is only a file, or a batch of rows. */
async function bulkSubjectOf(ctx: ActorContext, { fields, values }: FilledForm): Promise<Text | undefined> {
  const field = fields.find(({ name, type }) => (type === "file" || type === "rows") && values[name] !== undefined);
  if (!field) return undefined;
  const value = values[field.name];
  if (Array.isArray(value)) return t(`${value.length} 行`, counted(value.length, "row"));
  return verbatim((await describeFile(ctx, String(value))).name);
}

/** Each code that was given, with the name of what it stands for. */
async function namedRecords(ctx: ActorContext, { fields, values }: FilledForm): Promise<EffectFact[]> {
  const records: EffectFact[] = [];
  for (const field of fields) {
    const code = values[field.name];
    if (field.type !== "code" || !field.pick || typeof code !== "string") continue;
    const [found] = await findNames(ctx, field.pick, [code]);
    if (found) records.push({ label: field.label, value: verbatim(codeAndName(found)) });
  }
  return records;
}

/** The cells keep their codes. A column's `choices` are how a page reads each one with its name. */
async function withNames(ctx: ActorContext, table: EffectTable): Promise<EffectTable> {
  const columns: EffectTable["columns"] = [];
  for (const column of table.columns) {
    const codes = distinct(table.rows.map((row) => row[column.name])).filter((cell) => typeof cell === "string");
    const found = column.pick ? await findNames(ctx, column.pick, codes) : [];
    const choices = Object.fromEntries(found.map((option) => [option.code, verbatim(codeAndName(option))]));
    columns.push(found.length > 0 ? { ...column, choices } : column);
  }
  return { ...table, columns };
}

function tableInBrief({ title, columns, count, totals }: EffectTable): EffectFact[] {
  const figures = columns
    .filter(({ name }) => /[1-9]/.test(totals[name] ?? ""))
    .map((column) => ({
      label: column.label,
      value: verbatim(withSeparators(totals[column.name] ?? "")),
      unit: unitOf(column),
    }));
  return [{ label: title, value: t(`${count} 行`, counted(count, "row")) }, ...figures];
}

/** What most tells this request from another of its kind: changes and figures first, then whatever else was entered. */
function mainFacts(subject: Text, form: FilledForm, facts: EffectFact[], tables: EffectTable[]): EffectFact[] {
  const entered = (fields: Field[]): EffectFact[] => labelled({ fields, values: form.values });
  const naming = namingFields(form);
  const unnamed = entered(naming).filter(({ value }) => !subject.en.includes(value.en));
  const others = form.fields.filter((field) => !naming.includes(field) && field.type !== "rows");
  const figures = [
    ...facts.filter(({ was }) => was),
    ...entered(others.filter(isFigureField)),
    ...facts.filter(({ unit }) => unit),
  ];
  // A table of what is booked would only repeat the figure that was typed.
  const totals = figures.length === 0 ? tables.slice(0, 1).flatMap(tableInBrief) : [];
  const rest = [...entered(others.filter(({ type }) => type !== "longText")), ...facts].filter(
    ({ value }) => !subject.en.split(" · ").includes(value.en),
  );
  const candidates = [...unnamed, ...figures, ...totals, ...rest];
  const firstOfEachLabel = candidates.filter(
    (fact, index) => candidates.findIndex(({ label }) => label.en === fact.label.en) === index,
  );
  return firstOfEachLabel.slice(0, FACTS_IN_SUMMARY);
}

/** The summary starts with the subject, unless the verb named it: then it is in the request's title already. */
function summaryOf(effect: EffectRecorder, subject: Text, facts: EffectFact[]): Text {
  if (facts.length === 0) return subject;
  return effect.subject ? inOneLine(facts) : joinTexts([subject, inOneLine(facts)], " — ");
}

/**
 * Doubts a request that does the same as one that awaits a checker. That one has booked nothing yet, so the verb's own
 * search for a repeat cannot find it.
 */
async function doubtIfAlreadyWaiting(ctx: ActorContext, actionDigest: string): Promise<void> {
  const waiting = await awaitingWithEffect(ctx, actionDigest);
  if (!waiting) return;
  ctx.effect.doubt({
    code: "ENTERED_BEFORE",
    message: t(
      `内容相同的第 ${waiting.id} 号事项（${waiting.madeAt} 提交）正在等待复核，可能是重复录入。`,
      `Request ${waiting.id}, made at ${waiting.madeAt}, does the same and awaits a checker. This may be it, entered twice.`,
    ),
    figure: waiting.title.en,
    comparedWith: String(waiting.id),
    difference: t("没有差别", "none"),
  });
}

/** jsonb does not keep the order of an object's keys, so they are sorted for a digest to survive being stored. */
function withKeysInOrder(_key: string, value: unknown): unknown {
  if (typeof value !== "object" || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([first], [second]) => (first < second ? -1 : 1)));
}

const digestOf = (value: unknown): string =>
  createHash("sha256").update(JSON.stringify(value, withKeysInOrder)).digest("hex").slice(0, 32);

/** Call it once the verb has run with a watched recorder, and before a rehearsal is undone. */
export async function describeEffect(
  ctx: ActorContext,
  { title, isForToday }: { title: Text; isForToday: boolean },
  entered: FilledForm,
): Promise<Effect> {
  const { effect } = ctx;
  if (effect.delegated) return effect.delegated;
  await showMovements(ctx);
  const { filing } = effect;
  const day = isForToday ? ctx.today : undefined;
  const tables: EffectTable[] = [];
  for (const table of effect.tables) tables.push(await withNames(ctx, table));
  const form = filing ?? entered;
  const subject = subjectOf(effect, entered) ?? (await bulkSubjectOf(ctx, entered)) ?? title;
  const confirmed = effect.facts.filter(({ isAside }) => !isAside);
  const isStated = ({ label }: EffectFact): boolean => effect.facts.some((fact) => fact.label.en === label.en);
  const named = await namedRecords(ctx, form);
  const records = named.filter((record) => !isStated(record));
  const actionDigest = digestOf([
    title,
    subject,
    day,
    withoutSecrets(entered.values),
    filing?.values,
    confirmed,
    effect.boundDigest(),
  ]);
  await doubtIfAlreadyWaiting(ctx, actionDigest);
  const { doubts, doubtCount } = effect;
  return {
    subject,
    day,
    summary: summaryOf(effect, subject, mainFacts(subject, form, confirmed, tables)),
    facts: [...records, ...effect.facts],
    tables,
    filing,
    doubts,
    doubtCount,
    fingerprint: `${actionDigest}.${digestOf([doubts, doubtCount])}`,
  };
}
