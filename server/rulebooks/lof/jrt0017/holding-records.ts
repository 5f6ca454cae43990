import { and, eq, lte, type SQL, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { entries } from "@/db/schema/ledger";
import { funds, lofOrders } from "@/db/schema/lof";
import { dividendChoices } from "@/db/schema/lof-events";
import { accounts, encumbranceChanges, encumbrances } from "@/db/schema/register";
import { atLeastZero, fromUnits, toUnits } from "@/server/engine/money";
import { type Answer, commonFields, type FileDay, ownFundAccounts, placeOf } from "./answers";
import { DIVIDEND_METHOD_CODES } from "./codes";

// The values of three flags that are the same in every record.
const TOTAL_NOT_DETAIL = "0";
const NORMAL_ACCOUNT = "0";
const ALL_HOLDINGS = "1";

/** The shares of the outer query's account and fund that were frozen or pledged at the day's noon. */
const frozenShares = ({ until }: FileDay): SQL<string> => sql<string>`(
  select coalesce(sum(${encumbranceChanges.quantity}), 0)
  from ${encumbranceChanges} join ${encumbrances} on ${encumbrances.id} = ${encumbranceChanges.encumbranceId}
  where ${encumbrances.accountId} = ${accounts.id}
    and ${encumbrances.assetId} = ${funds.id}
    and ${encumbranceChanges.at} <= ${until}
)`;

/**
 * The shares of the outer query's account and fund that awaited redemption at the day's noon. They are those of earlier
 * days' orders, and of remainders deferred by then, that had been neither stopped nor registered.
 */
function redeemingShares({ date, until }: FileDay): SQL<string> {
  const endedAt = sql`case
    when ${anyOf(lofOrders.status, ["cancelled", "invalid"])} then ${lofOrders.closedAt}
    else ${lofOrders.registeredAt}
  end`;
  return sql<string>`(
    select coalesce(sum(${lofOrders.applied}), 0)
    from ${lofOrders}
    where ${lofOrders.accountId} = ${accounts.id}
      and ${lofOrders.fundId} = ${funds.id}
      and ${anyOf(lofOrders.kind, ["redemption", "forced_redemption"])}
      and (${lofOrders.applicationDate} < ${date}
        or (${lofOrders.deferredFrom} is not null and ${lofOrders.placedAt} <= ${until}))
      and coalesce(${endedAt}, 'infinity') > ${until}
  )`;
}

/** File 05: the holdings as of noon, before the day's own orders. */
export async function holdingRecords(day: FileDay): Promise<Answer[]> {
  const rows = await day.ctx.tx
    .select({
      redeeming: redeemingShares(day),
      account: accounts.number,
      subAccount: accounts.subAccount,
      FundCode: funds.code,
      total: sql<string>`sum(${entries.amount})`,
      frozen: frozenShares(day),
      method: dividendChoices.method,
    })
    .from(entries)
    .innerJoin(accounts, eq(accounts.id, entries.accountId))
    .innerJoin(funds, eq(funds.id, entries.assetId))
    .leftJoin(dividendChoices, and(eq(dividendChoices.accountId, accounts.id), eq(dividendChoices.fundId, funds.id)))
    .where(and(ownFundAccounts(day), eq(funds.market, day.market), lte(entries.at, day.until)))
    .groupBy(accounts.id, funds.id, dividendChoices.method)
    // A holding that has just gone is reported once more, at zero.
    .having(sql`sum(${entries.amount}) <> 0 or max(${entries.at}) > ${day.since}`)
    .orderBy(accounts.number, accounts.subAccount, funds.code);
  return rows.map(({ account, subAccount, FundCode, total, frozen, redeeming, method }) => {
    const available = toUnits(total) - toUnits(frozen) - toUnits(redeeming);
    return {
      ...commonFields(day),
      ...placeOf(account, subAccount),
      FundCode,
      TotalVolOfDistributorInTA: total,
      TotalFrozenVol: frozen,
      AvailableVol: fromUnits(atLeastZero(available)),
      DefDividendMethod: DIVIDEND_METHOD_CODES[method ?? "cash"],
      DetailFlag: TOTAL_NOT_DETAIL,
      AccountStatus: NORMAL_ACCOUNT,
      WholeFlag: ALL_HOLDINGS,
    };
  });
}
