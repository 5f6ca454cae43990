import { eq } from "drizzle-orm";
import { repurchaseContracts } from "@/db/schema/repurchase";
import { t } from "@/lib/text";
import { fromUnits, minUnits, sharesText, toUnits, type Units } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import type { DepositoryContext } from "@/server/platform/context/context";
import type { Seizure } from "@/server/platform/context/hooks";
import { recordSeized } from "@/server/register/entitlements/writes";
import { contractPage } from "./contracts";
import { loadPool } from "./pool";
import { frozenShares, type Part } from "./pool-shares";

async function takeFrom(ctx: DepositoryContext, { contract, entitlementId }: Part, quantity: Units): Promise<void> {
  const { tx, effect } = ctx;
  const { id, number, orgId } = contract;
  if (entitlementId === undefined) {
    const seizedQuantity = fromUnits(toUnits(contract.seizedQuantity) + quantity);
    await tx.update(repurchaseContracts).set({ seizedQuantity }).where(eq(repurchaseContracts.id, id));
  } else {
    await recordSeized(tx, entitlementId, quantity);
  }
  const source =
    entitlementId === undefined
      ? t(`合约 ${number} 的标的证券`, `the securities of ${number}`)
      : t(`合约 ${number} 的留存权益`, `what is retained for ${number}`);
  effect.shares(t(`扣划自${source.zh}`, `Taken from ${source.en}`), quantity);
  const shares = sharesText(quantity);
  const message = t(`${source.zh}被司法扣划 ${shares} 份。`, `A court has seized ${shares} of ${source.en}.`);
  await notify(ctx, [{ orgId, message, page: contractPage(contract) }]);
}

/** A seizure is, for good, the loss of those on whom its freeze falls at that moment. */
export async function recordSeizure(ctx: DepositoryContext, seizure: Seizure): Promise<void> {
  const { account, assetId, holdNo } = seizure;
  if (account.dedicatedTo !== "repurchase") return;
  const pool = await loadPool(ctx.tx, { accountId: account.id, assetId });
  let untaken = seizure.quantity;
  for (const frozen of frozenShares(pool).filter((shares) => shares.holdNo === holdNo)) {
    if (untaken === 0n) break;
    const quantity = minUnits(untaken, frozen.quantity);
    await takeFrom(ctx, frozen.part, quantity);
    untaken -= quantity;
  }
}
