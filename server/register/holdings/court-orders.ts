import type { z } from "zod";
import { lockDay } from "@/db/locks";
import { linkTo } from "@/lib/links";
import { terms } from "@/lib/terms";
import { type Reply, t } from "@/lib/text";
import { notify } from "@/server/platform/access/inbox";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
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

export const freezeFields = form({
  ...holdingFields.shape,
  keeper: keeperField(),
  beneficiary: valid.text({ label: t("执法机关", "Authority") }),
  documentNo: valid.text({ label: t("法律文书号", "Court order no.") }),
});

export const seizureFields = form({ ...releaseFields.shape, ...targetFields.shape });

/** A court's order is served on the depository, which acts at once and tells the keeper. */
async function onCourtOrder<R extends Reply>(ctx: DayContext, act: () => Promise<[Account, R]>): Promise<R> {
  await lockDay(ctx.tx, "exclusive");
  const [{ orgId }, reply] = await act();
  await notify(ctx, [{ orgId, message: reply.message, page: linkTo("holdings", { tab: "holds" }) }]);
  return reply;
}

export const freeze = (
  ctx: DepositoryContext,
  input: z.output<typeof freezeFields>,
): Promise<Reply & { holdNo: string }> =>
  onCourtOrder(ctx, async () => {
    const holding = await findHolding(ctx, { ...input, evenDedicated: true });
    ctx.effect.about(holdingSubject(holding));
    return [
      holding.account,
      await encumber(ctx, holding, {
        kind: "judicial_freeze",
        beneficiary: input.beneficiary,
        documentNo: input.documentNo,
      }),
    ];
  });

export const unfreeze = (ctx: DepositoryContext, input: z.output<typeof releaseFields>): Promise<Reply> =>
  onCourtOrder(ctx, async () => {
    const standing = await findEncumbrance(ctx, "judicial_freeze", input);
    ctx.effect.about(holdSubject(standing));
    return [standing.account, { message: await releaseEncumbrance(ctx, standing) }];
  });

export const seize = (ctx: DepositoryContext, input: z.output<typeof seizureFields>): Promise<Reply> =>
  onCourtOrder(ctx, async () => {
    const standing = await findEncumbrance(ctx, "judicial_freeze", input);
    const target = await findReceiver(ctx, standing, input);
    ctx.effect.about(holdSubject(standing));
    ctx.effect.fact(terms.targetAccount, accountAndName(target));
    ctx.effect.fact(terms.targetKeeper, await placeOf(ctx, target));
    const message = await convey(ctx, standing, {
      target,
      kind: "custody.seizure",
      reference: input.holdNo,
      held: standing.held,
    });
    await recordHoldChanges(ctx, [{ reference: input.holdNo, quantity: -standing.quantity }]);
    return [standing.account, { message }];
  });
