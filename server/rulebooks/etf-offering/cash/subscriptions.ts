import { and, eq } from "drizzle-orm";
import type { z } from "zod";
import { anyOf, copyRows, reserveIds } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { etfs } from "@/db/schema/etf";
import { etfSubscriptions } from "@/db/schema/etf-offering";
import { accounts } from "@/db/schema/register";
import { etfGuide } from "@/lib/articles";
import { distinct, indexBy } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { acceptedReply, loadReferences, type OrdersReply, orderNumber } from "@/server/clearing/intake/order-numbers";
import { Dec, fromUnits, roundHalfUp } from "@/server/engine/money";
import { loadDirectory } from "@/server/platform/access/organisations";
import type { ActorContext, DayContext, DepositoryContext } from "@/server/platform/context/context";
import { requireOpen } from "@/server/platform/timetable/timetable";
import type { Intake } from "@/server/platform/uploads/intake";
import { checkRows } from "@/server/platform/validation/batch";
import { investorAccount, serialNumber, subAccount } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { type Account, loadAccountFinder } from "@/server/register/accounts/accounts";
import { loadSettlementAccounts } from "@/server/register/accounts/settlement-accounts";
import { loadTradingUnits } from "@/server/register/accounts/trading-units";
import { etfField } from "@/server/rulebooks/etf/funds/funds";
import { exchangeWindow } from "@/server/rulebooks/etf/hours";
import { requireAccountUse } from "@/server/rulebooks/etf/orders/eligibility";
import { type EtfOffering, loadOfferings, requireMethod } from "@/server/rulebooks/etf-offering/offering";
import { isDone } from "@/server/rulebooks/etf-offering/timeline/milestone";
import { dcomForm } from "@/server/rulebooks/etf-offering/timeline/preparation";
import { loadSubscriptionDoubter } from "./doubts";
import { cashTransferForm } from "./proceeds";
import { showNewSubscriptions } from "./shown";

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
  // §2.2.1: a money ETF's manager must also have applied for the cash before it takes subscriptions.
  const prerequisites = offering.type === "money" ? [dcomForm, cashTransferForm] : [dcomForm];
  const missing = prerequisites.find(({ key }) => !isDone(offering, key));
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

/** The settlement participant that pays for an account's subscriptions, and the reserve that it pays from. */
type Payer = { participantOrgId: number; cashAccountId: number };

/** It needs the privilege because a broker may clear through another firm, whose accounts it may not read. */
async function loadPayerFinder({ tx, today }: DepositoryContext): Promise<(account: Account) => Payer> {
  const directory = await loadDirectory(tx);
  const units = await loadTradingUnits(tx);
  const settlementAccount = await loadSettlementAccounts(tx);
  return (account) => {
    const participant = directory.acting(units.participantOf(account, today), "account");
    const reserve = settlementAccount(participant, "sz_reserve", { field: "account", article });
    return { participantOrgId: participant.id, cashAccountId: reserve.id };
  };
}

type NewSubscription = Omit<typeof etfSubscriptions.$inferInsert, "orderNo">;

const SUBSCRIPTION_SERIES = "S";

/** Returns their order numbers. It needs the privilege because tenants may not write subscriptions. */
async function storeSubscriptions({ tx, today }: DepositoryContext, orders: NewSubscription[]): Promise<string[]> {
  const nextId = await reserveIds(tx, etfSubscriptions, orders.length);
  const numbered = orders.map((order) => {
    const id = nextId();
    return { ...order, id, orderNo: orderNumber(today, id, SUBSCRIPTION_SERIES) };
  });
  await copyRows(tx, etfSubscriptions, numbered);
  return numbered.map(({ orderNo }) => orderNo);
}

async function acceptSubscriptions(ctx: ActorContext, rows: z.output<typeof subscriptionRow>[]): Promise<OrdersReply> {
  const { tx, actor, today } = ctx;
  requireOpen(ctx, exchangeWindow);
  const accountNumbers = rows.map(({ account }) => account);
  const findAccount = await loadAccountFinder(
    tx,
    accountNumbers,
    and(eq(accounts.orgId, actor.orgId), eq(accounts.kind, "securities")),
  );
  const offerings = await loadOfferings(ctx, anyOf(etfs.code, distinct(rows.map(({ fund }) => fund))));
  const offeringByCode = indexBy(offerings, ({ code }) => code);
  const payerOf = await unsafeAsDepository(ctx, loadPayerFinder);
  const useReference = await loadReferences(ctx, etfSubscriptions, rows);
  const doubtOrder = await loadSubscriptionDoubter(ctx, distinct(accountNumbers));

  const orders = checkRows(rows, (row, rowNumber) => {
    const { fund, shares, reference } = row;
    useReference(reference);
    const offering = requireOnOffer(ctx, offeringByCode.get(fund), fund);
    const account = findAccount(row.account, "account", { subAccount: row.subAccount });
    requireAccountUse(account, "cash_subscription");
    const { participantOrgId, cashAccountId } = payerOf(account);
    const order = {
      etfId: offering.id,
      orgId: actor.orgId,
      reference,
      managerOrgId: offering.managerOrgId,
      participantOrgId,
      cashAccountId,
      accountId: account.id,
      account: account.number,
      subAccount: account.subAccount,
      date: today,
      dueOn: ctx.calendar.next(today),
      shares,
      amount: fromUnits(roundHalfUp(new Dec(shares).times(offering.issuePrice))),
      status: "accepted",
    } satisfies NewSubscription;
    doubtOrder(order, rowNumber);
    return order;
  });
  showNewSubscriptions(ctx, offerings, orders);
  const orderNos = await unsafeAsDepository(ctx, (depository) => storeSubscriptions(depository, orders));
  return acceptedReply(orderNos);
}

/** Behind the broker's `etfOfferings.enter`, `etfOfferings.submit` and `etfOfferings.upload`. */
export const subscriptionIntake: Intake<typeof subscriptionRow, OrdersReply> = {
  key: "etf-subscriptions",
  title: t("ETF 网上现金认购", "Online ETF subscriptions"),
  row: subscriptionRow,
  apply: acceptSubscriptions,
};
