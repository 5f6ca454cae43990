import { and, count, eq, ne, type SQL } from "drizzle-orm";
import type { z } from "zod";
import { unsafeAsDepository } from "@/db/client";
import { lofOrders, navs } from "@/db/schema/lof";
import { linkTo } from "@/lib/links";
import { Refusal } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { counted, headed, type Reply, t } from "@/lib/text";
import { addCalendarDays, type IsoDate, inForce } from "@/server/engine/dates";
import { Dec } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import type { ActorContext, DayContext, DepositoryContext } from "@/server/platform/context/context";
import { raiseException, resolveExceptions } from "@/server/platform/timetable/exceptions";
import { momentOf, type Step } from "@/server/platform/timetable/timetable";
import { securityCode } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { fundLabel } from "@/server/register/shown/fund-label";
import { forEachFund } from "@/server/rulebooks/lof/dealing/batches";
import { priceWaitingOrders } from "@/server/rulebooks/lof/dealing/indicative-pricing";
import { orderLifecycle } from "@/server/rulebooks/lof/dealing/order-lifecycle";
import { hasStatus } from "@/server/rulebooks/lof/dealing/orders";
import { MARKET_CLOSE, NAV_TIME } from "@/server/rulebooks/lof/hours";
import { type Fund, fundAnd, managedFund } from "./funds";
import { doubtOfNav, navsUpTo } from "./nav-doubts";
import { sendableStatuses, sendStatus, statusFields } from "./status";

const NAV_DECIMALS = 4;

export const navFields = form({
  fund: securityCode({ pick: "ownFund" }),
  date: valid.date({ label: t("净值日期", "NAV date") }),
  nav: valid.decimal({ decimals: NAV_DECIMALS, max: "9999" }),
  nextStatus: valid.choice(sendableStatuses, { hint: t("不填则不变", "Unchanged, if left empty") }).optional(),
  transfers: statusFields.shape.transfers,
});

const missingNavKey = ({ code }: Fund, date: IsoDate): string => `lof.nav:${code}:${date}`;

/** A subscription is at the issue price, so the NAV does not affect it. */
const dealtAtNavOf = (fund: Fund, date: IsoDate): SQL | undefined =>
  and(eq(lofOrders.fundId, fund.id), eq(lofOrders.applicationDate, date), ne(lofOrders.kind, "subscription"));

/** A NAV is final once shares are registered at it. Returns the number of confirmations that a correction will void. */
async function requireCorrectable({ tx }: DayContext, fund: Fund, date: IsoDate): Promise<number> {
  const ofDay = dealtAtNavOf(fund, date);
  if ((await tx.$count(lofOrders, and(ofDay, hasStatus("registered")))) > 0) {
    throw new Refusal(
      "NAV_IS_FINAL",
      t(
        `已按 ${date} 的净值登记份额，不能更正。`,
        `Shares have been registered at the NAV of ${date}, so it cannot be corrected.`,
      ),
      { field: "nav" },
    );
  }
  return tx.$count(lofOrders, and(ofDay, hasStatus("confirmed")));
}

/** Voids the prices and confirmations that were given at a day's earlier NAV. */
async function reopenForCorrection({ tx }: DepositoryContext, fund: Fund, date: IsoDate): Promise<void> {
  await orderLifecycle.moveAll(tx, and(dealtAtNavOf(fund, date), hasStatus("priced", "confirmed")), {
    status: "awaiting_nav",
    confirmed: null,
    confirmedAt: null,
    reason: null,
    deferring: false,
  });
}

/** A NAV may be sent before the day's end passes the orders on, so their number only informs. */
async function showNavContext({ tx, effect }: DayContext, fund: Fund, date: IsoDate, priced: number): Promise<void> {
  if (!effect.isWatched) return;
  const [previous] = await navsUpTo(tx, fund, addCalendarDays(date, -1), 1);
  if (previous) effect.aside(t(`上一净值（${previous.date}）`, `The NAV before it (${previous.date})`), previous.nav);
  effect.aside(t("按此计价的申请笔数", "Orders that it prices"), String(priced));
}

type Received = { date: IsoDate; nav: string; priced: number; voided: number };

function navReply(fund: Fund, { date, nav, priced, voided }: Received): Reply {
  const again = voided
    ? t(
        `此前的 ${voided} 笔确认已作废，请重新确认。`,
        ` The correction voids ${counted(voided, "confirmation")}: confirm again.`,
      )
    : t("", "");
  return {
    message: headed(
      fundLabel(fund),
      t(
        `${date} 的净值 ${nav} 已接收，${priced} 笔申请已计价。${again.zh}`,
        `The NAV of ${date} is ${nav}, and prices ${counted(priced, "order")}.${again.en}`,
      ),
    ),
    warning: voided > 0,
  };
}

export async function sendNav(
  ctx: ActorContext,
  { fund: code, date, nextStatus, transfers, ...input }: z.output<typeof navFields>,
): Promise<Reply> {
  const { tx, actor, now, calendar, effect } = ctx;
  const fund = await managedFund(tx, actor.orgId, code);
  calendar.requireTradingDay(date, "date");
  if (!inForce(fund.termsHistory, date)) {
    throw new Refusal(
      "DATE_IN_PAST",
      t(`${date} 早于该基金的登记日。`, `${date} is before the fund was set up here.`),
      { field: "date" },
    );
  }
  const close = momentOf(ctx, MARKET_CLOSE, date);
  if (now < close)
    throw new Refusal(
      "TOO_EARLY",
      t(`${date} 的净值须在收市（${close}）后发送。`, `The NAV of ${date} can be sent from the close, ${close}.`),
      { field: "date" },
    );
  if (nextStatus || transfers)
    await sendStatus(ctx, fund, { status: nextStatus, transfers, effectiveFrom: calendar.next(date) });

  const nav = new Dec(input.nav).toFixed(NAV_DECIMALS);
  const [earlier] = await tx
    .select()
    .from(navs)
    .where(and(eq(navs.fundId, fund.id), eq(navs.date, date)));
  effect.about(fundAnd(fund, date));
  if (earlier) effect.change(terms.nav, earlier.nav, nav);
  effect.doubt(await doubtOfNav(tx, fund, { date, nav: input.nav }, earlier?.nav));
  await tx
    .insert(navs)
    .values({ fundId: fund.id, date, nav, sentAt: now })
    .onConflictDoUpdate({ target: [navs.fundId, navs.date], set: { nav, sentAt: now } });
  const isCorrection = earlier !== undefined && earlier.nav !== nav;
  const voided = isCorrection ? await requireCorrectable(ctx, fund, date) : 0;
  // A manager may not write an order that awaits its NAV, nor read the lots that a redemption is priced by.
  const priced = await unsafeAsDepository(ctx, async (depository) => {
    if (isCorrection) await reopenForCorrection(depository, fund, date);
    return priceWaitingOrders(depository, fund);
  });
  if (voided > 0) effect.fact(t("作废的确认笔数", "Confirmations voided"), String(voided));
  await showNavContext(ctx, fund, date, priced);
  await resolveExceptions(ctx, [missingNavKey(fund, date)], t("净值已补发", "The NAV arrived"));

  return navReply(fund, { date, nav, priced, voided });
}

export const navCheckStep: Step = {
  key: "lof.nav_check",
  label: t("检查净值是否到齐", "Check that every NAV is in"),
  at: NAV_TIME,
  phase: "notices",
  roles: ["manager"],
  run: (ctx) =>
    forEachFund(ctx, "lof.nav_check", hasStatus("awaiting_nav"), async (fund) => {
      const days = await ctx.tx
        .select({ date: lofOrders.applicationDate, orders: count() })
        .from(lofOrders)
        .where(and(eq(lofOrders.fundId, fund.id), hasStatus("awaiting_nav")))
        .groupBy(lofOrders.applicationDate);
      const name = fundLabel(fund);
      for (const { date, orders } of days) {
        const message = t(
          `${name.zh}缺少 ${date} 的净值，${orders} 笔申请在等待。`,
          `${name.en} has no NAV for ${date}. Waiting: ${counted(orders, "order")}.`,
        );
        const isNew = await raiseException(ctx, { key: missingNavKey(fund, date), code: "NAV_MISSING", message });
        if (isNew)
          await notify(ctx, [
            { orgId: fund.managerOrgId, message, page: linkTo("funds", { tab: "navs", filters: { fund: fund.code } }) },
          ]);
      }
      return { processed: days.length, failed: days.length };
    }),
};
