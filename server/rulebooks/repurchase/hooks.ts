import { and, eq, isNull, or } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { entitlements } from "@/db/schema/corporate-actions";
import { repurchaseContracts, repurchaseTrades } from "@/db/schema/repurchase";
import type { DepositoryContext } from "@/server/platform/context/context";
import { HOLDING_STATUSES } from "./contracts";

export async function isUsing({ tx }: DepositoryContext, accountId: number): Promise<boolean> {
  const unfinished = and(
    anyOf(repurchaseContracts.status, ["pending", ...HOLDING_STATUSES]),
    or(eq(repurchaseContracts.accountId, accountId), eq(repurchaseContracts.proprietaryAccountId, accountId)),
  );
  const unsettled = and(
    isNull(repurchaseTrades.settledAt),
    or(eq(repurchaseTrades.ownCashAccountId, accountId), eq(repurchaseTrades.clientCashAccountId, accountId)),
  );
  const retained = and(eq(entitlements.accountId, accountId), eq(entitlements.route, "retained"));
  const contractCount = await tx.$count(repurchaseContracts, unfinished);
  const tradeCount = await tx.$count(repurchaseTrades, unsettled);
  const entitlementCount = await tx.$count(entitlements, retained);
  return contractCount > 0 || tradeCount > 0 || entitlementCount > 0;
}
