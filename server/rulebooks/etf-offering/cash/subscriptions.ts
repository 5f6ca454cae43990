import { and, eq } from "drizzle-orm";
import type { z } from "zod";
import { anyOf } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { etfs } from "@/db/schema/etf";
import { etfSubscriptions } from "@/db/schema/etf-offering";
import { accounts } from "@/db/schema/register";
import { etfGuide } from "@/lib/articles";
import { distinct, indexBy } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { type NewOrder, type OrderDefinition, placeOrders } from "@/server/clearing/intake/order-intake";
import { acceptedReply, type OrdersReply } from "@/server/clearing/intake/order-numbers";
import { Dec, fromUnits, roundHalfUp } from "@/server/engine/money";
import { loadDirectory } from "@/server/platform/access/organisations";
import type {
  ActorContext,
  DayContext,
  DepositoryContext,
  PrivilegedActorContext,
} from "@/server/platform/context/context";
import { requireOpen } from "@/server/platform/timetable/timetable";
import type { Intake } from "@/server/platform/uploads/intake";
import { whileOrdersStand } from "@/server/platform/uploads/repeats";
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

type SubscriptionRow = z.output<typeof subscriptionRow>;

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

/**
 * §1.5.1: a broker needs Shenzhen's permission to sell funds. Permissions are recorded when a firm is admitted to LOF
 * business, which a broker that deals only in ETFs need not be. So only one whose record lacks Shenzhen is refused.
 */
async function requireSalesPermission(ctx: PrivilegedActorContext): Promise<void> {
  for (const { salesExchanges } of ctx.rulebooks) {
    const exchanges = await salesExchanges?.(ctx, ctx.actor.orgId);
    if (!exchanges || exchanges.includes("SZ")) continue;
    throw new Refusal(
      "NO_EXCHANGE_PERMISSION",
      t(
        "本机构没有深交所基金销售业务资格，不能办理 ETF 网上认购。如已取得，请联系运营方登记。",
        "Your firm has no permission to sell funds on the Shenzhen exchange. If it has gained one, ask the operator to record it.",
      ),
      { article: etfGuide("1.5.1") },
    );
  }
}

type NewSubscription = NewOrder<typeof etfSubscriptions> & { offering: EtfOffering };

async function loadSubscriptionCheck(
  ctx: ActorContext,
  rows: SubscriptionRow[],
): Promise<(row: SubscriptionRow, rowNumber: number) => NewSubscription> {
  const { tx, actor, today } = ctx;
  const accountNumbers = rows.map(({ account }) => account);
  const findAccount = await loadAccountFinder(
    tx,
    accountNumbers,
    and(eq(accounts.orgId, actor.orgId), eq(accounts.kind, "securities")),
  );
  const offerings = await loadOfferings(ctx, anyOf(etfs.code, distinct(rows.map(({ fund }) => fund))));
  const offeringByCode = indexBy(offerings, ({ code }) => code);
  const payerOf = await unsafeAsDepository(ctx, loadPayerFinder);
  const doubtOrder = await loadSubscriptionDoubter(ctx, distinct(accountNumbers));

  return (row, rowNumber) => {
    const { fund, shares, reference } = row;
    const offering = requireOnOffer(ctx, offeringByCode.get(fund), fund);
    const account = findAccount(row.account, "account", { subAccount: row.subAccount });
    requireAccountUse(account, "cash_subscription");
    const { participantOrgId, cashAccountId } = payerOf(account);
    const order = {
      etfId: offering.id,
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
    } satisfies NewSubscription["order"];
    doubtOrder(order, rowNumber);
    // It commits nothing yet: §2.2.2 freezes its cash at the day's end.
    return { order, commitments: [], offering };
  };
}

const subscriptionOrders: OrderDefinition<typeof etfSubscriptions, SubscriptionRow, NewSubscription> = {
  table: etfSubscriptions,
  series: "S",
  loadCheck: loadSubscriptionCheck,
  show: showNewSubscriptions,
};

async function acceptSubscriptions(ctx: ActorContext, rows: SubscriptionRow[]): Promise<OrdersReply> {
  requireOpen(ctx, exchangeWindow);
  // The rulebooks answer the depository alone. What they are asked here is the firm's own record.
  await unsafeAsDepository(ctx, requireSalesPermission);
  return acceptedReply(await placeOrders(ctx, subscriptionOrders, rows));
}

/** Behind the broker's `etfOfferings.enter`, `etfOfferings.submit` and `etfOfferings.upload`. */
export const subscriptionIntake: Intake<typeof subscriptionRow, OrdersReply> = {
  key: "etf-subscriptions",
  title: t("ETF 网上现金认购", "Online ETF subscriptions"),
  row: subscriptionRow,
  repeats: whileOrdersStand(etfSubscriptions, anyOf(etfSubscriptions.status, ["void", "refunded"])),
  apply: acceptSubscriptions,
};
