import { etfGuide } from "@/lib/articles";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { deliver, type Instruction, type Leg } from "@/server/engine/instruction";
import type { Units } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import { settleNow } from "@/server/settlement/queue";

export type Move = { from: number; to: number; assetId: number; quantity: Units };

/** Makes every move or refuses them all. A move can fail because a court has frozen the securities meanwhile. */
export async function moveSecurities(
  ctx: DepositoryContext,
  cause: Omit<Instruction, "legs">,
  moves: Move[],
): Promise<void> {
  const lot: Leg["lot"] = { origin: "allotment", registeredOn: ctx.today };
  const instructions = moves
    .filter(({ quantity }) => quantity > 0n)
    .map((move) => ({ ...cause, legs: deliver({ ...move, lot }) }));
  const outcomes = await settleNow(ctx, instructions);
  if (outcomes.every(({ settled }) => settled)) return;
  throw new Refusal(
    "INSUFFICIENT_SHARES",
    t("部分证券已被冻结或划走，未过户任何证券。", "Some of the securities are frozen or gone, so none was moved."),
    { article: etfGuide("3.1.5") },
  );
}
