import { and, gt, ne, type SQL, sql } from "drizzle-orm";
import { alias } from "drizzle-orm/pg-core";
import { aliased } from "@/db/expressions";
import { balances, entries } from "@/db/schema/ledger";
import { accounts, securities } from "@/db/schema/register";
import { t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import { CASH } from "@/server/engine/instruction";
import { col, defineList } from "@/server/platform/lists/definition";
import { investorAccountsOf } from "@/server/register/accounts/accounts";
import { withAccountAndSecurity } from "@/server/register/lists";
import { byInvestorAccount, holdingColumns } from "./lists";

/** For a row of `balances`: the balance at the end of a day, which is the one that its last entry up to then left. */
export function balanceOn(date: IsoDate): SQL {
  const entry = alias(entries, "entry");
  return sql`coalesce((
    select ${entry.balanceAfter} from ${aliased(entry)}
    where ${entry.accountId} = ${balances.accountId} and ${entry.assetId} = ${balances.assetId}
      and ${entry.at} < ${date}::date + 1
    order by ${entry.id} desc limit 1), 0)`;
}

export const holdingsAsOf = defineList({
  title: t("历史持仓", "Holdings as of a day"),
  source: ({ actor, today }, _role, { to = today }) => ({
    from: withAccountAndSecurity(balances),
    where: and(ne(balances.assetId, CASH), gt(balanceOn(to), 0), investorAccountsOf(actor)),
    identity: [balances.accountId, balances.assetId],
    order: [accounts.number, accounts.id, securities.code, securities.id],
    key: [balances.accountId, balances.assetId],
    ranges: byInvestorAccount(actor),
    dateColumn: "date",
    columns: {
      date: col.date(sql`${to}::date`, { hidden: true }),
      recordDate: col.date(sql`${to}::date`, { label: t("截至", "As of") }),
      ...holdingColumns,
      quantity: col.shares(balanceOn(to)),
    },
  }),
});
