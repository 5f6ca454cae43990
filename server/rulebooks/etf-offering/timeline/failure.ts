import { and, eq, ne } from "drizzle-orm";
import { updateRows } from "@/db/bulk";
import { etfSubscriptions, subscribedParcels } from "@/db/schema/etf-offering";
import { etfGuide } from "@/lib/articles";
import { distinct, groupBy, indexBy } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { present, Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { apportion } from "@/server/engine/allotment";
import { positionId } from "@/server/engine/book";
import {
  BANK_ACCOUNT,
  CASH,
  ESCROW_ACCOUNT,
  type Instruction,
  type PositionKey,
  payCash,
} from "@/server/engine/instruction";
import { usableQuantity } from "@/server/engine/lots";
import { fromUnits, ONE_SHARE, sumUnits, toUnits } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import type { DepositoryContext } from "@/server/platform/context/context";
import { raiseException } from "@/server/platform/timetable/exceptions";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { loadAccountsById } from "@/server/register/accounts/accounts";
import { placeOf } from "@/server/register/entitlements/recording";
import { rerouteEntitlements } from "@/server/register/entitlements/writes";
import { basketAccountOf, reserveOf, updateEtf } from "@/server/rulebooks/etf/funds/funds";
import {
  finalInterest,
  interestUntil,
  refundsOf,
  validSubscriptions,
} from "@/server/rulebooks/etf-offering/cash/proceeds";
import { showRefunds } from "@/server/rulebooks/etf-offering/cash/shown";
import { unfreezeCash } from "@/server/rulebooks/etf-offering/cash/subscription-cash";
import { type Income, loadIncome } from "@/server/rulebooks/etf-offering/in-kind/income";
import { type Move, moveSecurities } from "@/server/rulebooks/etf-offering/in-kind/moves";
import {
  freezeOf,
  liftFreezes,
  markReleased,
  subscriptionAccountOf,
  type TakenParcel,
  takenParcels,
} from "@/server/rulebooks/etf-offering/in-kind/parcels";
import { withdrawTaxOnReturned } from "@/server/rulebooks/etf-offering/in-kind/returned-tax";
import { subscriptionLifecycle } from "@/server/rulebooks/etf-offering/lifecycles";
import { type EtfOffering, updateOffering } from "@/server/rulebooks/etf-offering/offering";
import { showReturnedParcels } from "@/server/rulebooks/etf-offering/shown-lists";
import { totalOf } from "@/server/rulebooks/etf-offering/totals";
import { loadPositions } from "@/server/settlement/positions";
import { settleNow } from "@/server/settlement/queue";
import { offeringForm, onDay } from "./milestone";

const article = etfGuide("2.6");

async function payBack(ctx: DepositoryContext, refunds: Instruction[]): Promise<void> {
  const outcomes = await settleNow(ctx, refunds);
  if (outcomes.every(({ settled }) => settled)) return;
  throw new Refusal(
    "INSUFFICIENT_CASH",
    t(
      "基金备付金不足以退还已划付的款项，请先补足。",
      "The fund's reserve no longer holds what was paid over. Pay it in first.",
    ),
    { field: "fund", article },
  );
}

/** Refunds the online subscriptions with interest, which runs until today, or until L+3 if the cash was paid over. */
async function returnCash(ctx: DepositoryContext, offering: EtfOffering): Promise<void> {
  const isPaidOver = offering.proceedsPaidAt !== null;
  const subscriptions = await validSubscriptions(ctx, offering);
  const orders = subscriptions.map((order) => ({
    ...order,
    earned: isPaidOver ? finalInterest(order) : interestUntil(offering, order, ctx.today),
  }));
  await showRefunds(ctx, offering, orders);

  const payer = isPaidOver ? reserveOf(offering) : ESCROW_ACCOUNT;
  const instructions: Instruction[] = [];
  // The payer first receives any interest that the bank has not credited yet, so that it can refund all of it.
  const uncredited = sumUnits(orders.map(({ earned }) => earned)) - toUnits(offering.interestCredited);
  if (uncredited > 0n) {
    instructions.push({
      kind: "etf.interest",
      reference: offering.code,
      legs: payCash({ from: BANK_ACCOUNT, to: payer, amount: uncredited }),
    });
  }
  const refunds = orders.map(({ cashAccountId, validAmount, earned }) => ({
    cashAccountId,
    amount: toUnits(validAmount ?? "0") + earned,
  }));
  instructions.push(...refundsOf(offering, payer, refunds));
  await payBack(ctx, instructions);
  await updateRows(
    ctx.tx,
    etfSubscriptions,
    ["id"],
    orders.map(({ id, earned }) => ({ id, interest: fromUnits(earned), interestShares: null })),
  );
  await unfreezeCash(ctx, offering.id);
  const stands = and(eq(etfSubscriptions.etfId, offering.id), ne(etfSubscriptions.status, "void"));
  await subscriptionLifecycle.moveAll(ctx.tx, stands, { status: "refunded" });
}

/**
 * Shares out each source's free holding in proportion to what is owed from it. The holding can be more than is owed,
 * after later bonus shares, or less, after a court's freeze or the lapse of rights. For example, if 100 and 300 are
 * owed and 440 are free, the subscribers get 110 and 330.
 */
async function returnWhatIsThere(ctx: DepositoryContext, { code }: EtfOffering, owed: Move[]): Promise<void> {
  const sourceOf = ({ from, assetId }: Move): PositionKey => ({ accountId: from, assetId });
  const positions = await loadPositions(ctx.tx, owed.map(sourceOf));
  const moves: Move[] = [];
  for (const [key, own] of groupBy(owed, (move) => positionId(sourceOf(move)))) {
    const { lots, balance } = present(positions.get(key), "a loaded position");
    const free = sumUnits(lots.map((lot) => usableQuantity(lot, ctx.today)));
    const parts = apportion(
      free,
      own.map(({ quantity }) => quantity),
      ONE_SHARE,
    );
    moves.push(...own.map((move, index) => ({ ...move, quantity: parts[index] ?? 0n })));
    const message = t(
      `${code} 募集失败，部分认购证券被冻结而未能退还，须人工处理。`,
      `${code} has failed, and some subscribed securities are frozen and could not go back. They must be returned by hand.`,
    );
    if (free < balance) await raiseException(ctx, { key: `etf.unreturned:${code}`, code: "NOT_RETURNED", message });
  }
  await moveSecurities(ctx, { kind: "etf.refund", reference: code }, moves);
}

/** Each entitlement that a subscribed security earned, with the parcel that earned it. */
type Earned = { income: Income; parcel: TakenParcel };

/** Cash income goes to the subscribers with the next payment of dividends, which is made out of escrow. */
async function returnIncome(ctx: DepositoryContext, offering: EtfOffering, earned: Earned[]): Promise<void> {
  const paidToFund = earned
    .map(({ income }) => income)
    .filter(({ assetId, route }) => assetId === CASH && route === "released");
  const amount = totalOf(paidToFund, "amount");
  if (amount > 0n) {
    const legs = payCash({ from: reserveOf(offering), to: ESCROW_ACCOUNT, amount });
    await payBack(ctx, [{ kind: "etf.refund", reference: offering.code, legs }]);
  }
  const accountOf = await loadAccountsById(
    ctx.tx,
    earned.map(({ parcel }) => parcel.accountId),
  );
  await rerouteEntitlements(
    ctx.tx,
    earned.map(({ income, parcel }) => ({
      id: income.id,
      ...placeOf(accountOf(parcel.accountId)),
      route: "passed" as const,
      paidAt: income.assetId === CASH ? null : ctx.now,
    })),
  );
}

/**
 * Gives back the subscribed securities, with their bonus shares and cash income. A parcel may be frozen in its
 * subscriber's own account, in the subscription account, or already in the fund's account.
 */
async function returnSecurities(ctx: DepositoryContext, offering: EtfOffering): Promise<TakenParcel[]> {
  const allParcels = await takenParcels(ctx, eq(subscribedParcels.etfId, offering.id));
  const parcels = allParcels.filter(({ status }) => status !== "released");
  const byReference = indexBy(allParcels, (parcel) => freezeOf(parcel).reference);
  const allIncome = await loadIncome(ctx, offering);
  // Income that is passed on went back to its subscriber earlier, with a part that the manager did not confirm.
  const unreturned = allIncome.filter(({ route }) => route !== "passed");
  const earned = unreturned.map((income) => ({
    income,
    parcel: present(byReference.get(income.reference ?? ""), "an entitlement's parcel"),
  }));
  const holderOf = ({ status, market }: TakenParcel): number =>
    status === "done" ? basketAccountOf(offering, market) : subscriptionAccountOf(offering);
  const isFrozen = ({ market, status }: TakenParcel): boolean => market === "SH" && status === "locked";
  await liftFreezes(ctx, parcels.filter(isFrozen));

  const owed: Move[] = [];
  for (const parcel of parcels) {
    if (isFrozen(parcel)) continue;
    const quantity = toUnits(parcel.transferred ?? parcel.quantity);
    owed.push({ from: holderOf(parcel), to: parcel.accountId, assetId: parcel.assetId, quantity });
  }
  for (const { income, parcel } of earned) {
    if (income.assetId === CASH) continue;
    owed.push({
      from: income.route === "released" ? basketAccountOf(offering, "SZ") : subscriptionAccountOf(offering),
      to: parcel.accountId,
      assetId: income.assetId,
      quantity: toUnits(income.amount),
    });
  }
  await returnWhatIsThere(ctx, offering, owed);
  await markReleased(ctx, parcels);
  await returnIncome(ctx, offering, earned);
  return parcels;
}

export const failureForm = offeringForm({
  key: "etf.offering_failure",
  title: t("ETF 募集失败退还申请", "Declare that the offering has failed"),
  article,
  by: "manager",
  due: onDay(5),
  fields: form({ reason: valid.longText(), announcement: valid.file() }),
  async effect(ctx, offering, { number }) {
    const subscribers = await ctx.tx
      .selectDistinct({ orgId: etfSubscriptions.orgId })
      .from(etfSubscriptions)
      .where(eq(etfSubscriptions.etfId, offering.id));
    await returnCash(ctx, offering);
    const parcels = await returnSecurities(ctx, offering);
    await withdrawTaxOnReturned(ctx, offering, number);
    showReturnedParcels(ctx, parcels);
    await updateOffering(ctx, offering, { outcome: "failed", failedAt: ctx.now });
    await updateEtf(ctx.tx, offering.id, { exitedOn: ctx.today });
    const message = t(
      `${offering.code} 募集失败，认购资金、证券及其孳息已退还。`,
      `The offering of ${offering.code} has failed. Its cash and securities are returned, with their income.`,
    );
    const keeperIds = [...subscribers, ...parcels].map(({ orgId }) => orgId).filter((orgId) => orgId !== null);
    const told = distinct([offering.custodianOrgId, ...keeperIds]);
    await notify(
      ctx,
      told.map((orgId) => ({ orgId, message, page: linkTo("etf-offerings") })),
    );
    return message;
  },
});
