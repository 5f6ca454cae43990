import type { z } from "zod";
import { yesOrNo } from "@/lib/labelled";
import { terms } from "@/lib/terms";
import type { DepositoryContext } from "@/server/platform/context/context";
import { securityCode } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { setSecuritiesListed } from "@/server/register/reference/securities";
import { fundLabel } from "@/server/register/shown/fund-label";
import { assetsOf, fundWithCode } from "./funds";

export const listingFields = form({ fund: securityCode({ pick: "fund" }), listed: valid.flag() });

export async function setListed(
  { tx, effect }: DepositoryContext,
  { fund, listed }: z.output<typeof listingFields>,
): Promise<void> {
  const found = await fundWithCode(tx, fund);
  effect.about(fundLabel(found));
  effect.change(terms.listed, yesOrNo(found.listed), yesOrNo(listed));
  await setSecuritiesListed(tx, assetsOf(found), listed);
}
