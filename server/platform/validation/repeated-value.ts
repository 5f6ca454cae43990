import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";

/** For a value that a form or a file repeats, and that may be left out. */
export function requireSame(given: string | undefined, expected: string, field: string): void {
  if (given === undefined || given === expected) return;
  throw new Refusal(
    "DOES_NOT_MATCH",
    t(`应为 ${expected}，而不是 ${given}。`, `It must be ${expected}, not ${given}.`),
    { field },
  );
}
