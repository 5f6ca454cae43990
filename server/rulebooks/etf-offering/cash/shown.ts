import { and, eq, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { etfSubscriptions } from "@/db/schema/etf-offering";
import { distinct, groupBy } from "@/lib/collections";
import { withoutPadding, withSeparators } from "@/lib/figures";
import { terms } from "@/lib/terms";
import { counted, type Text, t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import { fromUnits, sumUnits, type Units } from "@/server/engine/money";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import { momentOf } from "@/server/platform/timetable/timetable";
import { fundLabel } from "@/server/register/shown/fund-label";
import { showTableOrFacts } from "@/server/register/shown/table";
import { ETF_CLOSE } from "@/server/rulebooks/etf/hours";
import type { EtfOffering } from "@/server/rulebooks/etf-offering/offering";
import { totalOf } from "@/server/rulebooks/etf-offering/totals";

// What people are shown of an offering's online cash before they confirm a step.

type Subscription = typeof etfSubscriptions.$inferSelect;

const inYuan = (amount: string): Text => t(`${withSeparators(amount)} 元`, `${withSeparators(amount)} yuan`);

/** The orders that a broker is placing, by fund. */
export function showNewSubscriptions(
  { effect, calendar, today }: DayContext,
  placed: { offering: EtfOffering; order: Pick<Subscription, "etfId" | "shares" | "amount"> }[],
): void {
  if (!effect.isWatched) return;
  const orders = placed.map(({ order }) => order);
  const offerings = distinct(placed.map(({ offering }) => offering)).sort((left, right) =>
    left.code.localeCompare(right.code),
  );
  const ordersByFund = groupBy(orders, ({ etfId }) => etfId);
  effect.cash(t("应缴认购资金", "Cash to pay"), totalOf(orders, "amount"));
  effect.aside(t("扣款日", "Taken from the reserve on"), calendar.next(today));
  showTableOrFacts(effect, {
    title: t("各基金的认购", "Subscriptions by fund"),
    columns: [
      { name: "fund", label: terms.fund, type: "words" },
      { name: "issuePrice", label: terms.issuePrice, type: "decimal" },
      { name: "orderCount", label: terms.orderCount, type: "integer" },
      { name: "shares", label: terms.shares, type: "shares" },
      { name: "amount", label: terms.amount, type: "money" },
    ],
    rows: offerings.map((offering) => {
      const own = ordersByFund.get(offering.id) ?? [];
      return {
        fund: fundLabel(offering),
        issuePrice: offering.issuePrice,
        orderCount: own.length,
        shares: totalOf(own, "shares"),
        amount: totalOf(own, "amount"),
      };
    }),
  });
}

type Standing = { count: number; amount: string; interest: string };

async function standingOrders(
  { tx }: DepositoryContext,
  { id }: EtfOffering,
  statuses: Subscription["status"][],
): Promise<Standing> {
  const { etfId, status, amount, validAmount, interest } = etfSubscriptions;
  const [standing] = await tx
    .select({
      count: sql<number>`count(*)::integer`,
      amount: sql<string>`coalesce(sum(coalesce(${validAmount}, ${amount})), 0.00)`,
      interest: sql<string>`coalesce(sum(${interest}), 0.00)`,
    })
    .from(etfSubscriptions)
    .where(and(eq(etfId, id), anyOf(status, statuses)));
  return standing ?? { count: 0, amount: "0.00", interest: "0.00" };
}

/**
 * The guide has the manager apply for the cash by L, before its amount is known. The amount is a running total until
 * the offering closes, then a ceiling, and final only once the last day's ratio is filed. Until then it is shown as an
 * aside. As a fact it would change while a request waited for approval, and a changed fact voids the request.
 */
export async function showProceeds(ctx: DepositoryContext, offering: EtfOffering, payDay: IsoDate): Promise<void> {
  const { effect } = ctx;
  if (!effect.isWatched) return;
  const { count, amount, interest } = await standingOrders(ctx, offering, ["accepted", "locked", "paid"]);
  const validOrders = t("有效认购笔数", "Valid subscriptions");
  const note = t("金额说明", "About the amount");
  if (offering.lastDayRatio) {
    effect.cash(t("划付的认购资金", "Cash to pay over"), amount);
    effect.cash(t("利息（银行结息后划付）", "Interest, paid as the bank credits it"), interest);
    effect.fact(validOrders, String(count));
  } else if (ctx.now >= momentOf(ctx, ETF_CLOSE, offering.endsOn)) {
    effect.aside(t("划付的认购资金（至多）", "Cash to pay over, at most"), inYuan(amount));
    effect.aside(validOrders, String(count));
    effect.aside(
      note,
      t(
        "资金不足而无效的认购，以及末日按比例退回的部分，不予划付。利息另行划付。",
        "Orders voided for want of cash, and any cut of the last day, are not paid over. Interest comes on top.",
      ),
    );
  } else {
    effect.aside(t("划付的认购资金（截至目前）", "Cash to pay over, so far"), inYuan(amount));
    effect.aside(validOrders, String(count));
    effect.aside(
      note,
      t(
        `认购至 ${offering.endsOn} 截止，届时的全部有效认购资金及其利息均予划付。`,
        `Subscriptions close on ${offering.endsOn}. All that are valid are paid over, with their interest.`,
      ),
    );
  }
  effect.fact(t("划付起始日", "Paid over from"), payDay);
}

type CutOrder = Pick<Subscription, "date" | "amount" | "validShares" | "validAmount">;

/** `orders` are all the valid ones, as the ratio leaves them. */
export function showLastDayCut({ effect }: DayContext, lastDay: IsoDate, orders: CutOrder[]): void {
  if (!effect.isWatched) return;
  const ofLastDay = orders.filter(({ date }) => date === lastDay);
  const paid = totalOf(ofLastDay, "amount");
  effect.cash(t("退回证券公司", "Returned to brokers"), paid - totalOf(ofLastDay, "validAmount"));
  effect.cash(t("有效认购资金合计", "Valid cash in all"), totalOf(orders, "validAmount"));
  effect.shares(t("有效份额合计", "Valid shares in all"), totalOf(orders, "validShares"));
  effect.cash(t("末日已缴款", "Paid for the last day"), paid);
  effect.fact(
    t("末日认购", "The last day's subscriptions"),
    t(`${lastDay}，${ofLastDay.length} 笔`, `${counted(ofLastDay.length, "order")} of ${lastDay}`),
  );
}

/** What a failed offering gives back. The interest is an aside, since it grows while the request waits for approval. */
export async function showRefunds(
  ctx: DepositoryContext,
  offering: EtfOffering,
  orders: (Pick<Subscription, "validAmount"> & { earned: Units })[],
): Promise<void> {
  const { effect } = ctx;
  if (!effect.isWatched) return;
  const unpaid = await standingOrders(ctx, offering, ["accepted", "locked"]);
  effect.cash(t("退还的认购资金", "Cash returned to brokers"), totalOf(orders, "validAmount"));
  effect.fact(t("退还笔数", "Subscriptions returned"), String(orders.length));
  effect.aside(
    t("另退利息（截至今日）", "Interest on top, as of today"),
    inYuan(fromUnits(sumUnits(orders.map(({ earned }) => earned)))),
  );
  if (unpaid.count > 0)
    effect.aside(t("尚未缴款而撤销的认购", "Unpaid subscriptions, which lapse"), inYuan(unpaid.amount));
}

type TaxedIncome = { account: string; gross: string; rate: string; amount: string };

/** The subscription account's cash income, by the subscriber whose securities earned it. */
export function showIncome({ effect }: DayContext, income: TaxedIncome[]): void {
  const gross = totalOf(income, "gross");
  effect.cash(t("税前金额", "Before tax"), gross);
  effect.cash(terms.tax, gross - totalOf(income, "amount"));
  effect.table({
    title: t("转移的现金权益", "Cash income to transfer"),
    columns: [
      { name: "account", label: terms.account, type: "code" },
      { name: "gross", label: t("税前金额", "Before tax"), type: "money" },
      { name: "rate", label: t("税率", "Tax rate"), type: "decimal" },
      { name: "amount", label: t("税后金额", "After tax"), type: "money" },
    ],
    rows: income.map((row) => ({ ...row, rate: withoutPadding(row.rate) })),
  });
}
