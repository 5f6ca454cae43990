import { and, eq, sum } from "drizzle-orm";
import { etfSubscriptions } from "@/db/schema/etf-offering";
import { etfGuide } from "@/lib/articles";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { toUnits, type Units, yuanText } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import type { FrozenCash } from "@/server/platform/context/hooks";

/** The cash of subscriptions that are locked and have yet to settle. */
export async function frozenForSubscriptions({ tx }: DepositoryContext, accountId: number): Promise<FrozenCash> {
  const [frozen] = await tx
    .select({ total: sum(etfSubscriptions.amount) })
    .from(etfSubscriptions)
    .where(and(eq(etfSubscriptions.cashAccountId, accountId), eq(etfSubscriptions.status, "locked")));
  const amount = toUnits(frozen?.total ?? "0");
  return { amount, refusal: cashFrozen(amount) };
}

function cashFrozen(frozen: Units): Refusal {
  const shown = yuanText(frozen);
  return new Refusal(
    "CASH_FROZEN",
    t(`其中 ${shown} 元已因 ETF 认购冻结。`, `${shown} of it is frozen for ETF subscriptions.`),
    { field: "amount", article: etfGuide("2.2.2") },
  );
}
