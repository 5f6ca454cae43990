import { and, eq, lte } from "drizzle-orm";
import { funds, lofCashItems } from "@/db/schema/lof";
import { groupBy } from "@/lib/collections";
import { withSeparators } from "@/lib/figures";
import { linkTo } from "@/lib/links";
import { type CashMode, cashModes } from "@/lib/rulebooks/lof/choices";
import { t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import { fromUnits, sumUnits, type Units } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import type { DepositoryContext } from "@/server/platform/context/context";
import type { StepCounts } from "@/server/platform/timetable/timetable";
import { loadAccountsById } from "@/server/register/accounts/accounts";
import { isUnpaid } from "@/server/rulebooks/lof/dealing/orders";
import { scheduledCash } from "./clearing";

const shown = (amount: Units): string => withSeparators(fromUnits(amount));

/** 2019 guide, chapter 5: net notices go out at the end of S−1, gross ones before 09:00 on S. */
export async function sendNotices(ctx: DepositoryContext, mode: CashMode, date: IsoDate): Promise<StepCounts> {
  const { tx } = ctx;
  const due = and(eq(lofCashItems.cashMode, mode), lte(lofCashItems.settlementDate, date), isUnpaid);
  const rows = await tx
    .select({ item: lofCashItems, fund: funds })
    .from(lofCashItems)
    .innerJoin(funds, eq(funds.id, lofCashItems.fundId))
    .where(due);
  await tx
    .update(lofCashItems)
    .set({ status: "notified" })
    .where(and(due, eq(lofCashItems.status, "cleared")));

  const legs = rows.flatMap(({ item, fund }) => scheduledCash(item, fund).instruction.legs);
  const accountOf = await loadAccountsById(
    tx,
    legs.map((leg) => leg.accountId),
  );
  const notices = [...groupBy(legs, (leg) => leg.accountId)].map(([accountId, own]) => {
    const { number, orgId } = accountOf(accountId);
    const amounts = mode === "net" ? [sumUnits(own.map((leg) => leg.amount))] : own.map((leg) => leg.amount);
    const pay = shown(-sumUnits(amounts.filter((amount) => amount < 0n)));
    const receive = shown(sumUnits(amounts.filter((amount) => amount > 0n)));
    const message = t(
      `${date} 基金资金（${cashModes[mode].zh}）：${number} 应付 ${pay} 元，应收 ${receive} 元。`,
      `Fund cash on ${date}, ${mode}: ${number} pays ${pay} and receives ${receive}.`,
    );
    return { orgId, message, page: linkTo("fund-cash", { from: date, to: date }) };
  });
  await notify(ctx, notices);
  return { processed: rows.length, failed: 0 };
}
