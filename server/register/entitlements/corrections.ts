import { and, eq } from "drizzle-orm";
import type { z } from "zod";
import { corporateActions, entitlements } from "@/db/schema/corporate-actions";
import { securities } from "@/db/schema/register";
import { distinct } from "@/lib/collections";
import { corporateActionKinds } from "@/lib/corporate-action-choices";
import { withoutPadding, withSeparators } from "@/lib/figures";
import { linkTo } from "@/lib/links";
import { present, Refusal } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { type Reply, type Text, t } from "@/lib/text";
import { CASH } from "@/server/engine/instruction";
import { Dec } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import type { DepositoryContext } from "@/server/platform/context/context";
import type { ActionChange } from "@/server/platform/context/hooks";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { showSecurity } from "@/server/register/shown/records";
import { actionFields, afterRecordDate } from "./action-entry";
import {
  findAction,
  type NamedAction,
  referenceOf,
  requireRecordable,
  sameActionExists,
  selectActions,
} from "./announcements";
import { doubtAction } from "./doubts";
import { isEarned } from "./entitlement";
import { actionLifecycle } from "./lifecycle";
import { entitlementsPage, firmsEntitled, tellInvestors } from "./notices";
import { applyRate } from "./revision";
import { showAction, showEntitlementCount } from "./shown";
import { deleteAction } from "./writes";

// Until its cash has come in, an action has moved nothing and is in no day file, so it can simply be changed.

/** Those who were told when the holders were recorded. */
async function firmsTold(ctx: DepositoryContext, { id }: NamedAction): Promise<number[]> {
  const { keepers, investors } = await firmsEntitled(ctx, id, isEarned);
  return [...keepers, ...investors];
}

async function tellFirms(
  ctx: DepositoryContext,
  orgIds: number[],
  { code }: NamedAction,
  message: Text,
): Promise<void> {
  const page = linkTo("corporate-actions", { tab: "actions", filters: { security: code } });
  await notify(
    ctx,
    distinct(orgIds).map((orgId) => ({ orgId, message, page })),
  );
}

async function tellRulebooks(ctx: DepositoryContext, change: ActionChange): Promise<void> {
  for (const { followActionChange } of ctx.rulebooks) await followActionChange?.(ctx, change);
}

export async function cancelAction(ctx: DepositoryContext, id: number): Promise<void> {
  const action = await findAction(ctx, id, "announced", "recorded");
  ctx.effect.about(referenceOf(action));
  await showAction(ctx, action);
  if (action.total !== null) {
    ctx.effect.cash(t("不再发放的金额", "Cash that will not be paid"), action.total);
    await showEntitlementCount(ctx, action);
  }
  const name = corporateActionKinds[action.kind];
  const message = t(
    `${action.code} 的${name.zh}（登记日 ${action.recordDate}）已取消，不再发放。`,
    `${name.en} of ${action.code}, with the record date ${action.recordDate}, is cancelled and will not be paid.`,
  );
  await tellFirms(ctx, await firmsTold(ctx, action), action, message);
  await tellRulebooks(ctx, { before: action, after: undefined, message });
  await deleteAction(ctx.tx, id);
}

const unchangedIfEmpty = t("不填则不变", "Unchanged, if left empty");

export const correctionFields = form({
  id: valid.id(),
  perShare: actionFields.shape.perShare.optional(),
  recordDate: valid
    .date({ hint: t("更改后将按新的登记日重新登记", "A new date has the holders recorded afresh") })
    .optional(),
  paymentDate: valid.date({ hint: unchangedIfEmpty }).optional(),
});

type Correction = z.output<typeof correctionFields>;

/** The action as the correction would leave it. */
async function corrected(ctx: DepositoryContext, action: NamedAction, correction: Correction): Promise<NamedAction> {
  if (action.assetId !== CASH) {
    throw new Refusal(
      "WRONG_PRODUCT",
      t(
        "只有现金分红和债券兑息可以更正。其他权益请取消后重新录入。",
        "Only a cash dividend or a coupon can be corrected. Cancel this one, and enter it again.",
      ),
    );
  }
  const {
    perShare = action.perShare,
    recordDate = action.recordDate,
    paymentDate = present(action.paymentDate, "a payment date"),
  } = correction;
  const hasNewRate = !new Dec(perShare).equals(action.perShare);
  const hasNewRecordDate = recordDate !== action.recordDate;
  const hasNewPaymentDate = paymentDate !== action.paymentDate;
  if (!hasNewRate && !hasNewRecordDate && !hasNewPaymentDate) {
    const message = t(
      "与现有内容相同，请填写要更正的数字或日期。",
      "Nothing differs. Give the figure or date to correct.",
    );
    throw new Refusal("REQUIRED", message, { field: "perShare" });
  }
  if (hasNewRecordDate) {
    requireRecordable(ctx, recordDate);
    const isSame = and(
      eq(corporateActions.securityId, action.securityId),
      eq(corporateActions.kind, action.kind),
      eq(corporateActions.recordDate, recordDate),
    );
    if ((await ctx.tx.$count(corporateActions, isSame)) > 0) throw sameActionExists();
  }
  if (hasNewRecordDate || hasNewPaymentDate) afterRecordDate(ctx, paymentDate, { recordDate }, "paymentDate");
  if (hasNewPaymentDate && paymentDate < ctx.today) {
    const message = t(`${paymentDate} 已经过去。`, `${paymentDate} has passed.`);
    throw new Refusal("DATE_IN_PAST", message, { field: "paymentDate" });
  }
  return { ...action, perShare: hasNewRate ? perShare : action.perShare, recordDate, paymentDate };
}

/** Returns the action as it is now stored. */
async function storeCorrection(
  { tx }: DepositoryContext,
  before: NamedAction,
  after: NamedAction,
): Promise<NamedAction> {
  const { id, perShare, recordDate, paymentDate } = after;
  await tx.update(corporateActions).set({ perShare, recordDate, paymentDate }).where(eq(corporateActions.id, id));
  const isRecorded = before.status === "recorded";
  if (isRecorded && recordDate !== before.recordDate) {
    await tx.delete(entitlements).where(eq(entitlements.actionId, id));
    await actionLifecycle.move(tx, [{ id, status: "announced", total: null }]);
  } else if (isRecorded && perShare !== before.perShare) {
    await applyRate(tx, id, perShare);
  }
  const [stored] = await selectActions(tx, eq(corporateActions.id, id));
  return present(stored, "the corrected action");
}

async function showCorrection(ctx: DepositoryContext, before: NamedAction, after: NamedAction): Promise<void> {
  const { tx, effect } = ctx;
  effect.about(referenceOf(before));
  await showSecurity(ctx, before.securityId);
  effect.fact(terms.kind, corporateActionKinds[before.kind]);
  const perShare = t("每股（张）所得", "For each share or bond");
  effect.change(perShare, withoutPadding(before.perShare), withoutPadding(after.perShare));
  effect.change(terms.recordDate, before.recordDate, after.recordDate);
  effect.change(terms.paymentDate, before.paymentDate, after.paymentDate);
  if (before.total !== null) {
    const dueNow = after.total === null ? t("待重新登记", "To be recorded afresh") : withSeparators(after.total);
    effect.change(t("发行人应到账金额", "Cash due from the issuer"), withSeparators(before.total), dueNow);
  }
  const [found] = await tx.select().from(securities).where(eq(securities.id, after.securityId));
  const security = present(found, "an action's security");
  await doubtAction(ctx, { action: after, security, target: security });
}

function correctionMessage(before: NamedAction, { code, kind, recordDate, paymentDate, perShare }: NamedAction): Text {
  const name = corporateActionKinds[kind];
  const rate = withoutPadding(perShare);
  return t(
    `${code} 的${name.zh}（原登记日 ${before.recordDate}）已更正为：每股（张）${rate} 元，登记日 ${recordDate}，发放日 ${paymentDate}。`,
    `${name.en} of ${code} for ${before.recordDate} is corrected: ${rate} each to the holders of ${recordDate}, to be paid on ${paymentDate}.`,
  );
}

export async function correctAction(ctx: DepositoryContext, correction: Correction): Promise<Reply> {
  const before = await findAction(ctx, correction.id, "announced", "recorded");
  const proposed = await corrected(ctx, before, correction);
  const message = correctionMessage(before, proposed);
  await tellRulebooks(ctx, { before, after: proposed, message });

  const toldBefore = await firmsTold(ctx, before);
  const after = await storeCorrection(ctx, before, proposed);
  await showCorrection(ctx, before, after);
  // A holder that earned less than a fen at the old rate may earn something now.
  const entitledNow = await firmsTold(ctx, after);
  await tellFirms(ctx, [...toldBefore, ...entitledNow], after, message);
  if (after.perShare !== before.perShare) await tellInvestors(ctx, after, undefined, entitlementsPage(after));
  return { message };
}
