import { eq } from "drizzle-orm";
import { funds } from "@/db/schema/lof";
import { lofGuide2024 } from "@/lib/articles";
import { distinct } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { present } from "@/lib/refusal";
import { t } from "@/lib/text";
import { interestOn, lastCreditDay } from "@/server/clearing/intake/subscription-rules";
import type { IsoDate } from "@/server/engine/dates";
import { BANK_ACCOUNT, ESCROW_ACCOUNT, type Instruction, payCash } from "@/server/engine/instruction";
import {
  addToTotal,
  atLeastZero,
  fromUnits,
  sumUnits,
  toDec,
  toUnits,
  type Units,
  yuanText,
} from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import { loadDirectory } from "@/server/platform/access/organisations";
import type { DepositoryContext } from "@/server/platform/context/context";
import { raiseException, resolveExceptions } from "@/server/platform/timetable/exceptions";
import { loadSettlementAccounts } from "@/server/register/accounts/settlement-accounts";
import { fundLabel } from "@/server/register/shown/fund-label";
import { orderChunks } from "@/server/rulebooks/lof/dealing/batches";
import type { Order } from "@/server/rulebooks/lof/dealing/orders";
import type { Fund } from "@/server/rulebooks/lof/funds/funds";
import { availableCash } from "@/server/settlement/commitments/available";
import { postAll } from "@/server/settlement/ledger";
import { isCollected } from "./escrow";
import type { Offering } from "./offering";
import { earningPeriods, validUnder, workSubscription } from "./subscriptions";

// The proceeds of a Shenzhen offering: the cash of its valid on-exchange subscriptions, which waits in escrow until L+3.

/** §4.3.2(2): they go to the fund's custodian. Where none is named, the fund's reserve takes them. */
async function proceedsAccount({ tx }: DepositoryContext, fund: Fund): Promise<number> {
  if (fund.custodianOrgId === null) return fund.cashAccountId;
  const custodian = (await loadDirectory(tx)).byId(fund.custodianOrgId);
  return (await loadSettlementAccounts(tx))(custodian, "sz_reserve", { article: lofGuide2024("4.3.2") }).id;
}

/** What an order paid, less what is to be refunded of it. */
function keptOf(fund: Fund, order: Order): Units {
  if (order.status === "registered") return toUnits(present(order.cashAmount, "a registered order's cash"));
  const { paid, refund } = workSubscription(fund, order, validUnder(fund, order));
  return toUnits(paid) - toUnits(refund);
}

type Proceeds = { principal: Units; interest: Units };

/** As the orders stand now. `interest` is the part that the bank has credited so far (§4.3.6). */
async function proceedsDue({ tx, today }: DepositoryContext, fund: Offering): Promise<Proceeds> {
  const byDayPaid = new Map<IsoDate, Units>();
  for await (const orders of orderChunks(tx, fund, isCollected))
    for (const order of orders) addToTotal(byDayPaid, present(order.paidOn, "a day of payment"), keptOf(fund, order));
  const until = lastCreditDay(today);
  const deposits = [...byDayPaid].map(([from, amount]) => ({
    amount: toDec(amount),
    periods: earningPeriods(fund, { byShares: true }, { from, until }),
  }));
  return { principal: sumUnits(byDayPaid.values()), interest: interestOn(deposits) };
}

/** `change` is positive where the fund is to be paid more, and negative where it must give some back. */
function paymentsOf({ code }: Fund, account: number, change: Proceeds, today: IsoDate): Instruction[] {
  const { principal, interest } = change;
  const payments: Instruction[] = [];
  if (principal > 0n) {
    const legs = payCash({ from: ESCROW_ACCOUNT, to: account, amount: principal });
    payments.push({ kind: "lof.subscription", reference: code, legs });
  }
  if (principal < 0n) {
    const legs = payCash({ from: account, to: ESCROW_ACCOUNT, amount: -principal });
    payments.push({ kind: "lof.refund", reference: code, legs });
  }
  const reference = `${code}/${lastCreditDay(today)}`;
  if (interest > 0n) {
    const legs = payCash({ from: BANK_ACCOUNT, to: account, amount: interest });
    payments.push({ kind: "lof.interest", reference, legs });
  }
  if (interest < 0n) {
    const legs = payCash({ from: account, to: BANK_ACCOUNT, amount: -interest });
    payments.push({ kind: "lof.interest", reference, legs });
  }
  return payments;
}

const shortfallKey = ({ code }: Fund): string => `lof.proceeds_short:${code}`;

const insidersOf = ({ managerOrgId, custodianOrgId }: Fund): number[] =>
  distinct([managerOrgId, custodianOrgId ?? managerOrgId]);

async function reportShortfall(ctx: DepositoryContext, fund: Fund, amount: Units): Promise<void> {
  const name = fundLabel(fund);
  const message = t(
    `${name.zh}已划付的认购资金中有 ${yuanText(amount)} 元须退回，收款的备付金账户余额不足。补足前，登记和退款顺延。`,
    `${name.en} must give back ${yuanText(amount)} of the subscription cash that it was paid, and the reserve that took it is short. Registration and refunds wait until it is paid in.`,
  );
  if (!(await raiseException(ctx, { key: shortfallKey(fund), code: "FUND_CASH_OVERDUE", message }))) return;
  await notify(
    ctx,
    insidersOf(fund).map((orgId) => ({ orgId, message, page: linkTo("cash") })),
  );
}

async function announcePayment(ctx: DepositoryContext, fund: Fund, principal: Units): Promise<void> {
  if (principal === 0n) return;
  const name = fundLabel(fund);
  const message =
    principal > 0n
      ? t(
          `${name.zh}的场内认购资金 ${yuanText(principal)} 元已划付。`,
          `The on-exchange subscriptions to ${name.en}, ${yuanText(principal)}, are paid over.`,
        )
      : t(
          `${name.zh}不再有效的场内认购资金 ${yuanText(-principal)} 元已扣回。`,
          `${yuanText(-principal)} is taken back for on-exchange subscriptions to ${name.en} that no longer stand.`,
        );
  await notify(
    ctx,
    insidersOf(fund).map((orgId) => ({ orgId, message, page: linkTo("cash", { tab: "statement" }) })),
  );
}

/**
 * From the day of the proceeds, pays the fund what is due less what it has had. The manager can still cut an order, or
 * fail the offering, after that day, and the difference then comes back to escrow. Returns false, having moved nothing,
 * if the account that took the cash can no longer give it back.
 */
export async function settleProceeds(ctx: DepositoryContext, fund: Offering): Promise<boolean> {
  const { tx, today } = ctx;
  if (!fund.proceedsDay || today < fund.proceedsDay) return true;
  const due = await proceedsDue(ctx, fund);
  const change = {
    principal: due.principal - toUnits(fund.proceedsPaid),
    interest: due.interest - toUnits(fund.shenzhenInterestCredited),
  };
  const account = await proceedsAccount(ctx, fund);
  const toReturn = atLeastZero(-change.principal) + atLeastZero(-change.interest);
  if (toReturn > 0n && (await availableCash(tx, account)) < toReturn) {
    await reportShortfall(ctx, fund, toReturn);
    return false;
  }
  await postAll(ctx, paymentsOf(fund, account, change, today));
  await tx
    .update(funds)
    .set({
      proceedsPaid: fromUnits(due.principal),
      proceedsPaidOn: fund.proceedsDay,
      shenzhenInterestCredited: fromUnits(due.interest),
    })
    .where(eq(funds.id, fund.id));
  await resolveExceptions(ctx, [shortfallKey(fund)], t("已无欠款", "Nothing more is to be given back"));
  await announcePayment(ctx, fund, change.principal);
  return true;
}
