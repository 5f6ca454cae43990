import { and, eq, lte } from "drizzle-orm";
import { funds } from "@/db/schema/lof";
import { conversions } from "@/db/schema/lof-events";
import { chunksOf } from "@/lib/collections";
import { present } from "@/lib/refusal";
import { headed, type Text, t } from "@/lib/text";
import type { DepositoryContext } from "@/server/platform/context/context";
import { isolated, raiseException } from "@/server/platform/timetable/exceptions";
import { DAY_END, type Step } from "@/server/platform/timetable/timetable";
import { freeUp, type HoldChange, recordHoldChanges } from "@/server/register/holdings/encumbrances";
import { fundLabel } from "@/server/register/shown/fund-label";
import { type Fund, loadFunds } from "@/server/rulebooks/lof/funds/funds";
import { scaleOf } from "@/server/rulebooks/lof/funds/nav-doubts";
import { CHUNK_SIZE, postSurely, withBook } from "@/server/settlement/ledger";
import { convertDeferredRedemptions } from "./deferred";
import { lapse } from "./lapse";
import { changeLegs } from "./legs";
import { conversionLifecycle } from "./lifecycle";
import { tellManager, tellSellers } from "./notices";
import { isUnprocessed } from "./owner";
import { type Change, type Conversion, planConversion } from "./plan";
import { recordUnconverted } from "./unconverted";
import { reasonToWait } from "./waiting";

async function bookChanges(
  ctx: DepositoryContext,
  fund: Fund,
  conversion: Conversion,
  changes: Change[],
): Promise<void> {
  const reference = `${fund.code}/${conversion.baseDay}`;
  // Reductions go first, so that they never take what another rule has just added.
  const reductions = changes.filter(({ change }) => change < 0n);
  const additions = changes.filter(({ change }) => change > 0n);
  for (const chunk of chunksOf([...reductions, ...additions], CHUNK_SIZE)) {
    const positions = chunk.flatMap((change) => changeLegs(fund, ctx.today, change));
    const lifted: HoldChange[] = [];
    await withBook(ctx, positions, (book) => {
      for (const holding of chunk) {
        // A reduction takes pledged and frozen shares too, if the free ones are too few.
        if (holding.change < 0n) lifted.push(...freeUp(book, holding, -holding.change));
        postSurely(book, { kind: "lof.conversion", reference, legs: changeLegs(fund, ctx.today, holding) });
      }
    });
    await recordHoldChanges(ctx, lifted);
  }
}

async function convert(ctx: DepositoryContext, fund: Fund, conversion: Conversion): Promise<void> {
  const { tx, today } = ctx;
  const rules = present(conversion.rules, "a conversion's ratios");
  const { results, changes } = await planConversion(tx, fund, rules, conversion.seed);
  await bookChanges(ctx, fund, conversion, changes);
  await convertDeferredRedemptions(ctx, fund, scaleOf(fund, rules));
  await recordUnconverted(tx, conversion.id);
  await conversionLifecycle.move(tx, [{ id: conversion.id, status: "processed", processingDay: today, results }]);
  const name = fundLabel(fund);
  await tellManager(
    ctx,
    fund,
    t(
      `${name.zh}的场内份额已折算，请于下一交易日确认结果。`,
      `${name.en} is converted on-exchange. Confirm the result on the next trading day.`,
    ),
  );
  await tellSellers(
    ctx,
    fund,
    t(
      "场内份额已折算，下一交易日恢复申购、赎回和转托管。场外份额经管理人调整后方可赎回或转出。",
      "The conversion is booked on-exchange, and dealing and transfers resume on the next trading day. An off-exchange holding can be redeemed or transferred once the manager has adjusted it.",
    ),
  );
}

async function postpone(ctx: DepositoryContext, fund: Fund, conversion: Conversion, reason: Text): Promise<void> {
  const message = headed(fundLabel(fund), reason);
  await raiseException(ctx, { key: `lof.convert:${conversion.id}:${ctx.today}`, code: "BUSINESS_PENDING", message });
  await tellManager(ctx, fund, message);
  if (conversion.processingDay < ctx.today) return;
  await tellSellers(
    ctx,
    fund,
    t(
      "份额折算顺延，申购、赎回和转托管继续暂停，直至另行通知。",
      "The conversion is put off. Dealing and transfers stay stopped until further notice.",
    ),
  );
}

/** Returns whether the shares were converted. */
async function processConversion(ctx: DepositoryContext, fund: Fund, conversion: Conversion): Promise<boolean> {
  if (conversion.status !== "ready") {
    await lapse(ctx, fund, conversion);
    return false;
  }
  const reason = await reasonToWait(ctx, fund);
  if (reason) {
    await postpone(ctx, fund, conversion, reason);
    return false;
  }
  await convert(ctx, fund, conversion);
  return true;
}

export const conversionStep: Step = {
  key: "lof.convert",
  label: t("场内份额折算", "Convert on-exchange shares"),
  at: DAY_END,
  phase: "entitlements",
  roles: ["manager"],
  async run(ctx) {
    const due = await ctx.tx
      .select()
      .from(conversions)
      .where(and(isUnprocessed, lte(conversions.processingDay, ctx.today)))
      .orderBy(conversions.id);
    let failed = 0;
    for (const conversion of due) {
      const [found] = await loadFunds(ctx.tx, eq(funds.id, conversion.fundId));
      const fund = present(found, "a conversion's fund");
      const trouble = { key: `lof.convert:${conversion.id}:${ctx.today}`, subject: fundLabel(fund) };
      const isConverted = await isolated(ctx, trouble, () => processConversion(ctx, fund, conversion));
      if (!isConverted) failed += 1;
    }
    return { processed: due.length, failed };
  },
};
