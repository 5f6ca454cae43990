import { and, eq, gt, sql } from "drizzle-orm";
import { balances } from "@/db/schema/ledger";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import type { Firm } from "@/server/platform/access/organisations";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import { fundLabel } from "@/server/register/shown/fund-label";
import type { Etf } from "@/server/rulebooks/etf/funds/funds";

// What people are shown before an ETF, or a firm that deals in it, is admitted or leaves.

/** A co-signer looks for the amount, so where there is none it is told so. */
export function showNothingMoves({ effect }: DayContext): void {
  effect.fact(t("划转的资金或证券", "Cash or securities moved"), t("无", "None"));
}

export function showNewEtf(ctx: DayContext, etf: Etf, manager: Firm): void {
  ctx.effect.fact(terms.fund, fundLabel(etf));
  ctx.effect.fact(terms.manager, manager.name);
  showNothingMoves(ctx);
}

/** Call it before the shares are cancelled. Trading changes who holds them, but not how many there are. */
export async function showExit({ tx, effect }: DepositoryContext, etf: Etf): Promise<void> {
  effect.fact(terms.fund, fundLabel(etf));
  if (!effect.isWatched) return;
  const [held] = await tx
    .select({ shares: sql<string | null>`sum(${balances.balance})`, holders: sql<string>`count(*)::text` })
    .from(balances)
    .where(and(eq(balances.assetId, etf.id), gt(balances.balance, "0")));
  effect.shares(t("注销的份额", "Shares to cancel"), held?.shares ?? "0");
  effect.aside(terms.holders, held?.holders ?? "0");
}

/** A broker that is an agent of the fund already keeps its `standing` first day. */
export function showAgents(
  { effect }: DayContext,
  etf: Etf,
  agents: { broker: string; standing: IsoDate | undefined }[],
  effectiveFrom: IsoDate,
): void {
  effect.fact(terms.fund, fundLabel(etf));
  effect.table({
    title: t("代办证券公司", "Agent brokers"),
    columns: [
      { name: "broker", label: t("证券公司", "Broker"), type: "text" },
      { name: "effectiveFrom", label: terms.effectiveFrom, type: "date" },
    ],
    rows: agents.map(({ broker, standing }) => ({ broker, effectiveFrom: standing ?? effectiveFrom })),
  });
}
