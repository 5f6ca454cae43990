import { sql } from "drizzle-orm";
import { selectValues } from "@/db/bulk";
import { conversions } from "@/db/schema/lof-events";
import { linkTo } from "@/lib/links";
import { counted, t } from "@/lib/text";
import type { ActorContext } from "@/server/platform/context/context";
import type { Task } from "@/server/platform/timetable/task";
import { momentOf } from "@/server/platform/timetable/timetable";
import { fundLabel } from "@/server/register/shown/fund-label";
import type { Fund } from "@/server/rulebooks/lof/funds/funds";
import { CONVERSION_FORMS_TIME } from "@/server/rulebooks/lof/hours";
import { due, dueAdjustments } from "./due";
import { isOpenConversion } from "./owner";
import type { Conversion } from "./plan";

function nextStep(ctx: ActorContext, fund: Fund, { status, processingDay }: Conversion): Task[] {
  const name = fundLabel(fund);
  const page = linkTo("conversions", { filters: { fund: fund.code } });
  const deadline = momentOf(ctx, CONVERSION_FORMS_TIME, processingDay);
  if (status === "scheduled" && ctx.now < deadline)
    return [{ message: t(`申报${name.zh}的折算要素。`, `File the conversion ratios of ${name.en}.`), page, deadline }];
  if (status === "processed" && processingDay < ctx.today)
    return [{ message: t(`确认${name.zh}的折算结果。`, `Confirm the conversion of ${name.en}.`), page }];
  return [];
}

/** A manager's ratios to file, adjustments to send and results to confirm. */
export async function conversionTasks(ctx: ActorContext, managed: Fund[]): Promise<Task[]> {
  const { tx, today } = ctx;
  const open = await tx.select().from(conversions).where(isOpenConversion);
  const dueByFund = new Map(
    await selectValues<[fundId: number, holdings: number]>(
      tx,
      sql`select ${due.fundId}, count(*)::integer
        from ${dueAdjustments} join ${conversions} on ${conversions.id} = ${due.conversionId}
        where ${conversions.baseDay} <= ${today} group by 1`,
    ),
  );
  return managed.flatMap((fund) => {
    const steps = open.filter(({ fundId }) => fundId === fund.id).flatMap((own) => nextStep(ctx, fund, own));
    const holdings = dueByFund.get(fund.id);
    if (!holdings) return steps;
    const name = fundLabel(fund);
    const message = t(
      `发送${name.zh} ${holdings} 户场外份额的折算调整。`,
      `Adjust ${counted(holdings, "off-exchange holding")} of ${name.en} for its conversion.`,
    );
    return [{ message, page: linkTo("conversions", { tab: "adjustments", filters: { fund: fund.code } }) }, ...steps];
  });
}
