import { and, eq, getTableColumns, gt, gte, isNull, lte, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import type { Tx } from "@/db/client";
import { literal } from "@/db/expressions";
import { corporateActions, entitlements } from "@/db/schema/corporate-actions";
import { funds } from "@/db/schema/lof";
import { dividends } from "@/db/schema/lof-events";
import { accounts } from "@/db/schema/register";
import {
  type DividendMethod,
  type DividendStatus,
  dividendMethods,
  dividendStatuses,
} from "@/lib/rulebooks/lof/choices";
import type { IsoDate } from "@/server/engine/dates";
import { cashOfEntitlement, isOfHolder } from "@/server/register/entitlements/entitlement";

// A dividend is a corporate action of the register's, with a row in `dividends` for what only a LOF has. This is how the
// rulebook reads the two together.

export type Dividend = typeof dividends.$inferSelect & {
  recordDate: IsoDate;
  /** As announced, until late funding moves it. */
  paymentDate: IsoDate;
  perShare: string;
  total: string | null;
  status: DividendStatus;
};

const isItsAction = eq(corporateActions.id, dividends.actionId);

export const dividendsWithActions = sql`${dividends} join ${corporateActions} on ${isItsAction}`;

/** A dividend has its action's lifecycle. Its own names for the end of it are "cleared", once keepers are told, and "paid". */
export const dividendStatus = sql<DividendStatus>`case
  when ${eq(corporateActions.status, "done")} then ${literal(dividendStatuses, "paid")}
  when ${dividends.isCleared} then ${literal(dividendStatuses, "cleared")}
  else ${corporateActions.status}
end`;

/** `which` may test `dividends` and `corporateActions`. */
export const selectDividends = (tx: Tx, which: SQL | undefined): Promise<Dividend[]> =>
  tx
    .select({
      ...getTableColumns(dividends),
      recordDate: corporateActions.recordDate,
      paymentDate: sql<IsoDate>`${corporateActions.paymentDate}::text`,
      perShare: corporateActions.perShare,
      total: corporateActions.total,
      status: dividendStatus,
    })
    .from(dividends)
    .innerJoin(corporateActions, isItsAction)
    .where(which)
    .orderBy(dividends.id);

/** These funds' dividends whose holders have yet to be recorded. */
export const announcedDividends = (tx: Tx, fundIds: number[]): Promise<Dividend[]> =>
  selectDividends(tx, and(anyOf(dividends.fundId, fundIds), eq(corporateActions.status, "announced")));

export const unfundedDividends = (tx: Tx): Promise<Dividend[]> =>
  selectDividends(tx, eq(corporateActions.status, "recorded"));

/** A fund's dividends whose record dates are in a period, with both ends included. */
export const dividendsBetween = (tx: Tx, fundId: number, from: IsoDate, to: IsoDate): Promise<Dividend[]> =>
  selectDividends(
    tx,
    and(eq(dividends.fundId, fundId), gte(corporateActions.recordDate, from), lte(corporateActions.recordDate, to)),
  );

export const countUnpaidDividends = (tx: Tx, accountId: number): Promise<number> =>
  tx.$count(entitlements, and(eq(entitlements.accountId, accountId), isNull(entitlements.paidAt)));

/** Predicate: the entitlement of a holder of record. A provisional one may have no shares for now. */
export const isOfFundHolder = and(isOfHolder, gt(entitlements.shares, "0"));

export const entitlementMethod = sql<DividendMethod>`case
  when ${entitlements.reinvests} then ${literal(dividendMethods, "reinvest")}
  else ${literal(dividendMethods, "cash")}
end`;

/** The number by which files know an entitlement. */
export const entitlementSerial = sql`coalesce(${entitlements.formerId}, ${entitlements.id})`.mapWith(Number);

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
    .select({
      paid: {
        id: entitlementSerial,
        account: entitlements.account,
        subAccount: entitlements.subAccount,
        shares: entitlements.shares,
        amount: entitlements.amount,
        cashAmount: cashOfEntitlement,
        reinvestedShares: entitlements.reinvestedShares,
        method: entitlementMethod,
      },
      dividend: {
        recordDate: corporateActions.recordDate,
        perShare: corporateActions.perShare,
        reinvestmentNav: dividends.reinvestmentNav,
      },
      fundCode: funds.code,
    })
    .from(entitlements)
    .innerJoin(accounts, eq(accounts.id, entitlements.accountId))
    .innerJoin(dividends, eq(dividends.actionId, entitlements.actionId))
    .innerJoin(corporateActions, isItsAction)
    .innerJoin(funds, eq(funds.id, dividends.fundId))
    .where(and(isOfHolder, which(entitlements.paidAt)))
    .orderBy(entitlements.id);
