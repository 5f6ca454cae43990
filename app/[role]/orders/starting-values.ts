import type { ListRequest, Row } from "@/app/_ui/api/procedures";
import type { LoadValues, ReadFirstRow } from "@/app/_ui/forms/command-button";
import type { StartingValues } from "@/app/_ui/forms/form-values";
import type { ListState } from "@/app/_ui/lists/list-state";
import { withoutPadding } from "@/lib/figures";
import { type Cell, cellText } from "@/lib/table";

type Answer = Pick<StartingValues<"confirmations.enter">, "result" | "confirmed" | "reason">;

/** Lists spell one figure in two ways: `100.00` as money, and `100` as shares. */
const plainFigure = (figure: string | null): string => withoutPadding(String(figure));

/**
 * An order stores how much was confirmed, not which result the manager chose. This works out the answer that, sent
 * again unchanged, leaves the order as it is.
 */
function storedAnswer(confirmed: string | null, whole: string | null, words: Cell): Answer {
  if (confirmed === null) return {};
  const reason = cellText({}, words, "zh");
  if (plainFigure(confirmed) === "0") return { result: "fail", reason };
  // "Confirm" has no field for a reason, and would drop it.
  if (plainFigure(confirmed) === plainFigure(whole) && !reason) return { result: "confirm" };
  return { result: "partial", confirmed, reason };
}

export const storedConfirmation =
  (orderNo: string): LoadValues<Answer> =>
  async (firstRow) => {
    const order = await firstRow("orders.list", { filters: { orderNo } });
    return order && storedAnswer(order.confirmed, order.appliedAmount ?? order.appliedShares, order.reason);
  };

export const storedSecondConfirmation =
  (orderNo: string): LoadValues<StartingValues<"offerings.enter">> =>
  async (firstRow): Promise<StartingValues<"offerings.enter"> | undefined> => {
    const order = await firstRow("offerings.subscriptions", { filters: { orderNo } });
    return order && { ...storedAnswer(order.allotted, order.firstConfirmed, order.reason), interest: order.interest };
  };

type Order = Row<"orders.list">;

type FundAndDay = { fund: string | undefined; applicationDate: string | undefined };

/** The least and the greatest value of a column among the orders in view. */
async function rangeOf(
  firstRow: ReadFirstRow,
  inView: ListRequest<Order>,
  column: "fund" | "applicationDate",
): Promise<{ least: string | undefined; greatest: string | undefined }> {
  const [first, last] = await Promise.all([
    firstRow("orders.list", { ...inView, sort: column, descending: false }),
    firstRow("orders.list", { ...inView, sort: column, descending: true }),
  ]);
  return { least: first?.[column], greatest: last?.[column] };
}

/**
 * The fund and day of the orders that the list is narrowed to. Where those that await an answer are of several funds,
 * the person must name one. Of one fund's several days, the oldest is due first.
 */
export const fundAndDayInView =
  ({
    filters,
    search,
    from,
    to,
  }: Pick<ListState<Order>, "filters" | "search" | "from" | "to">): LoadValues<FundAndDay> =>
  async (firstRow) => {
    const inView: ListRequest<Order> = { filters: { status: "priced", ...filters }, search, from, to };
    const [funds, days] = await Promise.all([
      rangeOf(firstRow, inView, "fund"),
      rangeOf(firstRow, inView, "applicationDate"),
    ]);
    const fund = filters.fund ?? (funds.least === funds.greatest ? funds.least : undefined);
    const filteredDay = filters.applicationDate ?? (from === to ? from : undefined);
    const isDayClear = days.least === days.greatest || (fund && inView.filters?.status === "priced");
    return { fund, applicationDate: filteredDay ?? (isDayClear ? days.least : undefined) };
  };
