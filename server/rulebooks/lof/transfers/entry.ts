import { and, eq } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { funds } from "@/db/schema/lof";
import { lofTransfers } from "@/db/schema/lof-events";
import { accounts } from "@/db/schema/register";
import { lofGuide2019 } from "@/lib/articles";
import { distinct } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { type NewOrder, type OrderDefinition, placeOrders } from "@/server/clearing/intake/order-intake";
import { acceptedReply, type OrdersReply, orderNotFound } from "@/server/clearing/intake/order-numbers";
import { fromUnits } from "@/server/engine/money";
import { loadDirectory } from "@/server/platform/access/organisations";
import type { ActorContext } from "@/server/platform/context/context";
import { requireOpen } from "@/server/platform/timetable/timetable";
import type { Intake } from "@/server/platform/uploads/intake";
import { whileOrdersStand } from "@/server/platform/uploads/repeats";
import { type Account, loadAccountFinder } from "@/server/register/accounts/accounts";
import { OpenFundMarkets } from "@/server/register/accounts/open-fund-markets";
import { loadTradingUnits } from "@/server/register/accounts/trading-units";
import { loadRestrictions } from "@/server/register/cash/risk-measures";
import { loadConvertedCheck } from "@/server/rulebooks/lof/conversion/unconverted";
import { requireRegister } from "@/server/rulebooks/lof/dealing/orders";
import { acceptOrAdvise, requireSameDayAllowed } from "@/server/rulebooks/lof/dealing/todays-purchase";
import { type Fund, loadFundFinder } from "@/server/rulebooks/lof/funds/funds";
import { orderWindows, type SellerRole, venueOf } from "@/server/rulebooks/lof/hours";
import { Commitments } from "@/server/settlement/commitments/available";
import { releaseCommitments } from "@/server/settlement/commitments/record";
import { loadTransferDoubter } from "./doubts";
import { transferLifecycle } from "./lifecycle";
import { checkTransfer, commitmentsOf, isRestructuring } from "./rules";
import { showTransfer, showTransfers } from "./shown";
import { Targets } from "./targets";
import { type RowSchema, rowsByRole, type Transfer, type TransferRow } from "./transfer";

type CheckedTransfer = NewOrder<typeof lofTransfers> & { fund: Fund; own: Account };

type TransferCheck = (row: TransferRow, rowNumber: number) => CheckedTransfer;

/** What checking a batch learns of its receiving accounts, to be stored once the batch is accepted. */
type Receivers = { targets: Targets; markets: OpenFundMarkets };

async function loadTransferCheck(
  ctx: ActorContext,
  role: SellerRole,
  { targets, markets }: Receivers,
  rows: TransferRow[],
): Promise<TransferCheck> {
  const { tx, actor, today, now } = ctx;
  const numbers = rows.map((row) => row.account);
  const findFund = await loadFundFinder(tx, anyOf(funds.code, distinct(rows.map((row) => row.fund))));
  const findOwn = await loadAccountFinder(tx, numbers, eq(accounts.orgId, actor.orgId));
  const commitments = await Commitments.load(ctx, targets.numbers);
  const directory = await loadDirectory(tx);
  const units = await loadTradingUnits(tx);
  const requireUnrestricted = await loadRestrictions(ctx);
  const requireConverted = await loadConvertedCheck(ctx, numbers);
  const doubtTransfer = await loadTransferDoubter(ctx, targets.numbers);

  return (row, rowNumber) => {
    const fund = findFund(row.fund);
    const own = findOwn(row.account, "account", { subAccount: row.subAccount });
    requireRegister(fund, venueOf[role], own);
    if (own.market === "SZ" && (row.kind === "within_shenzhen" || row.kind === "to_off_exchange"))
      requireUnrestricted(directory.byId(units.participantOf(own, today)), "transfer", "account");
    const quantity = checkTransfer(ctx, fund, own, row);
    requireConverted(fund, own);
    const { from, to } = targets.of(fund, own, row);
    if (row.kind === "to_off_exchange") markets.admit(to, fund.market, "account");
    const boughtToday = row.sharesFrom === "todays_purchase";
    const request = { fund, account: own, kind: row.kind };
    if (boughtToday) requireSameDayAllowed(request);
    const taken = boughtToday ? [] : commitmentsOf(fund, row.kind, from.id, quantity);
    acceptOrAdvise(commitments, taken, request);
    const order: CheckedTransfer["order"] = {
      reference: row.reference,
      fundId: fund.id,
      kind: row.kind,
      accountId: from.id,
      account: from.number,
      subAccount: from.subAccount,
      targetOrgId: to.orgId,
      targetAccountId: to.id,
      targetAccount: to.number,
      targetSubAccount: to.subAccount,
      quantity: fromUnits(quantity),
      boughtToday,
      applicationDate: today,
      placedAt: now,
      status: "accepted",
    };
    doubtTransfer(order, rowNumber);
    return { fund, own, order, commitments: taken };
  };
}

/** Checks every rule but the opening hours, which differ between the page and JR/T 0017 files, and so are the caller's. */
export async function acceptTransfers(ctx: ActorContext, role: SellerRole, rows: TransferRow[]): Promise<OrdersReply> {
  const targets = await Targets.load(ctx, rows);
  const markets = new OpenFundMarkets();
  const definition: OrderDefinition<typeof lofTransfers, TransferRow, CheckedTransfer> = {
    table: lofTransfers,
    series: "T",
    loadCheck: () => loadTransferCheck(ctx, role, { targets, markets }, rows),
    show: showTransfers,
  };
  const orderNos = await placeOrders(ctx, definition, rows);
  await targets.openNewPlaces();
  await markets.store(ctx);
  return acceptedReply(orderNos);
}

/** Behind `transfers.enter`, `transfers.submit` and `transfers.upload`. */
export const transferIntake = (role: SellerRole): Intake<RowSchema, OrdersReply> => ({
  key: role === "broker" ? "lof-transfers" : "lof-off-exchange-transfers",
  title: t("转托管申请", "Transfers"),
  row: rowsByRole[role],
  repeats: whileOrdersStand(lofTransfers, anyOf(lofTransfers.status, ["cancelled", "failed"])),
  async apply(ctx, rows) {
    requireOpen(ctx, orderWindows[venueOf[role]]);
    return acceptTransfers(ctx, role, rows);
  },
});

/** As with `acceptTransfers`, the caller checks the opening hours. */
export async function withdrawTransfer({ tx, actor, today, now }: ActorContext, orderNo: string): Promise<Transfer> {
  const own = and(eq(lofTransfers.orderNo, orderNo), eq(lofTransfers.orgId, actor.orgId));
  const [transfer] = await tx.select().from(lofTransfers).where(own);
  if (!transfer) throw orderNotFound(orderNo);
  if (isRestructuring(transfer.kind))
    throw new Refusal(
      "ORDER_NOT_CANCELLABLE",
      t("分拆、合并申报不得撤销。", "A split or a merge cannot be cancelled."),
      { article: lofGuide2019(6) },
    );
  if (transfer.status !== "accepted" || transfer.applicationDate !== today) {
    throw new Refusal(
      "ORDER_NOT_CANCELLABLE",
      t("只能撤销当日已受理的申请。", "Only an accepted order of today can be cancelled."),
    );
  }
  await transferLifecycle.moveAll(tx, own, { status: "cancelled", finishedAt: now });
  await releaseCommitments(tx, [orderNo]);
  return transfer;
}

export async function cancelTransfer(ctx: ActorContext, role: SellerRole, orderNo: string): Promise<void> {
  requireOpen(ctx, orderWindows[venueOf[role]]);
  const transfer = await withdrawTransfer(ctx, orderNo);
  await showTransfer(ctx, transfer);
}
