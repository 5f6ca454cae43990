import { or } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import type { DepositoryTx, Tx } from "@/db/client";
import { funds } from "@/db/schema/lof";
import { createSecurity, type Security, securitiesWithCode } from "@/server/register/reference/securities";
import { clashes } from "@/server/register/reference/security-codes";

const PAR_VALUE = "1.00";

/** Whether any of them is an ETF, a LOF or a LOF's sub-share, running or ended. */
async function belongsToProduct(tx: Tx, candidates: Security[]): Promise<boolean> {
  if (candidates.some((security) => security.isEtf)) return true;
  const ids = candidates.map((security) => security.id);
  const owners = await tx.$count(
    funds,
    or(anyOf(funds.id, ids), anyOf(funds.aShareId, ids), anyOf(funds.bShareId, ids)),
  );
  return owners > 0;
}

/**
 * The security for a new LOF. The operator may have added it already, to import the register, and the LOF then
 * adopts it. Adoption gives the manager its holders and its issue, so only a fund that no product owns is adopted.
 */
export async function securityForFund(
  tx: DepositoryTx,
  fund: Pick<Security, "market" | "code" | "name">,
): Promise<Security> {
  const wanted = { ...fund, product: "fund", parValue: PAR_VALUE } as const;
  const rivals = (await securitiesWithCode(tx, fund.code)).filter((security) => clashes(security, wanted));
  const added = rivals.find((security) => security.market === fund.market && security.product === "fund");
  if (added && !(await belongsToProduct(tx, rivals))) return added;
  return createSecurity(tx, wanted);
}
