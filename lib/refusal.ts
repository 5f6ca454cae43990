import type { Doubt, Effect } from "./effect";
import type { Text } from "./text";

export type RefusalCode = Uppercase<string>;

/** One fault in a request: in a row of a file or batch, in a field, or both. */
export type Problem = { code: RefusalCode; message: Text; article?: Text; row?: number; field?: string };

export type RefusalDetail = Problem & {
  problems: Problem[];
  /** With `DOUBTFUL`. */
  doubts?: Doubt[];
  /** With `EFFECT_CHANGED`: what the command would do now. */
  effect?: Effect;
};

type RefusalOptions = Partial<Omit<RefusalDetail, "code" | "message" | "row">>;

/** A request that the rules do not allow. Throwing one rolls back everything that the request did. */
export class Refusal extends Error {
  readonly detail: RefusalDetail;

  constructor(code: RefusalCode, message: Text, { problems = [], ...rest }: RefusalOptions = {}) {
    super(`${code}: ${message.en}`);
    this.name = "Refusal";
    this.detail = { code, message, problems, ...rest };
  }
}

/** For what must never happen: our bug, not the user's mistake. */
export function invariant(condition: unknown, statement: string): asserts condition {
  if (!condition) throw new Error(`Broken invariant: ${statement}`);
}

export function present<T>(value: T | null | undefined, what: string): T {
  invariant(value !== null && value !== undefined, `${what} exists`);
  return value;
}
