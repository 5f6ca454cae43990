import { and, eq, gt, isNotNull, lt, lte, or, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { balances, entries, isOfHolding } from "@/db/schema/ledger";
import { funds, lofOrders } from "@/db/schema/lof";
import { dividendChoices } from "@/db/schema/lof-events";
import { accounts, encumbranceChanges, encumbrances } from "@/db/schema/register";
import { chunksOf, indexBy } from "@/lib/collections";
import { positionId } from "@/server/engine/book";
import type { PositionKey } from "@/server/engine/instruction";
import { atLeastZero, fromUnits, toUnits, type Units } from "@/server/engine/money";
import { type Answer, commonFields, type FileDay, ownFundAccounts, placeOf, RECORDS_PER_BATCH } from "./answers";
import { DIVIDEND_METHOD_CODES } from "./codes";

// The values of three flags that are the same in every record.
const TOTAL_NOT_DETAIL = "0";
const NORMAL_ACCOUNT = "0";
const ALL_HOLDINGS = "1";

type HoldingSum = PositionKey & { shares: string };

/** Gives zero for a holding that is not among the sums. */
function sharesByHolding(sums: HoldingSum[]): (holding: PositionKey) => Units {
  const byHolding = indexBy(sums, positionId);
  return (holding) => toUnits(byHolding.get(positionId(holding))?.shares ?? "0");
}

/** What was frozen or pledged at the day's noon. */
function frozenShares(day: FileDay): Promise<HoldingSum[]> {
  const { accountId, assetId } = encumbrances;
  return day.ctx.tx
    .select({ accountId, assetId, shares: sql<string>`sum(${encumbranceChanges.quantity})` })
    .from(encumbranceChanges)
    .innerJoin(encumbrances, eq(encumbrances.id, encumbranceChanges.encumbranceId))
    .innerJoin(accounts, eq(accounts.id, accountId))
    .where(and(ownFundAccounts(day), lte(encumbranceChanges.at, day.until)))
    .groupBy(accountId, assetId);
}

/**
 * What awaited redemption at the day's noon: earlier days' orders, and remainders deferred by then, that had been neither
 * stopped nor registered.
 */
function redeemingShares({ ctx, firm, date, until }: FileDay): Promise<HoldingSum[]> {
  const { accountId, fundId, status, closedAt, registeredAt } = lofOrders;
  const endedAt = sql`case when ${anyOf(status, ["cancelled", "invalid"])} then ${closedAt} else ${registeredAt} end`;
  const wasDeferred = and(isNotNull(lofOrders.deferredFrom), lte(lofOrders.placedAt, until));
  return ctx.tx
    .select({ accountId, assetId: fundId, shares: sql<string>`sum(${lofOrders.applied})` })
    .from(lofOrders)
    .where(
      and(
        eq(lofOrders.orgId, firm.id),
        eq(lofOrders.venue, "off-exchange"),
        anyOf(lofOrders.kind, ["redemption", "forced_redemption"]),
        or(lt(lofOrders.applicationDate, date), wasDeferred),
        sql`coalesce(${endedAt}, 'infinity') > ${until}`,
      ),
    )
    .groupBy(accountId, fundId);
}

/** Each holding that has moved since the last noon: whether it did by this noon, and by how many shares after it. */
function recentMovements(day: FileDay): Promise<(HoldingSum & { movedByNoon: boolean })[]> {
  const { ctx, market, since, until } = day;
  const { accountId, assetId, amount, at } = entries;
  return ctx.tx
    .select({
      accountId,
      assetId,
      shares: sql<string>`coalesce(sum(${amount}) filter (where ${at} > ${until}), 0)`,
      movedByNoon: sql<boolean>`bool_or(${at} <= ${until})`,
    })
    .from(entries)
    .innerJoin(accounts, eq(accounts.id, accountId))
    .innerJoin(funds, eq(funds.id, assetId))
    .where(and(ownFundAccounts(day), eq(funds.market, market), isOfHolding(entries), gt(at, since)))
    .groupBy(accountId, assetId);
}

/** File 05: the holdings as of noon, before the day's own orders. */
export async function* holdingRecords(day: FileDay): AsyncGenerator<Answer[]> {
  const holdings = await day.ctx.tx
    .select({
      accountId: balances.accountId,
      assetId: balances.assetId,
      balance: balances.balance,
      account: accounts.number,
      subAccount: accounts.subAccount,
      fundCode: funds.code,
      method: dividendChoices.method,
    })
    .from(balances)
    .innerJoin(accounts, eq(accounts.id, balances.accountId))
    .innerJoin(funds, eq(funds.id, balances.assetId))
    .leftJoin(dividendChoices, and(eq(dividendChoices.accountId, accounts.id), eq(dividendChoices.fundId, funds.id)))
    .where(and(ownFundAccounts(day), eq(funds.market, day.market)))
    .orderBy(accounts.number, accounts.subAccount, funds.code);
  if (holdings.length === 0) return;
  const movements = await recentMovements(day);
  const movedAfterNoon = sharesByHolding(movements);
  const movedByNoon = new Set(movements.filter((movement) => movement.movedByNoon).map(positionId));
  const frozenIn = sharesByHolding(await frozenShares(day));
  const redeemingIn = sharesByHolding(await redeemingShares(day));
  const common = commonFields(day);

  function recordsOf(holding: (typeof holdings)[number]): Answer[] {
    const total = toUnits(holding.balance) - movedAfterNoon(holding);
    // A holding that has just gone is reported once more, at zero.
    if (total === 0n && !movedByNoon.has(positionId(holding))) return [];
    const frozen = frozenIn(holding);
    const record = {
      FundCode: holding.fundCode,
      ...common,
      ...placeOf(holding.account, holding.subAccount),
      TotalVolOfDistributorInTA: fromUnits(total),
      TotalFrozenVol: fromUnits(frozen),
      AvailableVol: fromUnits(atLeastZero(total - frozen - redeemingIn(holding))),
      DefDividendMethod: DIVIDEND_METHOD_CODES[holding.method ?? "cash"],
      DetailFlag: TOTAL_NOT_DETAIL,
      AccountStatus: NORMAL_ACCOUNT,
      WholeFlag: ALL_HOLDINGS,
    };
    return [record];
  }
  for (const batch of chunksOf(holdings, RECORDS_PER_BATCH)) yield batch.flatMap(recordsOf);
}
