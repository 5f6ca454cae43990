import type { z } from "zod";
import { lockDay } from "@/db/locks";
import { taxableShares } from "@/db/schema/register";
import { type Reply, t } from "@/lib/text";
import { fromUnits } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { holdingSubject } from "@/server/register/shown/records";
import { tellKeeperAndInvestor } from "./account-news";
import { takeUncommitted } from "./committed-shares";
import { encumber, findEncumbrance, holdSubject, releaseEncumbrance, releaseFields } from "./encumbrances";
import { doubtOfCost } from "./holding-doubts";
import { findHolding, holdingFields, keeperField } from "./holding-finder";

export const restrictionFields = form({
  ...holdingFields.shape,
  keeper: keeperField(),
  beneficiary: valid.text({ label: t("限售原因", "Why it is restricted") }),
  documentNo: valid.text(),
});

/** 限售 or 高管锁定: a hold like any other, so no order can draw on these shares. Accepted orders keep theirs. */
export async function restrictShares(
  ctx: DepositoryContext,
  input: z.output<typeof restrictionFields>,
): Promise<Reply & { holdNo: string }> {
  await lockDay(ctx.tx, "exclusive");
  const holding = await findHolding(ctx, input);
  ctx.effect.about(holdingSubject(holding));
  const { beneficiary, documentNo } = input;
  const placed = await takeUncommitted(ctx, holding, () =>
    encumber(ctx, holding, { kind: "restriction", beneficiary, documentNo }),
  );
  await tellKeeperAndInvestor(ctx, holding.account, { message: placed.message, tab: "holds" });
  return placed;
}

export const derestrictionFields = form({
  ...releaseFields.shape,
  cost: valid
    .decimal({
      decimals: 4,
      allowZero: true,
      hint: t("仅个人应纳税的限售股填写", "Only for an individual's taxable shares"),
    })
    .optional(),
});

/** With a `cost`, the freed shares are recorded as taxable: their holder owes income tax on disposing of them. */
export async function liftRestriction(
  ctx: DepositoryContext,
  { cost, ...input }: z.output<typeof derestrictionFields>,
): Promise<Reply> {
  // So that the account cannot change keeper, taking the hold along, between its being found and its being lifted.
  await lockDay(ctx.tx, "exclusive");
  const restricted = await findEncumbrance(ctx, "restriction", input);
  const { account, assetId, quantity } = restricted;
  ctx.effect.about(holdSubject(restricted));
  if (cost !== undefined) {
    ctx.effect.doubt(await doubtOfCost(ctx, restricted, cost));
    await ctx.tx
      .insert(taxableShares)
      .values({ account: account.number, assetId, quantity: fromUnits(quantity), cost });
  }
  const message = await releaseEncumbrance(ctx, restricted);
  await tellKeeperAndInvestor(ctx, account, { message, tab: "holds" });
  return { message };
}
