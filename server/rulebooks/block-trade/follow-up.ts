import { and, eq } from "drizzle-orm";
import { blockFailures } from "@/db/schema/block-trade";
import { Refusal } from "@/lib/refusal";
import type { FailureCause } from "@/lib/rulebooks/block-trade/choices";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import type { DepositoryContext } from "@/server/platform/context/context";
import { showBlockTrade } from "./shown";

/** §4(5): the operator records what it has done about a failure. */
export async function followUpFailure(
  ctx: DepositoryContext,
  { id, cause, followUp }: { id: number; cause: FailureCause; followUp: string },
): Promise<void> {
  const { tx, effect } = ctx;
  await showBlockTrade(ctx, id);
  const isThisFailure = and(eq(blockFailures.tradeId, id), eq(blockFailures.cause, cause));
  const [failure] = await tx.select().from(blockFailures).where(isThisFailure);
  if (!failure) throw new Refusal("NOT_FOUND", t("找不到该失败记录。", "That failure was not found."));
  effect.change(terms.followUp, failure.followUp, followUp);
  await tx.update(blockFailures).set({ followUp }).where(isThisFailure);
}
