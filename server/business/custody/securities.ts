import { and, eq, sql } from "drizzle-orm";
import type { z } from "zod";
import { copyRows } from "@/db/bulk";
import type { Tx } from "@/db/client";
import { securities } from "@/db/schema/custody";
import { type Market, markets, products } from "@/lib/choices";
import { groupBy } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { col, type List } from "@/server/lists/definition";
import type { UploadKind } from "@/server/uploads/upload";
import { checkRows } from "@/server/validation/batch";
import { securityCode } from "@/server/validation/codes";
import { form } from "@/server/validation/schema";
import * as v from "@/server/validation/values";

export type Security = typeof securities.$inferSelect;

export const securityFields = form({
  market: v.choice(markets),
  code: securityCode(),
  name: v.text({ max: 60 }),
  product: v.choice(products),
  parValue: v.money().default("1.00"),
});

export async function createSecurity(
  tx: Tx,
  security: z.output<typeof securityFields> & { listed?: boolean; isEtf?: boolean },
): Promise<Security> {
  const [created] = await tx.insert(securities).values(security).onConflictDoNothing().returning();
  if (created) return created;
  throw codeTaken(security);
}

const codeTaken = ({ code, market }: Pick<Security, "code" | "market">): Refusal =>
  new Refusal(
    "DUPLICATE",
    t(
      `${markets[market].zh}市场已有代码为 ${code} 的证券。`,
      `${markets[market].en} already has a security with the code ${code}.`,
    ),
    { field: "code" },
  );

export const securityUpload: UploadKind<typeof securityFields> = {
  key: "securities",
  title: t("证券", "Securities"),
  row: securityFields,
  async apply({ tx }, rows) {
    const known = new Set((await tx.select().from(securities)).map(({ market, code }) => market + code));
    await copyRows(
      tx,
      securities,
      checkRows(rows, (row) => {
        if (known.has(row.market + row.code)) throw codeTaken(row);
        known.add(row.market + row.code);
        return row;
      }),
    );
    return { message: t(`已新增 ${rows.length} 只证券。`, `Securities added: ${rows.length}.`) };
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
  tx: Tx,
  { market, code, name }: Pick<Security, "market" | "code" | "name">,
): Promise<void> {
  const renamed = await tx
    .update(securities)
    .set({ name })
    .where(and(eq(securities.market, market), eq(securities.code, code)))
    .returning();
  if (renamed.length === 0) throw unknownSecurity(code, market, "code");
}

/** A code alone does not name a security, as the markets' ranges overlap. Without a market, it must be a fund. */
export type SecurityFinder = (code: string, market: Market | null, field: string) => Security;

export async function loadSecurityFinder(tx: Tx): Promise<SecurityFinder> {
  const byCode = groupBy(await tx.select().from(securities), (security) => security.code);
  return (code, market, field) => {
    const [found, other] =
      byCode.get(code)?.filter((security) => (market ? security.market === market : security.product === "fund")) ?? [];
    if (!found || other) throw unknownSecurity(code, market, field);
    return found;
  };
}

export const securityList: List = {
  title: t("证券", "Securities"),
  source: () => ({
    from: sql`${securities}`,
    where: undefined,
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
};
