import { and, eq, or } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { funds, lofOrders } from "@/db/schema/lof";
import { lofTransfers } from "@/db/schema/lof-events";
import type { Market } from "@/lib/choices";
import { t } from "@/lib/text";
import type { ActorContext } from "@/server/platform/context/context";
import { withdrawOrder } from "@/server/rulebooks/lof/dealing/order-entry";
import { hasStatus } from "@/server/rulebooks/lof/dealing/orders";
import { withdrawTransfer } from "@/server/rulebooks/lof/transfers/entry";
import { REGISTRAR_OF } from "./codes";
import { attemptWriting, type Entry, rejection } from "./entry";
import { RETURN_CODES } from "./return-codes";

// An 052 record names the application that it cancels by the number under which 04 answers it: the distributor's own,
// or the depository's for one that was entered on the page without a reference.

type Original = { account: string; subAccount: string };
type OriginalFund = { code: string; market: Market };

const fundColumns = { code: funds.code, market: funds.market };

/** A mistyped number would otherwise cancel another client's order. So whatever else the record gives must agree. */
function requireSameApplication({ record, registrar }: Entry, original: Original, fund: OriginalFund): void {
  const agrees = (given: string | undefined, actual: string): boolean =>
    given === undefined || actual === "" || given.toUpperCase() === actual;
  const isSame =
    registrar === REGISTRAR_OF[fund.market] &&
    agrees(record.FundCode, fund.code) &&
    agrees(record.TAAccountID, original.account) &&
    agrees(record.TransactionAccountID, original.subAccount);
  if (isSame) return;
  throw rejection(
    RETURN_CODES.badCancellation,
    t(
      `原申请 ${record.OriginalAppSheetNo} 的账户、基金或注册登记人与本记录不符。`,
      `The application ${record.OriginalAppSheetNo} has another account, fund or registrar than this record.`,
    ),
  );
}

/** Says whether there is such an order. Of a redemption that was partly deferred, it cancels the remainder. */
async function cancelIfOrder(ctx: ActorContext, entry: Entry, number: string): Promise<boolean> {
  const { tx, actor } = ctx;
  const isNamed = or(eq(lofOrders.reference, number), eq(lofOrders.orderNo, number));
  const [found] = await tx
    .select({ order: lofOrders, fund: fundColumns })
    .from(lofOrders)
    .innerJoin(funds, eq(funds.id, lofOrders.fundId))
    .where(and(eq(lofOrders.orgId, actor.orgId), eq(lofOrders.venue, "off-exchange"), isNamed));
  if (!found) return false;
  const { order, fund } = found;
  requireSameApplication(entry, order, fund);
  const [remainder] = await tx
    .select()
    .from(lofOrders)
    .where(and(eq(lofOrders.deferredFrom, order.orderNo), hasStatus("accepted")));
  await withdrawOrder(ctx, remainder ?? order);
  return true;
}

/** Says whether there is such a transfer. */
async function cancelIfTransfer(ctx: ActorContext, entry: Entry, number: string): Promise<boolean> {
  const isNamed = or(eq(lofTransfers.reference, number), eq(lofTransfers.orderNo, number));
  const isOffExchange = anyOf(lofTransfers.kind, ["to_on_exchange", "within_ta"]);
  const [found] = await ctx.tx
    .select({ transfer: lofTransfers, fund: fundColumns })
    .from(lofTransfers)
    .innerJoin(funds, eq(funds.id, lofTransfers.fundId))
    .where(and(eq(lofTransfers.orgId, ctx.actor.orgId), isOffExchange, isNamed));
  if (!found) return false;
  requireSameApplication(entry, found.transfer, found.fund);
  await withdrawTransfer(ctx, found.transfer.orderNo);
  return true;
}

async function cancel(ctx: ActorContext, entry: Entry): Promise<void> {
  const number = entry.record.OriginalAppSheetNo ?? "";
  if (await cancelIfOrder(ctx, entry, number)) return;
  if (await cancelIfTransfer(ctx, entry, number)) return;
  throw rejection(
    RETURN_CODES.badCancellation,
    t(`找不到原申请 ${number}。`, `The application ${number} was not found.`),
  );
}

export async function cancelEach(ctx: ActorContext, cancellations: Entry[]): Promise<void> {
  for (const entry of cancellations) await attemptWriting(ctx, entry, () => cancel(ctx, entry));
}
