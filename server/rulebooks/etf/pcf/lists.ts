import { and, eq, lt, lte, type SQL, sql } from "drizzle-orm";
import type { z } from "zod";
import { jsonField } from "@/db/expressions";
import { etfs, pcfs } from "@/db/schema/etf";
import type { Role } from "@/lib/choices";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import type { ActorContext } from "@/server/platform/context/context";
import { col, defineList } from "@/server/platform/lists/definition";
import { momentOf } from "@/server/platform/timetable/timetable";
import { describe, form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { etfField, etfsOf } from "@/server/rulebooks/etf/funds/funds";
import { PCF_OUT } from "@/server/rulebooks/etf/hours";
import { whyPcfIsClosed } from "./deadline";
import { pcfFigure } from "./history";
import { type PcfDetail, pcfFields } from "./pcf";

export const pcfList = defineList({
  title: t("申购赎回清单", "PCFs"),
  source: (ctx, role) => ({
    from: sql`${pcfs} join ${etfs} on ${etfs.id} = ${pcfs.etfId}`,
    where: pcfsVisibleTo(ctx, role),
    identity: [pcfs.etfId, pcfs.tradingDay],
    order: [sql`${pcfs.tradingDay} desc`, etfs.code],
    dateColumn: "tradeDate",
    columns: {
      tradeDate: col.date(pcfs.tradingDay, { label: t("清单日期", "Trading day") }),
      fund: col.code(etfs.code),
      fundName: col.text(etfs.shortName),
      creationUnit: col.shares(pcfFigure("creationUnit")),
      nav: col.decimal(pcfFigure("nav")),
      estimatedCash: col.money(pcfFigure("estimatedCash")),
      cashDifference: col.money(pcfFigure("cashDifference")),
      components: col.integer(sql`jsonb_array_length(${jsonField(pcfs.list, "components")})`),
      time: col.moment(pcfs.sentAt, { label: t("发送时间", "Sent at") }),
    },
  }),
});

/**
 * A day's PCF is public from the time that it goes out on that day. Before, only its manager and the operator see it.
 */
function pcfsVisibleTo(ctx: ActorContext, role: Role): SQL | undefined {
  if (role === "manager" || role === "operator") return etfsOf(ctx.actor, role);
  if (ctx.now >= momentOf(ctx, PCF_OUT, ctx.today)) return lte(pcfs.tradingDay, ctx.today);
  return lt(pcfs.tradingDay, ctx.today);
}

export const pcfKeyFields = form({ fund: etfField("etf"), tradeDate: valid.date() });

export async function pcfDetail(
  ctx: ActorContext,
  role: Role,
  { fund, tradeDate }: z.output<typeof pcfKeyFields>,
): Promise<PcfDetail & { mayChange: boolean }> {
  const [found] = await ctx.tx
    .select({ list: pcfs.list, etf: etfs })
    .from(pcfs)
    .innerJoin(etfs, eq(etfs.id, pcfs.etfId))
    .where(and(eq(etfs.code, fund), eq(pcfs.tradingDay, tradeDate), pcfsVisibleTo(ctx, role)));
  if (!found)
    throw new Refusal(
      "NOT_FOUND",
      t("找不到该清单，或它尚未发布。", "That PCF was not found, or has not gone out yet."),
    );
  const mayChange =
    role === "manager" && ctx.calendar.isTradingDay(tradeDate) && !(await whyPcfIsClosed(ctx, found.etf, tradeDate));
  return { fields: describe(pcfFields), values: { fund, tradeDate, ...found.list }, mayChange };
}
