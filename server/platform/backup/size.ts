import { sql } from "drizzle-orm";
import type { DepositoryTx } from "@/db/client";

export async function databaseBytes(tx: DepositoryTx): Promise<number> {
  const [size] = await tx.execute<{ bytes: string }>(sql`select pg_database_size(current_database()) as bytes`);
  return Number(size?.bytes);
}
