import { and, eq, gt, sql } from "drizzle-orm";
import type { z } from "zod";
import { anyOf, insertRows, updateRows } from "@/db/bulk";
import { lockDay } from "@/db/locks";
import { taxNotices } from "@/db/schema/etf";
import { securities, taxableShares } from "@/db/schema/register";
import { etfGuide } from "@/lib/articles";
import { distinct } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { type Reply, t } from "@/lib/text";
import type { PositionKey } from "@/server/engine/instruction";
import { Dec, fromUnits, minUnits, roundHalfUp, toDec, toUnits, type Units } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import { type DayContext, isOperator } from "@/server/platform/context/context";
import { col, defineList } from "@/server/platform/lists/definition";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { loadAccountsById } from "@/server/register/accounts/accounts";
import { loadTradingUnits } from "@/server/register/accounts/trading-units";
import { loadCloses } from "@/server/register/reference/closing-prices";
import { holdingSubject } from "@/server/register/shown/records";
import { encumber, findEncumbrance, holdSubject, releaseEncumbrance, releaseFields } from "./encumbrances";
import { doubtOfCost } from "./holding-doubts";
import { findHolding, holdingFields, keeperField } from "./holding-finder";

const INCOME_TAX_RATE = "0.2";

export const restrictionFields = form({
  ...holdingFields.shape,
  keeper: keeperField(),
  beneficiary: valid.text({ label: t("限售原因", "Why it is restricted") }),
  documentNo: valid.text(),
});

/** 限售 or 高管锁定: a hold like any other, so no sale, basket or subscription can draw on it. */
export async function restrictShares(
  ctx: DayContext,
  input: z.output<typeof restrictionFields>,
): Promise<Reply & { holdNo: string }> {
  await lockDay(ctx.tx, "exclusive");
  const holding = await findHolding(ctx, input);
  ctx.effect.about(holdingSubject(holding));
  return encumber(ctx, holding, {
    kind: "restriction",
    beneficiary: input.beneficiary,
    documentNo: input.documentNo,
  });
}

export const derestrictionFields = form({
  ...releaseFields.shape,
  cost: valid
    .decimal({
      decimals: 4,
      allowZero: true,
      hint: t("仅个人应纳税的限售股填写", "Only for an individual's taxable shares"),
    })
    .optional(),
});

export async function liftRestriction(
  ctx: DayContext,
  { cost, ...input }: z.output<typeof derestrictionFields>,
): Promise<Reply> {
  const standing = await findEncumbrance(ctx, "restriction", input);
  const { account, assetId, quantity } = standing;
  ctx.effect.about(holdSubject(standing));
  if (cost !== undefined) {
    ctx.effect.doubt(await doubtOfCost(ctx, standing, cost));
    await ctx.tx
      .insert(taxableShares)
      .values({ account: account.number, assetId, quantity: fromUnits(quantity), cost });
  }
  return { message: await releaseEncumbrance(ctx, standing) };
}

/** The day's sales take taxable shares first. Their tax is the broker's own affair. */
export async function spendTaxableShares({ tx, today }: DayContext): Promise<void> {
  await tx.execute(sql`
    update taxable_shares t set quantity = greatest(0, least(t.quantity, r.running - s.sold))
    from (select id, sum(quantity) over (partition by account, asset_id order by id) as running from taxable_shares) r,
      (select account, security_id, sum(quantity) as sold from exchange_trades
        where trade_date = ${today} and side = 'seller' and account in (select account from taxable_shares where quantity > 0) group by 1, 2) s
    where r.id = t.id and (s.account, s.security_id) = (t.account, t.asset_id)`);
}

export type Disposal = PositionKey & { quantity: Units; reference: string };

/** ETF guide §4.1.2. Taxable shares count as given up first. The tax is on the last close less their cost. */
export async function sendTaxNotices(ctx: DayContext, disposals: Disposal[]): Promise<void> {
  const { tx, today } = ctx;
  const accountOf = await loadAccountsById(
    tx,
    disposals.map(({ accountId }) => accountId),
  );
  const taxable = await tx
    .select()
    .from(taxableShares)
    .where(
      and(
        anyOf(taxableShares.account, distinct(disposals.map(({ accountId }) => accountOf(accountId).number))),
        gt(taxableShares.quantity, "0"),
      ),
    )
    .orderBy(taxableShares.id);
  if (taxable.length === 0) return;
  const closes = await loadCloses(
    tx,
    taxable.map(({ assetId }) => assetId),
    today,
  );
  const units = await loadTradingUnits(tx);
  const notices = disposals.flatMap(({ accountId, assetId, reference, quantity: disposed }) => {
    const account = accountOf(accountId);
    const price = closes.get(assetId)?.price ?? null;
    let left = disposed;
    return taxable
      .filter((row) => row.account === account.number && row.assetId === assetId)
      .flatMap((row) => {
        const quantity = minUnits(left, toUnits(row.quantity));
        left -= quantity;
        row.quantity = fromUnits(toUnits(row.quantity) - quantity);
        const tax =
          price &&
          fromUnits(
            roundHalfUp(Dec.max(0, new Dec(price).minus(row.cost)).times(toDec(quantity)).times(INCOME_TAX_RATE)),
          );
        return quantity > 0n
          ? {
              orgId: units.participantOf(account, today),
              date: today,
              reference,
              account: account.number,
              assetId,
              quantity: fromUnits(quantity),
              price,
              cost: row.cost,
              tax,
            }
          : [];
      });
  });
  await updateRows(tx, taxableShares, ["id"], taxable);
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
