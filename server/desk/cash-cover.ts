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
import { fromUnits, minUnits, sumUnits, toUnits, type Units } from "@/server/engine/money";
import type { ActorContext } from "@/server/platform/context/context";
import type { Task } from "@/server/platform/timetable/task";
import { momentOf, SETTLEMENT_TIME } from "@/server/platform/timetable/timetable";
import { selectAccounts } from "@/server/register/accounts/accounts";
import { isCashAccount } from "@/server/register/cash/cash";
import { loadPositions } from "@/server/settlement/positions";

type DayCover = { date: IsoDate; pay: string; receive: string; shortfall: string };

export type CashCover = { account: string; name: string; kind: AccountKind; balance: string; days: DayCover[] };

/** A gross receipt may come after the payment, or not at all, so it counts only from the next day. */
function coverByDay(balance: Units, dues: CashDue[]): DayCover[] {
  let expected = balance;
  return [...groupBy(dues, (due) => due.date)]
    .sort(([leftDate], [rightDate]) => leftDate.localeCompare(rightDate))
    .map(([date, items]) => {
      const pay = sumUnits(items.map((due) => toUnits(due.pay)));
      const receive = sumUnits(items.map((due) => toUnits(due.receive)));
      const certain = sumUnits(items.filter((due) => due.netted).map((due) => toUnits(due.receive)));
      const shortfall = pay === 0n ? 0n : -minUnits(0n, expected + certain - pay);
      expected += receive - pay + shortfall;
      return { date, pay: fromUnits(pay), receive: fromUnits(receive), shortfall: fromUnits(shortfall) };
    });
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
