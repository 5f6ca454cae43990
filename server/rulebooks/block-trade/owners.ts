import { and, eq, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { alias } from "drizzle-orm/pg-core";
import { blockResults, blockTrades } from "@/db/schema/block-trade";
import { accounts } from "@/db/schema/register";
import { t } from "@/lib/text";
import type { Owner } from "@/server/platform/context/hooks";
import { cashIn, openRows } from "@/server/settlement/commitments/pending";

const isUnsettled = sql`not exists (select from ${blockResults} where ${eq(blockResults.tradeId, blockTrades.id)})`;

const cashAccount = alias(accounts, "cash_account");

const isNamedBy = (cashAccountId: SQLWrapper): SQL =>
  sql`exists (select from ${blockTrades} where ${eq(cashAccount.id, cashAccountId)} and ${isUnsettled})`;

/** A trade records its settler's cash account, but also needs that firm's securities settlement account. */
const settlementAccountsInUse = openRows({
  from: sql`${accounts} join ${accounts} as ${cashAccount} on ${eq(cashAccount.orgId, accounts.orgId)}`,
  where: and(
    eq(accounts.kind, "securities_settlement"),
    eq(cashAccount.kind, "non_guaranteed"),
    sql`(${isNamedBy(blockTrades.sellerCashAccountId)} or ${isNamedBy(blockTrades.buyerCashAccountId)})`,
  ),
  reference: accounts.number,
  places: [{ accountId: accounts.id }],
});

const unsettledTrades = openRows({
  from: blockTrades,
  where: isUnsettled,
  reference: blockTrades.id,
  places: [
    { accountId: blockTrades.sellerAccountId, assetId: blockTrades.securityId },
    { accountId: blockTrades.buyerAccountId, assetId: blockTrades.securityId },
    cashIn(blockTrades.sellerCashAccountId),
    cashIn(blockTrades.buyerCashAccountId),
  ],
});

/** A block trade is not guaranteed, and reserves nothing: if a side is short on its day, it fails. */
export const blockTradeOwner: Owner = {
  label: t("大宗交易", "block trades"),
  open: () => sql`${unsettledTrades} union all ${settlementAccountsInUse}`,
};
