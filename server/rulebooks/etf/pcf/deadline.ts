import { and, eq } from "drizzle-orm";
import { etfOrders } from "@/db/schema/etf";
import { etfGuide } from "@/lib/articles";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import type { IsoDate, Moment } from "@/server/engine/dates";
import type { DayContext } from "@/server/platform/context/context";
import { momentOf } from "@/server/platform/timetable/timetable";
import type { Etf } from "@/server/rulebooks/etf/funds/funds";
import { ETF_CLOSE, PCF_DUE, PCF_OUT } from "@/server/rulebooks/etf/hours";

type Dealing = Pick<Etf, "inKindFrom">;

export const dealsInKindOn = ({ inKindFrom }: Dealing, day: IsoDate): boolean =>
  inKindFrom !== null && inKindFrom <= day;

/** When a day's PCF should be in. §4.4.3.1.1 sets an earlier time for a fund that deals in kind across markets. */
export const pcfWantedBy = (ctx: DayContext, etf: Dealing, day: IsoDate): Moment =>
  momentOf(ctx, dealsInKindOn(etf, day) ? PCF_DUE : PCF_OUT, day);

/** From when it is refused. Any other fund may send its PCF late, for as long as orders are taken. */
export const pcfRefusedFrom = (ctx: DayContext, etf: Dealing, day: IsoDate): Moment =>
  momentOf(ctx, dealsInKindOn(etf, day) ? PCF_DUE : ETF_CLOSE, day);

/** Why its manager can no longer send or change the PCF of a trading day, if it cannot. */
export async function whyPcfIsClosed(ctx: DayContext, etf: Etf, day: IsoDate): Promise<Refusal | undefined> {
  const field = "tradeDate";
  const due = pcfRefusedFrom(ctx, etf, day);
  if (ctx.now >= due)
    return new Refusal("TOO_LATE", t(`${day} 的清单须在 ${due} 前发送。`, `The PCF of ${day} was due before ${due}.`), {
      field,
      article: etfGuide("4.4.3.1"),
    });
  // Row-level security shows a manager every order in its funds, whichever broker placed it.
  const placed = await ctx.tx.$count(etfOrders, and(eq(etfOrders.etfId, etf.id), eq(etfOrders.tradeDate, day)));
  if (placed === 0) return undefined;
  return new Refusal(
    "PCF_IN_USE",
    t("该清单已有申赎申请，不能更改。", "Orders have been accepted against this PCF, so it cannot change."),
    { field },
  );
}
