import { eq, sql } from "drizzle-orm";
import { anyOf, insertRows } from "@/db/bulk";
import { taxNotices } from "@/db/schema/etf";
import { securities } from "@/db/schema/register";
import { etfGuide } from "@/lib/articles";
import { distinct } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { type Text, t } from "@/lib/text";
import type { PositionKey } from "@/server/engine/instruction";
import { addToTotal, Dec, fromUnits, minUnits, roundHalfUp, toDec, toUnits, type Units } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import { type DepositoryContext, isOperator } from "@/server/platform/context/context";
import { col, defineList } from "@/server/platform/lists/definition";
import { loadAccountsById } from "@/server/register/accounts/accounts";
import { loadTradingUnits } from "@/server/register/accounts/trading-units";
import {
  loadTaxableShares,
  restoreTaxableShares,
  storeTaxableShares,
  type TaxableShares,
} from "@/server/register/holdings/taxable-shares";
import { loadCloses } from "@/server/register/reference/closing-prices";

const INCOME_TAX_RATE = "0.2";

export type Disposal = PositionKey & { quantity: Units; reference: string };

type Notice = typeof taxNotices.$inferInsert;

async function issue(ctx: DepositoryContext, notices: Notice[], message: Text): Promise<void> {
  await insertRows(ctx.tx, taxNotices, notices);
  const page = linkTo("etf-orders", { tab: "tax" });
  await notify(
    ctx,
    distinct(notices.map(({ orgId }) => orgId)).map((orgId) => ({ orgId, message, page })),
  );
}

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
  const notices: Notice[] = [];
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
  const message = t(
    "有应纳税的解禁股用于换取 ETF 份额，请代扣个人所得税。",
    "Taxable, formerly restricted shares went into an ETF. Withhold their holders' income tax.",
  );
  await issue(ctx, notices, message);
}

/** What stands of the notices under these references, for each holding, price and cost, in the order they were sent. */
function standingNotices(
  { tx }: DepositoryContext,
  references: string[],
): Promise<Omit<Notice, "date" | "reference">[]> {
  const { id, orgId, account, assetId, price, cost, quantity, tax } = taxNotices;
  return tx
    .select({
      orgId,
      account,
      assetId,
      price,
      cost,
      quantity: sql<string>`sum(${quantity})`,
      tax: sql<string | null>`sum(${tax})`,
    })
    .from(taxNotices)
    .where(anyOf(taxNotices.reference, references))
    .groupBy(orgId, account, assetId, price, cost)
    .orderBy(sql`min(${id})`);
}

/** `kept` is what the fund still has of each holding. `references` are those of the earlier notices and of this one. */
type Return = {
  reference: string;
  references: string[];
  kept: { account: string; assetId: number; quantity: Units }[];
};

/**
 * Shares that come back were not given up after all, so a negative notice withdraws their tax, and they are taxable
 * again. Taxable shares still go first: if 100 of 600 were taxable and the fund keeps 60, the tax on 40 is withdrawn.
 */
export async function withdrawTaxNotices(
  ctx: DepositoryContext,
  { reference, references, kept }: Return,
): Promise<void> {
  const keptByHolding = new Map<string, Units>();
  for (const { account, assetId, quantity } of kept) addToTotal(keptByHolding, `${account} ${assetId}`, quantity);
  const withdrawals: Notice[] = [];
  const restored: Omit<TaxableShares, "id">[] = [];
  for (const notice of await standingNotices(ctx, references)) {
    const { account, assetId, cost, price = null } = notice;
    const holding = `${account} ${assetId}`;
    const stillTaxed = minUnits(toUnits(notice.quantity), keptByHolding.get(holding) ?? 0n);
    addToTotal(keptByHolding, holding, -stillTaxed);
    const returned = toUnits(notice.quantity) - stillTaxed;
    if (returned === 0n) continue;
    const stillOwed = taxOn(stillTaxed, price, cost);
    const tax = stillOwed && notice.tax ? fromUnits(toUnits(stillOwed) - toUnits(notice.tax)) : null;
    withdrawals.push({ ...notice, date: ctx.today, reference, quantity: fromUnits(-returned), tax });
    restored.push({ account, assetId, cost, quantity: fromUnits(returned) });
  }
  await restoreTaxableShares(ctx.tx, restored);
  const message = t(
    "部分应纳税的解禁股已退还认购人，请退还或停止代扣相应的个人所得税。",
    "Taxable shares have gone back to their subscribers. Refund their income tax, or do not withhold it.",
  );
  await issue(ctx, withdrawals, message);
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
