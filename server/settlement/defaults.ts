import { type SQL, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import type { IsoDate } from "@/server/engine/dates";
import { CASH } from "@/server/engine/instruction";
import type { DepositoryContext } from "@/server/platform/context/context";

// What is still owed of a default is never stored: it is worked out from the account's balance, so that whatever credits
// the account counts at once. Credits go to the oldest default first. With defaults of 100 and then 50, an overdraft of
// 70 leaves 20 of the first and all of the second. Each expression here is for the outer query's row of `defaults`.

/** `isCounted` selects the later defaults that had arisen when the account had that balance. */
const unpaidWith = (balance: SQL, isCounted: SQL = sql`true`): SQL => sql`greatest(0, least(
  defaults.amount,
  -${balance} - (
    select coalesce(sum(later.amount), 0) from defaults as later
    where later.account_id = defaults.account_id and later.id > defaults.id and ${isCounted})))`;

const balanceNow = sql`(select balance from balances where account_id = defaults.account_id and asset_id = ${CASH})`;

export const unpaidNow: SQL = sql`case when defaults.cured_at is null then ${unpaidWith(balanceNow)} else 0 end`;

/** A subquery named `daily`. Its `unpaid` is what was owed at the end of each calendar day that has passed in default. */
export function unpaidEachDay(today: IsoDate): SQL {
  const day = sql`(defaults.date + passed.days)`;
  const balanceThen = sql`(
    select balance_after from entries
    where account_id = defaults.account_id and asset_id = ${CASH} and at < ${day} + 1
    order by id desc limit 1)`;
  return sql`lateral (
    select ${unpaidWith(balanceThen, sql`later.date <= ${day}`)} as unpaid
    from generate_series(0, coalesce(defaults.cured_at::date, ${today}::date) - defaults.date - 1) as passed (days)
  ) as daily`;
}

/** Call it once these accounts' new balances are written. */
export async function markCured({ tx, now }: DepositoryContext, accountIds: number[]): Promise<void> {
  if (accountIds.length === 0) return;
  await tx.execute(sql`
    update defaults set cured_at = ${now}
    where ${anyOf(sql`account_id`, accountIds)} and cured_at is null and ${unpaidNow} = 0`);
}
