import { and, eq, gt, inArray, isNull, sql } from "drizzle-orm";
import { insertRows } from "@/db/bulk";
import { etfs, goldQuotas, netDeliveries } from "@/db/schema/etf";
import { etfGuide } from "@/lib/articles";
import { distinct, groupBy } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { positionId } from "@/server/engine/book";
import { atLeastZero, fromUnits, minUnits, sharesText, toDec, toUnits, type Units } from "@/server/engine/money";
import { type DepositoryContext, isOperator } from "@/server/platform/context/context";
import { col, defineList } from "@/server/platform/lists/definition";
import { DAY_END, type Step, type StepCounts } from "@/server/platform/timetable/timetable";
import { loadAccountsById } from "@/server/register/accounts/accounts";
import type { EtfOrder } from "@/server/rulebooks/etf/orders/orders";
import { availableCash } from "@/server/settlement/commitments/available";
import { netClearingStep } from "./net-clearing";
import { type NetDelivery, netPayables, type Purchase, purchasesOf } from "./net-dues";

/** A net purchase of a gold ETF, and how many of its shares may be redeemed in kind on the next day. */
type GoldQuota = { delivery: NetDelivery; quota: Units };

/**
 * Takes the day's latest purchases as the unpaid ones, until their cost covers `gap`. With a gap of 1,000 yuan and a
 * last purchase of 500 shares at 4.00, 250 shares are unpaid, and that account's quota is its net purchase less 250.
 */
function quotasAfterGap(gap: Units, bought: NetDelivery[], purchases: Purchase[]): GoldQuota[] {
  const quotas = new Map(
    bought.map((delivery) => [positionId(delivery), { delivery, quota: toUnits(delivery.quantity) }]),
  );
  let uncovered = toDec(gap);
  for (const purchase of purchases.toReversed()) {
    const entry = quotas.get(positionId(purchase));
    if (!entry || uncovered.lte(0)) continue;
    const sharesToCover = toUnits(uncovered.dividedBy(purchase.price).ceil().toFixed());
    const unpaid = minUnits(minUnits(purchase.quantity, entry.quota), sharesToCover);
    entry.quota -= unpaid;
    uncovered = uncovered.minus(toDec(unpaid).times(purchase.price));
  }
  return [...quotas.values()];
}

/**
 * §4.4.6.1. Gold that is redeemed in kind leaves for the gold exchange, where it could not be withheld in a default. So
 * where a reserve's unfrozen cash is less than tomorrow's net, its buyers' quotas leave out the shares not yet paid for.
 * A quota reserves nothing: those shares may still be sold, or redeemed in cash.
 */
async function setGoldQuotas(ctx: DepositoryContext): Promise<StepCounts> {
  const { tx, today } = ctx;
  const goldIds = tx.select({ id: etfs.id }).from(etfs).where(eq(etfs.type, "gold"));
  const bought = await tx
    .select()
    .from(netDeliveries)
    .where(
      and(
        isNull(netDeliveries.settledAt),
        eq(netDeliveries.tradeDate, today),
        inArray(netDeliveries.assetId, goldIds),
        gt(netDeliveries.quantity, "0"),
      ),
    );
  if (bought.length === 0) return { processed: 0, failed: 0 };
  const reserves = distinct(bought.map(({ cashAccountId }) => cashAccountId));
  const payables = await netPayables(ctx, today);
  const purchases = await purchasesOf(ctx, today, reserves);
  const accountOf = await loadAccountsById(
    tx,
    bought.map(({ accountId }) => accountId),
  );
  const quotas: GoldQuota[] = [];
  for (const [reserve, boughtThroughIt] of groupBy(bought, ({ cashAccountId }) => cashAccountId)) {
    const payable = payables.get(reserve) ?? 0n;
    const available = await availableCash(tx, reserve);
    if (payable <= 0n || payable <= available) continue;
    for (const quota of quotasAfterGap(payable - available, boughtThroughIt, purchases)) quotas.push(quota);
  }
  await insertRows(
    tx,
    goldQuotas,
    quotas.map(({ delivery: { accountId, assetId, quantity }, quota }) => ({
      date: ctx.calendar.next(today),
      etfId: assetId,
      accountId,
      account: accountOf(accountId).number,
      orgId: accountOf(accountId).orgId,
      bought: quantity,
      quota: fromUnits(quota),
    })),
  );
  return { processed: quotas.length, failed: 0 };
}

/** It comes after all else that the day's end does to a reserve, such as freezing the day's subscription cash. */
export const goldQuotaStep: Step = {
  key: "etf.gold_quotas",
  label: t("计算黄金 ETF 实物赎回额度", "Set the gold redemption quotas"),
  at: DAY_END,
  phase: "notices",
  follows: netClearingStep,
  roles: [],
  run: setGoldQuotas,
};

/** Refuses a redemption in kind that would take shares which are not paid for. `available` includes those. */
export type GoldQuotaCheck = (order: Pick<EtfOrder, "accountId" | "etfId" | "shares">, available: Units) => void;

export async function loadGoldQuotas({ tx, today }: DepositoryContext): Promise<GoldQuotaCheck> {
  const quotas = await tx.select().from(goldQuotas).where(eq(goldQuotas.date, today));
  return ({ accountId, etfId, shares }, available) => {
    const own = quotas.find((quota) => quota.accountId === accountId && quota.etfId === etfId);
    const allowed = own ? available - toUnits(own.bought) + toUnits(own.quota) : toUnits(shares);
    if (toUnits(shares) <= allowed) return;
    const shown = sharesText(atLeastZero(allowed));
    throw new Refusal(
      "LIMIT_EXCEEDED",
      t(
        `昨日买入的份额尚有资金缺口，今日可实物赎回 ${shown} 份。`,
        `Yesterday's purchases are not fully covered, so only ${shown} can be redeemed in kind today.`,
      ),
      { field: "shares", article: etfGuide("4.4.6.1") },
    );
  };
}

export const goldQuotaList = defineList({
  title: t("黄金 ETF 实物赎回额度", "Gold redemption quotas"),
  source: ({ actor }) => {
    return {
      from: sql`${goldQuotas} join ${etfs} on ${etfs.id} = ${goldQuotas.etfId}`,
      where: isOperator(actor) ? undefined : eq(goldQuotas.orgId, actor.orgId),
      identity: [goldQuotas.date, goldQuotas.etfId, goldQuotas.accountId],
      order: [sql`${goldQuotas.date} desc`, goldQuotas.etfId, goldQuotas.accountId],
      dateColumn: "date",
      columns: {
        date: col.date(goldQuotas.date),
        fund: col.code(etfs.code),
        account: col.code(goldQuotas.account),
        bought: col.shares(goldQuotas.bought, { label: t("前一日净买入", "Bought the day before") }),
        redemptionQuota: col.shares(goldQuotas.quota, { label: t("其中可实物赎回", "Of which redeemable in kind") }),
      },
    };
  },
});
