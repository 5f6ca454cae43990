import { and, eq, lte } from "drizzle-orm";
import { funds, lofCashItems } from "@/db/schema/lof";
import { groupBy } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { type CashMode, cashModes } from "@/lib/rulebooks/lof/choices";
import { t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import { absUnits, sumUnits, type Units, yuanText } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import type { DepositoryContext } from "@/server/platform/context/context";
import type { StepCounts } from "@/server/platform/timetable/timetable";
import { loadAccountsById } from "@/server/register/accounts/accounts";
import { isUnpaid } from "@/server/rulebooks/lof/dealing/orders";
import { scheduledCash } from "./clearing";
import { cashItemLifecycle } from "./lifecycle";

/** A leg that takes cash from its account is negative. */
function totalsOf(amounts: Units[]): { pay: string; receive: string } {
  const paid = sumUnits(amounts.filter((amount) => amount < 0n).map(absUnits));
  const received = sumUnits(amounts.filter((amount) => amount > 0n));
  return { pay: yuanText(paid), receive: yuanText(received) };
}

/**
 * Tells each account's owner what it pays and receives on `date`. By the 2019 guide, chapter 5, net notices go out at
 * the end of the day before settlement, and gross ones before 09:00 on the day itself.
 */
export async function sendNotices(ctx: DepositoryContext, mode: CashMode, date: IsoDate): Promise<StepCounts> {
  const { tx } = ctx;
  const due = and(eq(lofCashItems.cashMode, mode), lte(lofCashItems.settlementDate, date), isUnpaid);
  const rows = await tx
    .select({ item: lofCashItems, fund: funds })
    .from(lofCashItems)
    .innerJoin(funds, eq(funds.id, lofCashItems.fundId))
    .where(due);
  await cashItemLifecycle.moveAll(tx, and(due, eq(lofCashItems.status, "cleared")), { status: "notified" });

  const legs = rows.flatMap(({ item, fund }) => scheduledCash(item, fund).instruction.legs);
  const accountOf = await loadAccountsById(
    tx,
    legs.map((leg) => leg.accountId),
  );
  const notices = [...groupBy(legs, (leg) => leg.accountId)].map(([accountId, own]) => {
    const { number, orgId } = accountOf(accountId);
    const amounts = own.map((leg) => leg.amount);
    const { pay, receive } = totalsOf(mode === "net" ? [sumUnits(amounts)] : amounts);
    const message = t(
      `${date} 基金资金（${cashModes[mode].zh}）：${number} 应付 ${pay} 元，应收 ${receive} 元。`,
      `Fund cash on ${date}, ${mode}: ${number} pays ${pay} and receives ${receive}.`,
    );
    return { orgId, message, page: linkTo("fund-cash", { from: date, to: date }) };
  });
  await notify(ctx, notices);
  return { processed: rows.length, failed: 0 };
}
