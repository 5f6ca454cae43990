import { eq } from "drizzle-orm";
import { claims } from "@/db/schema/ledger";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import type { DayContext } from "@/server/context/context";
import type { Business } from "../business";
import type { Account } from "./accounts";

/** An account closes, or changes keeper, only when no unfinished business names it. Call it as the depository. */
export async function requireIdle(
  ctx: DayContext,
  rulebooks: Business[],
  { id, number }: Pick<Account, "id" | "number">,
): Promise<void> {
  let busy = (await ctx.tx.$count(claims, eq(claims.accountId, id))) > 0;
  for (const { isUsing } of rulebooks) busy ||= (await isUsing?.(ctx, id)) ?? false;
  if (!busy) return;
  throw new Refusal(
    "BUSINESS_PENDING",
    t(
      `账户 ${number} 尚有未了结的业务，请在了结后办理。`,
      `${number} has business pending. Try again when that is finished.`,
    ),
    { field: "account" },
  );
}
