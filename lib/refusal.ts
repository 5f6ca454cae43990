import type { Doubt, DoubtCode, Effect } from "./effect";
import type { RulebookRefusalCode } from "./rulebooks";
import type { SharedRefusalCode } from "./shared-refusals";
import type { Text } from "./text";

/** Programs tell refusals apart by these, so a released code keeps its name. */
export type RefusalCode = SharedRefusalCode | RulebookRefusalCode;

/** One fault in a request: in a row of a file or batch, in a field, or both. */
export type Problem = { code: RefusalCode; message: Text; article?: Text; row?: number; field?: string };

/** A `DOUBTFUL` refusal lists its doubts as problems too, for programs that read only those. */
export type ListedProblem = Omit<Problem, "code"> & { code: RefusalCode | DoubtCode };

export type RefusalDetail = Problem & {
  problems: ListedProblem[];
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
