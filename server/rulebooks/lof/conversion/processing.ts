import { and, eq, lte, ne } from "drizzle-orm";
import type { z } from "zod";
import { anyOf } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { balances } from "@/db/schema/ledger";
import { funds, lofOrders } from "@/db/schema/lof";
import { conversions } from "@/db/schema/lof-events";
import { chunksOf } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { present, Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { CLEARING_ACCOUNT } from "@/server/engine/instruction";
import { notify } from "@/server/platform/access/inbox";
import type { ActorContext, DepositoryContext } from "@/server/platform/context/context";
import { isolated, raiseException } from "@/server/platform/timetable/exceptions";
import { DAY_END, type Step } from "@/server/platform/timetable/timetable";
import { securityCode } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import { freeUp, type HoldChange, recordHoldChanges } from "@/server/register/holdings/encumbrances";
import { fundLabel } from "@/server/register/shown/fund-label";
import { hasStatus } from "@/server/rulebooks/lof/dealing/orders";
import { assetsOf, type Fund, fundAnd, loadFunds, managedFund } from "@/server/rulebooks/lof/funds/funds";
import { CHUNK_SIZE, postSurely, withBook } from "@/server/settlement/ledger";
import { changeLegs } from "./legs";
import {
  conversionArticle as article,
  type Change,
  type Conversion,
  currentConversion,
  planConversion,
  requireNoneInDedicatedAccounts,
} from "./plan";
import { showResults } from "./shown";

/**
 * A conversion changes only the shares that are in their holders' accounts. It must therefore wait for orders that are not
 * yet registered, and for sold shares that are still owed to the depository.
 */
async function requireQuiet({ tx }: DepositoryContext, fund: Fund): Promise<void> {
  const unregistered = await tx.$count(
    lofOrders,
    and(eq(lofOrders.fundId, fund.id), hasStatus("awaiting_nav", "priced", "confirmed")),
  );
  const owed = await tx.$count(
    balances,
    and(eq(balances.accountId, CLEARING_ACCOUNT), anyOf(balances.assetId, assetsOf(fund)), ne(balances.balance, "0")),
  );
  await requireNoneInDedicatedAccounts(tx, fund);
  if (unregistered + owed === 0) return;
  throw new Refusal(
    "BUSINESS_PENDING",
    t(
      "尚有申请未登记或卖出份额未交付，折算顺延至下一交易日。",
      "Some orders are not yet registered, or sold shares not yet delivered, so the conversion waits a day.",
    ),
  );
}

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
  await requireQuiet(ctx, fund);
  const { results, changes } = await planConversion(
    tx,
    fund,
    present(conversion.rules, "a conversion's ratios"),
    conversion.seed,
  );
  await bookChanges(ctx, fund, conversion, changes);
  await tx
    .update(conversions)
    .set({ status: "processed", processingDay: today, results })
    .where(eq(conversions.id, conversion.id));
  const name = fundLabel(fund);
  await notify(ctx, [
    {
      orgId: fund.managerOrgId,
      message: t(
        `${name.zh}的场内份额已折算，请于下一交易日确认结果。`,
        `${name.en} is converted on-exchange. Confirm the result on the next trading day.`,
      ),
      page: linkTo("conversions"),
    },
  ]);
}

async function lapse(ctx: DepositoryContext, fund: Fund, { id }: Conversion): Promise<void> {
  await ctx.tx.update(conversions).set({ status: "lapsed" }).where(eq(conversions.id, id));
  const name = fundLabel(fund);
  const message = t(
    `${name.zh}的折算要素未在处理日获批，本次折算失效。`,
    `No ratios were approved for ${name.en} by its processing day, so the conversion has lapsed.`,
  );
  await raiseException(ctx, { key: `lof.lapsed:${id}`, code: "CONVERSION_LAPSED", message });
  await notify(ctx, [{ orgId: fund.managerOrgId, message, page: linkTo("conversions") }]);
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
      .where(and(anyOf(conversions.status, ["scheduled", "ready"]), lte(conversions.processingDay, ctx.today)));
    for (const conversion of due) {
      const [found] = await loadFunds(ctx.tx, eq(funds.id, conversion.fundId));
      const fund = present(found, "a conversion's fund");
      await isolated(ctx, { key: `lof.convert:${conversion.id}:${ctx.today}`, subject: fundLabel(fund) }, async () => {
        if (conversion.status === "ready") await convert(ctx, fund, conversion);
        else await lapse(ctx, fund, conversion);
      });
    }
    return { processed: due.length, failed: due.filter(({ status }) => status !== "ready").length };
  },
};

export const conversionKeyFields = form({ fund: securityCode({ pick: "ownFund" }) });

export async function confirmConversion(
  { tx, actor, today, now, effect }: ActorContext,
  { fund: code }: z.output<typeof conversionKeyFields>,
): Promise<void> {
  const fund = await managedFund(tx, actor.orgId, code);
  const conversion = await currentConversion(tx, fund);
  if (conversion?.status !== "processed" || conversion.processingDay >= today) {
    throw new Refusal(
      "NO_CONVERSION",
      t(
        "没有待确认的折算结果。结果自处理日的次日起确认。",
        "No result awaits confirmation. One is confirmed from the day after its processing.",
      ),
      { field: "fund", article },
    );
  }
  effect.about(fundAnd(fund, conversion.baseDay));
  showResults(effect, present(conversion.results, "a processed conversion's results"));
  // A manager may read its conversions, but only the depository writes them.
  await unsafeAsDepository({ tx }, async (depository) => {
    await depository.tx
      .update(conversions)
      .set({ status: "confirmed", confirmedAt: now })
      .where(eq(conversions.id, conversion.id));
  });
}
