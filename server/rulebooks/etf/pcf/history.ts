import { and, desc, eq, lte, type SQL, sql } from "drizzle-orm";
import type { Tx } from "@/db/client";
import { jsonText } from "@/db/expressions";
import { pcfs } from "@/db/schema/etf";
import type { Pcf } from "@/lib/rulebooks/etf/pcf";
import type { IsoDate } from "@/server/engine/dates";

export type StoredPcf = typeof pcfs.$inferSelect;

/** A fund's last PCF for a day up to and including `date`. */
export async function latestPcf(tx: Tx, etfId: number, date: IsoDate): Promise<StoredPcf | undefined> {
  const [latest] = await tx
    .select()
    .from(pcfs)
    .where(and(eq(pcfs.etfId, etfId), lte(pcfs.tradingDay, date)))
    .orderBy(desc(pcfs.tradingDay))
    .limit(1);
  return latest;
}

/** One field of a stored PCF's header, as text. */
export const pcfValue = (name: keyof Pcf): SQL<string> => sql`${jsonText(pcfs.list, name)}`;

export const pcfFigure = (name: keyof Pcf): SQL => sql`${pcfValue(name)}::numeric`;
