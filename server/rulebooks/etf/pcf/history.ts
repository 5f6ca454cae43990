import { and, desc, eq, lte } from "drizzle-orm";
import type { Tx } from "@/db/client";
import { pcfs } from "@/db/schema/etf";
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
