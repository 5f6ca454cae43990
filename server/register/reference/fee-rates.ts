import { and, eq, type SQL, sql } from "drizzle-orm";
import { alias } from "drizzle-orm/pg-core";
import type { z } from "zod";
import { aliased } from "@/db/expressions";
import { feeRates } from "@/db/schema/register";
import { feeBases, feePayers, fees, markets, products } from "@/lib/choices";
import { feeChannels } from "@/lib/rulebooks";
import { terms } from "@/lib/terms";
import { joinTexts, t } from "@/lib/text";
import { type IsoDate, inForce } from "@/server/engine/dates";
import type { FeeRate } from "@/server/engine/fees";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import { col, defineList } from "@/server/platform/lists/definition";
import { requireNotPast } from "@/server/platform/timetable/editing";
import { farAhead } from "@/server/platform/validation/doubts/dates";
import { describe, form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { doubtOfCap, doubtOfRate } from "./reference-doubts";

export const feeRateFields = form({
  fee: valid.choice(fees, { label: t("费种", "Fee") }),
  market: valid.choice(markets),
  product: valid.choice(products),
  channel: valid.choice(feeChannels),
  effectiveFrom: valid.date(),
  rate: valid.rate(),
  payer: valid.choice(feePayers).default("both"),
  basis: valid.choice(feeBases).default("turnover"),
  cap: valid.money().optional(),
});

type FeeRateInput = z.output<typeof feeRateFields>;

/** A channel with no rate of its own has been charged the standard one. */
async function replacedRate({ tx }: DayContext, input: FeeRateInput): Promise<FeeRate | undefined> {
  const rates = await tx
    .select()
    .from(feeRates)
    .where(and(eq(feeRates.fee, input.fee), eq(feeRates.market, input.market), eq(feeRates.product, input.product)));
  const own = rates.filter(({ channel }) => channel === input.channel);
  const standard = rates.filter(({ channel }) => channel === "standard");
  return inForce(own, input.effectiveFrom) ?? inForce(standard, input.effectiveFrom);
}

/** Past rates stay as they were. Trades already cleared keep the rates that they were cleared with. */
export async function setFeeRate(ctx: DepositoryContext, input: FeeRateInput): Promise<void> {
  requireNotPast(ctx, input.effectiveFrom, "effectiveFrom");
  const { rate, payer, basis, cap = null } = input;
  const { effect } = ctx;
  const replaced = await replacedRate(ctx, input);
  const scope = [fees[input.fee], markets[input.market], products[input.product], feeChannels[input.channel]];
  effect.about(joinTexts(scope, " · "));
  effect.changes(describe(feeRateFields), replaced, { rate, payer, basis, cap });
  effect.doubt(doubtOfRate(input.fee, rate, replaced));
  effect.doubt(doubtOfCap(input.cap, replaced));
  effect.doubt(farAhead(ctx.today, input.effectiveFrom, terms.effectiveFrom, "effectiveFrom"));
  await ctx.tx
    .insert(feeRates)
    .values(input)
    .onConflictDoUpdate({
      target: [feeRates.fee, feeRates.market, feeRates.product, feeRates.channel, feeRates.effectiveFrom],
      set: { rate, payer, basis, cap },
    });
}

/** For a row of `feeRates`: the last date, up to `today`, from which a rate for the same business took effect. */
function latestStart(today: IsoDate): SQL {
  const version = alias(feeRates, "version");
  return sql`(select max(${version.effectiveFrom}) from ${aliased(version)}
    where (${version.fee}, ${version.market}, ${version.product}, ${version.channel})
        = (${feeRates.fee}, ${feeRates.market}, ${feeRates.product}, ${feeRates.channel})
      and ${version.effectiveFrom} <= ${today})`;
}

export const feeRateList = defineList({
  title: t("费率", "Fee rates"),
  source: ({ today }) => {
    const { fee, market, product, channel, effectiveFrom } = feeRates;
    return {
      from: sql`${feeRates}`,
      where: undefined,
      identity: [fee, market, product, channel, effectiveFrom],
      order: [market, sql`${product} desc`, fee, channel, sql`${effectiveFrom} desc`],
      columns: {
        fee: col.choice(fee, fees, { filter: true, label: t("费种", "Fee") }),
        market: col.choice(market, markets, { filter: true }),
        product: col.choice(product, products, { filter: true }),
        channel: col.choice(channel, feeChannels),
        effectiveFrom: col.date(effectiveFrom),
        rate: col.decimal(feeRates.rate),
        payer: col.choice(feeRates.payer, feePayers),
        basis: col.choice(feeRates.basis, feeBases),
        cap: col.money(feeRates.cap),
        inForce: col.flag(sql`coalesce(${effectiveFrom} = ${latestStart(today)}, false)`, { filter: true }),
      },
    };
  },
});
