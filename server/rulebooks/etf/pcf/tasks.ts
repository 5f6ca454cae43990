import { eq } from "drizzle-orm";
import { pcfs } from "@/db/schema/etf";
import { linkTo } from "@/lib/links";
import { t } from "@/lib/text";
import type { ActorContext } from "@/server/platform/context/context";
import type { Task } from "@/server/platform/timetable/task";
import { fundLabel } from "@/server/register/shown/fund-label";
import type { Etf } from "@/server/rulebooks/etf/funds/funds";
import { dayOfNextCutoff, ETF_CLOSE } from "@/server/rulebooks/etf/hours";
import { pcfRefusedFrom, pcfWantedBy } from "./deadline";

/** Asks for today's PCF while it would be taken, and for the next day's from the close, when its NAV can be known. */
export async function pcfTasks(ctx: ActorContext, running: Etf[]): Promise<Task[]> {
  const day = dayOfNextCutoff(ctx, ETF_CLOSE);
  const sent = await ctx.tx.select({ etfId: pcfs.etfId }).from(pcfs).where(eq(pcfs.tradingDay, day));
  const sentIds = new Set(sent.map(({ etfId }) => etfId));
  return running
    .filter((etf) => !sentIds.has(etf.id) && ctx.now < pcfRefusedFrom(ctx, etf, day))
    .map((etf) => {
      const name = fundLabel(etf);
      return {
        message: t(`发送${name.zh} ${day} 的申购赎回清单。`, `Send the PCF of ${name.en} for ${day}.`),
        page: linkTo("etfs", { tab: "pcfs", filters: { fund: etf.code }, to: day }),
        deadline: pcfWantedBy(ctx, etf, day),
      };
    });
}
