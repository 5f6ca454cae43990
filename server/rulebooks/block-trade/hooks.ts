import { and, eq, inArray, notExists, or } from "drizzle-orm";
import { alias } from "drizzle-orm/pg-core";
import { anyOf } from "@/db/bulk";
import { blockResults, blockTrades } from "@/db/schema/block-trade";
import { accounts } from "@/db/schema/register";
import type { DepositoryContext } from "@/server/platform/context/context";

export async function isUsing(ctx: DepositoryContext, accountId: number): Promise<boolean> {
  // A trade records its settler's cash account, but also needs that firm's securities settlement account.
  // So for either kind of account, look for the trades that name its owner's cash account.
  const given = alias(accounts, "given");
  const cashAccounts = ctx.tx
    .select({ id: accounts.id })
    .from(given)
    .innerJoin(accounts, and(eq(accounts.orgId, given.orgId), eq(accounts.kind, "non_guaranteed")))
    .where(and(eq(given.id, accountId), anyOf(given.kind, ["non_guaranteed", "securities_settlement"])));
  const through = or(
    inArray(blockTrades.sellerCashAccountId, cashAccounts),
    inArray(blockTrades.buyerCashAccountId, cashAccounts),
    eq(blockTrades.sellerAccountId, accountId),
    eq(blockTrades.buyerAccountId, accountId),
  );
  const unsettled = notExists(ctx.tx.select().from(blockResults).where(eq(blockResults.tradeId, blockTrades.id)));
  return (await ctx.tx.$count(blockTrades, and(through, unsettled))) > 0;
}
