import { and, eq, gte, isNotNull, lt, ne, or, type SQL, sql } from "drizzle-orm";
import { anyOf, selectRows } from "@/db/bulk";
import { entitlements } from "@/db/schema/corporate-actions";
import { lofOrders } from "@/db/schema/lof";
import { groupBy } from "@/lib/collections";
import { withSeparators } from "@/lib/figures";
import { present } from "@/lib/refusal";
import { t } from "@/lib/text";
import { addCalendarDays, momentAt } from "@/server/engine/dates";
import { cashLeg, ESCROW_ACCOUNT, type Instruction } from "@/server/engine/instruction";
import { atLeastZero, fromUnits, sumUnits, timesHalfUp, toUnits, type Units, yuanText } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import type { DepositoryContext } from "@/server/platform/context/context";
import { openExceptionKeys, raiseException, resolveExceptions } from "@/server/platform/timetable/exceptions";
import { referenceOf } from "@/server/register/entitlements/announcements";
import type { Entitlement } from "@/server/register/entitlements/entitlement";
import { makeProvisional, type Revision, reviseEntitlements } from "@/server/register/entitlements/revision";
import { fundLabel } from "@/server/register/shown/fund-label";
import { isOpenOrder, isRedemption, type Order, RUN_COLUMNS } from "@/server/rulebooks/lof/dealing/orders";
import { workPurchase } from "@/server/rulebooks/lof/dealing/rules";
import { dealingOf, type Fund } from "@/server/rulebooks/lof/funds/funds";
import { withBook } from "@/server/settlement/ledger";
import { dividendsPage, refreshCashTotal, tellInvestorsOf } from "./dividend";
import type { Dividend } from "./records";
import { loadReinvestmentPricer } from "./reinvestment";

// An order from before the record date is dealt at a NAV that still includes the dividend, and is meant to be registered
// by that date. If its manager confirms it late, it counts all the same: a buyer has paid for the dividend, and a
// redeemer has had it in the proceeds. The manager may yet cut or reject it, so until it is registered its account's
// entitlement is provisional. That is funded with the rest, on the best figure known, but is not paid.

const LATE_COLUMNS = [...RUN_COLUMNS, "isOpen", "shares"] as const;

type LateOrder = Pick<Order, (typeof LATE_COLUMNS)[number]>;

const dealtBefore = ({ fundId, recordDate }: Dividend): SQL | undefined =>
  and(eq(lofOrders.fundId, fundId), ne(lofOrders.kind, "subscription"), lt(lofOrders.applicationDate, recordDate));

/** Call it as the holders are recorded. */
export async function holdBackLateDealers({ tx }: DepositoryContext, dividend: Dividend): Promise<void> {
  const late = await tx
    .selectDistinct({ accountId: lofOrders.accountId })
    .from(lofOrders)
    .where(and(dealtBefore(dividend), isOpenOrder))
    .orderBy(lofOrders.accountId);
  const accountIds = late.map(({ accountId }) => accountId);
  await makeProvisional(tx, dividend.actionId, accountIds);
}

/** The orders that the register did not show when the holders were recorded, and that have not failed since. */
function loadLateOrders({ tx }: DepositoryContext, dividend: Dividend, accountIds: number[]): Promise<LateOrder[]> {
  const dayAfter = addCalendarDays(present(dividend.recordedOn, "the day of recording"), 1);
  const isRegisteredSince = and(
    eq(lofOrders.status, "registered"),
    gte(lofOrders.registeredAt, momentAt(dayAfter, "00:00")),
  );
  const isLate = and(dealtBefore(dividend), anyOf(lofOrders.accountId, accountIds), or(isOpenOrder, isRegisteredSince));
  return selectRows(tx, lofOrders, sql`where ${isLate}`, LATE_COLUMNS);
}

/** What an order adds to its holding, or takes from it. An unanswered one is taken in full, once it has a price. */
function changeOf(fund: Fund, order: LateOrder): Units {
  const { isOpen, nav, discount } = order;
  const registered = toUnits(order.shares ?? "0");
  const expected = toUnits(order.confirmed ?? order.applied);
  if (isRedemption(order)) return isOpen ? -expected : -registered;
  if (!isOpen) return registered;
  if (nav === null || expected === 0n) return 0n;
  return toUnits(workPurchase(dealingOf(fund, order), expected, { nav, discount }).shares);
}

type Revised = { before: Entitlement; after: Revision };

async function revise(ctx: DepositoryContext, fund: Fund, dividend: Dividend): Promise<Revised[]> {
  const provisional = await ctx.tx
    .select()
    .from(entitlements)
    .where(and(eq(entitlements.actionId, dividend.actionId), isNotNull(entitlements.provisionalShares)))
    .orderBy(entitlements.id);
  if (provisional.length === 0) return [];
  const accountIds = provisional.map(({ accountId }) => accountId);
  const ordersByAccount = groupBy(await loadLateOrders(ctx, dividend, accountIds), ({ accountId }) => accountId);
  const reinvestmentOf = await loadReinvestmentPricer(ctx.tx, fund, dividend, provisional);
  return provisional.map((before) => {
    const orders = ordersByAccount.get(before.accountId) ?? [];
    const onRegister = toUnits(before.shares) - toUnits(present(before.provisionalShares, "provisional shares"));
    const shares = atLeastZero(onRegister + sumUnits(orders.map((order) => changeOf(fund, order))));
    const amount = fromUnits(timesHalfUp(shares, dividend.perShare));
    const after = {
      id: before.id,
      shares: fromUnits(shares),
      amount,
      provisionalShares: orders.some(({ isOpen }) => isOpen) ? fromUnits(shares - onRegister) : null,
      ...reinvestmentOf({ ...before, amount }),
    };
    return { before, after };
  });
}

const isFinal = ({ after }: Revised): boolean => after.provisionalShares === null;

const cashOf = ({ amount, reinvestedAmount }: Revision): Units => toUnits(amount) - toUnits(reinvestedAmount);

async function reportShortfall(ctx: DepositoryContext, fund: Fund, key: string, difference: Units): Promise<void> {
  const name = fundLabel(fund);
  const amount = yuanText(difference);
  const message = t(
    `${name.zh}的延迟确认申请使现金红利增加 ${amount} 元，基金的备付金不足。补足后将自动划出，相关持有人的红利在此之前暂不发放。`,
    `Orders confirmed late add ${amount} to the cash dividend of ${name.en}, and its reserve holds less. Those holders wait until it is paid in.`,
  );
  const isNew = await raiseException(ctx, { key, code: "DIVIDEND_UNFUNDED", message });
  if (isNew) await notify(ctx, [{ orgId: fund.managerOrgId, message, page: dividendsPage(fund) }]);
}

/** The fund pays in what it provided too little, or gets back what it provided too much. False if its reserve is short. */
async function settleDifference(
  ctx: DepositoryContext,
  fund: Fund,
  dividend: Dividend,
  revised: Revised[],
): Promise<boolean> {
  const difference = sumUnits(revised.map(({ before, after }) => cashOf(after) - cashOf(before)));
  const keyPrefix = `lof.late_orders:${dividend.id}:`;
  if (difference !== 0n) {
    const payment: Instruction = {
      kind: "lof.dividend",
      reference: referenceOf({ code: fund.code, recordDate: dividend.recordDate }),
      legs: [cashLeg(fund.cashAccountId, -difference), cashLeg(ESCROW_ACCOUNT, difference)],
    };
    const { settled } = await withBook(ctx, payment.legs, (book) => book.post(payment));
    if (!settled) {
      await reportShortfall(ctx, fund, `${keyPrefix}${difference}`, difference);
      return false;
    }
  }
  await resolveExceptions(ctx, await openExceptionKeys(ctx, keyPrefix), t("已划款", "Funded"));
  return true;
}

async function tellOfFinal(ctx: DepositoryContext, fund: Fund, dividend: Dividend, final: Revised[]): Promise<void> {
  const name = fundLabel(fund);
  const cash = withSeparators(present(dividend.cashTotal, "a recorded cash total"));
  const message = t(
    `${name.zh} ${dividend.recordDate} 的分红已按延迟确认的申请调整，现金红利共 ${cash} 元。`,
    `The dividend of ${name.en} for ${dividend.recordDate} now counts orders that were confirmed late. Its cash is ${cash}.`,
  );
  await notify(ctx, [{ orgId: fund.managerOrgId, message, page: dividendsPage(fund) }]);
  const ids = final.map(({ after }) => after.id);
  await tellInvestorsOf(ctx, fund, dividend, anyOf(entitlements.id, ids));
}

/**
 * Brings a dividend's provisional entitlements up to date with their orders, and returns how many became final. Once the
 * dividend is funded, each changes only when it is final, so that cash does not go to and fro with the manager's answers.
 */
export async function followLateOrders(ctx: DepositoryContext, fund: Fund, dividend: Dividend): Promise<number> {
  const all = await revise(ctx, fund, dividend);
  const final = all.filter(isFinal);
  const isFunded = dividend.status !== "recorded";
  const revised = isFunded ? final : all;
  if (revised.length === 0) return 0;
  if (isFunded) {
    const isSettled = await settleDifference(ctx, fund, dividend, revised);
    if (!isSettled) return 0;
  }
  const revisions = revised.map(({ after }) => after);
  await reviseEntitlements(ctx.tx, dividend.actionId, revisions);
  const cashTotal = await refreshCashTotal(ctx.tx, dividend);
  if (final.length > 0) await tellOfFinal(ctx, fund, { ...dividend, cashTotal }, final);
  return final.length;
}
