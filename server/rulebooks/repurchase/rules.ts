import type { Product, Side } from "@/lib/choices";
import type { RepurchaseSide, RepurchaseTradeType } from "@/lib/rulebooks/repurchase/choices";
import type { IsoDate } from "@/server/engine/dates";
import { type FeeRate, type FeeSchedule, feeSchedule } from "@/server/engine/fees";
import { fromUnits, minUnits, toUnits } from "@/server/engine/money";

const TRANSFER_FEE_CAP = "500.00";

/** Chapter 3: the fees of a cash trade. The cap is for each side of each trade. */
export function repurchaseSchedule(rates: readonly FeeRate[], product: Product, date: IsoDate): FeeSchedule {
  const schedule = feeSchedule(rates, { market: "SH", product, channel: "repurchase" }, date);
  const cap = fromUnits(minUnits(toUnits(schedule.transferFee.cap ?? TRANSFER_FEE_CAP), toUnits(TRANSFER_FEE_CAP)));
  return { ...schedule, transferFee: { ...schedule.transferFee, cap } };
}

/** The client sells in the initial trade, and the broker in the repurchase. */
export const sideIn = (type: RepurchaseTradeType, party: RepurchaseSide): Side =>
  (type === "initial") === (party === "client") ? "seller" : "buyer";
