import { eq, sql } from "drizzle-orm";
import { insertRows } from "@/db/bulk";
import { etfs, goldQuotas } from "@/db/schema/etf";
import { etfGuide } from "@/lib/articles";
import { distinct } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { positionId } from "@/server/engine/book";
import { CASH } from "@/server/engine/instruction";
import { atLeastZero, fromUnits, minUnits, sharesText, toDec, toUnits, type Units } from "@/server/engine/money";
import { type DepositoryContext, isOperator } from "@/server/platform/context/context";
import { col, defineList } from "@/server/platform/lists/definition";
import { loadAccountsById } from "@/server/register/accounts/accounts";
import type { EtfOrder } from "@/server/rulebooks/etf/orders/orders";
import { loadPositions } from "@/server/settlement/positions";
import { isNetPurchase, type NetDelivery, netPayables, type Purchase, purchasesOf } from "./net-dues";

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
 * where a reserve holds less than tomorrow's net, its buyers get quotas that leave out the shares not yet paid for.
 */
export async function setGoldQuotas(ctx: DepositoryContext, deliveries: NetDelivery[]): Promise<void> {
  const { tx, today } = ctx;
  const goldEtfs = await tx.select().from(etfs).where(eq(etfs.type, "gold"));
  const goldIds = new Set(goldEtfs.map(({ id }) => id));
  const bought = deliveries.filter((delivery) => goldIds.has(delivery.assetId) && isNetPurchase(delivery));
  if (bought.length === 0) return;
  const reserves = distinct(bought.map(({ cashAccountId }) => cashAccountId));
  const payables = await netPayables(ctx, today);
  const cash = await loadPositions(
    tx,
    reserves.map((accountId) => ({ accountId, assetId: CASH })),
  );
  const purchases = await purchasesOf(ctx, today, reserves);
  const accountOf = await loadAccountsById(
    tx,
    bought.map(({ accountId }) => accountId),
  );
  const quotas = reserves.flatMap((reserve) => {
    const payable = payables.get(reserve) ?? 0n;
    const balance = cash.get(positionId({ accountId: reserve, assetId: CASH }))?.balance ?? 0n;
    if (payable <= 0n || payable <= balance) return [];
    const boughtThroughIt = bought.filter(({ cashAccountId }) => cashAccountId === reserve);
    return quotasAfterGap(payable - balance, boughtThroughIt, purchases);
  });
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
}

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
