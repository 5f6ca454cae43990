import { isRecord, ownValue } from "@/lib/collections";
import type { EffectFact } from "@/lib/effect";
import type { Field } from "@/lib/fields";
import { inOneLine, labelled, yesOrNo } from "@/lib/labelled";
import { terms } from "@/lib/terms";
import { counted, joinTexts, type Text, t, verbatim } from "@/lib/text";
import { describe } from "@/server/platform/validation/schema";
import { applicationForms } from "@/server/rulebooks";

// An audit row stores its input as it came. It is put into words when it is read, so old rows read like new ones.

type Detail = Record<string, unknown>;

/** Labels for keys that no form's field has: what a command gives out, and what its page supplies. */
const OTHER_LABELS: Record<string, Text> = {
  id: t("记录号", "Record"),
  approvalId: t("复核事项记录号", "Record of the request"),
  apiToken: t("API 令牌", "API token"),
  jobId: t("后台任务", "Job"),
  number: t("编号", "Number"),
  orderNos: terms.orderNo,
  path: terms.procedure,
};

const labelOf = (key: string): Text => ownValue(OTHER_LABELS, key) ?? ownValue<Text>(terms, key) ?? verbatim(key);

/** The trail keeps the first items of a long array, followed by `{ more }`. */
function lengthOf(items: unknown[]): number {
  const last = items.at(-1);
  return isRecord(last) && typeof last.more === "number" ? items.length - 1 + last.more : items.length;
}

const ITEMS_LISTED = 8;

function plainText(value: unknown): Text {
  if (typeof value === "boolean") return yesOrNo(value);
  if (!Array.isArray(value)) return verbatim(String(value));
  const count = lengthOf(value);
  if (count > ITEMS_LISTED || value.some(isRecord)) return t(`${count} 项`, counted(count, "item"));
  return verbatim(value.join(", "));
}

function factsOf(detail: Detail, fields: Field[]): EffectFact[] {
  const application = applicationForms.find(({ key }) => key === detail.form);
  return Object.entries(detail).flatMap(([key, value]): EffectFact[] => {
    if (value === null) return [];
    if (key === "form" && application) return [{ label: terms.form, value: application.title }];
    if (isRecord(value)) return factsOf(value, application && key === "data" ? describe(application.fields) : fields);
    const field = fields.find(({ name }) => name === key);
    const isLongList = Array.isArray(value) && lengthOf(value) > ITEMS_LISTED;
    if (field && !isLongList && key !== "fileId") return labelled({ fields: [field], values: detail });
    return [{ label: field?.label ?? labelOf(key), value: plainText(value) }];
  });
}

/** PostgreSQL keeps an object's keys in an order of its own, and people read them in the form's. */
function inFormOrder(facts: EffectFact[], fields: Field[]): EffectFact[] {
  const placeOf = ({ label }: EffectFact): number => {
    const place = fields.findIndex((field) => field.label.en === label.en);
    return place < 0 ? fields.length : place;
  };
  return facts.toSorted((first, second) => placeOf(first) - placeOf(second));
}

/** "Account: OF-A; Amount: 1,000.00". `fields` are those of the command that wrote the row. */
export function auditDetailText({ facts, doubts, ...input }: Detail, fields: Field[]): Text {
  const recorded = (facts ?? []) as EffectFact[];
  const isRecorded = ({ label }: EffectFact): boolean => recorded.some((fact) => fact.label.en === label.en);
  const entered = factsOf(input, fields).filter((fact) => !isRecorded(fact));
  const doubted = doubts ? [{ label: t("疑点", "Doubts"), value: joinTexts(doubts as Text[], " ") }] : [];
  return inOneLine([...inFormOrder([...entered, ...recorded], fields), ...doubted]);
}
