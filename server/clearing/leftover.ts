import { type Text, t } from "@/lib/text";

const EXAMPLES_NAMED = 5;

/** One kind of thing that is left: how much of it there is, how to say so, and what it consists of. */
export type Leftover = { value: string; say: (figure: string) => Text; detail: Text };

export function listed(names: string[]): Text {
  const first = names.slice(0, EXAMPLES_NAMED);
  const hasMore = names.length > first.length;
  return t(`${first.join("、")}${hasMore ? " 等" : ""}`, `${first.join(", ")}${hasMore ? " and others" : ""}`);
}

export const plural = (count: string, noun: string): string => (count === "1" ? noun : `${noun}s`);
