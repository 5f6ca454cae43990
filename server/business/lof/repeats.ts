import type { Doubt } from "@/lib/effect";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { enteredBefore } from "@/server/validation/doubts";

/** Finds an entry that repeats a stored one, or an earlier row of its own batch. A key holds all that makes two the same. */
export class Repeats {
  private readonly stored: Map<string, string>;
  private readonly inBatch = new Set<string>();

  /** Each stored entry's key, with the number that people know it by. */
  constructor(stored: [key: string, number: string][]) {
    this.stored = new Map(stored);
  }

  /** It also remembers the entry. */
  doubtOf(key: string, field: "amount" | "shares", value: string): Doubt | undefined {
    const number = this.stored.get(key);
    if (number === undefined && !this.inBatch.has(key)) {
      this.inBatch.add(key);
      return undefined;
    }
    const name =
      number === undefined
        ? t("本批中同一账户的前一行", "an earlier row for the same account")
        : t(`同一账户已有的 ${number} `, `the same account's ${number}`);
    return enteredBefore({ field, figure: { name: terms[field], value }, comparedWith: { name, value } });
  }
}
