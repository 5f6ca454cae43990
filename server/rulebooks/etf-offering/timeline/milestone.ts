import { eq } from "drizzle-orm";
import { z } from "zod";
import { etfs } from "@/db/schema/etf";
import { Refusal, type RefusalCode } from "@/lib/refusal";
import type { FormKey } from "@/lib/rulebooks";
import { terms } from "@/lib/terms";
import { joinTexts, type Text, t } from "@/lib/text";
import { type Moment, momentAt } from "@/server/engine/dates";
import { loadDirectory } from "@/server/platform/access/organisations";
import type { ApplicationForm, Filing } from "@/server/platform/applications/form";
import {
  type ActorContext,
  type Cutoff,
  type DayContext,
  type DepositoryContext,
  isOperator,
} from "@/server/platform/context/context";
import { DAY_END, momentOf } from "@/server/platform/timetable/timetable";
import type { FormSchema } from "@/server/platform/validation/schema";
import { fundLabel } from "@/server/register/shown/fund-label";
import { etfField } from "@/server/rulebooks/etf/funds/funds";
import { dayOf, type EtfOffering, findOffering, updateOffering } from "@/server/rulebooks/etf-offering/offering";

// The guide dates an offering's steps from L, its last day on offer: L+3 is the third trading day after that.

export type When = (ctx: DayContext, offering: EtfOffering) => Moment;

/** The keys of two forms that end the steps which can be repeated. Those steps' files cannot import the forms. */
export const BASKET_TRANSFER_KEY = "etf.basket_transfer";
export const REGISTRATION_KEY = "etf.registration";

/** The subscribed securities go to the fund on L+3. */
export const BASKET_TRANSFER_DAY = 3;

/** A cut-off on L+`days`. */
export const onDay =
  (days: number, cutoff: Cutoff = DAY_END): When =>
  (ctx, offering) =>
    momentOf(ctx, cutoff, dayOf(ctx, offering, days));

/** The start of L+`days`. */
export const fromDay =
  (days: number): When =>
  (ctx, offering) =>
    momentAt(dayOf(ctx, offering, days), "00:00");

/** The day-end `days` trading days before the offering's first day. */
export const beforeStart =
  (days: number): When =>
  (ctx, { startsOn }) =>
    momentOf(ctx, DAY_END, ctx.calendar.addTradingDays(startsOn, -days));

export type ConfirmationKey = "deposit" | "transfer" | "interest" | "shares";

export type StepKey = FormKey | ConfirmationKey;

/** One thing that someone must do in an offering: file a form, or confirm a list. */
export type Milestone<Key extends StepKey = StepKey> = {
  key: Key;
  title: Text;
  article: Text;
  by: "manager" | "custodian";
  opens?: When;
  due: When;
  applies?: (offering: EtfOffering) => boolean;
  /** Registration does not wait for it. */
  optional?: boolean;
  after?: readonly Milestone[];
  /** It can be done again, until this other step is. */
  repeatsUntil?: StepKey;
};

/**
 * A step in which the manager confirms a list. `showList` puts the list in the command's effect, so that the person
 * who approves the command sees exactly the list that is being confirmed.
 */
export type Confirmation = Milestone<ConfirmationKey> & {
  showList: (ctx: DayContext, offering: EtfOffering) => Promise<void>;
};

/** For when a list has changed, and the manager must confirm it again. */
export async function withdrawConfirmation(
  ctx: DepositoryContext,
  offering: EtfOffering,
  { key }: Confirmation,
): Promise<void> {
  const { [key]: _outdated, ...confirmed } = offering.confirmed;
  await updateOffering(ctx, offering, { confirmed });
}

export const appliesTo = (offering: EtfOffering, { applies }: Milestone): boolean => applies?.(offering) ?? true;

export const isDone = ({ filed, confirmed }: EtfOffering, key: StepKey): boolean =>
  key in confirmed || filed.some(({ form, status }) => form === key && status === "approved");

export const missingBefore = (offering: EtfOffering, { after = [] }: Milestone): Milestone[] =>
  after.filter((earlier) => appliesTo(offering, earlier) && !isDone(offering, earlier.key));

/** Why a step cannot be done now, if it cannot. A missed deadline is no obstacle, or a late fund could never finish. */
export function obstacleTo(ctx: DayContext, offering: EtfOffering, milestone: Milestone): Refusal | undefined {
  const { key, article, opens, repeatsUntil } = milestone;
  const refusal = (code: RefusalCode, message: Text): Refusal => new Refusal(code, message, { field: "fund", article });
  if (offering.outcome) return refusal("WRONG_STATUS", t("该发售已结束。", "This offering is over."));
  if (repeatsUntil ? isDone(offering, repeatsUntil) : isDone(offering, key))
    return refusal("WRONG_STATUS", t("此步骤已办结。", "This step is already behind the fund."));
  if (!appliesTo(offering, milestone))
    return refusal("NOT_NEEDED", t("该基金目前无需办理此步骤。", "The fund has no need of this step."));
  const from = opens?.(ctx, offering);
  if (from && ctx.now < from)
    return refusal("TOO_EARLY", t(`自 ${from.slice(0, 16)} 起办理。`, `This can be done from ${from.slice(0, 16)}.`));
  const missing = joinTexts(missingBefore(offering, milestone).map(({ title }) => title));
  return missing.en
    ? refusal("STEP_MISSING", t(`须先完成：${missing.zh}。`, `These come first: ${missing.en}.`))
    : undefined;
}

export async function offeringReadyFor(
  ctx: DayContext,
  milestone: Milestone,
  orgId: number,
  code: string,
): Promise<EtfOffering> {
  const offering = await findOffering(
    ctx,
    code,
    eq(milestone.by === "manager" ? etfs.managerOrgId : etfs.custodianOrgId, orgId),
  );
  const obstacle = obstacleTo(ctx, offering, milestone);
  if (obstacle) throw obstacle;
  return offering;
}

/**
 * A form's effect is also rehearsed, as a preview, for its applicant and its co-signer. It reads as the depository, so
 * whatever it shows of other firms' rows must be shown to the operator alone.
 */
export const isReviewedByOperator = (ctx: DayContext | ActorContext): boolean =>
  "actor" in ctx && isOperator(ctx.actor);

type WithFund<S extends FormSchema> = z.ZodObject<{ fund: ReturnType<typeof etfField> } & S["shape"], z.core.$strict>;

type OfferingForm<S extends FormSchema, Key extends FormKey> = Milestone<Key> &
  ApplicationForm<FormSchema, Key> & { fields: WithFund<S> };

type Definition<S extends FormSchema, Key extends FormKey> = Milestone<Key> & {
  /** Those beside `fund`, which every such form has. */
  fields: S;
  isCosigned?: boolean;
  effect: (ctx: DepositoryContext, offering: EtfOffering, filing: Filing<z.output<S>>) => Promise<Text> | Text;
};

/** An application that is a step of the timeline. */
export function offeringForm<S extends FormSchema, Key extends FormKey>({
  fields,
  effect,
  isCosigned,
  ...milestone
}: Definition<S, Key>): OfferingForm<S, Key> {
  const offeringOf = (ctx: DayContext, data: Record<string, unknown>): Promise<EtfOffering> =>
    findOffering(ctx, String(data.fund), undefined);
  async function custodianCodeOf(data: Record<string, unknown>, ctx: DayContext): Promise<string> {
    const directory = await loadDirectory(ctx.tx);
    const { custodianOrgId } = await offeringOf(ctx, data);
    return directory.byId(custodianOrgId).code;
  }
  return {
    ...milestone,
    roles: [milestone.by],
    fields: z.strictObject({ fund: etfField(), ...(fields.shape as S["shape"]) }),
    cosigner: isCosigned ? custodianCodeOf : undefined,
    dueBy: async (ctx, data) => milestone.due(ctx, await offeringOf(ctx, data)),
    async takeEffect(ctx, filing) {
      const offering = await offeringReadyFor(ctx, milestone, filing.applicant.id, String(filing.data.fund));
      ctx.effect.fact(terms.fund, fundLabel(offering));
      return effect(ctx, offering, filing as Filing<z.output<S>>);
    },
  };
}
