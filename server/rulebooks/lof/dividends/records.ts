import { and, eq, gte, isNull, lte, type SQL, type SQLWrapper } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import type { Tx } from "@/db/client";
import { funds } from "@/db/schema/lof";
import { dividendEntitlements, dividends } from "@/db/schema/lof-events";
import { accounts } from "@/db/schema/register";
import type { DividendMethod } from "@/lib/rulebooks/lof/choices";
import type { IsoDate } from "@/server/engine/dates";

// What the rest of this rulebook reads of its dividends.

/** These funds' dividends whose holders have yet to be recorded. */
export const announcedDividends = (tx: Tx, fundIds: number[]): Promise<{ fundId: number; recordDate: IsoDate }[]> =>
  tx
    .select()
    .from(dividends)
    .where(and(anyOf(dividends.fundId, fundIds), eq(dividends.status, "announced")));

/** A fund's dividends whose record dates are in a period, with both ends included. */
export const dividendsBetween = (tx: Tx, fundId: number, from: IsoDate, to: IsoDate): Promise<{ perShare: string }[]> =>
  tx
    .select()
    .from(dividends)
    .where(and(eq(dividends.fundId, fundId), gte(dividends.recordDate, from), lte(dividends.recordDate, to)));

export const countUnpaidDividends = (tx: Tx, accountId: number): Promise<number> =>
  tx.$count(
    dividendEntitlements,
    and(eq(dividendEntitlements.accountId, accountId), isNull(dividendEntitlements.paidAt)),
  );

export type PaidDividend = {
  paid: {
    id: number;
    account: string;
    subAccount: string;
    shares: string;
    amount: string;
    cashAmount: string;
    reinvestedShares: string;
    method: DividendMethod;
  };
  dividend: { recordDate: IsoDate; perShare: string; reinvestmentNav: string | null };
  fundCode: string;
};

/** What holders were paid. `which` is given the time of payment, and may also test `accounts` and `funds`. */
export const selectPaidDividends = (tx: Tx, which: (paidAt: SQLWrapper) => SQL | undefined): Promise<PaidDividend[]> =>
  tx
    .select({ paid: dividendEntitlements, dividend: dividends, fundCode: funds.code })
    .from(dividendEntitlements)
    .innerJoin(accounts, eq(accounts.id, dividendEntitlements.accountId))
    .innerJoin(dividends, eq(dividends.id, dividendEntitlements.dividendId))
    .innerJoin(funds, eq(funds.id, dividends.fundId))
    .where(which(dividendEntitlements.paidAt))
    .orderBy(dividendEntitlements.id);
