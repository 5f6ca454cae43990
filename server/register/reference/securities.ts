import { and, eq, ne, sql } from "drizzle-orm";
import type { z } from "zod";
import { anyOf, copyRows } from "@/db/bulk";
import type { DepositoryTx, Tx } from "@/db/client";
import { securities } from "@/db/schema/register";
import { type Market, markets, products } from "@/lib/choices";
import { groupBy } from "@/lib/collections";
import { present, Refusal } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { t, verbatim } from "@/lib/text";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import type { RegisterCommand } from "@/server/platform/context/hooks";
import { col, defineList } from "@/server/platform/lists/definition";
import type { OperatorIntake } from "@/server/platform/uploads/intake";
import { checkRows } from "@/server/platform/validation/batch";
import { securityCode } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { codeAndName, namingOnlyRow } from "@/server/register/shown/records";
import { nameInUse, unusualPar } from "./reference-doubts";
import { type CodeUse, requireFreeCode } from "./security-codes";

export type Security = typeof securities.$inferSelect;

export const securityFields = form({
  market: valid.choice(markets),
  code: securityCode(),
  name: valid.text({ max: 60 }),
  product: valid.choice(products),
  parValue: valid.money().default("1.00"),
});

export const securitiesWithCode = (tx: Tx, code: string): Promise<Security[]> =>
  tx.select().from(securities).where(eq(securities.code, code));

/**
 * `field` is the input to blame if the code is taken. No lock is needed: only the operator's requests
 * commit a new security, and they run one at a time.
 */
export async function createSecurity(
  tx: DepositoryTx,
  security: z.output<typeof securityFields> & { listed?: boolean; isEtf?: boolean },
  field = "code",
): Promise<Security> {
  requireFreeCode(await securitiesWithCode(tx, security.code), security, field);
  const [created] = await tx.insert(securities).values(security).returning();
  return present(created, "the new security");
}

/** Behind `securities.create`, `securities.enter`, `securities.submit` and `securities.upload`. */
export const securityIntake: OperatorIntake<typeof securityFields> = {
  key: "securities",
  title: t("证券", "Securities"),
  row: securityFields,
  repeats: "keyed",
  async apply({ tx, effect }, rows) {
    const known = await tx.select().from(securities).orderBy(securities.id);
    const byCode: Map<string, CodeUse[]> = groupBy(known, (security) => security.code);
    const codeByName = new Map(known.map(({ market, name, code }) => [market + name, code]));
    const accepted = checkRows(rows, (row, rowNumber) => {
      const sameCode = byCode.get(row.code) ?? [];
      requireFreeCode(sameCode, row);
      byCode.set(row.code, [...sameCode, row]);
      effect.doubt(unusualPar(row), rowNumber);
      const namesake = codeByName.get(row.market + row.name);
      if (namesake) effect.doubt(nameInUse(row.name, verbatim(namesake)), rowNumber);
      codeByName.set(row.market + row.name, row.code);
      return row;
    });
    await copyRows(tx, securities, accepted);
    return namingOnlyRow(t(`已新增 ${rows.length} 只证券。`, `Securities added: ${rows.length}.`), rows, codeAndName);
  },
};

const unknownSecurity = (code: string, market: Market | null, field: string): Refusal =>
  new Refusal(
    "UNKNOWN_SECURITY",
    t(
      `${market ? `${markets[market].zh}市场` : ""}没有代码为 ${code} 的证券。`,
      `There is no security ${code}${market ? ` in ${markets[market].en}` : ""}.`,
    ),
    { field },
  );

export async function renameSecurity(
  { tx, effect }: DepositoryContext,
  { market, code, name }: Pick<Security, "market" | "code" | "name">,
): Promise<void> {
  const sameCode = await securitiesWithCode(tx, code);
  const before = sameCode.find((security) => security.market === market);
  if (!before) throw unknownSecurity(code, market, "code");
  const [namesake] = await tx
    .select({ code: securities.code })
    .from(securities)
    .where(and(eq(securities.market, market), eq(securities.name, name), ne(securities.id, before.id)))
    .orderBy(securities.id);
  effect.about(codeAndName(before));
  effect.change(terms.name, before.name, name);
  if (namesake) effect.doubt(nameInUse(name, verbatim(namesake.code)));
  await tx.update(securities).set({ name }).where(eq(securities.id, before.id));
}

/** A code alone does not name a security, as the markets' ranges overlap. Without a market, it must be a fund. */
export type SecurityFinder = (code: string, market: Market | null, field: string) => Security;

export async function loadSecurityFinder(tx: Tx): Promise<SecurityFinder> {
  const byCode = groupBy(await tx.select().from(securities), (security) => security.code);
  return (code, market, field) => {
    const sameCode = byCode.get(code) ?? [];
    const [found, other] = sameCode.filter((security) =>
      market ? security.market === market : security.product === "fund",
    );
    if (!found || other) throw unknownSecurity(code, market, field);
    return found;
  };
}

export const securityList = defineList({
  title: t("证券", "Securities"),
  source: () => ({
    from: sql`${securities}`,
    where: undefined,
    identity: [securities.id],
    order: [securities.market, securities.code],
    columns: {
      market: col.choice(securities.market, markets, { filter: true }),
      code: col.code(securities.code),
      name: col.text(securities.name),
      product: col.choice(securities.product, products, { filter: true }),
      parValue: col.money(securities.parValue),
      listed: col.flag(securities.listed),
    },
  }),
});

export async function setSecuritiesListed(tx: DepositoryTx, securityIds: number[], listed: boolean): Promise<void> {
  await tx.update(securities).set({ listed }).where(anyOf(securities.id, securityIds));
}

/** Refuses one of the register's commands for a security whose rulebook has its own in place of it. */
export async function requireNotTakenOver(
  ctx: DayContext,
  command: RegisterCommand,
  securityId: number,
): Promise<void> {
  const [security] = await ctx.tx.select().from(securities).where(eq(securities.id, securityId));
  for (const { takesOver } of ctx.rulebooks) {
    const refusal = takesOver?.(command, present(security, "a security"));
    if (refusal) throw refusal;
  }
}
