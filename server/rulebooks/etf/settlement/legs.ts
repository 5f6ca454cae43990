import type { Market } from "@/lib/choices";
import { present } from "@/lib/refusal";
import { joinTexts, type Text, t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import {
  CASH,
  deliver,
  FEE_ACCOUNT,
  type Instruction,
  ISSUE_ACCOUNT,
  type Leg,
  payCash,
  type Shortfall,
} from "@/server/engine/instruction";
import type { LotOrigin } from "@/server/engine/lots";
import { toUnits, type Units } from "@/server/engine/money";
import { basketAccountOf, type Etf, reserveOf } from "@/server/rulebooks/etf/funds/funds";
import type { EtfOrder } from "@/server/rulebooks/etf/orders/orders";
import type { Disposal } from "@/server/rulebooks/etf/orders/tax-notices";

// The parts of an order. Its mode says which of them move together, and when.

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

export type Parcel = { market: Market; from: number; to: number; assetId: number; quantity: Units };

export function parcelsOf(
  { type, basket, accountId, shanghaiAccountId }: Pick<EtfOrder, "type" | "basket" | "accountId" | "shanghaiAccountId">,
  etf: Etf,
): Parcel[] {
  return basket.flatMap(({ market, securityId: assetId, delivered }) => {
    if (!market || assetId === null || delivered === "0") return [];
    const investor = market === "SH" ? present(shanghaiAccountId, "a Shanghai account") : accountId;
    const fund = basketAccountOf(etf, market);
    return {
      market,
      assetId,
      quantity: toUnits(delivered),
      ...(type === "creation" ? { from: investor, to: fund } : { from: fund, to: investor }),
    };
  });
}

/** What a netted redemption gives can be sold that day. What a confirmed one gives is usable on T+2. */
export const parcelOrigin = ({ type, mode }: Pick<EtfOrder, "type" | "mode">): LotOrigin =>
  type === "creation" ? "allotment" : mode.basket === "evening" ? "redeemed" : "purchase";

export const parcelLegs = (order: EtfOrder, parcel: Parcel, today: IsoDate): Leg[] =>
  deliver({
    ...parcel,
    lot: { origin: parcelOrigin(order), registeredOn: today },
    take: { usableOn: today, order: "fifo", use: "create" },
  });

export function substitutionLegs({ type, mode, cash, cashAccountId }: EtfOrder, etf: Etf): Leg[] {
  const amount = mode.cash === "with_shares" ? toUnits(cash) : 0n;
  return amount === 0n
    ? []
    : payCash({ from: cashAccountId, to: reserveOf(etf), amount: type === "creation" ? amount : -amount });
}

export const feeLegs = ({ cashAccountId }: EtfOrder, amount: Units): Leg[] =>
  amount === 0n ? [] : payCash({ from: cashAccountId, to: FEE_ACCOUNT, amount });

export const disposalsOf = (order: EtfOrder, parcels: Parcel[]): Disposal[] =>
  order.type === "creation"
    ? parcels.map(({ from: accountId, assetId, quantity }) => ({
        accountId,
        assetId,
        quantity,
        reference: order.orderNo,
      }))
    : [];

/** The fund's own shortfalls are named without their size. */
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
