import { and, eq } from "drizzle-orm";
import { anyOf, insertRows, reserveIds } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { accounts } from "@/db/schema/custody";
import { funds, lofOrders } from "@/db/schema/lof";
import { lofGuide2019, lofGuide2024 } from "@/lib/articles";
import type { Venue } from "@/lib/choices";
import { distinct } from "@/lib/collections";
import { orderStatuses } from "@/lib/lof-choices";
import { Refusal } from "@/lib/refusal";
import { counted, type Reply, t } from "@/lib/text";
import { loadDirectory } from "@/server/access/organisations";
import type { ActorContext } from "@/server/context/context";
import type { LotSlice } from "@/server/engine/lots";
import { fromUnits, type Units } from "@/server/engine/money";
import { requireOpen } from "@/server/timetable/timetable";
import type { UploadKind } from "@/server/uploads/upload";
import { checkRows } from "@/server/validation/batch";
import { type Account, loadAccountFinder } from "../custody/accounts";
import { loadSettlementAccounts } from "../custody/settlement-accounts";
import { loadTradingUnits } from "../custody/trading-units";
import { Claims } from "./claims";
import { requireExchangePermission } from "./distributors";
import { dealingOf, type Fund, loadFundFinder } from "./funds";
import { orderWindows, type SellerRole, venueOf } from "./hours";
import { checkOrder, type OrderRow, orderRow } from "./order-checks";
import { orderNumber, visibleOrder } from "./orders";
import { loadAdmissions } from "./participants";
import { cashCycle, type Dealing, lotRuleOf } from "./rules";

type CashPaths = (fund: Fund, account: Account) => Account;

/** §6.2.6: the open-fund reserve of whoever settles for the unit today. A later change of participant does not move it. */
async function loadCashPaths({ tx, actor, today }: ActorContext, venue: Venue): Promise<CashPaths> {
  const [directory, units, admitted, settlementAccount] = await unsafeAsDepository(
    tx,
    async () =>
      [
        await loadDirectory(tx),
        await loadTradingUnits(tx),
        await loadAdmissions(tx),
        await loadSettlementAccounts(tx),
      ] as const,
  );
  const seller = directory.byId(actor.orgId);
  const admission = admitted(seller);
  const article = lofGuide2024("3.2");
  return (fund, account) => {
    if (venue === "on-exchange") requireExchangePermission(seller, admission, fund, "fund");
    directory.acting(fund.managerOrgId, "fund");
    const participant = directory.acting(units.participantOf(account, today), "account");
    admitted(participant, "account");
    return settlementAccount(participant, "fund_reserve", { field: "account", article });
  };
}

export type CheckedOrder = {
  row: OrderRow;
  fund: Fund;
  dealing: Dealing;
  account: Account;
  cashAccount: Account;
  applied: Units;
  slices: LotSlice[];
};

/** Every rule but the hours. The order form's preview runs it too. */
export async function checkOrders(ctx: ActorContext, venue: Venue, rows: OrderRow[]): Promise<CheckedOrder[]> {
  const { tx, actor, today } = ctx;
  const own = eq(lofOrders.orgId, actor.orgId);
  const findFund = await loadFundFinder(tx, anyOf(funds.code, distinct(rows.map((row) => row.fund))));
  const findAccount = await loadAccountFinder(
    tx,
    rows.map((row) => row.account),
    eq(accounts.orgId, actor.orgId),
  );
  const cashPath = await loadCashPaths(ctx, venue);
  const claims = await Claims.load(
    ctx,
    rows.filter((row) => row.type === "redemption"),
  );
  const used = await tx
    .select({ reference: lofOrders.reference })
    .from(lofOrders)
    .where(
      and(
        own,
        anyOf(
          lofOrders.reference,
          rows.flatMap((row) => row.reference ?? []),
        ),
      ),
    );
  const references = new Set(used.map(({ reference }) => reference));

  return checkRows(rows, (row) => {
    if (row.reference && references.has(row.reference)) {
      throw new Refusal(
        "DUPLICATE",
        t(`申请单号 ${row.reference} 已使用过。`, `The reference ${row.reference} has been used already.`),
        { field: "reference" },
      );
    }
    if (row.reference) references.add(row.reference);
    const fund = findFund(row.fund);
    const account = findAccount(row.account, "account", { subAccount: row.subAccount });
    const dealing = dealingOf(fund, { orgId: actor.orgId, venue, applicationDate: today });
    const applied = checkOrder(fund, dealing, account, row);
    const cashAccount = cashPath(fund, account);
    // A cash date beyond the calendar is refused now, not after the manager has confirmed.
    ctx.calendar.addTradingDays(today, cashCycle(row.type, dealing.terms));
    const slices =
      row.type === "redemption"
        ? claims.claim({ accountId: account.id, assetId: fund.id }, applied, lotRuleOf(dealing, row.lotDate))
        : [];
    return { row, fund, dealing, account, cashAccount, applied, slices };
  });
}

export type OrdersReply = Reply & { orderNos: string[] };

async function placeOrders(ctx: ActorContext, venue: Venue, rows: OrderRow[]): Promise<OrdersReply> {
  const { tx, actor, today, now } = ctx;
  requireOpen(ctx, orderWindows[venue]);
  const checked = await checkOrders(ctx, venue, rows);
  const nextId = await reserveIds(tx, lofOrders, checked.length);
  const orders = checked.map(({ row, fund, account, cashAccount, applied }): typeof lofOrders.$inferInsert => {
    const id = nextId();
    return {
      id,
      orderNo: orderNumber(today, id),
      orgId: actor.orgId,
      reference: row.reference,
      managerOrgId: fund.managerOrgId,
      fundId: fund.id,
      kind: row.type,
      venue,
      accountId: account.id,
      account: account.number,
      subAccount: account.subAccount,
      holderName: account.name,
      participantOrgId: cashAccount.orgId,
      cashAccountId: cashAccount.id,
      applicationDate: today,
      placedAt: now,
      applied: fromUnits(applied),
      discount: row.discount ?? "1",
      lotDate: row.lotDate,
      status: "accepted",
    };
  });
  await insertRows(tx, lofOrders, orders);
  const orderNos = orders.map((order) => order.orderNo);
  const message =
    orderNos.length === 1
      ? t(`申请已受理，编号 ${orderNos[0]}。`, `The order is accepted as ${orderNos[0]}.`)
      : t(`已受理 ${orderNos.length} 笔申请。`, `Accepted ${counted(orderNos.length, "order")}.`);
  return { message, orderNos };
}

export const orderUpload = (role: SellerRole): UploadKind<typeof orderRow, OrdersReply> => ({
  key: "lof-orders",
  title: t("申购赎回申请", "Fund orders"),
  row: orderRow,
  apply: (ctx, rows) => placeOrders(ctx, venueOf[role], rows),
});

export async function cancelOrder(ctx: ActorContext, role: SellerRole, orderNo: string): Promise<void> {
  const order = await visibleOrder(ctx, role, orderNo);
  if (order.status !== "accepted" || order.applicationDate !== ctx.today) {
    const status = orderStatuses[order.status];
    throw new Refusal(
      "ORDER_NOT_CANCELLABLE",
      t(
        `只能撤销当日已受理的申请；该申请为 ${order.applicationDate} 的“${status.zh}”。`,
        `Only an accepted order of today can be cancelled. This one, of ${order.applicationDate}, is "${status.en}".`,
      ),
      { article: lofGuide2019(5) },
    );
  }
  requireOpen(ctx, orderWindows[order.venue]);
  await ctx.tx.update(lofOrders).set({ status: "cancelled", closedAt: ctx.now }).where(eq(lofOrders.id, order.id));
}
