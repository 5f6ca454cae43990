import { and, eq, gt, type SQL, sql } from "drizzle-orm";
import { type DepositoryTx, isRehearsing } from "@/db/client";
import { balances } from "@/db/schema/ledger";
import { accounts } from "@/db/schema/register";
import { invariant } from "@/lib/refusal";
import { CASH } from "@/server/engine/instruction";
import { fromUnits, type Units } from "@/server/engine/money";

// What a rehearsal supposes about cash. These write no journal entry, so that no step takes them for business, and so
// they are only for a transaction that is undone. `which` is a predicate on `accounts`.

function requireRehearsal(tx: DepositoryTx): void {
  invariant(isRehearsing(tx), "a balance changes without an entry only in a rehearsal");
}

export async function supposeCashAdded(tx: DepositoryTx, which: SQL | undefined, amount: Units): Promise<void> {
  requireRehearsal(tx);
  await tx.execute(sql`
    insert into ${balances} (account_id, asset_id, balance)
    select ${accounts.id}, ${CASH}, ${fromUnits(amount)}::numeric from ${accounts} where ${which}
    on conflict (account_id, asset_id) do update set balance = ${balances.balance} + excluded.balance`);
}

/** An overdraft stays as it is. */
export async function supposeCashGone(tx: DepositoryTx, which: SQL | undefined): Promise<void> {
  requireRehearsal(tx);
  const isChosen = sql`${balances.accountId} in (select ${accounts.id} from ${accounts} where ${which})`;
  await tx
    .update(balances)
    .set({ balance: "0" })
    .where(and(eq(balances.assetId, CASH), gt(balances.balance, "0"), isChosen));
}
