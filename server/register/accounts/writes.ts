import type { SQL } from "drizzle-orm";
import { copyRows } from "@/db/bulk";
import type { DepositoryTx } from "@/db/client";
import { accounts } from "@/db/schema/register";

// For a rulebook that opens or changes accounts under its own rules. The register owns their table.

export type NewAccount = typeof accounts.$inferInsert;

export function insertAccounts(tx: DepositoryTx, opened: NewAccount[]): Promise<{ id: number; number: string }[]> {
  return tx.insert(accounts).values(opened).returning({ id: accounts.id, number: accounts.number });
}

/** For any number of accounts whose ids are reserved already. */
export const copyAccounts = (tx: DepositoryTx, opened: NewAccount[]): Promise<void> => copyRows(tx, accounts, opened);

type AccountChange = Partial<Pick<NewAccount, "status" | "subAccount" | "suitsStructuredFunds">>;

export async function updateAccounts(tx: DepositoryTx, which: SQL | undefined, change: AccountChange): Promise<void> {
  await tx.update(accounts).set(change).where(which);
}
