import { eq, sql } from "drizzle-orm";
import { insertRows } from "@/db/bulk";
import { taxNotices } from "@/db/schema/etf";
import { securities } from "@/db/schema/register";
import { etfGuide } from "@/lib/articles";
import { distinct } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { t } from "@/lib/text";
import type { PositionKey } from "@/server/engine/instruction";
import { Dec, fromUnits, minUnits, roundHalfUp, toDec, toUnits, type Units } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import { type DepositoryContext, isOperator } from "@/server/platform/context/context";
import { col, defineList } from "@/server/platform/lists/definition";
import { loadAccountsById } from "@/server/register/accounts/accounts";
import { loadTradingUnits } from "@/server/register/accounts/trading-units";
import { loadTaxableShares, storeTaxableShares } from "@/server/register/holdings/taxable-shares";
import { loadCloses } from "@/server/register/reference/closing-prices";

const INCOME_TAX_RATE = "0.2";

export type Disposal = PositionKey & { quantity: Units; reference: string };

/** Null where the security has no close, and the broker must work it out. */
function taxOn(quantity: Units, price: string | null, cost: string): string | null {
  if (!price) return null;
  const gainPerShare = Dec.max(0, new Dec(price).minus(cost));
  return fromUnits(roundHalfUp(gainPerShare.times(toDec(quantity)).times(INCOME_TAX_RATE)));
}

/**
 * §4.1.2. An individual who gives formerly restricted shares for ETF shares owes income tax, as on a sale, and the
 * participant must withhold it. An account's taxable shares count as given up before its others.
 */
export async function sendTaxNotices(ctx: DepositoryContext, disposals: Disposal[]): Promise<void> {
  const { tx, today } = ctx;
  const accountOf = await loadAccountsById(
    tx,
    disposals.map(({ accountId }) => accountId),
  );
  const taxable = await loadTaxableShares(tx, distinct(disposals.map(({ accountId }) => accountOf(accountId).number)));
  if (taxable.length === 0) return;
  const closes = await loadCloses(
    tx,
    taxable.map(({ assetId }) => assetId),
    today,
  );
  const units = await loadTradingUnits(tx);
  const notices: (typeof taxNotices.$inferInsert)[] = [];
  for (const { accountId, assetId, reference, quantity: disposed } of disposals) {
    const account = accountOf(accountId);
    const price = closes.get(assetId)?.price ?? null;
    let left = disposed;
    for (const row of taxable) {
      if (row.account !== account.number || row.assetId !== assetId) continue;
      const quantity = minUnits(left, toUnits(row.quantity));
      left -= quantity;
      row.quantity = fromUnits(toUnits(row.quantity) - quantity);
      if (quantity <= 0n) continue;
      notices.push({
        orgId: units.participantOf(account, today),
        date: today,
        reference,
        account: account.number,
        assetId,
        quantity: fromUnits(quantity),
        price,
        cost: row.cost,
        tax: taxOn(quantity, price, row.cost),
      });
    }
  }
  await storeTaxableShares(tx, taxable);
  await insertRows(tx, taxNotices, notices);
  const message = t(
    "有应纳税的解禁股用于换取 ETF 份额，请代扣个人所得税。",
    "Taxable, formerly restricted shares went into an ETF. Withhold their holders' income tax.",
  );
  await notify(
    ctx,
    distinct(notices.map(({ orgId }) => orgId)).map((orgId) => ({
      orgId,
      message,
      page: linkTo("etf-orders", { tab: "tax" }),
    })),
  );
}

export const taxNoticeList = defineList({
  title: t("限售股个人所得税扣收通知", "Income tax to withhold"),
  printed: [
    t(
      "税额 = 数量 ×（最近收盘价 − 每股原值）× 20%。没有收盘价的，请自行计算。",
      "Tax = quantity × (last close − cost) × 20%. Where there was no close, work it out yourself.",
    ),
    etfGuide("4.1.2"),
  ],
  source: ({ actor }) => {
    return {
      from: sql`${taxNotices} join ${securities} on ${securities.id} = ${taxNotices.assetId}`,
      where: isOperator(actor) ? undefined : eq(taxNotices.orgId, actor.orgId),
      identity: [taxNotices.id],
      order: [sql`${taxNotices.id} desc`],
      dateColumn: "date",
      columns: {
        date: col.date(taxNotices.date),
        entryReference: col.code(taxNotices.reference),
        account: col.code(taxNotices.account),
        security: col.code(securities.code),
        quantity: col.shares(taxNotices.quantity),
        closingPrice: col.decimal(taxNotices.price),
        cost: col.decimal(taxNotices.cost),
        tax: col.money(taxNotices.tax, { total: true }),
      },
    };
  },
});
