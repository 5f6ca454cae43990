import { eq } from "drizzle-orm";
import { funds } from "@/db/schema/lof";
import { yesOrNo } from "@/lib/labelled";
import { terms } from "@/lib/terms";
import type { DepositoryContext } from "@/server/platform/context/context";
import { setSecuritiesListed } from "@/server/register/reference/securities";
import { assetsOf, fundLabel, loadFundFinder } from "./funds";

export async function setListed(
  { tx, effect }: DepositoryContext,
  { fund, listed }: { fund: string; listed: boolean },
): Promise<void> {
  const found = (await loadFundFinder(tx, eq(funds.code, fund)))(fund);
  effect.about(fundLabel(found));
  effect.change(terms.listed, yesOrNo(found.listed), yesOrNo(listed));
  await setSecuritiesListed(tx, assetsOf(found), listed);
}
