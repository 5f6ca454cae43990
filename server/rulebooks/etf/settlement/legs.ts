import type { Market } from "@/lib/choices";
import type { LotOrigin } from "@/lib/lots";
import { present } from "@/lib/refusal";
import { joinTexts, type Text, t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import {
  CASH,
  cashLeg,
  deliver,
  FEE_ACCOUNT,
  type Instruction,
  ISSUE_ACCOUNT,
  type Leg,
  payCash,
  type Shortfall,
} from "@/server/engine/instruction";
import { toUnits, type Units } from "@/server/engine/money";
import { basketAccountOf, type Etf, reserveOf } from "@/server/rulebooks/etf/funds/funds";
import type { EtfOrder } from "@/server/rulebooks/etf/orders/orders";
import type { Disposal } from "@/server/rulebooks/etf/orders/tax-notices";

// The ledger legs of an order's shares, basket, cash and fee. Its settlement mode says which move together, and when.

export const instructionOf = ({ type, orderNo }: EtfOrder, legs: Leg[]): Instruction => ({
  kind: `etf.${type}`,
  reference: orderNo,
  legs,
});

export function shareLegs({ type, accountId, etfId: assetId, shares, mode }: EtfOrder, today: IsoDate): Leg[] {
  const quantity = toUnits(shares);
  if (type === "redemption") return deliver({ from: accountId, to: ISSUE_ACCOUNT, assetId, quantity });
  return deliver({
    from: ISSUE_ACCOUNT,
    to: accountId,
    assetId,
    quantity,
    lot: { origin: mode.shares === "confirmed" ? "purchase" : "allotment", registeredOn: today },
  });
}

/** One component's delivery in kind, between the investor's account and the fund's. */
export type Parcel = { market: Market; from: number; to: number; assetId: number; quantity: Units };

export function parcelsOf(
  { type, basket, accountId, shanghaiAccountId }: Pick<EtfOrder, "type" | "basket" | "accountId" | "shanghaiAccountId">,
  etf: Etf,
): Parcel[] {
  const parcels: Parcel[] = [];
  for (const { market, securityId: assetId, delivered } of basket) {
    if (!market || assetId === null || delivered === "0") continue;
    const investor = market === "SH" ? present(shanghaiAccountId, "a Shanghai account") : accountId;
    const fund = basketAccountOf(etf, market);
    const quantity = toUnits(delivered);
    if (type === "creation") parcels.push({ market, assetId, quantity, from: investor, to: fund });
    else parcels.push({ market, assetId, quantity, from: fund, to: investor });
  }
  return parcels;
}

/**
 * The origin of the lot that a parcel becomes, which decides when it can be used. The basket from a netted redemption
 * can be sold on the same day. That from a cross-market one arrives on T+1, and can be used from T+2.
 */
export function parcelOrigin({ type, mode }: Pick<EtfOrder, "type" | "mode">): LotOrigin {
  if (type === "creation") return "allotment";
  return mode.basket === "evening" ? "redeemed" : "purchase";
}

export const parcelLegs = (order: EtfOrder, parcel: Parcel, today: IsoDate): Leg[] =>
  deliver({
    ...parcel,
    lot: { origin: parcelOrigin(order), registeredOn: today },
    take: { usableOn: today, order: "fifo", use: "create" },
  });

/** The participant pays on a creation, and the fund on a redemption. None where the cash goes by agency instead. */
export function substitutionLegs({ type, mode, cash, cashAccountId }: EtfOrder, etf: Etf): Leg[] {
  const amount = toUnits(cash);
  if (mode.cash !== "with_shares" || amount === 0n) return [];
  if (type === "creation") return [cashLeg(cashAccountId, -amount), cashLeg(reserveOf(etf), amount)];
  return [cashLeg(cashAccountId, amount), cashLeg(reserveOf(etf), -amount)];
}

export const feeLegs = ({ cashAccountId }: EtfOrder, amount: Units): Leg[] =>
  amount === 0n ? [] : payCash({ from: cashAccountId, to: FEE_ACCOUNT, amount });

/** The stock that an investor gives up in a creation, which may be taxable. */
export const disposalsOf = (order: EtfOrder, parcels: Parcel[]): Disposal[] =>
  order.type === "creation"
    ? parcels.map(({ from: accountId, assetId, quantity }) => ({
        accountId,
        assetId,
        quantity,
        reference: order.orderNo,
      }))
    : [];

/** Says what was short but never by how much, since the fund's balances are not for the participant to know. */
export function shortfallReason(
  {
    basket,
    etfId,
    cashAccountId,
    accountId,
    shanghaiAccountId,
  }: Pick<EtfOrder, "basket" | "etfId" | "cashAccountId" | "accountId" | "shanghaiAccountId">,
  shortfalls: Pick<Shortfall, "accountId" | "assetId">[],
): Text {
  return joinTexts(
    shortfalls.map((short) => {
      if (short.assetId === CASH)
        return short.accountId === cashAccountId
          ? t("结算备付金不足", "The reserve was short")
          : t("基金备付金不足", "The fund's reserve was short");
      if (short.assetId === etfId) return t("ETF 份额不足", "Short of the ETF's shares");
      const code = basket.find(({ securityId }) => securityId === short.assetId)?.code;
      return [accountId, shanghaiAccountId].includes(short.accountId)
        ? t(`${code} 不足`, `Short of ${code}`)
        : t(`基金的 ${code} 不足`, `The fund was short of ${code}`);
    }),
  );
}
