import type { z } from "zod";
import { lockDay } from "@/db/locks";
import { terms } from "@/lib/terms";
import { joinTexts, type Reply, t } from "@/lib/text";
import { sharesText } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { accountAndName, holdingSubject, placeOf } from "@/server/register/shown/records";
import { tellKeeperAndInvestor } from "./account-news";
import { shortOfCommitments } from "./committed-shares";
import { convey, findReceiver } from "./conveyance";
import {
  encumber,
  findEncumbrance,
  holdSubject,
  recordHoldChanges,
  releaseEncumbrance,
  releaseFields,
} from "./encumbrances";
import { findHolding, holdingFields, keeperField, targetFields } from "./holding-finder";

// A court's order is served on the depository, which acts at once and then tells the keeper and the investor. Each
// takes the day's lock alone, so that no firm's request is half-way through using the same shares.

export const freezeFields = form({
  ...holdingFields.shape,
  keeper: keeperField(),
  beneficiary: valid.text({ label: t("执法机关", "Authority") }),
  documentNo: valid.text({ label: t("法律文书号", "Court order no.") }),
});

export const seizureFields = form({ ...releaseFields.shape, ...targetFields.shape });

/** A freeze overrides accepted orders. Each that it leaves short then fails, or defaults, by its own rulebook. */
export async function freeze(
  ctx: DepositoryContext,
  input: z.output<typeof freezeFields>,
): Promise<Reply & { holdNo: string }> {
  await lockDay(ctx.tx, "exclusive");
  const holding = await findHolding(ctx, { ...input, evenDedicated: true });
  ctx.effect.about(holdingSubject(holding));
  const { beneficiary, documentNo } = input;
  const shortBefore = await shortOfCommitments(ctx, holding);
  const placed = await encumber(ctx, holding, { kind: "judicial_freeze", beneficiary, documentNo });
  const starved = (await shortOfCommitments(ctx, holding)) - shortBefore;
  if (starved === 0n) {
    await tellKeeperAndInvestor(ctx, holding.account, { message: placed.message, tab: "holds" });
    return placed;
  }
  const shares = sharesText(starved);
  ctx.effect.aside(t("其中已被申报、成交或合约占用", "Of which committed to orders, trades or contracts"), shares);
  const consequence = t(
    `其中 ${shares} 份已被申报、成交或合约占用，解冻前无法交付。`,
    `${shares} of them are committed to orders, trades or contracts, and cannot be delivered while it stands.`,
  );
  const message = joinTexts([placed.message, consequence], " ");
  await tellKeeperAndInvestor(ctx, holding.account, { message, tab: "holds" });
  return { holdNo: placed.holdNo, message, warning: true };
}

export async function unfreeze(ctx: DepositoryContext, input: z.output<typeof releaseFields>): Promise<Reply> {
  await lockDay(ctx.tx, "exclusive");
  const frozen = await findEncumbrance(ctx, "judicial_freeze", input);
  ctx.effect.about(holdSubject(frozen));
  const message = await releaseEncumbrance(ctx, frozen);
  await tellKeeperAndInvestor(ctx, frozen.account, { message, tab: "holds" });
  return { message };
}

export async function seize(ctx: DepositoryContext, input: z.output<typeof seizureFields>): Promise<Reply> {
  await lockDay(ctx.tx, "exclusive");
  const frozen = await findEncumbrance(ctx, "judicial_freeze", input);
  const target = await findReceiver(ctx, frozen, input);
  ctx.effect.about(holdSubject(frozen));
  ctx.effect.fact(terms.targetAccount, accountAndName(target));
  ctx.effect.fact(terms.targetKeeper, await placeOf(ctx, target));
  const seizure = { account: frozen.account, assetId: frozen.assetId, holdNo: input.holdNo, quantity: frozen.quantity };
  for (const { requireSeizable } of ctx.rulebooks) await requireSeizable?.(ctx, seizure);
  for (const { recordSeizure } of ctx.rulebooks) await recordSeizure?.(ctx, seizure);
  const message = await convey(ctx, frozen, {
    target,
    kind: "custody.seizure",
    reference: input.holdNo,
    held: frozen.held,
  });
  await recordHoldChanges(ctx, [{ reference: input.holdNo, quantity: -frozen.quantity }]);
  const cause = t(`司法扣划（${input.holdNo}）：`, `A court has seized shares under ${input.holdNo}:`);
  await tellKeeperAndInvestor(ctx, frozen.account, { message: joinTexts([cause, message], " "), tab: "holds" });
  return { message };
}
