import { and, eq, isNull } from "drizzle-orm";
import { anyOf, copyRows, reserveIds } from "@/db/bulk";
import { lofOrders } from "@/db/schema/lof";
import { accounts } from "@/db/schema/register";
import { distinct, groupBy, indexBy } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { counted, t } from "@/lib/text";
import { orderNumber } from "@/server/clearing/intake/order-numbers";
import type { Book } from "@/server/engine/book";
import type { IsoDate } from "@/server/engine/dates";
import type { PositionKey } from "@/server/engine/instruction";
import { usableQuantity } from "@/server/engine/lots";
import { fromUnits, sumUnits, toUnits, type Units } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import { type Account, selectAccounts } from "@/server/register/accounts/accounts";
import { fundLabel } from "@/server/register/shown/fund-label";
import { type Fund, redeemsOn, termsOn } from "@/server/rulebooks/lof/funds/funds";
import { Commitments } from "@/server/settlement/commitments/available";
import { withBook } from "@/server/settlement/ledger";
import type { CashPath } from "./cash-paths";
import { priceWaitingOrders } from "./indicative-pricing";
import { hasStatus } from "./orders";
import { type LockedOrder, lockShares } from "./share-lock";

// 2019 guide, chapter 5: an off-exchange holding that falls under the fund's minimum is redeemed by force.

/**
 * The shares that a holding keeps once its locked ones are redeemed, if they are fewer than the fund's minimum holding
 * and all of them are usable. Otherwise 0. With a minimum of 100, redeeming 950 of 1,000 shares gives 50.
 */
export function remainderUnderMinimum(book: Book, fund: Fund, holding: PositionKey, date: IsoDate): Units {
  const { lots } = book.position(holding);
  const locked = sumUnits(
    lots.flatMap((lot) => lot.holds.filter((hold) => hold.kind === "settlement_lock").map((hold) => hold.quantity)),
  );
  const remainder = sumUnits(lots.map((lot) => lot.quantity)) - locked;
  const usable = sumUnits(lots.map((lot) => usableQuantity(lot, date)));
  const minimum = toUnits(termsOn(fund, date).minimumHolding ?? "0");
  return remainder === usable && remainder < minimum ? remainder : 0n;
}

/** A holding that may be under the minimum. Where a redemption left it so, it has that order's day and discount. */
export type Remainder = { accountId: number; applicationDate: IsoDate; discount: string };

type ForcedOrder = typeof lofOrders.$inferInsert & LockedOrder;

type Candidate = Remainder & { account: Account; reserve: CashPath };

const isFirmsFundReserve = and(eq(accounts.kind, "fund_reserve"), eq(accounts.status, "open"), isNull(accounts.fundId));

/** Leaves out an account that has a purchase of the fund under way, which keeps its shares. */
async function loadCandidates({ tx }: DepositoryContext, fund: Fund, remainders: Remainder[]): Promise<Candidate[]> {
  const accountIds = remainders.map(({ accountId }) => accountId);
  const isBuying = and(
    eq(lofOrders.fundId, fund.id),
    eq(lofOrders.kind, "purchase"),
    hasStatus("awaiting_nav", "priced", "confirmed"),
    anyOf(lofOrders.accountId, accountIds),
  );
  const purchases = await tx.select({ accountId: lofOrders.accountId }).from(lofOrders).where(isBuying);
  const buyers = new Set(purchases.map(({ accountId }) => accountId));
  const offExchange = await selectAccounts(tx, and(anyOf(accounts.id, accountIds), eq(accounts.kind, "open_fund")));
  const accountsById = indexBy(offExchange, ({ id }) => id);
  const reserves = indexBy(await selectAccounts(tx, isFirmsFundReserve), ({ orgId }) => orgId);
  return remainders.flatMap((remainder) => {
    const account = accountsById.get(remainder.accountId);
    // A distributor with no reserve could not be paid the proceeds, so its client keeps the shares.
    const reserve = account && reserves.get(account.orgId);
    return account && reserve && !buyers.has(account.id) ? [{ ...remainder, account, reserve }] : [];
  });
}

function forcedOrder({ now }: DayContext, fund: Fund, candidate: Candidate, id: number, shares: Units): ForcedOrder {
  const { account, reserve, applicationDate, discount } = candidate;
  return {
    id,
    orderNo: orderNumber(applicationDate, id),
    orgId: account.orgId,
    managerOrgId: fund.managerOrgId,
    fundId: fund.id,
    kind: "forced_redemption",
    venue: "off-exchange",
    accountId: account.id,
    account: account.number,
    subAccount: account.subAccount,
    holderName: account.name,
    participantOrgId: reserve.orgId,
    cashAccountId: reserve.id,
    applicationDate,
    placedAt: now,
    closedAt: now,
    byShares: true,
    applied: fromUnits(shares),
    discount,
    lotDate: null,
    status: "awaiting_nav",
  };
}

async function tellDistributors(ctx: DayContext, fund: Fund, forced: ForcedOrder[]): Promise<void> {
  const name = fundLabel(fund);
  const page = linkTo("orders", { filters: { type: "forced_redemption", fund: fund.code } });
  const notices = [...groupBy(forced, ({ orgId }) => orgId)].map(([orgId, own]) => ({
    orgId,
    message: t(
      `${name.zh}有 ${own.length} 个账户的份额低于最低持有限额，已生成强制赎回。`,
      `${name.en}: ${counted(own.length, "holding")} under the minimum, to be redeemed by force.`,
    ),
    page,
  }));
  await notify(ctx, notices);
}

/**
 * Stores and locks a forced redemption of each holding that is under the minimum, and returns their number. It leaves a
 * holding of which another order, such as a transfer, is still to take a part.
 */
export async function lockRemainders(ctx: DepositoryContext, fund: Fund, remainders: Remainder[]): Promise<number> {
  if (remainders.length === 0) return 0;
  const candidates = await loadCandidates(ctx, fund, remainders);
  const commitments = await Commitments.load(
    ctx,
    candidates.map(({ account }) => account.number),
  );
  const nextId = await reserveIds(ctx.tx, lofOrders, candidates.length);
  const holdingOf = ({ accountId }: Candidate): PositionKey => ({ accountId, assetId: fund.id });
  const forced: ForcedOrder[] = [];
  await withBook(ctx, candidates.map(holdingOf), (book) => {
    for (const candidate of candidates) {
      const holding = holdingOf(candidate);
      const remainder = remainderUnderMinimum(book, fund, holding, candidate.applicationDate);
      if (remainder === 0n || commitments.available(holding, "redeem") < remainder) continue;
      const order = forcedOrder(ctx, fund, candidate, nextId(), remainder);
      const shortBy = lockShares(book, fund, order);
      if (shortBy === 0n) forced.push(order);
    }
  });
  await copyRows(ctx.tx, lofOrders, forced);
  await tellDistributors(ctx, fund, forced);
  return forced.length;
}

/** For accounts out of which shares were transferred at this day's end, after the day's own orders were passed on. */
export async function forceRemainders(ctx: DepositoryContext, fund: Fund, accountIds: number[]): Promise<void> {
  const { today } = ctx;
  if (!redeemsOn(fund, today) || termsOn(fund, today).minimumHolding === undefined) return;
  const remainders = distinct(accountIds).map((accountId) => ({ accountId, applicationDate: today, discount: "1" }));
  const forced = await lockRemainders(ctx, fund, remainders);
  if (forced === 0) return;
  await priceWaitingOrders(ctx, fund);
  const name = fundLabel(fund);
  const message = t(
    `${name.zh}转托管转出后，今日另有 ${forced} 笔强制赎回待确认。`,
    `After today's transfers out, ${name.en} also has ${counted(forced, "forced redemption")} to confirm.`,
  );
  await notify(ctx, [{ orgId: fund.managerOrgId, message, page: linkTo("orders") }]);
}
