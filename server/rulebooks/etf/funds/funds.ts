import { eq, type SQL } from "drizzle-orm";
import type { z } from "zod";
import { anyOf } from "@/db/bulk";
import type { DepositoryTx, Tx } from "@/db/client";
import { etfs } from "@/db/schema/etf";
import type { Market, Role } from "@/lib/choices";
import { indexBy } from "@/lib/collections";
import { present, Refusal } from "@/lib/refusal";
import { type EtfType, etfTypes } from "@/lib/rulebooks/etf/choices";
import { type Text, t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import { type Firm, loadDirectory } from "@/server/platform/access/organisations";
import type { Actor, DepositoryContext } from "@/server/platform/context/context";
import { organisationCode, securityCode } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { createSecurity } from "@/server/register/reference/securities";

export type Etf = typeof etfs.$inferSelect;

export const etfField = (pick: "etf" | "ownEtf" = "ownEtf"): z.ZodType<string, string> => securityCode({ pick });

export async function loadEtfFinder(tx: Tx, where?: SQL): Promise<(code: string) => Etf> {
  const byCode = indexBy(await tx.select().from(etfs).where(where), ({ code }) => code);
  return (code) => {
    const etf = byCode.get(code);
    if (etf) return etf;
    throw new Refusal("UNKNOWN_FUND", t(`找不到 ETF ${code}。`, `The ETF ${code} was not found.`), { field: "fund" });
  };
}

export async function loadEtfsById(tx: Tx): Promise<(id: number) => Etf> {
  const byId = indexBy(await tx.select().from(etfs), ({ id }) => id);
  return (id) => present(byId.get(id), "an ETF in use");
}

/** Another firm's fund is simply not found. */
export async function managedEtf(tx: Tx, orgId: number, code: string): Promise<Etf> {
  const findEtf = await loadEtfFinder(tx, eq(etfs.managerOrgId, orgId));
  return findEtf(code);
}

/** As `managedEtf`, for a fund's custodian. */
export async function keptEtf(tx: Tx, orgId: number, code: string): Promise<Etf> {
  const findEtf = await loadEtfFinder(tx, eq(etfs.custodianOrgId, orgId));
  return findEtf(code);
}

/** A manager or custodian lists its own. Anyone else lists them all, as they are public. */
export function etfsOf(actor: Actor, role: Role): SQL | undefined {
  if (role === "manager") return eq(etfs.managerOrgId, actor.orgId);
  if (role === "custodian") return eq(etfs.custodianOrgId, actor.orgId);
  return undefined;
}

export function requireType(etf: Etf, type: EtfType, article: Text): void {
  if (etf.type === type) return;
  const name = etfTypes[type];
  throw new Refusal(
    "WRONG_PRODUCT",
    t(`${etf.code} 不是${name.zh}。`, `${etf.code} is not a ${name.en.toLowerCase()} ETF.`),
    { field: "fund", article },
  );
}

export function requireRunning({ code, registeredOn, exitedOn }: Etf): void {
  if (registeredOn && !exitedOn) return;
  throw new Refusal(
    "FUND_NOT_OPEN",
    t(`${code} 尚未完成初始登记，或已退出登记。`, `${code} is not yet registered, or has left the register.`),
    { field: "fund" },
  );
}

export const reserveOf = (etf: Etf): number => present(etf.cashAccountId, "a registered ETF's reserve");
export const basketAccountOf = (etf: Etf, market: Market | null): number =>
  present(market === "SH" ? etf.shanghaiAccountId : etf.shenzhenAccountId, "a registered ETF's securities account");

/** The markets whose securities its baskets and subscriptions deliver. */
export function basketMarketsOf(type: EtfType): Market[] {
  if (type === "cross_stock" || type === "cross_border") return ["SZ", "SH"];
  if (type === "single_stock" || type === "single_bond") return ["SZ"];
  return [];
}

export const etfFields = form({
  code: securityCode(),
  name: valid.text({ max: 60, label: t("基金全称", "Full name") }),
  shortName: valid.text({ max: 20 }),
  kind: valid.choice(etfTypes),
  custodian: organisationCode({ pick: "custodian" }),
});

export async function createEtf(
  { tx }: DepositoryContext,
  manager: Firm,
  { code, name, shortName, kind, custodian }: z.output<typeof etfFields>,
  registeredOn: IsoDate | null,
): Promise<Etf> {
  const directory = await loadDirectory(tx);
  const custodianOrgId = directory.require(custodian, "custodian", ["custodian"]).id;
  const { id } = await createSecurity(tx, {
    market: "SZ",
    code,
    name: shortName,
    product: "fund",
    parValue: "1.00",
    isEtf: true,
    listed: registeredOn !== null,
  });
  const [etf] = await tx
    .insert(etfs)
    .values({ id, code, name, shortName, type: kind, managerOrgId: manager.id, custodianOrgId, registeredOn })
    .returning();
  return present(etf, "the new ETF");
}

export async function updateEtf(
  tx: DepositoryTx,
  id: number,
  change: Partial<typeof etfs.$inferInsert>,
): Promise<void> {
  await tx.update(etfs).set(change).where(eq(etfs.id, id));
}

/**
 * Makes other orders and PCFs for these funds wait until this transaction ends, since a fund's limits count every
 * broker's orders. Locking a row needs the right to update it, which no tenant has.
 */
export async function lockEtfs({ tx }: DepositoryContext, ids: number[]): Promise<void> {
  await tx.select({ id: etfs.id }).from(etfs).where(anyOf(etfs.id, ids)).orderBy(etfs.id).for("no key update");
}
