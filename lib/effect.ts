import type { Field } from "./fields";
import type { PickSource } from "./rulebooks";
import type { AnyRow, Column } from "./table";
import type { Text } from "./text";

export type DoubtCode =
  | "FAR_FROM_REFERENCE"
  | "UNUSUALLY_HIGH"
  | "UNUSUALLY_LOW"
  | "ENTERED_BEFORE"
  | "WRONG_CHECK_DIGIT"
  | "NOT_A_TRADING_DAY"
  | "UNFINISHED_BUSINESS"
  | "INCONSISTENT";

/** A figure that the rules allow, but that is more likely a mistake than not. */
export type Doubt = {
  code: DoubtCode;
  /** The whole doubt in one sentence: the figure, what it was compared with, and the difference. */
  message: Text;
  figure: string;
  comparedWith: string;
  difference: Text;
  field?: string;
  /** In a batch, its place from 1. In a file, its line. */
  row?: number;
};

export type EffectFact = {
  label: Text;
  value: Text;
  /** The value that this one replaces. */
  was?: Text;
  /** Set where the value is an amount of cash or a quantity of securities. */
  unit?: "yuan" | "shares";
  /** It only informs, as a balance does, and may be different by the time the command runs. */
  isAside?: boolean;
};

export type EffectTable = {
  title: Text;
  /** `pick` says what a column's codes stand for. */
  columns: (Column & { pick?: PickSource })[];
  /** Only the first few. `count` and `totals` cover every row. */
  rows: AnyRow[];
  /** For a file or a batch: the number by which a doubt names each of `rows`. */
  rowNumbers?: number[];
  count: number;
  totals: Record<string, string>;
};

/** A form as it was filled in. */
export type FilledForm = { fields: Field[]; values: Record<string, unknown> };

/** What a command does. Its maker and its checker are shown the same one. */
export type Effect = {
  /** What it acts on, in a few words. */
  subject: Text;
  /** Set where it acts on the business day on which it runs, as an order does. */
  day?: string;
  /** The main figures in one line, after the subject unless the request's title has it. It tells one request from another. */
  summary: Text;
  facts: EffectFact[];
  tables: EffectTable[];
  /** The stored application that it signs or decides. */
  filing?: FilledForm & { id: number };
  doubts: Doubt[];
  /** More than `doubts` has, where there are too many to list. */
  doubtCount: number;
  /** Sent back as `expectedEffect`, it makes the command refuse to do anything else. */
  fingerprint: string;
};
