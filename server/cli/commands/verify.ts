import type { Db } from "@/db/client";
import { verifyDatabase } from "@/server/desk/verification";
import type { Verification } from "@/server/settlement/verify";
import { openInstalled } from "../database";
import { printJson, refuse } from "../io";
import type { Lifetime } from "../lifetime";

export function requireSound({ checks }: Verification): void {
  const broken = checks.filter((check) => !check.ok).map((check) => check.statement.en);
  if (broken.length > 0) throw refuse("LEDGER_BROKEN", `These do not hold: ${broken.join("; ")}.`);
}

export async function verify(lifetime: Lifetime): Promise<void> {
  await printProof((await openInstalled(lifetime)).db);
}

export async function printProof(db: Db): Promise<void> {
  const verification = await verifyDatabase(db);
  printJson({
    ok: verification.ok,
    checks: verification.checks.map((check) => ({ ...check, statement: check.statement.en })),
  });
  requireSound(verification);
}
