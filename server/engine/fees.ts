import { type Fee, fees, type Market, markets, type Product, products, type Side } from "@/lib/choices";
import { keysOf } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import type { FeeChannel } from "@/lib/rulebooks";
import { t } from "@/lib/text";
import { type IsoDate, inForce } from "./dates";
import { fromUnits, minUnits, sumUnits, timesHalfUp, toUnits, type Units } from "./money";

export type FeeScope = { market: Market; product: Product; channel: FeeChannel };

export type FeeRule = { rate: string; payer: "both" | "seller"; basis: "turnover" | "par"; cap: string | null };

export type FeeRate = FeeScope & FeeRule & { fee: Fee; effectiveFrom: IsoDate };

export type FeeSchedule = Record<Fee, FeeRule>;

const FEES = keysOf(fees);

function mapFees<T>(figureOf: (fee: Fee) => T): Record<Fee, T> {
  const figures = {} as Record<Fee, T>;
  for (const fee of FEES) figures[fee] = figureOf(fee);
  return figures;
}

export type FeeBases = { turnover: Units; quantity: Units; parValue: string };

/** The five rates in force on a day. A channel's own rate wins over the standard one. */
export function feeSchedule(
  rates: readonly FeeRate[],
  { market, product, channel }: FeeScope,
  date: IsoDate,
): FeeSchedule {
  return mapFees((fee) => {
    const candidates = rates.filter((rate) => rate.fee === fee && rate.market === market && rate.product === product);
    const rateOf = (wanted: FeeChannel): FeeRate | undefined =>
      inForce(
        candidates.filter((rate) => rate.channel === wanted),
        date,
      );
    const found = rateOf(channel) ?? rateOf("standard");
    if (found) return { rate: found.rate, payer: found.payer, basis: found.basis, cap: found.cap };
    throw new Refusal(
      "FEE_RATE_MISSING",
      t(
        `${date} 没有生效的${markets[market].zh}${products[product].zh}${fees[fee].zh}费率，请运营方先录入（可为 0）。`,
        `No rate for "${fees[fee].en}" (${markets[market].en}, ${products[product].en}) is in force on ${date}. The operator must enter one; it may be 0.`,
      ),
    );
  });
}

/** Each fee is rounded half-up to the fen on its own. */
export function chargeFees(
  schedule: FeeSchedule,
  side: Side,
  { turnover, quantity, parValue }: FeeBases,
): Record<Fee, Units> {
  return mapFees((fee) => {
    const { rate, payer, basis, cap } = schedule[fee];
    if (payer === "seller" && side === "buyer") return 0n;
    const charged = basis === "par" ? timesHalfUp(quantity, parValue, rate) : timesHalfUp(turnover, rate);
    return cap === null ? charged : minUnits(charged, toUnits(cap));
  });
}

const feeTexts = (charged: Record<Fee, Units>): Record<Fee, string> => mapFees((fee) => fromUnits(charged[fee]));

/** One side of a trade. The two amounts are positive where it receives. Each fee is positive, and `netAmount` is after them. */
export type SideFigures = Record<Fee | "clearingAmount" | "netAmount", string>;

/** A trade's amount as one side's cash moves: the seller receives it, and the buyer pays it. */
function cashOfSide(side: Side, amount: Units): Units {
  if (side === "seller") return amount;
  return -amount;
}

export function clearSide(
  schedule: FeeSchedule,
  side: Side,
  amount: Units,
  face: Omit<FeeBases, "turnover">,
): SideFigures {
  const charged = chargeFees(schedule, side, { ...face, turnover: amount });
  const signed = cashOfSide(side, amount);
  return {
    ...feeTexts(charged),
    clearingAmount: fromUnits(signed),
    netAmount: fromUnits(signed - sumUnits(Object.values(charged))),
  };
}
