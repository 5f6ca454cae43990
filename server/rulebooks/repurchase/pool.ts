import { and, eq, gt, min, ne, type SQL, sql, sum } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import type { Tx } from "@/db/client";
import { corporateActions, entitlements } from "@/db/schema/corporate-actions";
import { balances } from "@/db/schema/ledger";
import { encumbranceChanges, encumbrances } from "@/db/schema/register";
import { repurchaseContracts, repurchaseReleases, repurchaseTrades } from "@/db/schema/repurchase";
import { present } from "@/lib/refusal";
import { t } from "@/lib/text";
import { CASH, type PositionKey } from "@/server/engine/instruction";
import { toUnits } from "@/server/engine/money";
import type { LedgerCheck } from "@/server/settlement/checks";
import { contractReference, HOLDING_STATUSES, sharesLeft } from "./contracts";
import type { Freeze, Part, Pool } from "./pool-shares";

// A dedicated account keeps one balance of each security for many owners. This reads who they are.

const isHolding = anyOf(repurchaseContracts.status, HOLDING_STATUSES);
const isOfContract = eq(entitlements.reference, repurchaseContracts.number);
const isRetainedSecurity = and(eq(entitlements.route, "retained"), ne(corporateActions.assetId, CASH));

/** A subquery for every part of every pool: `(contract_id, reference, account_id, asset_id, quantity)`. */
const everyPart = sql`(
  select ${repurchaseContracts.id}, ${contractReference}, ${repurchaseContracts.dedicatedAccountId},
    ${repurchaseContracts.securityId}, ${repurchaseContracts.quantity} - ${repurchaseContracts.seizedQuantity}
  from ${repurchaseContracts} where ${isHolding}
  union all
  select ${repurchaseContracts.id}, ${contractReference}, ${repurchaseContracts.dedicatedAccountId},
    ${corporateActions.assetId}, ${entitlements.amount}
  from ${repurchaseContracts}
  join ${entitlements} on ${isOfContract}
  join ${corporateActions} on ${corporateActions.id} = ${entitlements.actionId}
  where ${isRetainedSecurity}
) as part (contract_id, reference, account_id, asset_id, quantity)`;

/** Each part is a commitment of its contract's. A contract whose release holds locks is left out, so none counts twice. */
export const poolCommitments: SQL = sql`
  select reference, account_id, asset_id, quantity, 'settle'::text, null::text, null::date from ${everyPart}
  where contract_id not in (
    select ${repurchaseReleases.contractId} from ${repurchaseReleases} where ${eq(repurchaseReleases.status, "frozen")})`;

export const poolsHoldTheirParts = {
  key: "repurchase_pools_hold_their_parts",
  statement: t(
    "约定购回专用账户足额持有各合约的证券及留存权益",
    "Each dedicated account holds its contracts' securities and retained entitlements",
  ),
  breaches: (): SQL => sql`
    select pool.account_id, pool.asset_id, pool.owned::text, ${balances.balance}::text as held
    from (select account_id, asset_id, sum(quantity) as owned from ${everyPart} group by 1, 2) as pool
    left join ${balances} on (${balances.accountId}, ${balances.assetId}) = (pool.account_id, pool.asset_id)
    where pool.owned > coalesce(${balances.balance}, 0)`,
} satisfies LedgerCheck;

async function loadContractParts(tx: Tx, { accountId, assetId }: PositionKey): Promise<Part[]> {
  const rows = await tx
    .select({ contract: repurchaseContracts, arrivedAt: repurchaseTrades.settledAt })
    .from(repurchaseContracts)
    .innerJoin(
      repurchaseTrades,
      and(eq(repurchaseTrades.contractId, repurchaseContracts.id), eq(repurchaseTrades.type, "initial")),
    )
    .where(
      and(
        eq(repurchaseContracts.dedicatedAccountId, accountId),
        eq(repurchaseContracts.securityId, assetId),
        isHolding,
      ),
    );
  return rows.map(({ contract, arrivedAt }) => ({
    contract,
    quantity: sharesLeft(contract),
    arrivedAt: present(arrivedAt, "a settled initial trade"),
  }));
}

async function loadRetainedParts(tx: Tx, { accountId, assetId }: PositionKey): Promise<Part[]> {
  const rows = await tx
    .select({ contract: repurchaseContracts, entitlementId: entitlements.id, amount: entitlements.amount })
    .from(repurchaseContracts)
    .innerJoin(entitlements, isOfContract)
    .innerJoin(corporateActions, eq(corporateActions.id, entitlements.actionId))
    .where(
      and(
        eq(repurchaseContracts.dedicatedAccountId, accountId),
        eq(corporateActions.assetId, assetId),
        isRetainedSecurity,
      ),
    );
  return rows.map(({ contract, entitlementId, amount }) => ({ contract, entitlementId, quantity: toUnits(amount) }));
}

/** The courts' freezes that stand on a position, oldest first. */
async function loadFreezes(tx: Tx, { accountId, assetId }: PositionKey): Promise<Freeze[]> {
  const standing = sum(encumbranceChanges.quantity);
  const rows = await tx
    .select({ holdNo: encumbrances.number, standing, placedAt: min(encumbranceChanges.at) })
    .from(encumbrances)
    .innerJoin(encumbranceChanges, eq(encumbranceChanges.encumbranceId, encumbrances.id))
    .where(
      and(
        eq(encumbrances.accountId, accountId),
        eq(encumbrances.assetId, assetId),
        eq(encumbrances.kind, "judicial_freeze"),
      ),
    )
    .groupBy(encumbrances.id)
    .having(gt(standing, "0"))
    .orderBy(encumbrances.id);
  return rows.map((row) => ({
    holdNo: row.holdNo,
    quantity: toUnits(present(row.standing, "a freeze's quantity")),
    placedAt: present(row.placedAt, "a freeze's time"),
  }));
}

export async function loadPool(tx: Tx, position: PositionKey): Promise<Pool> {
  const ofContracts = await loadContractParts(tx, position);
  const retained = await loadRetainedParts(tx, position);
  return { parts: [...ofContracts, ...retained], freezes: await loadFreezes(tx, position) };
}
