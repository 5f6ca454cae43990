import { and, eq, lte, sql } from "drizzle-orm";
import { entries } from "@/db/schema/ledger";
import { funds } from "@/db/schema/lof";
import { dividendChoices } from "@/db/schema/lof-events";
import { accounts } from "@/db/schema/register";
import { fromUnits, minUnits, toUnits } from "@/server/engine/money";
import { type Answer, commonFields, type FileDay, ownFundAccounts, placeOf } from "./answers";
import { methodCode } from "./codes";

/** As of noon, before the day's own orders. */
export async function holdingRecords(day: FileDay): Promise<Answer[]> {
  const frozen = sql<string>`(select coalesce(sum(c.quantity), 0) from encumbrance_changes c join encumbrances h on h.id = c.encumbrance_id
    where h.account_id = ${accounts.id} and h.asset_id = ${funds.id} and c.at <= ${day.until})`;
  const redeeming = sql<string>`(select coalesce(sum(o.applied), 0) from lof_orders o
    where o.account_id = ${accounts.id} and o.fund_id = ${funds.id} and o.kind in ('redemption', 'forced_redemption')
      and (o.application_date < ${day.date} or (o.deferred_from is not null and o.placed_at <= ${day.until}))
      and coalesce(case when o.status in ('cancelled', 'invalid') then o.closed_at else o.registered_at end, 'infinity') > ${day.until})`;
  const rows = await day.ctx.tx
    .select({
      redeeming,
      account: accounts.number,
      subAccount: accounts.subAccount,
      FundCode: funds.code,
      total: sql<string>`sum(${entries.amount})`,
      frozen,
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
  return rows.map(({ account, subAccount, FundCode, total, frozen: held, redeeming: claimed, method }) => ({
    ...commonFields(day),
    ...placeOf(account, subAccount),
    FundCode,
    TotalVolOfDistributorInTA: total,
    TotalFrozenVol: held,
    AvailableVol: fromUnits(-minUnits(0n, toUnits(held) + toUnits(claimed) - toUnits(total))),
    DefDividendMethod: methodCode(method),
    DetailFlag: "0",
    AccountStatus: "0",
    WholeFlag: "1",
  }));
}
