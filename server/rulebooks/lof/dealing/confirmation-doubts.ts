import type { Doubt } from "@/lib/effect";
import type { ConfirmationResult } from "@/lib/rulebooks/lof/choices";
import { t } from "@/lib/text";
import { formatShares, sharesText, type Units } from "@/server/engine/money";
import { doubtOf } from "@/server/platform/validation/doubts/doubt";
import { below } from "@/server/platform/validation/doubts/figures";

/** A part under a tenth of the order is probably a slip: a ratio of 0.06 for 0.6, or a ratio typed as the quantity. */
const MOST_TIMES_SMALLER = 10n;

type Answer = { result?: ConfirmationResult; ratio?: string };

/** `whole` is what the order stood at, and `part` what the answer confirms of it. */
export function doubtOfPartial({ result, ratio }: Answer, whole: Units, part: Units): Doubt | undefined {
  if (result !== "partial") return undefined;
  if (part < whole && part * MOST_TIMES_SMALLER >= whole) return undefined;
  const comparison = {
    field: ratio === undefined ? "confirmed" : "ratio",
    figure: { name: t("部分确认的数量", "The part confirmed"), value: formatShares(part) },
    comparedWith: { name: t("整笔申请", "the whole order"), value: formatShares(whole) },
  };
  if (part < whole) return below(comparison);
  const quantity = sharesText(whole);
  const message = t(
    `选择了部分确认，但确认的是整笔申请（${quantity}），没有任何削减。`,
    `This is a partial confirmation, yet it confirms the whole order (${quantity}): nothing is cut.`,
  );
  return doubtOf("INCONSISTENT", comparison, t("没有任何削减", "nothing is cut"), message);
}
