import type { Say } from "@/app/_ui/shell/locale";
import { type Fee, fees, type Side } from "@/lib/choices";
import { keysOf } from "@/lib/collections";
import { withSeparators } from "@/lib/figures";
import type { FeeSchedule } from "@/server/engine/fees";
import type { WorkingLine } from "./display";

export const sharesText = (quantity: string): string => withSeparators(quantity.replace(/\.00$/, ""));

type Charged = { side: Side; quantity: string; parValue: string; rates: FeeSchedule } & Record<
  Fee | "clearingAmount",
  string
>;

/** Each tax and fee of one side of a trade, with its rate. */
export const feeLines = (charged: Charged, say: Say): WorkingLine[] =>
  keysOf(fees).map((fee) => {
    const { rate, payer, basis, cap } = charged.rates[fee];
    const base =
      basis === "par"
        ? `${sharesText(charged.quantity)} × ${charged.parValue}`
        : withSeparators(charged.clearingAmount.replace("-", ""));
    const capped = cap ? say(`，上限 ${cap}`, `, at most ${cap}`) : "";
    const formula =
      payer === "seller" && charged.side === "buyer"
        ? say("仅向卖方收取", "Charged to the seller only")
        : `${base} × ${rate}${capped}`;
    return { label: say(fees[fee]), formula, figure: charged[fee] === "0.00" ? "0.00" : `-${charged[fee]}` };
  });

export const netLine = (netAmount: string, say: Say): WorkingLine => ({
  label: netAmount.startsWith("-") ? say("应付资金", "To pay") : say("应收资金", "To receive"),
  figure: netAmount,
  isResult: true,
});
