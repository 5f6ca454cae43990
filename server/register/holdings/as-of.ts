import { and, gt, ne, type SQL, sql } from "drizzle-orm";
import { balances } from "@/db/schema/ledger";
import { accounts, securities } from "@/db/schema/register";
import { t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import { CASH } from "@/server/engine/instruction";
import { col, defineList } from "@/server/platform/lists/definition";
import { investorAccountsOf } from "@/server/register/accounts/accounts";
import { withAccountAndSecurity } from "@/server/register/lists";
import { byInvestorAccount, holdingColumns } from "./lists";

/** For a row of `balances`: what its last entry up to the end of that day left. */
export const balanceOn = (date: IsoDate): SQL =>
  sql`coalesce((select e.balance_after from entries e where e.account_id = ${balances.accountId} and e.asset_id = ${balances.assetId}
    and e.at < ${date}::date + 1 order by e.id desc limit 1), 0)`;

export const holdingsAsOf = defineList({
  title: t("历史持仓", "Holdings as of a day"),
  source: ({ actor, today }, _role, { to = today }) => ({
    from: withAccountAndSecurity(balances),
    where: and(ne(balances.assetId, CASH), gt(balanceOn(to), 0), investorAccountsOf(actor)),
    identity: [balances.accountId, balances.assetId],
    order: [accounts.number, accounts.id, securities.code, securities.id],
    key: [balances.accountId, balances.assetId],
    runs: byInvestorAccount(actor),
    dateColumn: "date",
    columns: {
      date: col.date(sql`${to}::date`, { hidden: true }),
      recordDate: col.date(sql`${to}::date`, { label: t("截至", "As of") }),
      ...holdingColumns,
      quantity: col.shares(balanceOn(to)),
    },
  }),
});
