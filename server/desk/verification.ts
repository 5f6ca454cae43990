import { type Db, depositoryTransaction } from "@/db/client";
import { loadDayContext } from "@/server/platform/context/load";
import { manifests } from "@/server/rulebooks";
import { type Verification, verifyLedger } from "@/server/settlement/verify";

/** Proves the whole ledger, and every rulebook's records against it, on one snapshot. */
export const verifyDatabase = (db: Db): Promise<Verification> =>
  depositoryTransaction(db, "read", async (tx) => verifyLedger(await loadDayContext(tx, manifests)));
