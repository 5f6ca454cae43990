import type { Effect } from "@/lib/effect";
import { Refusal } from "@/lib/refusal";
import { counted, joinTexts, t } from "@/lib/text";

/**
 * A fingerprint is `<digest of what is done>.<digest of the doubts>`. This compares only the first part, because a doubt
 * can come or go while a request waits, as prices arrive, without changing what the request does.
 */
export const doesTheSame = (first: Effect, second: Effect): boolean =>
  first.fingerprint.split(".")[0] === second.fingerprint.split(".")[0];

export function requireEffect(expected: string, effect: Effect): void {
  if (effect.fingerprint === expected) return;
  throw new Refusal(
    "EFFECT_CHANGED",
    t(
      "在您核对之后情况有变，本次未入账。请核对新的结果后再确认。",
      "Something has changed since you looked, so nothing was booked. Check the new effect, then confirm again.",
    ),
    { effect },
  );
}

const DOUBTS_IN_MESSAGE = 3;

export function refuseDoubts({ doubts, doubtCount }: Pick<Effect, "doubts" | "doubtCount">): void {
  if (doubtCount === 0) return;
  const first = joinTexts(
    doubts.slice(0, DOUBTS_IN_MESSAGE).map(({ message }) => message),
    " ",
  );
  const message = t(
    `有 ${doubtCount} 处疑点，未入账。${first.zh}`,
    `Nothing was booked, because of ${counted(doubtCount, "doubt")}. ${first.en}`,
  );
  const problems = doubts.map(({ code, message, row, field }) => ({ code, message, row, field }));
  throw new Refusal("DOUBTFUL", message, { doubts, problems });
}
