import { and, count, eq } from "drizzle-orm";
import { funds, lofOrders, navs } from "@/db/schema/lof";
import type { Role } from "@/lib/choices";
import { linkTo } from "@/lib/links";
import { counted, t } from "@/lib/text";
import type { ActorContext } from "@/server/platform/context/context";
import type { Task } from "@/server/platform/timetable/task";
import { DAY_END, momentOf } from "@/server/platform/timetable/timetable";
import { fundLabel } from "@/server/register/shown/fund-label";
import { conversionTasks } from "./conversion/tasks";
import { hasStatus, ordersVisibleTo } from "./dealing/orders";
import { allows, statusOn } from "./dealing/rules";
import { fundingLead } from "./dividends/dividend";
import { unfundedDividends } from "./dividends/records";
import { type Fund, loadFunds } from "./funds/funds";
import { CONFIRMATION_TIME, MARKET_CLOSE, NAV_TIME } from "./hours";

/** Orders to confirm, and NAVs to send. */
async function dealingTasks(ctx: ActorContext, managed: Fund[]): Promise<Task[]> {
  const { tx, actor, today, now, calendar } = ctx;
  const { fundId, applicationDate: date, status } = lofOrders;
  const waiting = await tx
    .select({ fundId, date, status, orders: count() })
    .from(lofOrders)
    .where(and(ordersVisibleTo(actor, "manager"), hasStatus("awaiting_nav", "priced")))
    .groupBy(fundId, date, status)
    .orderBy(date);
  const todaysNavs = await tx.select({ fundId: navs.fundId }).from(navs).where(eq(navs.date, today));
  const sentToday = todaysNavs.map((nav) => nav.fundId);

  return managed.flatMap((fund) => {
    const name = fundLabel(fund);
    const own = waiting.filter((group) => group.fundId === fund.id);
    const fundStatus = statusOn(fund, today);
    const dealsToday =
      calendar.isTradingDay(today) && (allows(fundStatus, "purchase") || allows(fundStatus, "redemption"));
    const navDates = new Set([
      ...own.filter((group) => group.status === "awaiting_nav").map((group) => group.date),
      ...(dealsToday && !sentToday.includes(fund.id) ? [today] : []),
    ]);
    const navTasks = [...navDates].map((day): Task => {
      const when = now < momentOf(ctx, MARKET_CLOSE, day) ? t("收市后", "After the close, send") : t("", "Send");
      const message = t(`${when.zh}发送${name.zh} ${day} 的净值。`, `${when.en} the NAV of ${name.en} for ${day}.`);
      const page = linkTo("funds", { tab: "navs", filters: { fund: fund.code }, to: day, open: "funds.sendNav" });
      return { message, page, deadline: momentOf(ctx, NAV_TIME, day) };
    });
    const confirmTasks = own
      .filter((group) => group.status === "priced")
      .map(
        (group): Task => ({
          message: t(
            `确认${name.zh} ${group.date} 的 ${group.orders} 笔申请。`,
            `Confirm ${counted(group.orders, "order")} of ${group.date} in ${name.en}.`,
          ),
          page: linkTo("orders", { filters: { status: "priced", fund: fund.code }, from: group.date, to: group.date }),
          deadline: momentOf(ctx, CONFIRMATION_TIME, calendar.next(group.date)),
        }),
      );
    return [...confirmTasks, ...navTasks];
  });
}

/** An offering to close, or a dividend to fund. */
async function eventTasks(ctx: ActorContext, managed: Fund[]): Promise<Task[]> {
  const { tx, today, calendar } = ctx;
  const found: Task[] = [];
  const recorded = await unfundedDividends(tx);
  for (const fund of managed) {
    const name = fundLabel(fund);
    if (fund.offeringEnd && fund.offeringEnd < today && !fund.outcome) {
      found.push({
        message: t(
          `对${name.zh}作二次确认，并设定份额登记日。`,
          `Give ${name.en} its second confirmation, and set its registration day.`,
        ),
        page: linkTo("offerings", { record: fund.code }),
      });
    }
    for (const { recordDate, paymentDate } of recorded.filter(({ fundId }) => fundId === fund.id)) {
      const deadline = momentOf(ctx, DAY_END, calendar.addTradingDays(paymentDate, -fundingLead(fund)));
      found.push({
        message: t(`划入${name.zh}的现金红利。`, `Fund the dividend of ${name.en}.`),
        page: linkTo("dividends", { filters: { fund: fund.code }, from: recordDate, to: recordDate }),
        deadline,
      });
    }
  }
  return found;
}

async function operatorTasks({ tx }: ActorContext): Promise<Task[]> {
  const waiting = await tx.$count(lofOrders, hasStatus("awaiting_nav", "priced"));
  const message = t(
    `${waiting} 笔申购赎回在等待管理人的净值或确认。`,
    `Waiting for a manager's NAV or confirmation: ${counted(waiting, "fund order")}.`,
  );
  return waiting > 0 ? [{ message, page: linkTo("orders") }] : [];
}

export async function tasks(ctx: ActorContext, role: Role): Promise<Task[]> {
  if (role === "operator") return operatorTasks(ctx);
  if (role !== "manager") return [];
  const managed = await loadFunds(ctx.tx, eq(funds.managerOrgId, ctx.actor.orgId));
  const dealing = await dealingTasks(ctx, managed);
  const events = await eventTasks(ctx, managed);
  const converting = await conversionTasks(ctx, managed);
  return [...dealing, ...events, ...converting];
}
