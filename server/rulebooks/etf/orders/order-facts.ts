import { and, eq, inArray, or, type SQL } from "drizzle-orm";
import type { PgColumn } from "drizzle-orm/pg-core";
import { anyOf } from "@/db/bulk";
import { type Tx, unsafeAsDepository } from "@/db/client";
import { etfs, pcfs, specificInvestors } from "@/db/schema/etf";
import { accounts } from "@/db/schema/register";
import { distinct, indexBy } from "@/lib/collections";
import type { Pcf } from "@/lib/rulebooks/etf/pcf";
import { type Firm, loadDirectory } from "@/server/platform/access/organisations";
import type { ActorContext, DepositoryContext } from "@/server/platform/context/context";
import {
  type Account,
  type AccountFinder,
  loadAccountFinder,
  selectAccounts,
} from "@/server/register/accounts/accounts";
import { loadSettlementAccounts, type SettlementAccountFinder } from "@/server/register/accounts/settlement-accounts";
import { loadTradingUnits } from "@/server/register/accounts/trading-units";
import { loadRestrictions, type Restrictions } from "@/server/register/cash/risk-measures";
import { type Etf, loadEtfFinder } from "@/server/rulebooks/etf/funds/funds";
import type { BasketRequest } from "@/server/rulebooks/etf/pcf/basket";
import { loadComponents } from "@/server/rulebooks/etf/pcf/component-prices";
import { type GoldQuotaCheck, loadGoldQuotas } from "@/server/rulebooks/etf/settlement/gold";
import { Commitments } from "@/server/settlement/commitments/available";
import { type GoldChecks, loadGoldChecks } from "./eligibility";
import { DayLimits } from "./limits";
import { loadOrderDoubter, type OrderDoubter } from "./order-doubts";
import type { EtfOrderRow } from "./order-row";
import { loadPermissions, type Permissions, type Placer, type PlacerRole } from "./permissions";

// Everything that a batch of orders is checked against, loaded once so that checking a row needs no query.

/** What the placer may read for itself. */
type VisibleFacts = {
  placer: Placer;
  findEtf: (code: string) => Etf;
  /** Today's, by the ETF's id. */
  pcfByEtf: Map<number, Pcf>;
  findComponent: BasketRequest["lookUp"];
  permissions: Permissions;
  doubtOrder: OrderDoubter;
};

/**
 * What rests on other firms' rows. It decides whether an order passes, but no refusal may quote another firm's figure.
 */
type GuardedFacts = {
  /** Finds only the accounts that the placer may use. */
  findAccount: AccountFinder;
  usableNumbers: Set<string>;
  /** Of the usable accounts, and of the funds' own. */
  holdings: Commitments;
  /** The firm that settles an account's cash today. */
  participantOf: (account: Account) => Firm;
  findSettlementAccount: SettlementAccountFinder;
  /** The open Shanghai reserve of the firm that settles for an account today. */
  shanghaiReserveOf: (account: Account) => Account | undefined;
  requireUnrestricted: Restrictions;
  limits: DayLimits;
  requireGoldCheck: GoldChecks;
  requireGoldQuota: GoldQuotaCheck;
};

export type OrderFacts = VisibleFacts & GuardedFacts;

/** `etfIds` are the funds that the rows name and that the placer may deal in. */
export async function loadOrderFacts(
  ctx: ActorContext,
  role: PlacerRole,
  etfIds: number[],
  rows: EtfOrderRow[],
): Promise<OrderFacts> {
  const placer = { role, orgId: ctx.actor.orgId };
  const visible = await loadVisibleFacts(ctx, placer, etfIds);
  const guarded = await unsafeAsDepository(ctx, (depository) => loadGuardedFacts(depository, placer, etfIds, rows));
  return { ...visible, ...guarded };
}

async function loadVisibleFacts(ctx: ActorContext, placer: Placer, etfIds: number[]): Promise<VisibleFacts> {
  const { tx, today } = ctx;
  const findEtf = await loadEtfFinder(tx, anyOf(etfs.id, etfIds));
  const todaysPcfs = await tx
    .select()
    .from(pcfs)
    .where(and(anyOf(pcfs.etfId, etfIds), eq(pcfs.tradingDay, today)));
  const pcfByEtf = new Map(todaysPcfs.map(({ etfId, list }) => [etfId, list]));
  const findComponent = await loadComponents(tx, [...pcfByEtf.values()], today);
  return {
    placer,
    findEtf,
    pcfByEtf,
    findComponent,
    permissions: await loadPermissions(ctx, placer),
    doubtOrder: await loadOrderDoubter(ctx, etfIds, findComponent),
  };
}

/**
 * A fund's limits count every broker's orders, its basket lies with its custodian, a specific investor's accounts lie
 * with that investor's custodian, and the participant that pays may be another firm than the broker.
 */
async function loadGuardedFacts(
  ctx: DepositoryContext,
  placer: Placer,
  etfIds: number[],
  rows: EtfOrderRow[],
): Promise<GuardedFacts> {
  const { tx, today } = ctx;
  const isUsable = usableAccounts(tx, placer, rows);
  const named = await selectAccounts(tx, isUsable);
  const fundAccounts = await selectAccounts(tx, and(anyOf(accounts.fundId, etfIds), eq(accounts.kind, "securities")));
  const numbers = named.map(({ number }) => number);
  // This locks the accounts. They are read again after it, since their keeper may have closed one in the meantime.
  const holdings = await Commitments.load(ctx, [...numbers, ...fundAccounts.map(({ number }) => number)]);
  const shanghaiReserves = await selectAccounts(tx, and(eq(accounts.kind, "sh_reserve"), eq(accounts.status, "open")));
  const shanghaiReserveByFirm = indexBy(shanghaiReserves, ({ orgId }) => orgId);
  const directory = await loadDirectory(tx);
  const tradingUnits = await loadTradingUnits(tx);
  return {
    findAccount: await loadAccountFinder(tx, numbers, isUsable),
    usableNumbers: new Set(numbers),
    holdings,
    participantOf: (account) => directory.acting(tradingUnits.participantOf(account, today), "account"),
    findSettlementAccount: await loadSettlementAccounts(tx),
    shanghaiReserveOf: (account) => shanghaiReserveByFirm.get(tradingUnits.participantOf(account, today)),
    requireUnrestricted: await loadRestrictions(ctx),
    limits: await DayLimits.load(ctx, etfIds),
    requireGoldCheck: await loadGoldChecks(tx, numbers),
    requireGoldQuota: await loadGoldQuotas(ctx),
  };
}

/**
 * Predicate: the accounts that the rows need, of those that the placer may use. A broker uses the accounts that it keeps,
 * and a manager those that specific investors have filed with it.
 */
function usableAccounts(tx: Tx, { role, orgId }: Placer, rows: EtfOrderRow[]): SQL | undefined {
  const numbers = distinct(rows.flatMap(({ account, shanghaiAccount = account }) => [account, shanghaiAccount]));
  const isSecuritiesAccount = eq(accounts.kind, "securities");
  if (role === "broker") return and(isSecuritiesAccount, eq(accounts.orgId, orgId), anyOf(accounts.number, numbers));

  // A manager's row may leave the Shanghai account to the filing, so both accounts of a filing are needed.
  const isNamedFiling = and(
    eq(specificInvestors.managerOrgId, orgId),
    or(anyOf(specificInvestors.account, numbers), anyOf(specificInvestors.shanghaiAccount, numbers)),
  );
  const isFiledAs = (column: PgColumn): SQL =>
    inArray(accounts.id, tx.select({ id: column }).from(specificInvestors).where(isNamedFiling));
  return and(
    isSecuritiesAccount,
    or(isFiledAs(specificInvestors.shenzhenAccountId), isFiledAs(specificInvestors.shanghaiAccountId)),
  );
}
