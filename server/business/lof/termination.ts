import { and, eq, gt, gte, isNotNull, ne, notInArray } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { accounts, securities } from "@/db/schema/custody";
import { balances, claims } from "@/db/schema/ledger";
import { fundStatusChanges, lofCashItems, lofOrders } from "@/db/schema/lof";
import { conversions, dividends, lofTransfers } from "@/db/schema/lof-events";
import { lofGuide2024 } from "@/lib/articles";
import { chunksOf, distinct } from "@/lib/collections";
import { invariant, Refusal } from "@/lib/refusal";
import { counted, type Text, t } from "@/lib/text";
import { notify } from "@/server/access/inbox";
import { applicationForm } from "@/server/applications/form";
import type { DayContext } from "@/server/context/context";
import { deliver, ISSUE_ACCOUNT } from "@/server/engine/instruction";
import { toUnits } from "@/server/engine/money";
import { CHUNK_SIZE, withBook } from "@/server/settlement/ledger";
import { securityCode } from "@/server/validation/codes";
import { form } from "@/server/validation/schema";
import * as v from "@/server/validation/values";
import { freeUp, recordHoldChanges } from "../custody/encumbrances";
import { assetsOf, type Fund, fundLabel, managedFund } from "./funds";
import { isOpenOrder, isUnpaid } from "./orders";
import { statusOn } from "./rules";

export const terminationArticle = lofGuide2024("9.5");

/** Call it as the depository. */
export async function requireWoundUp({ tx }: DayContext, fund: Fund): Promise<void> {
  const pending: [boolean, Text][] = [
    [fund.offering !== null && fund.offeringClosedAt === null, t("募集", "its offering")],
    [(await tx.$count(lofOrders, and(eq(lofOrders.fundId, fund.id), isOpenOrder))) > 0, t("申请", "orders")],
    [
      (await tx.$count(claims, anyOf(claims.assetId, assetsOf(fund)))) > 0,
      t("当日的成交或申请", "today's trades or orders"),
    ],
    [
      (await tx.$count(lofTransfers, and(eq(lofTransfers.fundId, fund.id), eq(lofTransfers.status, "in_transit")))) > 0,
      t("转托管", "transfers"),
    ],
    [(await tx.$count(lofCashItems, and(eq(lofCashItems.fundId, fund.id), isUnpaid))) > 0, t("资金交收", "cash")],
    [
      (await tx.$count(dividends, and(eq(dividends.fundId, fund.id), ne(dividends.status, "paid")))) > 0,
      t("分红", "a dividend"),
    ],
    [
      (await tx.$count(
        conversions,
        and(eq(conversions.fundId, fund.id), notInArray(conversions.status, ["confirmed", "lapsed"])),
      )) > 0,
      t("折算", "a conversion"),
    ],
  ];
  const what = pending.find(([isPending]) => isPending)?.[1];
  if (what)
    throw new Refusal(
      "BUSINESS_PENDING",
      t(`该基金尚有${what.zh}未了结。`, `This fund still has something pending: ${what.en}.`),
      { field: "fund", article: terminationArticle },
    );
}

/** Cancels every holding in both registers. Those entries are the final register. */
async function deregister(ctx: DayContext, fund: Fund): Promise<number[]> {
  const holdings = await ctx.tx
    .select({
      accountId: balances.accountId,
      assetId: balances.assetId,
      balance: balances.balance,
      orgId: accounts.orgId,
    })
    .from(balances)
    .innerJoin(accounts, eq(accounts.id, balances.accountId))
    .where(and(anyOf(balances.assetId, assetsOf(fund)), gt(balances.balance, "0"), isNotNull(accounts.orgId)));
  const take = { usableOn: ctx.today, order: "fifo", use: "encumber" } as const;
  for (const chunk of chunksOf(holdings, CHUNK_SIZE)) {
    const keys = [...chunk, ...assetsOf(fund).map((assetId) => ({ accountId: ISSUE_ACCOUNT, assetId }))];
    const lifted = await withBook(ctx, keys, (book) =>
      chunk.flatMap((holding) => {
        const quantity = toUnits(holding.balance);
        const freed = freeUp(book, holding, quantity);
        const legs = deliver({ from: holding.accountId, to: ISSUE_ACCOUNT, assetId: holding.assetId, quantity, take });
        invariant(
          book.post({ kind: "lof.deregistration", reference: fund.code, legs }).settled,
          "a whole holding is cancelled",
        );
        return freed;
      }),
    );
    await recordHoldChanges(ctx, lifted);
  }
  return holdings.flatMap(({ orgId }) => orgId ?? []);
}

export const terminationForm = applicationForm({
  key: "lof.termination",
  title: t("基金终止与退出登记", "Terminate and deregister a fund"),
  roles: ["manager"],
  article: terminationArticle,
  fields: form({ fund: securityCode({ pick: "ownFund" }), reason: v.longText(), announcement: v.file() }),
  async takeEffect(ctx, { applicant, data }) {
    const { tx, today } = ctx;
    const fund = await managedFund(tx, applicant.id, data.fund);
    if (statusOn(fund, today) !== "stopped") {
      throw new Refusal(
        "FUND_NOT_STOPPED",
        t("基金须先处于“停止交易”状态。", 'The fund\'s status must first be "Stopped".'),
        { field: "fund", article: terminationArticle },
      );
    }
    await requireWoundUp(ctx, fund);
    const keepers = await deregister(ctx, fund);
    await tx
      .update(securities)
      .set({ listed: false })
      .where(anyOf(securities.id, assetsOf(fund)));
    await tx
      .delete(fundStatusChanges)
      .where(and(eq(fundStatusChanges.fundId, fund.id), gte(fundStatusChanges.effectiveFrom, today)));
    await tx.insert(fundStatusChanges).values({
      fundId: fund.id,
      effectiveFrom: today,
      status: "terminated",
      transfersOpen: false,
      byApplication: true,
    });
    const name = fundLabel(fund);
    const message = t(
      `${name.zh}已终止，场内外份额均已退出登记。`,
      `${name.en} is terminated, and its shares are deregistered in both registers.`,
    );
    await notify(
      ctx,
      distinct(keepers).map((orgId) => ({ orgId, message, page: "holdings?tab=movements" })),
    );
    return t(
      `基金 ${fund.code} 已终止，${keepers.length} 笔持仓已退出登记。`,
      `${fund.code} is terminated, with ${counted(keepers.length, "holding")} deregistered.`,
    );
  },
});
