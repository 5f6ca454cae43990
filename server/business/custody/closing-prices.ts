import type { SQL, SQLWrapper } from "drizzle-orm";
import { and, desc, lte, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import type { Tx } from "@/db/client";
import { closingPrices } from "@/db/schema/corporate-actions";
import { securities } from "@/db/schema/custody";
import { markets } from "@/lib/choices";
import { chunksOf, indexBy } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import { counted, t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import type { List } from "@/server/lists/definition";
import { col } from "@/server/lists/definition";
import type { UploadKind } from "@/server/uploads/upload";
import { checkRows } from "@/server/validation/batch";
import { securityCode } from "@/server/validation/codes";
import { form } from "@/server/validation/schema";
import * as v from "@/server/validation/values";
import { loadSecurityFinder } from "./securities";

const priceRow = form({
  date: v.date({ aliases: ["交易日期"] }),
  market: v.choice(markets),
  security: securityCode({ pick: "security" }),
  closingPrice: v.decimal({ decimals: 4, max: "100000" }),
});

/** A later row for the same day corrects the earlier one. */
export const closingPriceUpload: UploadKind<typeof priceRow> = {
  key: "closing-prices",
  title: t("收盘价", "Closing prices"),
  row: priceRow,
  async apply({ tx, today, calendar }, rows) {
    const findSecurity = await loadSecurityFinder(tx);
    const seen = new Set<string>();
    const prices = checkRows(rows, ({ date, market, security, closingPrice }) => {
      if (date > today)
        throw new Refusal("DATE_IN_FUTURE", t("日期不能晚于今日。", "The date cannot be after today."), {
          field: "date",
        });
      calendar.requireTradingDay(date, "date");
      const securityId = findSecurity(security, market, "security").id;
      if (seen.has(date + securityId))
        throw new Refusal(
          "DUPLICATE",
          t(`${security} 当日的收盘价重复。`, `${security} has two prices for that day.`),
          { field: "security" },
        );
      seen.add(date + securityId);
      return { securityId, date, price: closingPrice };
    });
    for (const chunk of chunksOf(prices, 5_000)) {
      await tx
        .insert(closingPrices)
        .values(chunk)
        .onConflictDoUpdate({
          target: [closingPrices.securityId, closingPrices.date],
          set: { price: sql`excluded.price` },
        });
    }
    return { message: t(`已接收 ${rows.length} 个收盘价。`, `Received ${counted(rows.length, "closing price")}.`) };
  },
};

export const latestClose = (securityId: SQLWrapper, column: "price" | "date" = "price"): SQL =>
  sql`(select p.${sql.identifier(column)} from closing_prices p where p.security_id = ${securityId} order by p.date desc limit 1)`;

export type Close = { date: IsoDate; price: string };

/** Each security's last close on or before a day. */
export async function loadCloses(tx: Tx, securityIds: number[], date: IsoDate): Promise<Map<number, Close>> {
  const p = closingPrices;
  const rows = await tx
    .selectDistinctOn([p.securityId])
    .from(p)
    .where(and(anyOf(p.securityId, securityIds), lte(p.date, date)))
    .orderBy(p.securityId, desc(p.date));
  return indexBy(rows, ({ securityId }) => securityId);
}

export const closingPriceList: List = {
  title: t("收盘价", "Closing prices"),
  source: () => ({
    from: sql`${closingPrices} join ${securities} on ${securities.id} = ${closingPrices.securityId}`,
    where: undefined,
    identity: [closingPrices.securityId, closingPrices.date],
    order: [sql`${closingPrices.date} desc`, securities.market, securities.code],
    dateColumn: "date",
    columns: {
      date: col.date(closingPrices.date),
      market: col.choice(securities.market, markets, { filter: true }),
      security: col.code(securities.code),
      securityName: col.text(securities.name),
      closingPrice: col.decimal(closingPrices.price),
    },
  }),
};
