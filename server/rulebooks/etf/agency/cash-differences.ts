import { and, desc, eq, ne, type SQL, sql } from "drizzle-orm";
import type { z } from "zod";
import { unsafeAsDepository } from "@/db/client";
import { literal } from "@/db/expressions";
import { etfOrders, etfs, pcfs } from "@/db/schema/etf";
import { cashDifferences } from "@/db/schema/etf-agency";
import { withSeparators } from "@/lib/figures";
import { Refusal } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { joinTexts, type Reply, t, verbatim } from "@/lib/text";
import { absUnits, fromUnits, timesHalfUp, toUnits } from "@/server/engine/money";
import type { ActorContext } from "@/server/platform/context/context";
import { col, defineList } from "@/server/platform/lists/definition";
import { above } from "@/server/platform/validation/doubts/figures";
import { describe, form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { fundLabel } from "@/server/register/shown/fund-label";
import { etfField, managedEtf } from "@/server/rulebooks/etf/funds/funds";
import { paysCash } from "@/server/rulebooks/etf/orders/orders";
import { CASH_DIFFERENCE_SHARE } from "@/server/rulebooks/etf/pcf/doubts";
import { latestPcf, pcfFigure, pcfValue } from "@/server/rulebooks/etf/pcf/history";
import { agencyArticle, requireKindOfFund } from "./kinds";

// A day's cash difference for one unit is published in a later PCF: the one that is valued on that day. Where that PCF
// was missed, or was wrong and can no longer change, the manager states the figure itself.

const published = (managerOrgId: number): SQL => sql`(
  select distinct on (1, 2) ${pcfs.etfId}, ${pcfValue("previousDay")}::date, ${pcfFigure("cashDifference")}
  from ${pcfs} join ${etfs} on ${etfs.id} = ${pcfs.etfId}
  where ${eq(etfs.managerOrgId, managerOrgId)}
  order by 1, 2, ${desc(pcfs.tradingDay)}
) as published (etf_id, date, per_unit)`;

/** Orders with their funds, and with what `differencePerUnit` needs. */
export const ordersWithDifference = (managerOrgId: number): SQL => sql`${etfOrders}
  join ${etfs} on ${etfs.id} = ${etfOrders.etfId}
  left join ${published(managerOrgId)}
    on (published.etf_id, published.date) = (${etfOrders.etfId}, ${etfOrders.tradeDate})
  left join ${cashDifferences}
    on (${cashDifferences.etfId}, ${cashDifferences.date}) = (${etfOrders.etfId}, ${etfOrders.tradeDate})`;

/** Null until it is published or stated. */
export const differencePerUnit = sql`coalesce(${cashDifferences.perUnit}, published.per_unit)`;

/** Predicate on an order and its fund. Gold in kind and money ETFs have no cash difference. */
export const hasCashDifference = sql`(${paysCash("with_shares", "agency")} and ${ne(etfs.type, "money")})`;

const sources = {
  pcf: t("申购赎回清单", "A PCF"),
  stated: t("管理人录入", "Stated by the manager"),
  missing: t("尚未公布", "Not yet published"),
};

/** A row for each day on which a fund took orders that have a cash difference. */
const dealingDays = (managerOrgId: number): SQL => sql`(
  select ${etfs.code}, ${etfOrders.tradeDate}, count(*), sum(${etfOrders.units}), max(${differencePerUnit}),
    case when count(${cashDifferences.perUnit}) > 0 then ${literal(sources, "stated")}
      when count(published.per_unit) > 0 then ${literal(sources, "pcf")}
      else ${literal(sources, "missing")} end
  from ${ordersWithDifference(managerOrgId)}
  where ${and(eq(etfOrders.managerOrgId, managerOrgId), ne(etfOrders.status, "failed"), hasCashDifference)}
  group by 1, 2
) as dealt (fund, date, orders, units, per_unit, source)`;

const PER_UNIT = t("每最小申赎单位现金差额", "Cash difference of a unit");

export const cashDifferenceList = defineList({
  title: t("各申赎日的现金差额", "Each dealing day's cash difference"),
  source: ({ actor }) => ({
    from: dealingDays(actor.orgId),
    where: undefined,
    identity: [sql`dealt.fund`, sql`dealt.date`],
    order: [sql`dealt.date desc`, sql`dealt.fund`],
    dateColumn: "tradeDate",
    columns: {
      tradeDate: col.date(sql<string>`dealt.date`),
      fund: col.code(sql<string>`dealt.fund`),
      orderCount: col.integer(sql`dealt.orders`),
      cashDifference: col.money(sql<string | null>`dealt.per_unit`, { label: PER_UNIT }),
      basis: col.choice(sql`dealt.source`, sources, { label: t("来源", "Source"), filter: true }),
    },
  }),
});

export const cashDifferenceFields = form({
  fund: etfField(),
  tradeDate: valid.date(),
  cashDifference: valid.money({ signed: true, label: PER_UNIT }),
});

export async function stateCashDifference(
  ctx: ActorContext,
  { fund, tradeDate, cashDifference }: z.output<typeof cashDifferenceFields>,
): Promise<Reply> {
  const { tx, actor, effect } = ctx;
  const etf = await managedEtf(tx, actor.orgId, fund);
  requireKindOfFund("EFXC", etf);
  const blame = { field: "tradeDate", article: agencyArticle };
  const [day] = await tx.execute<{ orders: string; cashDifference: string | null }>(sql`
    select orders::text, round(per_unit, 2)::text as "cashDifference" from ${dealingDays(actor.orgId)}
    where dealt.fund = ${fund} and dealt.date = ${tradeDate}`);
  if (!day) {
    const message = t(
      `${fund} 在 ${tradeDate} 没有涉及现金差额的申赎。`,
      `${fund} has no order of ${tradeDate} that has a cash difference.`,
    );
    throw new Refusal("NOT_FOUND", message, blame);
  }

  effect.about(joinTexts([fundLabel(etf), verbatim(tradeDate)], " · "));
  effect.changes(describe(cashDifferenceFields), day, { cashDifference });
  effect.fact(terms.orderCount, day.orders);
  const pcf = await latestPcf(tx, etf.id, tradeDate);
  const usualMost = timesHalfUp(toUnits(pcf?.list.navPerUnit ?? "0"), CASH_DIFFERENCE_SHARE);
  effect.doubt(
    above({
      field: "cashDifference",
      figure: { name: PER_UNIT, value: fromUnits(absUnits(toUnits(cashDifference))) },
      comparedWith: { name: t("按单位净值计的通常上限", "the usual ceiling for a unit"), value: fromUnits(usualMost) },
    }),
  );

  // A manager may read its stated figures, but not write them.
  await unsafeAsDepository(ctx, (depository) =>
    depository.tx
      .insert(cashDifferences)
      .values({ etfId: etf.id, date: tradeDate, perUnit: cashDifference })
      .onConflictDoUpdate({ target: [cashDifferences.etfId, cashDifferences.date], set: { perUnit: cashDifference } }),
  );
  const shown = withSeparators(cashDifference);
  return {
    message: t(
      `${fund} ${tradeDate} 的现金差额为每单位 ${shown} 元，草稿已按此计算。`,
      `The cash difference of ${fund} for ${tradeDate} is ${shown} a unit, and the draft now follows it.`,
    ),
  };
}
