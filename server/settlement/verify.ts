import { sql } from "drizzle-orm";
import { type Text, t } from "@/lib/text";
import type { DepositoryContext } from "@/server/platform/context/context";
import { businessChecks } from "./business-checks";
import { ledgerChecks } from "./checks";
import { brokenSeals, NOTHING_SEALED } from "./seals";

const EXAMPLES_SHOWN = 10;

export type Verification = {
  ok: boolean;
  checks: { key: string; statement: Text; ok: boolean; breaches: unknown[] }[];
};

/** The ledger's proof. A day's close starts from the last seal, so that its time does not grow with history. */
export async function verifyLedger(ctx: DepositoryContext, since = NOTHING_SEALED): Promise<Verification> {
  const { tx } = ctx;
  const results: Verification["checks"] = [];
  for (const { key, statement, breaches } of [...ledgerChecks, ...businessChecks(ctx)]) {
    // Materialised, or the limit would tempt the planner into a slow plan that is quick only if there are breaches.
    const rows = await tx.execute(
      sql`with breaches as materialized (${breaches(since)}) select * from breaches limit ${EXAMPLES_SHOWN}`,
    );
    results.push({ key, statement, ok: rows.length === 0, breaches: [...rows] });
  }
  if (since === NOTHING_SEALED) {
    const broken = (await brokenSeals(tx)).slice(0, EXAMPLES_SHOWN);
    results.push({
      key: "seals_hold",
      statement: t("已封存的分录与操作日志未被改动", "No sealed entry or audit row is altered or missing"),
      ok: broken.length === 0,
      breaches: broken,
    });
  }
  return { ok: results.every((result) => result.ok), checks: results };
}
