import type { LoadValues } from "@/app/_ui/forms/command-button";
import type { Values } from "@/app/_ui/forms/form-values";
import type { ListState } from "@/app/_ui/lists/list-state";
import { withoutPadding } from "@/lib/figures";
import { type Cell, cellText } from "@/lib/table";

/** Lists spell one figure in two ways: `100.00` as money, and `100` as shares. */
const plainFigure = (figure: Cell | undefined): string => withoutPadding(String(figure));

/** An order stores how much was confirmed, not which result was chosen. This is the answer that stores the same again. */
function storedAnswer(confirmed: Cell | undefined, whole: Cell | undefined, words: Cell | undefined): Values {
  if (confirmed === null || confirmed === undefined) return {};
  const reason = cellText({}, words, "zh");
  if (plainFigure(confirmed) === "0") return { result: "fail", reason };
  // "Confirm" has no field for a reason, and would drop it.
  if (plainFigure(confirmed) === plainFigure(whole) && !reason) return { result: "confirm" };
  return { result: "partial", confirmed, reason };
}

export const storedConfirmation =
  (orderNo: unknown): LoadValues =>
  async (firstRow) => {
    const order = await firstRow("orders.list", { filters: { orderNo } });
    return order && storedAnswer(order.confirmed, order.appliedAmount ?? order.appliedShares, order.reason);
  };

export const storedSecondConfirmation =
  (orderNo: unknown): LoadValues =>
  async (firstRow) => {
    const order = await firstRow("offerings.subscriptions", { filters: { orderNo } });
    return order && { ...storedAnswer(order.allotted, order.firstConfirmed, order.reason), interest: order.interest };
  };

/**
 * The fund and day of the orders that the list is narrowed to. Where those that await an answer are of several funds,
 * the person must name one. Of one fund's several days, the oldest is due first.
 */
export const fundAndDayInView =
  ({ filters, search, from, to }: Pick<ListState, "filters" | "search" | "from" | "to">): LoadValues =>
  async (firstRow) => {
    const inView = { filters: { status: "priced", ...filters }, search, from, to };
    const endsOf = async (column: string): Promise<(Cell | undefined)[]> => {
      const ends = [false, true].map((descending) => firstRow("orders.list", { ...inView, sort: column, descending }));
      return (await Promise.all(ends)).map((row) => row?.[column]);
    };
    const [[firstFund, lastFund], [oldestDay, latestDay]] = await Promise.all([
      endsOf("fund"),
      endsOf("applicationDate"),
    ]);
    const fund = filters.fund ?? (firstFund === lastFund ? firstFund : undefined);
    const filteredDay = filters.applicationDate ?? (from === to ? from : undefined);
    const isDayClear = oldestDay === latestDay || (fund && inView.filters.status === "priced");
    return { fund, applicationDate: filteredDay ?? (isDayClear ? oldestDay : undefined) };
  };
