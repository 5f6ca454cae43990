import { and, eq } from "drizzle-orm";
import type { z } from "zod";
import { anyOf, insertRows, reserveIds } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { funds } from "@/db/schema/lof";
import { lofTransfers } from "@/db/schema/lof-events";
import { accounts } from "@/db/schema/register";
import { lofGuide2019 } from "@/lib/articles";
import type { Choices } from "@/lib/choices";
import { distinct } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import { type TransferKind, transferKinds } from "@/lib/rulebooks/lof/choices";
import { t } from "@/lib/text";
import { acceptedReply, loadReferences, type OrdersReply, orderNumber } from "@/server/clearing/intake/order-numbers";
import { fromUnits } from "@/server/engine/money";
import { loadDirectory } from "@/server/platform/access/organisations";
import type { ActorContext } from "@/server/platform/context/context";
import { requireOpen } from "@/server/platform/timetable/timetable";
import type { Intake } from "@/server/platform/uploads/intake";
import { checkRows } from "@/server/platform/validation/batch";
import {
  investorAccount,
  organisationCode,
  securityCode,
  serialNumber,
  subAccount,
} from "@/server/platform/validation/codes";
import { describe, form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { findAccount, loadAccountFinder } from "@/server/register/accounts/accounts";
import { loadTradingUnits } from "@/server/register/accounts/trading-units";
import { updateAccounts } from "@/server/register/accounts/writes";
import { loadRestrictions } from "@/server/register/cash/risk-measures";
import { accountAndName } from "@/server/register/shown/records";
import { orderNotFound, requireRegister } from "@/server/rulebooks/lof/dealing/orders";
import { loadFundFinder } from "@/server/rulebooks/lof/funds/funds";
import { orderWindows, type SellerRole, venueOf } from "@/server/rulebooks/lof/hours";
import { type Claim, Claims, dropClaims, storeClaims } from "@/server/settlement/claims";
import { loadTransferDoubter } from "./doubts";
import { checkTransfer, isRestructuring, restructuringClaims } from "./rules";
import { showTransfer, showTransfers } from "./shown";
import { Targets } from "./targets";

export type Transfer = typeof lofTransfers.$inferSelect;

const { to_on_exchange, within_ta, ...onExchange } = transferKinds;

const rowOf = (kinds: Partial<Choices<TransferKind>>) =>
  form({
    kind: valid.choice(kinds as Choices<TransferKind>, { label: t("业务类型", "Type") }),
    fund: securityCode({ pick: "fund" }),
    account: investorAccount({ pick: "investorAccount", aliases: ["转出账号", "From account"] }),
    shares: valid.shares({ hint: t("分拆、合并按母基金份额计", "For a split or a merge, in parent shares") }),
    targetKeeper: organisationCode({
      pick: "seller",
      when: { field: "kind", is: ["to_off_exchange", "within_ta"] },
    }).optional(),
    targetSubAccount: subAccount({
      when: { field: "kind", is: ["to_off_exchange", "to_on_exchange", "within_ta", "within_shenzhen"] },
    }).optional(),
    subAccount: subAccount({
      hint: t("仅在同一账号有多个单元或交易账号时需要", "Only where the account has several"),
    }).optional(),
    reference: serialNumber().optional(),
  });

const rowsByRole = { broker: rowOf(onExchange), distributor: rowOf({ to_on_exchange, within_ta }) };

type RowSchema = ReturnType<typeof rowOf>;
export type TransferRow = z.output<RowSchema>;

/** Every rule but the hours. */
export async function acceptTransfers(ctx: ActorContext, role: SellerRole, rows: TransferRow[]): Promise<OrdersReply> {
  const { tx, actor, today, now } = ctx;
  const numbers = rows.map((row) => row.account);
  const findFund = await loadFundFinder(tx, anyOf(funds.code, distinct(rows.map((row) => row.fund))));
  const findOwn = await loadAccountFinder(tx, numbers, eq(accounts.orgId, actor.orgId));
  const useReference = await loadReferences(ctx, lofTransfers, rows);
  const targets = await Targets.load(ctx, rows);
  const claims = await Claims.load(ctx, targets.numbers);
  const directory = await loadDirectory(tx);
  const units = await loadTradingUnits(tx);
  const restrictions = await loadRestrictions(ctx);
  const nextId = await reserveIds(tx, lofTransfers, rows.length);
  const doubtTransfer = await loadTransferDoubter(ctx, targets.numbers);

  const accepted = checkRows(rows, (row, rowNumber) => {
    useReference(row.reference);
    const fund = findFund(row.fund);
    const own = findOwn(row.account, "account", { subAccount: row.subAccount });
    requireRegister(fund, venueOf[role], own);
    if (own.market === "SZ" && (row.kind === "within_shenzhen" || row.kind === "to_off_exchange"))
      restrictions(directory.byId(units.participantOf(own, today)), "transfer", "account");
    const quantity = checkTransfer(ctx, fund, own, row);
    const { from, to } = targets.of(fund, own, row);
    const taken: Claim[] = isRestructuring(row.kind)
      ? restructuringClaims(fund, row.kind, own.id, quantity)
      : [{ accountId: from.id, assetId: fund.id, quantity, use: "transfer" }];
    claims.accept(taken, "shares");
    const id = nextId();
    const transfer: typeof lofTransfers.$inferInsert = {
      id,
      orderNo: orderNumber(today, id, "T"),
      orgId: actor.orgId,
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
      applicationDate: today,
      placedAt: now,
      status: "accepted",
    };
    doubtTransfer(transfer, rowNumber);
    return { fund, own, transfer, reference: transfer.orderNo, claims: taken };
  });
  showTransfers(ctx.effect, directory, accepted);
  await targets.openNewPlaces();
  await insertRows(
    tx,
    lofTransfers,
    accepted.map(({ transfer }) => transfer),
  );
  await storeClaims(tx, accepted);
  return acceptedReply(accepted.map(({ reference }) => reference));
}

export const transferIntake = (role: SellerRole): Intake<RowSchema, OrdersReply> => ({
  key: role === "broker" ? "lof-transfers" : "lof-off-exchange-transfers",
  title: t("转托管申请", "Transfers"),
  row: rowsByRole[role],
  async apply(ctx, rows) {
    requireOpen(ctx, orderWindows[venueOf[role]]);
    return acceptTransfers(ctx, role, rows);
  },
});

/** Every rule but the hours. */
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
  await tx.update(lofTransfers).set({ status: "cancelled", finishedAt: now }).where(own);
  await dropClaims(tx, [orderNo]);
  return transfer;
}

export async function cancelTransfer(ctx: ActorContext, role: SellerRole, orderNo: string): Promise<void> {
  requireOpen(ctx, orderWindows[venueOf[role]]);
  await showTransfer(ctx, await withdrawTransfer(ctx, orderNo));
}

export const suitabilityFields = form({
  account: investorAccount({ pick: "securitiesAccount" }),
  suitable: valid.flag(),
});

/** The broker answers for its client's suitability. */
export async function setSuitability(
  { tx, actor, effect }: ActorContext,
  { account, suitable }: z.output<typeof suitabilityFields>,
): Promise<void> {
  const client = await findAccount(tx, account, and(eq(accounts.orgId, actor.orgId), eq(accounts.market, "SH")));
  effect.about(accountAndName(client));
  effect.changes(describe(suitabilityFields), { suitable: client.suitsStructuredFunds }, { suitable });
  await unsafeAsDepository({ tx }, async (depository) => {
    await updateAccounts(depository.tx, eq(accounts.id, client.id), { suitsStructuredFunds: suitable });
  });
}
