import { anyOf } from "@/db/bulk";
import type { Tx } from "@/db/client";
import { securities } from "@/db/schema/register";
import { distinct, indexBy } from "@/lib/collections";
import type { Pcf } from "@/lib/rulebooks/etf/pcf";
import { addCalendarDays, type IsoDate } from "@/server/engine/dates";
import { loadCloses } from "@/server/register/reference/closing-prices";
import type { BasketRequest } from "./basket";

/** The registered components of these lists, each with its last close before `tradeDate`. */
export async function loadComponents(tx: Tx, lists: Pcf[], tradeDate: IsoDate): Promise<BasketRequest["lookUp"]> {
  const codes = distinct(lists.flatMap(({ components }) => components.map(({ code }) => code)));
  const known = await tx.select().from(securities).where(anyOf(securities.code, codes));
  const closes = await loadCloses(
    tx,
    known.map(({ id }) => id),
    addCalendarDays(tradeDate, -1),
  );
  const byKey = indexBy(known, ({ market, code }) => market + code);
  return (market, code) => {
    const security = byKey.get(market + code);
    return security && { ...security, close: closes.get(security.id)?.price };
  };
}
