import { and, desc, eq, lt } from "drizzle-orm";
import { etfQuotas } from "@/db/schema/etf";
import type { Doubt } from "@/lib/effect";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import { Dec } from "@/server/engine/money";
import type { DayContext } from "@/server/platform/context/context";
import { type Comparison, doubtOf } from "@/server/platform/validation/doubts/doubt";
import { above, below, manyTimesOff } from "@/server/platform/validation/doubts/figures";

/** A quota below this part of the cash assets was more likely typed in units of 10,000 yuan. */
const SMALLEST_QUOTA_SHARE = "0.001";

const QUOTAS = ["creationQuota", "redemptionQuota"] as const;

export type Quota = typeof etfQuotas.$inferSelect;
type Quotas = Record<(typeof QUOTAS)[number], string>;
type Figure = "cashAssets" | "directCredit" | keyof Quotas;

async function previousQuota({ tx }: DayContext, etfId: number, date: IsoDate): Promise<Quota | undefined> {
  const [previous] = await tx
    .select()
    .from(etfQuotas)
    .where(and(eq(etfQuotas.etfId, etfId), lt(etfQuotas.date, date)))
    .orderBy(desc(etfQuotas.date))
    .limit(1);
  return previous;
}

function againstStored(field: Figure, value: string, stored: Quota | undefined): Doubt | undefined {
  const reference = stored?.[field];
  if (!reference) return undefined;
  const name = t(`${stored.date} 适用的数值`, `that for ${stored.date}`);
  return manyTimesOff({ field, figure: { name: terms[field], value }, comparedWith: { name, value: reference } });
}

const isSet = (figure: string | null | undefined): boolean => !new Dec(figure ?? 0).isZero();

/** `replaced` is an earlier report for the same day, which serves where no earlier day has one. */
export async function doubtCashAssets(
  ctx: DayContext,
  { etfId, date, cashAssets }: Pick<Quota, "etfId" | "date" | "cashAssets">,
  replaced: Quota | undefined,
): Promise<void> {
  ctx.effect.doubt(againstStored("cashAssets", cashAssets, (await previousQuota(ctx, etfId, date)) ?? replaced));
}

export async function doubtManagerQuotas(
  ctx: DayContext,
  { etfId, date, cashAssets }: Quota,
  wanted: Quotas & { directCredit: string },
): Promise<void> {
  const previous = await previousQuota(ctx, etfId, date);
  const floor = {
    name: t("按现金类资产计的通常下限", "the usual floor for these cash assets"),
    value: new Dec(cashAssets).times(SMALLEST_QUOTA_SHARE).toFixed(2),
  };
  for (const field of QUOTAS) {
    const figure = { name: terms[field], value: wanted[field] };
    if (isSet(previous?.[field])) ctx.effect.doubt(againstStored(field, wanted[field], previous));
    else if (isSet(wanted[field])) ctx.effect.doubt(below({ field, figure, comparedWith: floor }));
  }
  const field = "directCredit";
  const figure = { name: terms.directCredit, value: wanted.directCredit };
  const assets = { name: t("现金类资产", "the fund's cash assets"), value: cashAssets };
  if (isSet(previous?.directCredit)) ctx.effect.doubt(againstStored(field, wanted.directCredit, previous));
  else ctx.effect.doubt(above({ field, figure, comparedWith: assets }));
}

/**
 * The operator is free to adjust the quotas, so only what looks like a typing slip is doubted: a swap, or a figure
 * many times off.
 */
export function doubtOperatorQuotas({ effect }: DayContext, set: Quota, wanted: Quotas): void {
  const name = t("已设置的额度", "the one that was set");
  const comparisonOf = (field: keyof Quotas): Comparison => ({
    field,
    figure: { name: terms[field], value: wanted[field] },
    comparedWith: { name, value: set[field] ?? "0" },
  });
  const isSwapped =
    wanted.creationQuota !== wanted.redemptionQuota &&
    wanted.creationQuota === set.redemptionQuota &&
    wanted.redemptionQuota === set.creationQuota;
  if (isSwapped) {
    const difference = t("申购与赎回额度可能填反了", "the two quotas may have been swapped");
    effect.doubt(doubtOf("INCONSISTENT", comparisonOf("creationQuota"), difference));
    return;
  }
  for (const field of QUOTAS) effect.doubt(manyTimesOff(comparisonOf(field)));
}
