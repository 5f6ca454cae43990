import type { z } from "zod";
import { unsafeAsDepository } from "@/db/client";
import { fundDistributors } from "@/db/schema/lof";
import { lofGuide2024 } from "@/lib/articles";
import { markets } from "@/lib/choices";
import type { Doubt } from "@/lib/effect";
import { Refusal } from "@/lib/refusal";
import { distributionChannels } from "@/lib/rulebooks/lof/choices";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { type IsoDate, inForce } from "@/server/engine/dates";
import { type Directory, type Firm, loadDirectory } from "@/server/platform/access/organisations";
import type { ActorContext, DayContext, DepositoryContext } from "@/server/platform/context/context";
import { requireFuture, requireNotPast } from "@/server/platform/timetable/editing";
import { organisationCode, securityCode } from "@/server/platform/validation/codes";
import { farAhead } from "@/server/platform/validation/doubts/dates";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { codeAndName } from "@/server/register/shown/records";
import { type Fund, fundAnd, isSelling, managedFund } from "./funds";
import { type Admissions, loadAdmissions, type Participant } from "./participants";
import { showSettings } from "./shown-settings";
import { purchaseTiers, redemptionTiers, requireTiers } from "./terms";
import { doubtFees, doubtOfDiscount } from "./terms-doubts";

export const distributorRow = form({
  distributor: organisationCode({ pick: "seller" }),
  channel: valid.choice(distributionChannels, { label: t("销售渠道", "Sells") }),
  discountFloor: valid
    .rate({
      decimals: 4,
      hint: t("1 为不打折，0.1 为最低一折", "1 allows no discount; 0.1 allows a tenth of the rate"),
    })
    .default("1"),
});

const fundsOwn = t("不填则用基金的场外费率。", "If left empty, the fund's off-exchange tiers apply.");

export const distributorFields = form({
  fund: securityCode({ pick: "ownFund" }),
  ...distributorRow.shape,
  effectiveFrom: valid.date(),
  offExchangeSubscriptionFees: purchaseTiers({ hint: fundsOwn }).optional(),
  offExchangePurchaseFees: purchaseTiers({ hint: fundsOwn }).optional(),
  offExchangeRedemptionFees: redemptionTiers({ hint: fundsOwn }).optional(),
});

type Appointment = Omit<z.output<typeof distributorFields>, "fund">;

/** §2.1: a firm sells on-exchange only where its admission names the fund's exchange. */
export function requireExchangePermission(
  firm: Pick<Firm, "name">,
  { exchanges }: Participant,
  { market }: Pick<Fund, "market">,
  field: string,
): void {
  if (exchanges.includes(market)) return;
  throw new Refusal(
    "NO_EXCHANGE_PERMISSION",
    t(
      `${firm.name} 没有${markets[market].zh}场内基金销售权限。`,
      `${firm.name} has no permission to sell funds on the ${markets[market].en} exchange.`,
    ),
    { field, article: lofGuide2024("2.1") },
  );
}

function requireEligible(
  directory: Directory,
  requireAdmitted: Admissions,
  fund: Pick<Fund, "market">,
  { distributor, channel }: Appointment,
): Firm {
  const field = "distributor";
  const firm = directory.require(distributor, field, ["broker", "distributor"]);
  if (channel === "none") return firm;
  const participant = requireAdmitted(firm, field);
  if (channel !== "on_exchange") directory.require(distributor, field, ["distributor"]);
  if (channel !== "off_exchange")
    requireExchangePermission(directory.require(distributor, field, ["broker"]), participant, fund, field);
  return firm;
}

async function store({ tx }: DayContext, fundId: number, orgId: number, appointment: Appointment): Promise<void> {
  const { channel, discountFloor, effectiveFrom } = appointment;
  const { offExchangeSubscriptionFees, offExchangePurchaseFees, offExchangeRedemptionFees } = appointment;
  requireTiers({ offExchangeSubscriptionFees, offExchangePurchaseFees, offExchangeRedemptionFees });
  const settings = {
    channel,
    discountFloor,
    subscriptionFees: offExchangeSubscriptionFees ?? null,
    purchaseFees: offExchangePurchaseFees ?? null,
    redemptionFees: offExchangeRedemptionFees ?? null,
  };
  await tx
    .insert(fundDistributors)
    .values({ fundId, orgId, effectiveFrom, ...settings })
    .onConflictDoUpdate({
      target: [fundDistributors.fundId, fundDistributors.orgId, fundDistributors.effectiveFrom],
      set: settings,
    });
}

function doubtOfFloor(
  { distributor, discountFloor }: z.output<typeof distributorRow>,
  field: string,
): Doubt | undefined {
  const name = t(`${distributor} 的折扣下限`, `The discount floor of ${distributor}`);
  return doubtOfDiscount(field, { name, value: discountFloor });
}

export async function appointFirstDistributors(
  ctx: DepositoryContext,
  fund: Pick<Fund, "id" | "market">,
  rows: z.output<typeof distributorRow>[],
  effectiveFrom: IsoDate,
): Promise<void> {
  const directory = await loadDirectory(ctx.tx);
  const admissions = await loadAdmissions(ctx.tx);
  const appointed: Record<string, string>[] = [];
  for (const [index, row] of rows.entries()) {
    if (rows.findIndex(({ distributor }) => distributor === row.distributor) < index) {
      throw new Refusal(
        "DUPLICATE",
        t(`销售机构 ${row.distributor} 重复。`, `The distributor ${row.distributor} is listed twice.`),
        { field: "distributors" },
      );
    }
    const appointment = { ...row, effectiveFrom };
    const firm = requireEligible(directory, admissions, fund, appointment);
    await store(ctx, fund.id, firm.id, appointment);
    ctx.effect.doubt(doubtOfFloor(row, "distributors"));
    appointed.push({ ...row, name: firm.name });
  }
  ctx.effect.table({
    title: terms.distributors,
    columns: [
      { name: "distributor", label: terms.code, type: "code" },
      { name: "name", label: terms.organisationName, type: "text" },
      { name: "channel", label: t("销售渠道", "Sells"), type: "choice", choices: distributionChannels },
      { name: "discountFloor", label: terms.discountFloor, type: "decimal" },
    ],
    rows: appointed,
  });
}

const settingFields = distributorFields.omit({ fund: true, distributor: true, effectiveFrom: true });

function showAppointment({ effect, today }: DayContext, fund: Fund, firm: Firm, appointment: Appointment): void {
  const current = inForce(fund.distributors.get(firm.id) ?? [], appointment.effectiveFrom);
  const before = current && {
    channel: current.channel,
    discountFloor: current.discountFloor,
    offExchangeSubscriptionFees: current.subscriptionFees,
    offExchangePurchaseFees: current.purchaseFees,
    offExchangeRedemptionFees: current.redemptionFees,
  };
  effect.about(fundAnd(fund, codeAndName(firm)));
  showSettings(effect, settingFields, before, appointment);
  if (appointment.discountFloor !== current?.discountFloor) effect.doubt(doubtOfFloor(appointment, "discountFloor"));
  doubtFees(effect, appointment);
  effect.doubt(farAhead(today, appointment.effectiveFrom, terms.effectiveFrom, "effectiveFrom"));
}

export async function setDistributor(
  ctx: ActorContext,
  { fund: code, ...appointment }: z.output<typeof distributorFields>,
): Promise<void> {
  const fund = await managedFund(ctx.tx, ctx.actor.orgId, code);
  const directory = await loadDirectory(ctx.tx);
  // A tenant reads only its own admission, and the distributor's is needed here.
  const admissions = await unsafeAsDepository(ctx, (depository) => loadAdmissions(depository.tx));
  const firm = requireEligible(directory, admissions, fund, appointment);
  // A firm that is already selling may have placed orders today. They must keep their rates, so a change starts later.
  if (isSelling(fund, firm.id, ctx.today)) requireFuture(ctx, appointment.effectiveFrom, "effectiveFrom");
  else requireNotPast(ctx, appointment.effectiveFrom, "effectiveFrom");
  showAppointment(ctx, fund, firm, appointment);
  await store(ctx, fund.id, firm.id, appointment);
}
