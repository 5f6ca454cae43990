import type { z } from "zod";
import { lockDay } from "@/db/locks";
import { linkTo } from "@/lib/links";
import { terms } from "@/lib/terms";
import { type Reply, type Text, t } from "@/lib/text";
import { notify } from "@/server/platform/access/inbox";
import type { DepositoryContext } from "@/server/platform/context/context";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import type { Account } from "@/server/register/accounts/accounts";
import { accountAndName, holdingSubject, placeOf } from "@/server/register/shown/records";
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

// A court's order is served on the depository, which acts at once and then tells the keeper. Each takes the day's lock
// alone, so that no firm's request is half-way through using the same shares.

export const freezeFields = form({
  ...holdingFields.shape,
  keeper: keeperField(),
  beneficiary: valid.text({ label: t("执法机关", "Authority") }),
  documentNo: valid.text({ label: t("法律文书号", "Court order no.") }),
});

export const seizureFields = form({ ...releaseFields.shape, ...targetFields.shape });

const tellKeeper = (ctx: DepositoryContext, { orgId }: Account, message: Text): Promise<void> =>
  notify(ctx, [{ orgId, message, page: linkTo("holdings", { tab: "holds" }) }]);

export async function freeze(
  ctx: DepositoryContext,
  input: z.output<typeof freezeFields>,
): Promise<Reply & { holdNo: string }> {
  await lockDay(ctx.tx, "exclusive");
  const holding = await findHolding(ctx, { ...input, evenDedicated: true });
  ctx.effect.about(holdingSubject(holding));
  const { beneficiary, documentNo } = input;
  const placed = await encumber(ctx, holding, { kind: "judicial_freeze", beneficiary, documentNo });
  await tellKeeper(ctx, holding.account, placed.message);
  return placed;
}

export async function unfreeze(ctx: DepositoryContext, input: z.output<typeof releaseFields>): Promise<Reply> {
  await lockDay(ctx.tx, "exclusive");
  const frozen = await findEncumbrance(ctx, "judicial_freeze", input);
  ctx.effect.about(holdSubject(frozen));
  const message = await releaseEncumbrance(ctx, frozen);
  await tellKeeper(ctx, frozen.account, message);
  return { message };
}

export async function seize(ctx: DepositoryContext, input: z.output<typeof seizureFields>): Promise<Reply> {
  await lockDay(ctx.tx, "exclusive");
  const frozen = await findEncumbrance(ctx, "judicial_freeze", input);
  const target = await findReceiver(ctx, frozen, input);
  ctx.effect.about(holdSubject(frozen));
  ctx.effect.fact(terms.targetAccount, accountAndName(target));
  ctx.effect.fact(terms.targetKeeper, await placeOf(ctx, target));
  const message = await convey(ctx, frozen, {
    target,
    kind: "custody.seizure",
    reference: input.holdNo,
    held: frozen.held,
  });
  await recordHoldChanges(ctx, [{ reference: input.holdNo, quantity: -frozen.quantity }]);
  await tellKeeper(ctx, frozen.account, message);
  return { message };
}
