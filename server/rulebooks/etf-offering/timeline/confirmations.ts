import type { z } from "zod";
import { unsafeAsDepository } from "@/db/client";
import { present } from "@/lib/refusal";
import { joinTexts } from "@/lib/text";
import type { ActorContext } from "@/server/platform/context/context";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { fundLabel } from "@/server/register/shown/fund-label";
import { etfField } from "@/server/rulebooks/etf/funds/funds";
import { interestConfirmation } from "@/server/rulebooks/etf-offering/cash/interest-shares";
import { depositConfirmation } from "@/server/rulebooks/etf-offering/in-kind/basket-deposit";
import { transferConfirmation } from "@/server/rulebooks/etf-offering/in-kind/basket-transfer";
import { updateOffering } from "@/server/rulebooks/etf-offering/offering";
import { sharesConfirmation } from "@/server/rulebooks/etf-offering/registration/offline-shares";
import { offeringReadyFor } from "./milestone";

const confirmations = [depositConfirmation, interestConfirmation, transferConfirmation, sharesConfirmation];

export const confirmationFields = form({
  fund: etfField(),
  step: valid.choice(Object.fromEntries(confirmations.map(({ key, title }) => [key, title]))),
});

export async function confirmList(
  ctx: ActorContext,
  { fund, step }: z.output<typeof confirmationFields>,
): Promise<void> {
  const confirmation = present(
    confirmations.find(({ key }) => key === step),
    "a confirmation",
  );
  const offering = await offeringReadyFor(ctx, confirmation, ctx.actor.orgId, fund);
  ctx.effect.about(joinTexts([fundLabel(offering), confirmation.title], " · "));
  await confirmation.showList(ctx, offering);
  const confirmed = { ...offering.confirmed, [step]: ctx.now };
  // Tenants may not write offerings. `offeringReadyFor` has checked that this one is the manager's own.
  await unsafeAsDepository(ctx, (depository) => updateOffering(depository, offering, { confirmed }));
}
