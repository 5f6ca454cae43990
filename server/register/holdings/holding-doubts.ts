import { and, desc, eq, gte } from "drizzle-orm";
import { entries } from "@/db/schema/ledger";
import { encumbranceChanges, encumbrances } from "@/db/schema/register";
import { type EncumbranceKind, encumbranceKinds } from "@/lib/choices";
import type { Doubt } from "@/lib/effect";
import type { EntryKind } from "@/lib/rulebooks";
import { t } from "@/lib/text";
import { addCalendarDays, type Moment, momentAt } from "@/server/engine/dates";
import { Dec, formatShares, fromUnits } from "@/server/engine/money";
import type { DayContext } from "@/server/platform/context/context";
import type { Named } from "@/server/platform/validation/doubts/doubt";
import { above, below, usualLeast, usualMost } from "@/server/platform/validation/doubts/figures";
import { enteredBefore, sameFigureAs } from "@/server/platform/validation/doubts/repeats";
import { loadCloses } from "@/server/register/reference/closing-prices";
import { namedClose } from "@/server/register/reference/price-doubts";
import type { Holding } from "./holding";

/** How far back to look for a repeat. A document that is entered twice by mistake is usually so within a week. */
const RECENT_DAYS = 7;

/** A cost above this many times the close is doubted, since shares seldom fall to a third of what they cost. */
const TIMES_THE_CLOSE = 3;

/** In yuan, for a security with no close. A higher figure is probably the whole holding's cost, and not one share's. */
const USUAL_COST_CEILING = "1000";

const LEAST_COST = "0.01";

const recently = ({ today }: DayContext): Moment => momentAt(addCalendarDays(today, -RECENT_DAYS), "00:00");

/** "（2026）沪01执 12 号" and "(2026)沪01执12号" are one document. */
const looseNumber = (documentNo: string): string =>
  documentNo
    .normalize("NFKC")
    .replace(/[\s\p{Ps}\p{Pe}]/gu, "")
    .toUpperCase();

/** One court order or contract may cover several holdings, so its number is doubted only on the same holding. */
export async function documentEnteredBefore(
  { tx }: DayContext,
  { accountId, assetId }: Holding,
  { kind, documentNo }: { kind: EncumbranceKind; documentNo: string },
): Promise<Doubt | undefined> {
  const holds = await tx
    .select({ number: encumbrances.number, documentNo: encumbrances.documentNo })
    .from(encumbrances)
    .where(and(eq(encumbrances.accountId, accountId), eq(encumbrances.assetId, assetId), eq(encumbrances.kind, kind)))
    .orderBy(desc(encumbrances.id));
  const earlier = holds.find((hold) => looseNumber(hold.documentNo) === looseNumber(documentNo));
  if (!earlier) return undefined;
  const kindName = encumbranceKinds[kind];
  const name = t(
    `同一持仓上${kindName.zh} ${earlier.number} 的文书编号`,
    `that of ${kindName.en.toLowerCase()} ${earlier.number} on the same holding`,
  );
  return enteredBefore({
    field: "documentNo",
    figure: { name: t("文书编号", "The document's number"), value: documentNo },
    comparedWith: { name, value: earlier.documentNo },
  });
}

export const namedQuantity = ({ quantity }: Pick<Holding, "quantity">): Named => ({
  name: t("数量", "The quantity"),
  value: formatShares(quantity),
});

/** Doubts a partial release or seizure that repeats a recent one. A repeat for the whole hold is refused in any case. */
export async function releasedBefore(ctx: DayContext, holding: Holding, holdNo: string): Promise<Doubt | undefined> {
  const [earlier] = await ctx.tx
    .select({ at: encumbranceChanges.at })
    .from(encumbranceChanges)
    .where(
      and(
        eq(encumbranceChanges.accountId, holding.accountId),
        eq(encumbranceChanges.reference, holdNo),
        eq(encumbranceChanges.quantity, fromUnits(-holding.quantity)),
        gte(encumbranceChanges.at, recently(ctx)),
      ),
    )
    .orderBy(desc(encumbranceChanges.id))
    .limit(1);
  if (!earlier) return undefined;
  const name = t(
    `${holdNo} 于 ${earlier.at} 解除或扣划的数量`,
    `what was released or seized from ${holdNo} at ${earlier.at}`,
  );
  return sameFigureAs(name, "quantity", namedQuantity(holding));
}

export async function transferredBefore(
  ctx: DayContext,
  holding: Holding,
  kind: EntryKind,
): Promise<Doubt | undefined> {
  const [earlier] = await ctx.tx
    .select({ at: entries.at, reference: entries.reference })
    .from(entries)
    .where(
      and(
        eq(entries.accountId, holding.accountId),
        eq(entries.assetId, holding.assetId),
        eq(entries.kind, kind),
        eq(entries.amount, fromUnits(-holding.quantity)),
        gte(entries.at, recently(ctx)),
      ),
    )
    .orderBy(desc(entries.id))
    .limit(1);
  if (!earlier) return undefined;
  const name = t(
    `该持仓于 ${earlier.at} 转出的数量（${earlier.reference}）`,
    `what left this holding at ${earlier.at} (${earlier.reference})`,
  );
  return sameFigureAs(name, "quantity", namedQuantity(holding));
}

/** The cost decides the holder's income tax. One far below the close is ordinary for a founder's shares. */
export async function doubtOfCost(ctx: DayContext, holding: Holding, cost: string): Promise<Doubt | undefined> {
  const field = "cost";
  const figure = { name: t("每股原值", "The cost per share"), value: cost };
  const tooLow = below({ field, figure, comparedWith: usualLeast(LEAST_COST) });
  if (tooLow) return tooLow;

  const closes = await loadCloses(ctx.tx, [holding.assetId], ctx.today);
  const close = closes.get(holding.assetId);
  if (!close) return above({ field, figure, comparedWith: usualMost(USUAL_COST_CEILING) });
  if (new Dec(close.price).times(TIMES_THE_CLOSE).greaterThanOrEqualTo(cost)) return undefined;
  return above({ field, figure, comparedWith: namedClose(holding.securityCode, close) });
}
