import { anyOf } from "@/db/bulk";
import type { Tx } from "@/db/client";
import { accounts, securities } from "@/db/schema/register";
import { groupBy } from "@/lib/collections";
import type { PaddedCode } from "@/lib/fields";
import type { CodeRestorer } from "./columns";

const WIDTHS: Record<PaddedCode, number[]> = { security: [6], account: [10, 12] };

/** A firm knows every security, and only the accounts that row-level security shows it. */
export const knownCodes =
  (tx: Tx): CodeRestorer =>
  async (kind, digits) => {
    const padded = digits.flatMap((text) => WIDTHS[kind].map((width) => text.padStart(width, "0")));
    const found =
      kind === "security"
        ? await tx.select({ code: securities.code }).from(securities).where(anyOf(securities.code, padded))
        : await tx.selectDistinct({ code: accounts.number }).from(accounts).where(anyOf(accounts.number, padded));
    return new Map(
      [...groupBy(found, ({ code }) => code.replace(/^0+/, ""))].flatMap(([text, [only, other]]) =>
        other ? [] : [[text, only.code]],
      ),
    );
  };
