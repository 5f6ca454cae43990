import { and, eq, gt, isNull, lt, ne, or, sql } from "drizzle-orm";
import { etfOrders, etfs } from "@/db/schema/etf";
import { agencyItems } from "@/db/schema/etf-agency";
import { linkTo } from "@/lib/links";
import { counted, t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import type { ActorContext } from "@/server/platform/context/context";
import type { Task } from "@/server/platform/timetable/task";
import { momentOf } from "@/server/platform/timetable/timetable";
import { AGENCY_TIME, dayOfNextCutoff } from "@/server/rulebooks/etf/hours";
import { differencePerUnit, hasCashDifference, ordersWithDifference } from "./cash-differences";
import { unsentDues } from "./dues";

async function draftTasks(ctx: ActorContext): Promise<Task[]> {
  const [draft] = await ctx.tx.execute<{ count: number; earliest: IsoDate | null }>(sql`
    select count(*)::integer as count, (min(trade_date) filter (where is_first_due_next_day))::text as earliest
    from ${unsentDues(ctx)}`);
  if (!draft || draft.count === 0) return [];
  const day = dayOfNextCutoff(ctx, AGENCY_TIME);
  const when = day === ctx.today ? t("", "") : t(`于 ${day} `, ` on ${day}`);
  const dueOn = draft.earliest && ctx.calendar.next(draft.earliest);
  const isLate = dueOn !== null && dueOn < day;
  const lateness = isLate
    ? t(`其中跨市场现金差额本应于 ${dueOn} 发送。`, ` Cross-market cash differences among them were due on ${dueOn}.`)
    : t("", "");
  return [
    {
      message: t(
        `${when.zh}发送 ${draft.count} 条代收代付数据。${lateness.zh}`,
        `Send ${counted(draft.count, "agency payment")}${when.en}.${lateness.en}`,
      ),
      page: linkTo("etf-agency", { tab: "draft" }),
      deadline: momentOf(ctx, AGENCY_TIME, day),
      urgent: isLate,
    },
  ];
}

/** In trading days. A cross-border fund is valued a day late, so a day's figure may first come in the PCF of T+2. */
const PUBLISHED_WITHIN = 2;

/** A manager that has sent an order's cash difference by hand, by its number or in a later sum, knows the figure. */
const isSentByHand = sql`exists (
  select from ${agencyItems}
  where ${and(eq(agencyItems.kind, "EFXC"), ne(agencyItems.status, "failed"))}
    and ${and(eq(agencyItems.etfId, etfOrders.etfId), eq(agencyItems.participantOrgId, etfOrders.participantOrgId))}
    and ${or(
      eq(agencyItems.orderNo, etfOrders.orderNo),
      and(isNull(agencyItems.orderNo), gt(agencyItems.clearingDate, etfOrders.tradeDate)),
    )})`;

/** The draft can have no row for a cash difference whose PCF was missed, so this asks for the figure. */
async function missingDifferenceTasks(ctx: ActorContext): Promise<Task[]> {
  const { tx, actor, calendar, today } = ctx;
  const isOverdue = or(
    and(eq(etfs.type, "cross_stock"), lt(etfOrders.tradeDate, today)),
    lt(etfOrders.tradeDate, calendar.addTradingDays(today, -PUBLISHED_WITHIN)),
  );
  const isOwed = and(eq(etfOrders.managerOrgId, actor.orgId), ne(etfOrders.status, "failed"), hasCashDifference);
  const funds = await tx.execute<{ fund: string; date: IsoDate; isDueNextDay: boolean }>(sql`
    select ${etfs.code} as fund, min(${etfOrders.tradeDate})::text as date,
      bool_or(${eq(etfs.type, "cross_stock")}) as "isDueNextDay"
    from ${ordersWithDifference(actor.orgId)}
    where ${and(isOwed, isOverdue)} and ${differencePerUnit} is null and not ${isSentByHand}
    group by 1 order by 1`);
  return funds.map(({ fund, date, isDueNextDay }) => ({
    message: t(
      `${fund} 尚无以 ${date} 为估值日的清单，请录入当日的现金差额。`,
      `No PCF of ${fund} is valued on ${date}. State that day's cash difference.`,
    ),
    page: linkTo("etf-agency", { tab: "differences", filters: { fund } }),
    deadline: isDueNextDay ? momentOf(ctx, AGENCY_TIME, calendar.next(date)) : undefined,
  }));
}

/** For a manager. What its orders call for is still owed after a fund has left the register. */
export async function agencyTasks(ctx: ActorContext): Promise<Task[]> {
  const toSend = await draftTasks(ctx);
  const toState = await missingDifferenceTasks(ctx);
  return [...toSend, ...toState];
}
