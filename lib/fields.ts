import type { Choices } from "./choices";
import type { Text } from "./text";

/** Where a form finds the names to offer for a code. */
export const pickSources = [
  "organisation",
  "participant",
  "investor",
  "seller",
  "security",
  "fund",
  "ownFund",
  "etf",
  "ownEtf",
  "investorAccount",
  "securitiesAccount",
  "fundAccount",
  "settlementAccount",
  "cashAccount",
  "pledge",
  "contract",
  "custodian",
] as const;
export type PickSource = (typeof pickSources)[number];

export type FieldType =
  | { type: "text" | "longText" | "password" | "file" | "flag" }
  | { type: "money" | "shares" | "decimal" | "rate" | "integer" }
  | { type: "date" | "time" | "moment" }
  | { type: "code"; pick?: PickSource }
  | { type: "choice" | "choices"; choices: Choices }
  | { type: "rows"; fields: Field[] };

export type FieldOptions = {
  label?: Text;
  hint?: Text;
  /** The form shows it only while another field has one of these values. */
  when?: { field: string; is: string[] };
  /** Other headers under which a file may carry it. */
  aliases?: string[];
};

/** One input, as a form draws it and as a file's column carries it. */
export type Field = FieldType & FieldOptions & { name: string; label: Text; optional: boolean; initial?: unknown };

export type FormDescription = { title: Text; note?: Text; fields: Field[] };
