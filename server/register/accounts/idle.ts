import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import type { DepositoryContext } from "@/server/platform/context/context";
import { hasClaims } from "@/server/settlement/claims";
import type { Account } from "./accounts";

async function isInUse(ctx: DepositoryContext, accountId: number): Promise<boolean> {
  if (await hasClaims(ctx, { accountId })) return true;
  for (const { isUsing } of ctx.rulebooks) {
    if (await isUsing?.(ctx, accountId)) return true;
  }
  return false;
}

/** An account closes, or changes keeper, only when no unfinished business names it. */
export async function requireIdle(
  ctx: DepositoryContext,
  { id, number }: Pick<Account, "id" | "number">,
): Promise<void> {
  if (!(await isInUse(ctx, id))) return;
  throw new Refusal(
    "BUSINESS_PENDING",
    t(
      `账户 ${number} 尚有未了结的业务，请在了结后办理。`,
      `${number} has business pending. Try again when that is finished.`,
    ),
    { field: "account" },
  );
}
