import { and, eq, gt, lte, sql } from "drizzle-orm";
import { anyOf, copyRows, reserveIds, updateRows } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { etfs } from "@/db/schema/etf";
import { etfSubscriptions } from "@/db/schema/etf-offering";
import { accounts } from "@/db/schema/register";
import { etfGuide } from "@/lib/articles";
import { distinct, groupBy, indexBy } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { Refusal } from "@/lib/refusal";
import { counted, t } from "@/lib/text";
import type { CashDue } from "@/server/clearing/cash-due";
import { acceptedReply, loadReferences, type OrdersReply, orderNumber } from "@/server/clearing/intake/order-numbers";
import { CASH, ESCROW_ACCOUNT, payCash } from "@/server/engine/instruction";
import { Dec, fromUnits, roundHalfUp, sumUnits, toUnits, type Units } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import { loadDirectory } from "@/server/platform/access/organisations";
import type { ActorContext, DayContext, DepositoryContext } from "@/server/platform/context/context";
import {
  DAY_END,
  requireOpen,
  SETTLEMENT_TIME,
  type Step,
  type StepCounts,
} from "@/server/platform/timetable/timetable";
import type { Intake } from "@/server/platform/uploads/intake";
import { checkRows } from "@/server/platform/validation/batch";
import { investorAccount, serialNumber, subAccount } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { loadAccountFinder } from "@/server/register/accounts/accounts";
import { loadSettlementAccounts } from "@/server/register/accounts/settlement-accounts";
import { loadTradingUnits } from "@/server/register/accounts/trading-units";
import { etfField } from "@/server/rulebooks/etf/funds/funds";
import { exchangeWindow } from "@/server/rulebooks/etf/hours";
import { requireAccountUse } from "@/server/rulebooks/etf/orders/eligibility";
import { withBook } from "@/server/settlement/ledger";
import { loadSubscriptionDoubter } from "./cash-doubts";
import { isDone } from "./milestone";
import { type EtfOffering, loadOfferings, requireMethod } from "./offering";
import { dcomForm } from "./preparation";
import { cashTransferForm } from "./proceeds";
import { showNewSubscriptions } from "./shown-cash";

const article = etfGuide("2.2.2");

const subscriptionRow = form({
  fund: etfField("etf"),
  account: investorAccount({
    pick: "securitiesAccount",
    label: t("深圳证券账户", "Shenzhen account"),
    aliases: ["账号", "证券账户"],
  }),
  shares: valid.shares({ decimals: 0, max: "99999999999", aliases: ["申请份额", "Shares applied"] }),
  subAccount: subAccount({
    hint: t("账号在多个单元托管时填写", "Only where the account is on several units"),
  }).optional(),
  reference: serialNumber().optional(),
});

function requireOnOffer({ today }: DayContext, offering: EtfOffering | undefined, code: string): EtfOffering {
  if (!offering || offering.outcome || today < offering.startsOn || today > offering.endsOn)
    throw new Refusal("FUND_NOT_OPEN", t(`${code} 今日不在发售期。`, `${code} is not on offer today.`), {
      field: "fund",
      article,
    });
  requireMethod(offering, "online_cash", "fund");
  // §2.2.1: a money ETF's cash is applied for beforehand.
  const missing = [dcomForm, ...(offering.type === "money" ? [cashTransferForm] : [])].find(
    ({ key }) => !isDone(offering, key),
  );
  if (!missing) return offering;
  throw new Refusal(
    "FUND_NOT_OPEN",
    t(
      `${code} 的管理人尚未完成：${missing.title.zh}。`,
      `The manager of ${code} has this still to do: ${missing.title.en}.`,
    ),
    { field: "fund", article: missing.article },
  );
}

export const subscriptionIntake: Intake<typeof subscriptionRow, OrdersReply> = {
  key: "etf-subscriptions",
  title: t("ETF 网上现金认购", "Online ETF subscriptions"),
  row: subscriptionRow,
  async apply(ctx, rows) {
    const { tx, actor, today } = ctx;
    requireOpen(ctx, exchangeWindow);
    const findAccount = await loadAccountFinder(
      tx,
      rows.map(({ account }) => account),
      and(eq(accounts.orgId, actor.orgId), eq(accounts.kind, "securities")),
    );
    return unsafeAsDepository(ctx, async () => {
      const offerings = indexBy(
        await loadOfferings(ctx, anyOf(etfs.code, distinct(rows.map(({ fund }) => fund)))),
        ({ code }) => code,
      );
      const directory = await loadDirectory(tx);
      const units = await loadTradingUnits(tx);
      const settlementAccount = await loadSettlementAccounts(tx);
      const useReference = await loadReferences(ctx, etfSubscriptions, rows);
      const doubtOrder = await loadSubscriptionDoubter(ctx, distinct(rows.map(({ account }) => account)));
      const checked = checkRows(rows, ({ fund, shares, reference, ...row }, rowNumber) => {
        useReference(reference);
        const { id: etfId, managerOrgId, issuePrice } = requireOnOffer(ctx, offerings.get(fund), fund);
        const account = findAccount(row.account, "account", { subAccount: row.subAccount });
        requireAccountUse(account, "cash_subscription");
        const participant = directory.acting(units.participantOf(account, today), "account");
        const order = {
          etfId,
          orgId: actor.orgId,
          reference,
          managerOrgId,
          participantOrgId: participant.id,
          cashAccountId: settlementAccount(participant, "sz_reserve", { field: "account", article }).id,
          accountId: account.id,
          account: account.number,
          subAccount: account.subAccount,
          date: today,
          dueOn: ctx.calendar.next(today),
          shares,
          amount: fromUnits(roundHalfUp(new Dec(shares).times(issuePrice))),
          status: "accepted" as const,
        };
        doubtOrder(order, rowNumber);
        return order;
      });
      showNewSubscriptions(ctx, [...offerings.values()], checked);
      const nextId = await reserveIds(tx, etfSubscriptions, checked.length);
      const numbered = checked.map((order) => {
        const id = nextId();
        return { ...order, id, orderNo: orderNumber(today, id, "S") };
      });
      await copyRows(tx, etfSubscriptions, numbered);
      return acceptedReply(numbered.map(({ orderNo }) => orderNo));
    });
  },
};

/** Whole orders are voided from the latest back, so none is skipped or part-filled. */
export function coveredOrders<T extends { amount: string }>(orders: T[], balance: Units): T[] {
  let left = balance;
  return orders.filter(({ amount }) => {
    left -= toUnits(amount);
    return left >= 0n;
  });
}

async function collectCash(ctx: DepositoryContext): Promise<StepCounts> {
  const { tx, today } = ctx;
  const due = await tx
    .select()
    .from(etfSubscriptions)
    .where(and(eq(etfSubscriptions.status, "locked"), lte(etfSubscriptions.dueOn, today)))
    .orderBy(etfSubscriptions.id);
  if (due.length === 0) return { processed: 0, failed: 0 };
  const reserves = groupBy(due, ({ cashAccountId }) => cashAccountId);
  const paid = await withBook(
    ctx,
    [...reserves.keys(), ESCROW_ACCOUNT].map((accountId) => ({ accountId, assetId: CASH })),
    (book) =>
      new Set(
        [...reserves].flatMap(([from, own]) => {
          const covered = coveredOrders(own, book.position({ accountId: from, assetId: CASH }).balance);
          const amount = sumUnits(covered.map((order) => toUnits(order.amount)));
          if (amount > 0n)
            book.post({
              kind: "etf.subscription",
              reference: own[0].date,
              legs: payCash({ from, to: ESCROW_ACCOUNT, amount }),
            });
          return covered;
        }),
      ),
  );
  await updateRows(
    tx,
    etfSubscriptions,
    ["id"],
    due.map((order) =>
      paid.has(order)
        ? { id: order.id, status: "paid" as const, validShares: order.shares, validAmount: order.amount }
        : { id: order.id, status: "void" as const, validShares: "0", validAmount: "0" },
    ),
  );
  await notify(
    ctx,
    [
      ...groupBy(
        due.filter((order) => !paid.has(order)),
        ({ participantOrgId }) => participantOrgId,
      ),
    ].map(([orgId, own]) => ({
      orgId,
      page: linkTo("etf-offerings", { tab: "subscriptions", filters: { status: "void" } }),
      message: t(
        `备付金不足，${own.length} 笔 ETF 认购无效。`,
        `The reserve was short. Void: ${counted(own.length, "ETF subscription")}.`,
      ),
    })),
  );
  return { processed: due.length, failed: due.length - paid.size };
}

export const subscriptionSteps: Step[] = [
  {
    key: "etf.subscription_cash",
    label: t("ETF 网上认购资金交收", "Collect ETF subscription cash"),
    at: SETTLEMENT_TIME,
    phase: "gross_settlement",
    roles: ["broker"],
    run: collectCash,
  },
  {
    key: "etf.subscription_freeze",
    label: t("冻结 ETF 认购资金", "Freeze ETF subscription cash"),
    at: DAY_END,
    phase: "order_clearing",
    roles: [],
    run: async ({ tx }) => ({
      processed: (
        await tx.update(etfSubscriptions).set({ status: "locked" }).where(eq(etfSubscriptions.status, "accepted"))
      ).count,
      failed: 0,
    }),
  },
];

const unpaid = anyOf(etfSubscriptions.status, ["accepted", "locked"]);

export async function subscriptionCashDue({ tx, actor }: ActorContext): Promise<CashDue[]> {
  const dues = await tx
    .select({
      accountId: etfSubscriptions.cashAccountId,
      date: etfSubscriptions.dueOn,
      pay: sql<string>`sum(${etfSubscriptions.amount})`,
    })
    .from(etfSubscriptions)
    .where(and(unpaid, eq(etfSubscriptions.participantOrgId, actor.orgId)))
    .groupBy(etfSubscriptions.cashAccountId, etfSubscriptions.dueOn);
  return dues.map((due) => ({ ...due, receive: "0", netted: false }));
}

export async function redateSubscriptions({ tx, today, calendar }: DayContext): Promise<void> {
  await tx
    .update(etfSubscriptions)
    .set({ dueOn: calendar.next(today) })
    .where(and(unpaid, gt(etfSubscriptions.dueOn, today)));
}
