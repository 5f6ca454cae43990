import { MAX_PROBLEMS_LISTED } from "@/lib/limits";
import type { ListedProblem, RefusalDetail } from "@/lib/refusal";
import { t } from "@/lib/text";

// A refusal quotes what it was sent, so without these bounds its size would be the sender's choice.

/** Above the longest message of our own, which lists a field's choices. */
const MAX_MESSAGE_LENGTH = 2_000;
const MAX_NAME_LENGTH = 120;
/** Room for MAX_PROBLEMS_LISTED ordinary problems, each with its article. */
const MAX_PROBLEMS_BYTES = 2 * 1024 * 1024;

/** Cuts out the middle, where a quoted value stands, so that the cause at the end can still be read. */
export function abridged(text: string, max = MAX_MESSAGE_LENGTH): string {
  if (text.length <= max) return text;
  const kept = Math.floor((max - 1) / 2);
  // A cut may split a surrogate pair.
  return `${text.slice(0, kept)}…${text.slice(-kept)}`.replace(/\p{Cs}/gu, "");
}

export const abridgedName = (name: string): string => abridged(name, MAX_NAME_LENGTH);

export function abridgedProblem<P extends ListedProblem>(problem: P): P {
  const { message, field = "" } = problem;
  const isShort = Math.max(message.zh.length, message.en.length) <= MAX_MESSAGE_LENGTH;
  if (isShort && field.length <= MAX_NAME_LENGTH) return problem;
  return {
    ...problem,
    message: t(abridged(message.zh), abridged(message.en)),
    field: abridgedName(field) || undefined,
  };
}

function firstProblems<Listed extends ListedProblem>(problems: Listed[]): Listed[] {
  const listed: Listed[] = [];
  let bytes = 0;
  for (const problem of problems.slice(0, MAX_PROBLEMS_LISTED).map(abridgedProblem)) {
    bytes += Buffer.byteLength(JSON.stringify(problem));
    if (bytes > MAX_PROBLEMS_BYTES) break;
    listed.push(problem);
  }
  return listed;
}

/** A refusal as it may be sent. Whatever else it carries is left as it is. */
export function cappedRefusal(detail: RefusalDetail): RefusalDetail {
  const capped = { ...abridgedProblem(detail), problems: firstProblems(detail.problems) };
  const listed = capped.problems.length;
  if (listed === detail.problems.length) return capped;
  const { zh, en } = capped.message;
  return { ...capped, message: t(`${zh}仅列出前 ${listed} 处。`, `${en} Only the first ${listed} are listed.`) };
}
