import { and, eq, or } from "drizzle-orm";
import { accounts } from "@/db/schema/register";
import type { AccountKind } from "@/lib/choices";
import { groupBy } from "@/lib/collections";
import { withSeparators } from "@/lib/figures";
import { linkTo } from "@/lib/links";
import { t } from "@/lib/text";
import type { CashDue } from "@/server/clearing/cash-due";
import { positionId } from "@/server/engine/book";
import type { IsoDate } from "@/server/engine/dates";
import { CASH } from "@/server/engine/instruction";
import { fromUnits, sumUnits, toUnits, type Units } from "@/server/engine/money";
import type { ActorContext } from "@/server/platform/context/context";
import type { Task } from "@/server/platform/timetable/task";
import { momentOf, SETTLEMENT_TIME } from "@/server/platform/timetable/timetable";
import { selectAccounts } from "@/server/register/accounts/accounts";
import { isCashAccount } from "@/server/register/cash/cash";
import { loadPositions } from "@/server/settlement/positions";

type DayCover = { date: IsoDate; pay: string; receive: string; shortfall: string };

export type CashCover = { account: string; name: string; kind: AccountKind; balance: string; days: DayCover[] };

/**
 * A netted receipt offsets the same day's payments. A gross one may come after them, or not at all, so it counts only
 * from the next day. Each day's shortfall is taken to be paid in, so that it is not asked for again on the next.
 */
function coverByDay(balance: Units, dues: CashDue[]): DayCover[] {
  const byDate = [...groupBy(dues, (due) => due.date)].sort(([left], [right]) => left.localeCompare(right));
  const days: DayCover[] = [];
  let expected = balance;
  for (const [date, items] of byDate) {
    const pay = sumUnits(items.map((due) => toUnits(due.pay)));
    const receive = sumUnits(items.map((due) => toUnits(due.receive)));
    const nettedReceipts = sumUnits(items.filter((due) => due.netted).map((due) => toUnits(due.receive)));
    const available = expected + nettedReceipts;
    const shortfall = pay !== 0n && pay > available ? pay - available : 0n;
    expected += receive - pay + shortfall;
    days.push({ date, pay: fromUnits(pay), receive: fromUnits(receive), shortfall: fromUnits(shortfall) });
  }
  return days;
}

/** Whether each of the firm's cash accounts covers what is due, and a task for each day on which it does not. */
export async function cashCover(
  ctx: ActorContext,
  dues: CashDue[],
): Promise<{ cover: CashCover[]; shortfalls: Task[] }> {
  const own = await selectAccounts(
    ctx.tx,
    and(
      isCashAccount,
      or(eq(accounts.orgId, ctx.actor.orgId), eq(accounts.investorOrgId, ctx.actor.orgId)),
      eq(accounts.status, "open"),
    ),
  );
  const positions = await loadPositions(
    ctx.tx,
    own.map(({ id }) => ({ accountId: id, assetId: CASH })),
  );
  const cover = own
    .sort((left, right) => left.id - right.id)
    .map(({ id, number, name, kind }): CashCover => {
      const balance = positions.get(positionId({ accountId: id, assetId: CASH }))?.balance ?? 0n;
      return {
        account: number,
        name,
        kind,
        balance: fromUnits(balance),
        days: coverByDay(
          balance,
          dues.filter((due) => due.accountId === id),
        ),
      };
    });
  const shortfalls = cover.flatMap(({ account, days }) =>
    days
      .filter(({ shortfall }) => shortfall !== "0.00")
      .map(({ date, shortfall }): Task => {
        const amount = withSeparators(shortfall);
        const message = t(
          `向 ${account} 划入 ${amount} 元，以足额支付 ${date} 的应付款。`,
          `Pay ${amount} into ${account}, to cover what it owes on ${date}.`,
        );
        return {
          message,
          page: linkTo("forecast"),
          deadline: momentOf(ctx, SETTLEMENT_TIME, date),
          urgent: date <= ctx.today,
        };
      }),
  );
  return { cover, shortfalls };
}
