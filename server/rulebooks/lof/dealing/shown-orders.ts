import { count, desc, type SQL, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { lofOrders } from "@/db/schema/lof";
import { groupBy } from "@/lib/collections";
import { present } from "@/lib/refusal";
import { type ConfirmationResult, confirmationResults, type OrderKind, orderKinds } from "@/lib/rulebooks/lof/choices";
import { terms } from "@/lib/terms";
import { joinTexts, type Text, t } from "@/lib/text";
import { sumUnits, timesHalfUp, toUnits, type Units } from "@/server/engine/money";
import type { DayContext } from "@/server/platform/context/context";
import type { EffectRecorder, TableColumn, TableToShow } from "@/server/platform/context/effect-recorder";
import { fundLabel } from "@/server/register/shown/fund-label";
import { showTableOrFacts } from "@/server/register/shown/table";
import { type FundName, fundAnd, fundNameOf } from "@/server/rulebooks/lof/funds/funds";
import type { Order } from "./orders";

// How orders are shown to whoever enters, cancels or answers them. An order is in yuan or in shares, never both, so
// each quantity has two columns that can be totalled.

const ORDERS_LISTED = 200;
const DAYS_NAMED = 3;

const fundColumn: TableColumn = { name: "fund", label: terms.fund, type: "words" };
const kindColumn: TableColumn = { name: "kind", label: terms.type, type: "choice", choices: orderKinds };
const countColumn: TableColumn = { name: "orders", label: terms.orderCount, type: "integer" };
const navColumn: TableColumn = { name: "nav", label: terms.nav, type: "decimal" };

const orderNoColumn: TableColumn = { name: "orderNo", label: terms.orderNo, type: "code" };

const holderColumns: TableColumn[] = [
  { name: "account", label: terms.account, type: "code" },
  { name: "holderName", label: terms.holderName, type: "text" },
];

const appliedColumns: TableColumn[] = [
  { name: "appliedAmount", label: terms.appliedAmount, type: "money" },
  { name: "appliedShares", label: terms.appliedShares, type: "shares" },
];

const outcomeColumns: TableColumn[] = [
  { name: "issued", label: t("预计增加份额", "Shares to issue"), type: "shares" },
  { name: "proceeds", label: t("预计赎回款", "Redemption cash"), type: "money" },
];

function withoutEmptyColumns({ title, columns, rows }: TableToShow): TableToShow {
  const isUsed = ({ name }: TableColumn): boolean => rows.some((row) => row[name] !== undefined && row[name] !== null);
  return { title, columns: columns.filter(isUsed), rows };
}

const showTable = (effect: EffectRecorder, table: TableToShow): void => effect.table(withoutEmptyColumns(table));

/** Describes the order behind a command whose input is only its number, so that a checker sees what it acts on. */
export async function showOrder({ tx, effect }: DayContext, order: Order): Promise<void> {
  effect.about(fundAnd(await fundNameOf(tx, order.fundId), order.orderNo));
  effect.fact(terms.type, orderKinds[order.kind]);
  effect.fact(terms.account, `${order.account} ${order.holderName}`);
  if (order.byShares) effect.shares(terms.appliedShares, order.applied);
  else effect.cash(terms.appliedAmount, order.applied);
}

type Quantity = { fund: FundName; kind: OrderKind; byShares: boolean; quantity: Units };

export function showTotalsByKind(effect: EffectRecorder, title: Text, quantities: Quantity[]): void {
  if (!effect.isWatched || quantities.length < 2) return;
  const totalOf = (group: Quantity[]): Units | undefined =>
    group.length > 0 ? sumUnits(group.map(({ quantity }) => quantity)) : undefined;
  const groups = groupBy(quantities, ({ fund, kind }) => `${fund.code} ${kind}`);
  showTable(effect, {
    title,
    columns: [
      fundColumn,
      kindColumn,
      countColumn,
      { name: "amount", label: terms.amount, type: "money" },
      { name: "shares", label: terms.shares, type: "shares" },
    ],
    rows: [...groups.values()].map((group) => ({
      fund: fundLabel(group[0].fund),
      kind: group[0].kind,
      orders: group.length,
      amount: totalOf(group.filter(({ byShares }) => !byShares)),
      shares: totalOf(group.filter(({ byShares }) => byShares)),
    })),
  });
}

const isRedeeming = anyOf(lofOrders.kind, ["redemption", "forced_redemption"]);

const storedFigures = {
  appliedAmount: sql<string | null>`case when not ${lofOrders.byShares} then ${lofOrders.applied} end`,
  appliedShares: sql<string | null>`case when ${lofOrders.byShares} then ${lofOrders.applied} end`,
  issued: sql<string | null>`case when not ${isRedeeming} then ${lofOrders.shares} end`,
  proceeds: sql<string | null>`case when ${isRedeeming} then ${lofOrders.cashAmount} end`,
};

/**
 * Totals one fund's priced orders of one day. There may be a million, so the database sums them. It also hashes them,
 * and the effect is bound to that digest: a change to any one order then shows, even if the totals stay the same.
 */
export async function showPricedTotals({ tx, effect }: DayContext, which: SQL | undefined): Promise<void> {
  if (!effect.isWatched) return;
  const { orderNo, applied, nav, shares, cashAmount } = lofOrders;
  const figuresAsText = sql`concat_ws(' ', ${orderNo}, ${applied}, ${nav}, ${shares}, ${cashAmount})`;
  const kinds = await tx
    .select({
      kind: lofOrders.kind,
      orders: count(),
      nav: sql<string | null>`max(${nav})`,
      appliedAmount: sql<string | null>`sum(${storedFigures.appliedAmount})`,
      appliedShares: sql<string | null>`sum(${storedFigures.appliedShares})`,
      issued: sql<string | null>`sum(${storedFigures.issued})`,
      proceeds: sql<string | null>`sum(${storedFigures.proceeds})`,
      digest: sql<string>`sum(hashtextextended(${figuresAsText}, 0))`,
    })
    .from(lofOrders)
    .where(which)
    .groupBy(lofOrders.kind)
    .orderBy(lofOrders.kind);
  effect.bind(kinds.map(({ digest }) => digest).join());
  effect.fact(terms.orderCount, String(kinds.reduce((total, { orders }) => total + orders, 0)));
  for (const { kind, appliedAmount, appliedShares } of kinds) {
    const { zh, en } = orderKinds[kind];
    if (appliedAmount) effect.cash(t(`${zh}申请金额`, `${en}s, in yuan`), appliedAmount);
    if (appliedShares) effect.shares(t(`${zh}申请份额`, `${en}s, in shares`), appliedShares);
  }
  showTable(effect, {
    title: t("按业务类型汇总", "Orders by kind"),
    columns: [kindColumn, countColumn, navColumn, ...appliedColumns, ...outcomeColumns],
    rows: kinds,
  });
}

/** The same orders one by one, or the largest of them where they are many. */
export async function showPricedOrders({ tx, effect }: DayContext, which: SQL | undefined): Promise<void> {
  if (!effect.isWatched) return;
  const { orderNo, kind, account, holderName } = lofOrders;
  const rows = await tx
    .select({ orderNo, kind, account, holderName, ...storedFigures })
    .from(lofOrders)
    .where(which)
    .orderBy(desc(lofOrders.applied), lofOrders.id)
    .limit(ORDERS_LISTED + 1);
  const isPart = rows.length > ORDERS_LISTED;
  showTable(effect, {
    title: isPart ? t(`最大的 ${ORDERS_LISTED} 笔申请`, `The ${ORDERS_LISTED} largest orders`) : t("申请", "Orders"),
    columns: [orderNoColumn, kindColumn, ...holderColumns, ...appliedColumns, ...outcomeColumns].map((column) => ({
      ...column,
      hasNoTotal: isPart,
    })),
    rows: rows.slice(0, ORDERS_LISTED),
  });
}

/** The manager's answer to one order. Quantities are in the order's own unit. */
export type Answer = {
  fund: FundName;
  order: Order;
  /** Not set where a rule worked the answer out, as a pro rata cut does. */
  result?: ConfirmationResult;
  confirmed: Units;
  /** What the order stood at until now. It is shown only where that was less than was applied for. */
  before: Units;
  /** Set where the manager gives a subscription's interest, or takes its own figure back. */
  interest?: { before: string | null; after: string | null };
};

const SHARES_CONFIRMED = t("确认份额", "Shares confirmed");
const SHARES_DEFERRED = t("顺延份额", "Shares deferred");
const SHARES_CANCELLED = t("取消份额", "Shares cancelled");
const ANSWERS = t("各笔申请的确认结果", "Orders and their answers");

const quantityColumns: TableColumn[] = [
  ...appliedColumns,
  { name: "before", label: t("此前的确认数量", "Earlier answer"), type: "shares", hasNoTotal: true },
  { name: "confirmedAmount", label: t("确认金额", "Amount confirmed"), type: "money" },
  { name: "confirmedShares", label: SHARES_CONFIRMED, type: "shares" },
];

const interestColumns: TableColumn[] = [
  { name: "interestBefore", label: t("此前填写的利息", "Earlier interest"), type: "money" },
  { name: "interest", label: terms.interest, type: "money" },
];

const rowOfAnswer = ({ fund, order, result, confirmed, before, interest }: Answer): Record<string, unknown> => ({
  orderNo: order.orderNo,
  result,
  kind: order.kind,
  account: order.account,
  holderName: order.holderName,
  fund: fundLabel(fund),
  applicationDate: order.applicationDate,
  nav: order.nav,
  appliedAmount: order.byShares ? undefined : order.applied,
  appliedShares: order.byShares ? order.applied : undefined,
  before: before < toUnits(order.applied) ? before : undefined,
  confirmedAmount: order.byShares ? undefined : confirmed,
  confirmedShares: order.byShares ? confirmed : undefined,
  interestBefore: interest?.before,
  interest: interest?.after,
});

export function showAnswers(effect: EffectRecorder, answers: Answer[]): void {
  const [first] = answers;
  const isSingle = answers.length === 1;
  if (!effect.isWatched && !isSingle) return;
  // With one fund and one kind, totals by kind would only repeat the totals of the table below.
  if (answers.some(({ order }) => order.kind !== first?.order.kind || order.fundId !== first.order.fundId)) {
    const quantities = answers.map(({ fund, order, confirmed }) => ({
      fund,
      kind: order.kind,
      byShares: order.byShares,
      quantity: confirmed,
    }));
    showTotalsByKind(effect, t("确认数量汇总", "Confirmed, by kind"), quantities);
  }
  const columns: TableColumn[] = [
    orderNoColumn,
    { name: "result", label: terms.result, type: "choice", choices: confirmationResults },
    ...quantityColumns,
    // For a single order, the caller shows the interest as a change of its own.
    ...(isSingle ? [] : interestColumns),
    kindColumn,
    ...holderColumns,
    fundColumn,
    { name: "applicationDate", label: terms.applicationDate, type: "date" },
    navColumn,
  ];
  showTableOrFacts(effect, withoutEmptyColumns({ title: ANSWERS, columns, rows: answers.map(rowOfAnswer) }));
}

const unfilledOf = ({ order, confirmed }: Answer): Units => toUnits(order.applied) - confirmed;

/** One fund's redemptions of one day. The cash stored with each is for the whole order, so it is not shown. */
export function showCutRedemptions(effect: EffectRecorder, answers: Answer[]): void {
  const nav = present(answers[0]?.order.nav, "a priced redemption's NAV");
  const confirmed = sumUnits(answers.map((answer) => answer.confirmed));
  const deferred = sumUnits(answers.filter(({ order }) => order.deferIfCut).map(unfilledOf));
  const cancelled = sumUnits(answers.filter(({ order }) => !order.deferIfCut).map(unfilledOf));
  effect.shares(terms.appliedShares, confirmed + deferred + cancelled);
  effect.shares(SHARES_CONFIRMED, confirmed);
  if (deferred > 0n) effect.shares(SHARES_DEFERRED, deferred);
  if (cancelled > 0n) effect.shares(SHARES_CANCELLED, cancelled);
  effect.cash(t("确认份额按净值计（未扣费用）", "Confirmed at the NAV, before fees"), timesHalfUp(confirmed, nav));
  effect.fact(terms.nav, nav);
  if (!effect.isWatched) return;
  showTable(effect, {
    title: ANSWERS,
    columns: [
      orderNoColumn,
      ...quantityColumns,
      { name: "deferred", label: SHARES_DEFERRED, type: "shares" },
      { name: "cancelled", label: SHARES_CANCELLED, type: "shares" },
      ...holderColumns,
    ],
    rows: answers.map((answer) => ({
      ...rowOfAnswer(answer),
      deferred: answer.order.deferIfCut ? unfilledOf(answer) : undefined,
      cancelled: answer.order.deferIfCut ? undefined : unfilledOf(answer),
    })),
  });
}

/** Names the one order, or else the funds and days of them all. */
export function subjectOfAnswers(answers: Answer[]): Text {
  const [first] = answers;
  if (first && answers.length === 1) return fundAnd(first.fund, first.order.applicationDate, first.order.orderNo);
  const days = [...groupBy(answers, ({ fund, order }) => `${fund.code} ${order.applicationDate}`).values()];
  const named = days.slice(0, DAYS_NAMED).map(([{ fund, order }]) => fundAnd(fund, order.applicationDate));
  const others = days.length - named.length;
  return joinTexts(others > 0 ? [...named, t(`另 ${others} 组`, `${others} more`)] : named);
}
