import type { Product, Side } from "@/lib/choices";
import type { RepurchaseSide, RepurchaseTradeType } from "@/lib/rulebooks/repurchase/choices";
import type { IsoDate } from "@/server/engine/dates";
import { type FeeRate, type FeeSchedule, feeSchedule } from "@/server/engine/fees";
import { fromUnits, minUnits, toUnits } from "@/server/engine/money";

const TRANSFER_FEE_CAP = "500.00";

/**
 * Chapter 3: the fees are those of an ordinary trade, except that each side's transfer fee is capped for each trade.
 */
export function repurchaseSchedule(rates: readonly FeeRate[], product: Product, date: IsoDate): FeeSchedule {
  const schedule = feeSchedule(rates, { market: "SH", product, channel: "repurchase" }, date);
  const cap = fromUnits(minUnits(toUnits(schedule.transferFee.cap ?? TRANSFER_FEE_CAP), toUnits(TRANSFER_FEE_CAP)));
  return { ...schedule, transferFee: { ...schedule.transferFee, cap } };
}

/** The client sells in the initial trade, and the broker in the repurchase. */
export function sideIn(type: RepurchaseTradeType, party: RepurchaseSide): Side {
  const seller: RepurchaseSide = type === "initial" ? "client" : "own";
  return party === seller ? "seller" : "buyer";
}
