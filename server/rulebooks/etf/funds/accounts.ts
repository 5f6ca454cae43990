import { and, eq } from "drizzle-orm";
import { etfs } from "@/db/schema/etf";
import { accounts } from "@/db/schema/register";
import { etfGuide } from "@/lib/articles";
import type { Market } from "@/lib/choices";
import { present, Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { loadDirectory } from "@/server/platform/access/organisations";
import type { DepositoryContext } from "@/server/platform/context/context";
import { type Account, selectAccounts } from "@/server/register/accounts/accounts";
import { openNumberedAccount } from "@/server/register/accounts/investor-accounts";
import { openSettlementAccount } from "@/server/register/accounts/settlement-accounts";
import { loadTradingUnits } from "@/server/register/accounts/trading-units";
import { insertAccounts } from "@/server/register/accounts/writes";
import { basketMarketsOf, type Etf } from "./funds";

const article = etfGuide("1.4");

// How the numbers of a fund's own accounts begin. A cash account's goes on with the fund's code, as in B001159901.
const RESERVE_PREFIX = "B001";
const MARGIN_PREFIX = "B002";
const SECURITIES_PREFIXES: Record<Market, string> = { SZ: "0899", SH: "B89" };

const alreadyOpen = ({ code }: Etf): Refusal =>
  new Refusal("DUPLICATE", t(`${code} 已开立此类账户。`, `${code} has these accounts already.`), {
    field: "fund",
    article,
  });

/** The custodian keeps them, and the manager sees them. */
const ownersOf = ({
  id,
  name,
  custodianOrgId,
  managerOrgId,
}: Etf): Pick<Account, "fundId" | "name" | "orgId" | "investorOrgId"> => ({
  fundId: id,
  name,
  orgId: custodianOrgId,
  investorOrgId: managerOrgId,
});

/** One reserve and one margin account for each ETF. */
export async function openCashAccounts({ tx, today }: DepositoryContext, etf: Etf): Promise<string[]> {
  if (etf.cashAccountId !== null) throw alreadyOpen(etf);
  const opened = await insertAccounts(tx, [
    { ...ownersOf(etf), kind: "sz_reserve", number: RESERVE_PREFIX + etf.code, openedOn: today },
    { ...ownersOf(etf), kind: "settlement_margin", number: MARGIN_PREFIX + etf.code, openedOn: today },
  ]);
  await tx.update(etfs).set({ cashAccountId: opened[0]?.id }).where(eq(etfs.id, etf.id));
  return opened.map(({ number }) => number);
}

export async function openSecuritiesAccounts(
  ctx: DepositoryContext,
  etf: Etf,
  markets = basketMarketsOf(etf.type),
): Promise<string[]> {
  const { tx } = ctx;
  if (etf.shenzhenAccountId !== null) throw alreadyOpen(etf);
  const units = await loadTradingUnits(tx);
  const numbers: string[] = [];
  for (const market of markets) {
    const subAccount = units.codesOf(etf.custodianOrgId, market)[0] ?? "";
    const { id, number } = await openNumberedAccount(ctx, SECURITIES_PREFIXES[market], {
      ...ownersOf(etf),
      market,
      subAccount,
      idNumber: `ETF-${etf.code}`,
    });
    await tx
      .update(etfs)
      .set(market === "SZ" ? { shenzhenAccountId: id } : { shanghaiAccountId: id })
      .where(eq(etfs.id, etf.id));
    numbers.push(number);
  }
  return numbers;
}

/**
 * Net deliveries pass through each participant's Shenzhen securities settlement account. This opens one for any of
 * these firms that has none, and returns a look-up of the account's id.
 */
export async function ensureSecuritiesSettlementAccounts(
  ctx: DepositoryContext,
  orgIds: number[],
): Promise<(orgId: number) => number> {
  const kind = "sz_securities_settlement";
  const open = await selectAccounts(ctx.tx, and(eq(accounts.kind, kind), eq(accounts.status, "open")));
  const idByFirm = new Map(open.map(({ orgId, id }) => [orgId, id]));
  const directory = await loadDirectory(ctx.tx);
  for (const orgId of orgIds) {
    if (idByFirm.has(orgId)) continue;
    const opened = await openSettlementAccount(ctx, { owner: directory.byId(orgId), kind });
    idByFirm.set(orgId, opened.id);
  }
  return (orgId) => present(idByFirm.get(orgId), "a participant's securities settlement account");
}
