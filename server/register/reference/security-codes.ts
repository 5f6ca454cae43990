import type { securities } from "@/db/schema/register";
import { markets, products } from "@/lib/choices";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";

export type CodeUse = Pick<typeof securities.$inferSelect, "market" | "code" | "product">;

/**
 * A code names one security in its market. A fund's code also names one fund across both markets,
 * because an open-fund account belongs to neither market and knows a fund by its code alone.
 */
export const clashes = (existing: CodeUse, wanted: CodeUse): boolean =>
  existing.code === wanted.code &&
  (existing.market === wanted.market || (existing.product === "fund" && wanted.product === "fund"));

/**
 * The rule for every new security. A code stays taken after its product ends, since the ledger still names it.
 * The refusal tells only what the public list of securities does, and never whose product has the code.
 */
export function requireFreeCode(existing: readonly CodeUse[], wanted: CodeUse, field = "code"): void {
  const holder = existing.find((security) => clashes(security, wanted));
  if (!holder) return;
  const market = markets[holder.market];
  const product = products[holder.product];
  throw new Refusal(
    "DUPLICATE",
    t(
      `${market.zh}市场已有代码为 ${holder.code} 的证券（${product.zh}），请改用其他代码。`,
      `${market.en} already has a security with the code ${holder.code} (${product.en.toLowerCase()}). Use another code.`,
    ),
    { field },
  );
}
