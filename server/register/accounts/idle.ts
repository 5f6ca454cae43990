import { eq } from "drizzle-orm";
import { accounts } from "@/db/schema/register";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import type { DepositoryContext } from "@/server/platform/context/context";
import { kindsOf, pendingOn } from "@/server/settlement/commitments/pending";
import type { Account } from "./accounts";

/** An account closes, or changes keeper, only when no unfinished business names it. */
export async function requireIdle(
  ctx: DepositoryContext,
  { id, number }: Pick<Account, "id" | "number">,
): Promise<void> {
  // Another firm's order on the account, such as a manager's own, holds this lock until it has committed.
  await ctx.tx.select({ id: accounts.id }).from(accounts).where(eq(accounts.id, id)).for("no key update");
  const pending = await pendingOn(ctx, { accountIds: [id] });
  if (pending.length === 0) return;
  const kinds = kindsOf(pending);
  throw new Refusal(
    "BUSINESS_PENDING",
    t(
      `账户 ${number} 尚有未了结的业务（${kinds.zh}），请在了结后办理。`,
      `${number} has business pending: ${kinds.en}. Try again when that is finished.`,
    ),
    { field: "account" },
  );
}
