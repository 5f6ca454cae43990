import { and, arrayOverlaps, eq, inArray, or, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import type { Tx } from "@/db/client";
import { organisations } from "@/db/schema/access";
import { etfs } from "@/db/schema/etf";
import { funds } from "@/db/schema/lof";
import { accounts, encumbrances, securities } from "@/db/schema/register";
import { repurchaseContracts } from "@/db/schema/repurchase";
import type { Role } from "@/lib/choices";
import type { PickSource } from "@/lib/rulebooks";
import type { Actor, ActorContext } from "@/server/platform/context/context";
import { containing } from "@/server/platform/lists/query";
import { accountsVisibleTo } from "@/server/register/accounts/accounts";
import { isSettlementAccount } from "@/server/register/accounts/settlement-accounts";
import { isCashAccount } from "@/server/register/cash/cash";

export type Option = { code: string; name: string };

const OPTIONS_OFFERED = 30;

type Source = { from: SQLWrapper; code: SQLWrapper; name: SQLWrapper; where?: SQL };

const firms = (...roles: Role[]): Source => ({
  from: organisations,
  code: organisations.code,
  name: organisations.name,
  where: and(eq(organisations.active, true), roles.length > 0 ? arrayOverlaps(organisations.roles, roles) : undefined),
});

function sourcesFor(actor: Actor): Record<PickSource, Source> {
  const open = (kind: SQL): Source => ({
    from: accounts,
    code: accounts.number,
    name: accounts.name,
    where: and(kind, eq(accounts.status, "open"), accountsVisibleTo(actor)),
  });
  const fund = { from: funds, code: funds.code, name: funds.shortName };
  return {
    organisation: firms(),
    participant: firms("broker", "custodian"),
    investor: firms("investor"),
    seller: firms("broker", "distributor"),
    security: { from: securities, code: securities.code, name: securities.name },
    fund,
    ownFund: { ...fund, where: eq(funds.managerOrgId, actor.orgId) },
    etf: { from: etfs, code: etfs.code, name: etfs.shortName },
    ownEtf: {
      from: etfs,
      code: etfs.code,
      name: etfs.shortName,
      where: or(eq(etfs.managerOrgId, actor.orgId), eq(etfs.custodianOrgId, actor.orgId)),
    },
    investorAccount: open(sql`${accounts.kind} in ('securities', 'open_fund')`),
    securitiesAccount: open(eq(accounts.kind, "securities")),
    fundAccount: open(eq(accounts.kind, "open_fund")),
    settlementAccount: open(isSettlementAccount),
    cashAccount: open(isCashAccount),
    custodian: firms("custodian"),
    contract: {
      from: sql`${repurchaseContracts} join ${accounts} on ${accounts.id} = ${repurchaseContracts.accountId}`,
      code: repurchaseContracts.number,
      name: accounts.name,
      where: accountsVisibleTo(actor),
    },
    pledge: {
      from: sql`${encumbrances} join ${accounts} on ${accounts.id} = ${encumbrances.accountId}`,
      code: encumbrances.number,
      name: sql`${accounts.name} || ' → ' || ${encumbrances.beneficiary}`,
      where: and(eq(encumbrances.kind, "pledge"), accountsVisibleTo(actor)),
    },
  };
}

async function selectOptions(
  tx: Tx,
  { from, code, name, where }: Source,
  wanted: SQL,
  most: number,
): Promise<Option[]> {
  const rows = await tx.execute<Option>(
    sql`select ${code} as code, string_agg(distinct ${name}, ' / ') as name from ${from} where ${and(wanted, where)} group by 1 order by 1 limit ${most}`,
  );
  return [...rows];
}

/** The codes that a form offers, each with its name. */
export function findOptions({ tx, actor }: ActorContext, pick: PickSource, search = ""): Promise<Option[]> {
  const source = sourcesFor(actor)[pick];
  const matching = sql`(${source.code} ilike ${containing(search)} or ${source.name} ilike ${containing(search)})`;
  return selectOptions(tx, source, matching, OPTIONS_OFFERED);
}

/** Those of these codes that the actor may know, each with its name. */
export function findNames({ tx, actor }: ActorContext, pick: PickSource, codes: string[]): Promise<Option[]> {
  const source = sourcesFor(actor)[pick];
  return selectOptions(tx, source, inArray(sql`${source.code}`, codes), codes.length);
}
