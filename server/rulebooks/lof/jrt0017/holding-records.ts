import { and, eq, gt, type SQL, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { balances, entries, isOfHolding } from "@/db/schema/ledger";
import { funds, lofOrders } from "@/db/schema/lof";
import { dividendChoices } from "@/db/schema/lof-events";
import { accounts, encumbranceChanges, encumbrances } from "@/db/schema/register";
import { chunksOf } from "@/lib/collections";
import { atLeastZero, fromUnits, toUnits } from "@/server/engine/money";
import { type Answer, commonFields, type FileDay, ownFundAccounts, placeOf, RECORDS_PER_BATCH } from "./answers";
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

/** The recipient's holdings that have moved since the last noon, and how much of that came after this one. */
function recentMovements(day: FileDay) {
  const { ctx, market, since, until } = day;
  return ctx.tx
    .select({
      accountId: entries.accountId,
      assetId: entries.assetId,
      afterNoon: sql<string | null>`sum(${entries.amount}) filter (where ${entries.at} > ${until})`.as("after_noon"),
      hasMoved: sql<boolean>`bool_or(${entries.at} <= ${until})`.as("has_moved"),
    })
    .from(entries)
    .innerJoin(accounts, eq(accounts.id, entries.accountId))
    .innerJoin(funds, eq(funds.id, entries.assetId))
    .where(and(ownFundAccounts(day), eq(funds.market, market), isOfHolding(entries), gt(entries.at, since)))
    .groupBy(entries.accountId, entries.assetId)
    .as("recent");
}

/** File 05: the holdings as of noon, before the day's own orders. */
export async function* holdingRecords(day: FileDay): AsyncGenerator<Answer[]> {
  const recent = recentMovements(day);
  const atNoon = sql<string>`${balances.balance} - coalesce(${recent.afterNoon}, 0)`;
  // A holding that has just gone is reported once more, at zero.
  const isReported = sql`(${atNoon} <> 0 or ${recent.hasMoved})`;
  const rows = await day.ctx.tx
    .select({
      redeeming: redeemingShares(day),
      account: accounts.number,
      subAccount: accounts.subAccount,
      FundCode: funds.code,
      total: atNoon,
      frozen: frozenShares(day),
      method: dividendChoices.method,
    })
    .from(balances)
    .innerJoin(accounts, eq(accounts.id, balances.accountId))
    .innerJoin(funds, eq(funds.id, balances.assetId))
    .leftJoin(recent, and(eq(recent.accountId, accounts.id), eq(recent.assetId, funds.id)))
    .leftJoin(dividendChoices, and(eq(dividendChoices.accountId, accounts.id), eq(dividendChoices.fundId, funds.id)))
    .where(and(ownFundAccounts(day), eq(funds.market, day.market), isReported))
    .orderBy(accounts.number, accounts.subAccount, funds.code);
  for (const batch of chunksOf(rows, RECORDS_PER_BATCH)) {
    yield batch.map(({ account, subAccount, FundCode, total, frozen, redeeming, method }) => {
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
}
