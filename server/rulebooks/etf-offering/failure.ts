import { and, eq, ne } from "drizzle-orm";
import { anyOf, updateRows } from "@/db/bulk";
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
import { loadPositions } from "@/server/settlement/positions";
import { settleNow } from "@/server/settlement/queue";
import { type Move, moveSecurities } from "./basket-transfer";
import { type Income, loadIncome } from "./income";
import { offeringForm, onDay } from "./milestone";
import { dayOf, type EtfOffering, updateOffering } from "./offering";
import { freezeOf, liftFreezes, setParcels, subscriptionAccountOf, type TakenParcel, takenParcels } from "./parcels";
import { interestUntil, refundsOf, validSubscriptions } from "./proceeds";
import { showRefunds } from "./shown-cash";
import { showReturnedParcels } from "./shown-lists";

const article = etfGuide("2.6");

async function payBack(ctx: DepositoryContext, refunds: Instruction[]): Promise<void> {
  if ((await settleNow(ctx, refunds)).every(({ settled }) => settled)) return;
  throw new Refusal(
    "INSUFFICIENT_CASH",
    t(
      "基金备付金不足以退还已划付的款项，请先补足。",
      "The fund's reserve no longer holds what was paid over. Pay it in first.",
    ),
    { field: "fund", article },
  );
}

/** Interest runs until the cash left the depository. */
async function returnCash(ctx: DepositoryContext, offering: EtfOffering): Promise<void> {
  const until = offering.proceedsPaidAt ? dayOf(ctx, offering, 3) : ctx.today;
  const orders = (await validSubscriptions(ctx, offering)).map((order) => ({
    ...order,
    earned: interestUntil(offering, order, until),
  }));
  await showRefunds(ctx, offering, orders);
  const from = offering.proceedsPaidAt ? reserveOf(offering) : ESCROW_ACCOUNT;
  const unpaid = sumUnits(orders.map(({ earned }) => earned)) - toUnits(offering.interestCredited);
  const interest: Instruction = {
    kind: "etf.interest",
    reference: offering.code,
    legs: payCash({ from: BANK_ACCOUNT, to: from, amount: unpaid }),
  };
  await payBack(ctx, [
    ...(unpaid > 0n ? [interest] : []),
    ...refundsOf(
      offering,
      from,
      orders.map(({ cashAccountId, validAmount, earned }) => ({
        cashAccountId,
        amount: toUnits(validAmount ?? "0") + earned,
      })),
    ),
  ]);
  await updateRows(
    ctx.tx,
    etfSubscriptions,
    ["id"],
    orders.map(({ id, earned }) => ({ id, interest: fromUnits(earned), interestShares: null })),
  );
  await ctx.tx
    .update(etfSubscriptions)
    .set({ status: "refunded" })
    .where(and(eq(etfSubscriptions.etfId, offering.id), ne(etfSubscriptions.status, "void")));
}

/** Later bonus shares make it more than is owed, and a court or a lapse less. Either way it is shared out by what is owed. */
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

/** With their bonus shares and cash income, from wherever each has got to. */
async function returnSecurities(ctx: DepositoryContext, offering: EtfOffering): Promise<TakenParcel[]> {
  const parcels = await takenParcels(
    ctx,
    and(eq(subscribedParcels.etfId, offering.id), anyOf(subscribedParcels.status, ["locked", "done"])),
  );
  const byReference = indexBy(parcels, (parcel) => freezeOf(parcel).reference);
  const income = await loadIncome(ctx, offering);
  const parcelOf = ({ reference }: Income): TakenParcel =>
    present(byReference.get(reference ?? ""), "an entitlement's parcel");
  const keeperOf = ({ status, market }: TakenParcel): number =>
    status === "done" ? basketAccountOf(offering, market) : subscriptionAccountOf(offering);
  const isFrozen = ({ market, status }: TakenParcel): boolean => market === "SH" && status === "locked";
  await liftFreezes(ctx, parcels.filter(isFrozen));
  await returnWhatIsThere(ctx, offering, [
    ...parcels
      .filter((parcel) => !isFrozen(parcel))
      .map((parcel) => ({
        from: keeperOf(parcel),
        to: parcel.accountId,
        assetId: parcel.assetId,
        quantity: toUnits(parcel.transferred ?? parcel.quantity),
      })),
    ...income
      .filter(({ assetId }) => assetId !== CASH)
      .map((row) => ({
        from: keeperOf(parcelOf(row)),
        to: parcelOf(row).accountId,
        assetId: row.assetId,
        quantity: toUnits(row.amount),
      })),
  ]);
  await setParcels(ctx, parcels, "released");
  // Cash income goes back into escrow, and out with the next morning's dividends.
  const amount = sumUnits(
    income.filter(({ assetId, route }) => assetId === CASH && route === "released").map((row) => toUnits(row.amount)),
  );
  if (amount > 0n)
    await payBack(ctx, [
      {
        kind: "etf.refund",
        reference: offering.code,
        legs: payCash({ from: reserveOf(offering), to: ESCROW_ACCOUNT, amount }),
      },
    ]);
  const accountOf = await loadAccountsById(
    ctx.tx,
    parcels.map(({ accountId }) => accountId),
  );
  await rerouteEntitlements(
    ctx.tx,
    income.map((row) => ({
      id: row.id,
      ...placeOf(accountOf(parcelOf(row).accountId)),
      route: "passed" as const,
      paidAt: row.assetId === CASH ? null : ctx.now,
    })),
  );
  return parcels;
}

export const failureForm = offeringForm({
  key: "etf.offering_failure",
  title: t("ETF 募集失败退还申请", "Declare that the offering has failed"),
  article,
  by: "manager",
  due: onDay(5),
  fields: form({ reason: valid.longText(), announcement: valid.file() }),
  async effect(ctx, offering) {
    const subscribers = await ctx.tx
      .selectDistinct({ orgId: etfSubscriptions.orgId })
      .from(etfSubscriptions)
      .where(eq(etfSubscriptions.etfId, offering.id));
    await returnCash(ctx, offering);
    const parcels = await returnSecurities(ctx, offering);
    showReturnedParcels(ctx, parcels);
    await updateOffering(ctx, offering, { outcome: "failed" });
    await updateEtf(ctx.tx, offering.id, { exitedOn: ctx.today });
    const message = t(
      `${offering.code} 募集失败，认购资金、证券及其孳息已退还。`,
      `The offering of ${offering.code} has failed. Its cash and securities are returned, with their income.`,
    );
    const told = distinct([
      offering.custodianOrgId,
      ...[...subscribers, ...parcels].flatMap(({ orgId }) => orgId ?? []),
    ]);
    await notify(
      ctx,
      told.map((orgId) => ({ orgId, message, page: linkTo("etf-offerings") })),
    );
    return message;
  },
});
