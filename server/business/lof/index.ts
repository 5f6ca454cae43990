import { and, count, eq, ne, or } from "drizzle-orm";
import { funds, lofCashItems, lofOrders, navs } from "@/db/schema/lof";
import type { Role } from "@/lib/choices";
import { counted, t } from "@/lib/text";
import type { ActorContext, DayContext } from "@/server/context/context";
import { momentOf } from "@/server/timetable/timetable";
import type { Business, CashDue, Task } from "../business";
import { cashSteps, redateCash } from "./cash-settlement";
import { confirmationUpload } from "./confirmations";
import { offeringPeriodForm, setupForm, statusForm, termsForm } from "./forms";
import { fundLabel, loadFunds } from "./funds";
import { CONFIRMATION_TIME, lofSequences, MARKET_CLOSE, NAV_TIME, orderWindows } from "./hours";
import { lockingStep } from "./locking";
import { navCheckStep } from "./nav";
import { orderUpload } from "./order-entry";
import { hasStatus, ordersVisibleTo } from "./orders";
import { lofQuotes } from "./quotes";
import { registrationStep } from "./registration";
import { allows, statusOn } from "./rules";
import { statusStep } from "./status";

async function managerTasks(ctx: ActorContext): Promise<Task[]> {
  const { tx, actor, today, now, calendar } = ctx;
  const { fundId, applicationDate: date, status } = lofOrders;
  const waiting = await tx
    .select({ fundId, date, status, orders: count() })
    .from(lofOrders)
    .where(and(ordersVisibleTo(actor, "manager"), hasStatus("awaiting_nav", "priced")))
    .groupBy(fundId, date, status)
    .orderBy(date);
  const sentToday = (await tx.select({ id: navs.fundId }).from(navs).where(eq(navs.date, today))).map(({ id }) => id);

  return (await loadFunds(tx, eq(funds.managerOrgId, actor.orgId))).flatMap((fund) => {
    const name = fundLabel(fund);
    const own = waiting.filter((group) => group.fundId === fund.id);
    const dealsToday =
      calendar.isTradingDay(today) &&
      (["purchase", "redemption"] as const).some((type) => allows(statusOn(fund, today), type));
    const navDates = new Set([
      ...own.filter((group) => group.status === "awaiting_nav").map((group) => group.date),
      ...(dealsToday && !sentToday.includes(fund.id) ? [today] : []),
    ]);
    const navTasks = [...navDates].map((day): Task => {
      const when = now < momentOf(ctx, MARKET_CLOSE, day) ? t("收市后", "After the close, send") : t("", "Send");
      const message = t(`${when.zh}发送${name.zh} ${day} 的净值。`, `${when.en} the NAV of ${name.en} for ${day}.`);
      return { message, page: "funds", deadline: momentOf(ctx, NAV_TIME, day) };
    });
    const confirmTasks = own
      .filter((group) => group.status === "priced")
      .map(
        (group): Task => ({
          message: t(
            `确认${name.zh} ${group.date} 的 ${group.orders} 笔申请。`,
            `Confirm ${counted(group.orders, "order")} of ${group.date} in ${name.en}.`,
          ),
          page: `orders?f.status=priced&f.fund=${fund.code}`,
          deadline: momentOf(ctx, CONFIRMATION_TIME, calendar.next(group.date)),
        }),
      );
    return [...confirmTasks, ...navTasks];
  });
}

async function operatorTasks({ tx }: ActorContext): Promise<Task[]> {
  const waiting = await tx.$count(lofOrders, hasStatus("awaiting_nav", "priced"));
  const message = t(
    `${waiting} 笔申购赎回在等待管理人的净值或确认。`,
    `Waiting for a manager's NAV or confirmation: ${counted(waiting, "fund order")}.`,
  );
  return waiting > 0 ? [{ message, page: "orders" }] : [];
}

const tasks = async (ctx: ActorContext, role: Role): Promise<Task[]> =>
  role === "manager" ? managerTasks(ctx) : role === "operator" ? operatorTasks(ctx) : [];

async function cashDue({ tx, actor }: ActorContext): Promise<CashDue[]> {
  const c = lofCashItems;
  const rows = await tx
    .select({ item: c, fundAccountId: funds.cashAccountId })
    .from(c)
    .innerJoin(funds, eq(funds.id, c.fundId))
    .where(and(ne(c.status, "settled"), or(eq(c.participantOrgId, actor.orgId), eq(c.managerOrgId, actor.orgId))));
  return rows.flatMap(({ item, fundAccountId }) => {
    const due = (accountId: number, pays: boolean): CashDue => ({
      accountId,
      date: item.settlementDate,
      pay: pays ? item.amount : "0",
      receive: pays ? "0" : item.amount,
      netted: item.cashMode === "net",
    });
    return [
      ...(item.participantOrgId === actor.orgId ? [due(item.cashAccountId, item.type === "purchase")] : []),
      ...(item.managerOrgId === actor.orgId ? [due(fundAccountId, item.type === "redemption")] : []),
    ];
  });
}

async function isUsing({ tx, today }: DayContext, accountId: number): Promise<boolean> {
  const [fund] = await loadFunds(tx, eq(funds.cashAccountId, accountId));
  if (fund && statusOn(fund, today) !== "terminated") return true;
  const open = hasStatus("accepted", "awaiting_nav", "priced", "confirmed");
  const orders = await tx.$count(
    lofOrders,
    and(open, fund ? eq(lofOrders.fundId, fund.id) : eq(lofOrders.cashAccountId, accountId)),
  );
  const unpaid = and(
    ne(lofCashItems.status, "settled"),
    fund ? eq(lofCashItems.fundId, fund.id) : eq(lofCashItems.cashAccountId, accountId),
  );
  return orders + (await tx.$count(lofCashItems, unpaid)) > 0;
}

export const lof: Business = {
  steps: [statusStep, registrationStep, lockingStep, ...cashSteps, navCheckStep],
  windows: Object.values(orderWindows),
  sequences: lofSequences,
  forms: [setupForm, termsForm, offeringPeriodForm, statusForm],
  uploads: [orderUpload("broker"), confirmationUpload],
  quotes: lofQuotes,
  tasks,
  cashDue,
  isUsing,
  redate: redateCash,
};
