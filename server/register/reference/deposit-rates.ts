import { sql } from "drizzle-orm";
import type { z } from "zod";
import type { Tx } from "@/db/client";
import { depositRates } from "@/db/schema/register";
import type { Doubt } from "@/lib/effect";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { inForce } from "@/server/engine/dates";
import type { DepositoryContext } from "@/server/platform/context/context";
import { col, defineList } from "@/server/platform/lists/definition";
import { requireNotPast } from "@/server/platform/timetable/editing";
import { farAhead } from "@/server/platform/validation/doubts/dates";
import type { Named } from "@/server/platform/validation/doubts/doubt";
import { outOfRange } from "@/server/platform/validation/doubts/figures";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";

// The official rate on demand deposits, which cash earns while the depository holds it for an offering.

export type DepositRate = typeof depositRates.$inferSelect;

/** Earliest first. */
export const loadDepositRates = (tx: Tx): Promise<DepositRate[]> =>
  tx.select().from(depositRates).orderBy(depositRates.effectiveFrom);

/** The rate is a fraction of one per cent. A slipped decimal point takes it above this. */
export const HIGHEST_INTEREST_RATE: Named = {
  name: t("活期存款利率的通常上限", "the most that demand deposits pay"),
  value: "0.02",
};

const LOWEST_INTEREST_RATE: Named = {
  name: t("活期存款利率的通常下限", "the least that demand deposits pay"),
  value: "0.0001",
};

const ANNUAL_RATE = t("年利率", "The annual interest rate");

export const doubtOfDepositRate = (field: string, rate: string): Doubt | undefined =>
  outOfRange({
    field,
    figure: { name: ANNUAL_RATE, value: rate },
    least: LOWEST_INTEREST_RATE,
    most: HIGHEST_INTEREST_RATE,
  });

const rateLabel = t("年利率", "Annual rate");

export const depositRateFields = form({
  effectiveFrom: valid.date(),
  rate: valid.rate({ max: "0.1", label: rateLabel, hint: t("0.35% 填 0.0035", "0.0035 for 0.35%") }),
});

/** Past days keep their rate, because interest may already have been paid for them. */
export async function setDepositRate(
  ctx: DepositoryContext,
  { effectiveFrom, rate }: z.output<typeof depositRateFields>,
): Promise<void> {
  const { tx, effect, today } = ctx;
  requireNotPast(ctx, effectiveFrom, "effectiveFrom");
  const replaced = inForce(await loadDepositRates(tx), effectiveFrom);
  effect.about(terms.depositRate);
  effect.change(rateLabel, replaced?.rate ?? null, rate);
  effect.doubt(doubtOfDepositRate("rate", rate));
  effect.doubt(farAhead(today, effectiveFrom, terms.effectiveFrom, "effectiveFrom"));
  await tx
    .insert(depositRates)
    .values({ effectiveFrom, rate })
    .onConflictDoUpdate({ target: depositRates.effectiveFrom, set: { rate } });
}

export const depositRateList = defineList({
  title: terms.depositRate,
  source: ({ today }) => {
    const { effectiveFrom, rate } = depositRates;
    const latestStart = sql`(select max(${effectiveFrom}) from ${depositRates} where ${effectiveFrom} <= ${today})`;
    return {
      from: sql`${depositRates}`,
      where: undefined,
      identity: [effectiveFrom],
      order: [sql`${effectiveFrom} desc`],
      columns: {
        effectiveFrom: col.date(effectiveFrom),
        rate: col.decimal(rate, { label: rateLabel }),
        inForce: col.flag(sql`coalesce(${effectiveFrom} = ${latestStart}, false)`),
      },
    };
  },
});
