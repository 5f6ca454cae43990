import { and, sql } from "drizzle-orm";
import { literal } from "@/db/expressions";
import { balances } from "@/db/schema/ledger";
import { accounts } from "@/db/schema/register";
import { accountKinds, accountStatuses, investorAccountKinds, markets, shenzhenAccountClasses } from "@/lib/choices";
import { t } from "@/lib/text";
import { CASH } from "@/server/engine/instruction";
import { isOperator } from "@/server/platform/context/context";
import { col, defineList, firmCode, firmName } from "@/server/platform/lists/definition";
import { isCashAccount } from "@/server/register/cash/cash";
import { frozenIn } from "@/server/register/cash/outlook";
import { accountsVisibleTo, investorAccountsOf } from "./accounts";
import { isSettlementAccount } from "./settlement-accounts";

/** Null for an account outside Shenzhen. */
const shenzhenAccountClass = sql<keyof typeof shenzhenAccountClasses | null>`case
  when ${accounts.fundsOnly} then ${literal(shenzhenAccountClasses, "fund")}
  when ${accounts.market} = ${literal(markets, "SZ")} then ${literal(shenzhenAccountClasses, "a_share")}
end`;

export const investorAccountList = defineList({
  title: t("投资者账户", "Investor accounts"),
  source: ({ actor }) => ({
    from: sql`${accounts}`,
    where: investorAccountsOf(actor),
    identity: [accounts.id],
    order: [accounts.number, accounts.id],
    key: [accounts.id],
    columns: {
      account: col.code(accounts.number),
      holderName: col.text(accounts.name),
      idNumber: col.code(accounts.idNumber),
      kind: col.choice(accounts.kind, investorAccountKinds, { filter: true }),
      market: col.choice(accounts.market, markets, { filter: true }),
      fundMarket: col.choice(accounts.fundMarket, markets),
      keeper: col.code(firmCode(accounts.orgId)),
      organisationName: col.text(firmName(accounts.orgId)),
      subAccount: col.code(accounts.subAccount),
      investor: col.code(firmCode(accounts.investorOrgId)),
      accountClass: col.choice(shenzhenAccountClass, shenzhenAccountClasses, { exportOnly: true }),
      openedOn: col.date(accounts.openedOn),
      designationBarred: col.flag(accounts.designationBarred, { exportOnly: true }),
      suitable: col.flag(accounts.suitsStructuredFunds, { exportOnly: true }),
      status: col.choice(accounts.status, accountStatuses, { filter: true, pinned: true }),
    },
  }),
});

// Both are null for an account that holds securities.
const cashBalance = sql`case when ${isCashAccount} then coalesce(${balances.balance}, 0) end`;
const cashFrozen = sql`case when ${isCashAccount} then ${frozenIn(accounts.id)} end`;

export const settlementAccountList = defineList({
  title: t("结算账户", "Settlement accounts"),
  source: ({ actor }) => ({
    from: sql`${accounts}
      left join ${balances} on ${balances.accountId} = ${accounts.id} and ${balances.assetId} = ${CASH}`,
    where: and(isSettlementAccount, accountsVisibleTo(actor)),
    identity: [accounts.id],
    order: [accounts.orgId, accounts.number],
    columns: {
      account: col.code(accounts.number),
      name: col.text(accounts.name),
      kind: col.choice(accounts.kind, accountKinds, { filter: true }),
      organisation: isOperator(actor) ? col.text(firmName(accounts.orgId)) : undefined,
      balance: col.money(cashBalance, { total: true }),
      frozenCash: col.money(cashFrozen),
      availableCash: col.money(sql`(${cashBalance} - ${cashFrozen})`),
      status: col.choice(accounts.status, accountStatuses, { filter: true }),
      contact: col.text(accounts.contact),
    },
  }),
});
