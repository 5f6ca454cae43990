import { lofGuide2024 } from "@/lib/articles";
import { Refusal } from "@/lib/refusal";
import type { OrderType, TransferKind } from "@/lib/rulebooks/lof/choices";
import { joinTexts, t } from "@/lib/text";
import type { PositionKey } from "@/server/engine/instruction";
import { atLeastZero, type Units } from "@/server/engine/money";
import type { Account } from "@/server/register/accounts/accounts";
import type { Fund } from "@/server/rulebooks/lof/funds/funds";
import type { Commitments } from "@/server/settlement/commitments/available";
import type { Commitment } from "@/server/settlement/commitments/record";

// §5.2: shares bought in Shanghai can be redeemed or transferred the same day. The exchange's trades may reach the
// depository only after orders have closed, so the broker can state that an order rests on today's purchase. Such an order
// commits nothing, since a sale that is in the same file may need the old shares. At the day's end it takes what all others
// have left.

const article = lofGuide2024("5.2");

type Request = { fund: Fund; account: Account; kind: OrderType | TransferKind };

const mayRestOnTodaysPurchase = ({ fund, account, kind }: Request): boolean =>
  fund.listed && account.market === "SH" && (kind === "redemption" || kind === "to_off_exchange");

export function requireSameDayAllowed(request: Request): void {
  if (mayRestOnTodaysPurchase(request)) return;
  throw new Refusal(
    "SAME_DAY_NOT_ALLOWED",
    t(
      "只有已上市的上证 LOF 的场内赎回和场内转场外可以使用当日买入的份额。",
      "Only a listed Shanghai fund's on-exchange redemption, or its transfer to off-exchange, can rest on today's purchase.",
    ),
    { field: "sharesFrom", article },
  );
}

/** As `holdings.accept`, but a refusal for want of shares says how to place the order anyway, where that is possible. */
export function acceptOrAdvise(holdings: Commitments, commitments: Commitment[], request: Request): void {
  try {
    holdings.accept(commitments, "shares");
  } catch (error) {
    if (!(error instanceof Refusal && mayRestOnTodaysPurchase(request))) throw error;
    const { code, message, field } = error.detail;
    const advice = t(
      '如这些份额是今日买入而成交数据尚未送达，请将“份额来源”填为“当日买入”（sharesFrom: "todays_purchase"）。',
      'If they were bought today and the trade has not arrived yet, set "Shares from" to "Today\'s purchase" (sharesFrom: "todays_purchase").',
    );
    throw new Refusal(code, joinTexts([message, advice], " "), { field, article });
  }
}

/** At the day's end: commits all of an order's shares from what is left, or none. Returns how many are lacking. */
export function commitWhatIsLeft(
  holdings: Commitments,
  wanted: PositionKey & { quantity: Units; use: "redeem" | "transfer" },
): Units {
  const shortBy = atLeastZero(wanted.quantity - holdings.available(wanted, wanted.use));
  if (shortBy === 0n) holdings.accept([wanted], "shares");
  return shortBy;
}
