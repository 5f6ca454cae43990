import { and, desc, lte, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { alias } from "drizzle-orm/pg-core";
import type { z } from "zod";
import { anyOf } from "@/db/bulk";
import type { Tx } from "@/db/client";
import { aliased } from "@/db/expressions";
import { closingPrices } from "@/db/schema/corporate-actions";
import { securities } from "@/db/schema/register";
import { markets } from "@/lib/choices";
import { chunksOf, distinct, indexBy } from "@/lib/collections";
import { withoutPadding } from "@/lib/figures";
import { Refusal } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { counted, type Reply, t } from "@/lib/text";
import { earlierOf, type IsoDate } from "@/server/engine/dates";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import { col, defineList } from "@/server/platform/lists/definition";
import type { OperatorIntake } from "@/server/platform/uploads/intake";
import { checkRows } from "@/server/platform/validation/batch";
import { securityCode } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import type { Close } from "./close";
import { doubtsOfCloses, type EnteredClose } from "./closing-price-doubts";
import { loadReferencePrices, type ReferencePrices } from "./reference-prices";
import { loadSecurityFinder } from "./securities";

/** Keeps a statement within PostgreSQL's limit on parameters. */
const ROWS_PER_INSERT = 5_000;

const priceRow = form({
  date: valid.date({ aliases: ["交易日期"] }),
  market: valid.choice(markets),
  security: securityCode({ pick: "security" }),
  closingPrice: valid.decimal({ decimals: 4, max: "100000" }),
});

type PriceRow = z.output<typeof priceRow>;

/** Shows the old value of each stored close that is about to be replaced. */
function showCorrections({ effect }: DayContext, known: ReferencePrices, entered: EnteredClose[]): void {
  const storedPrice = ({ security, date }: EnteredClose): string | undefined => {
    const stored = known.closesOf(security).find((close) => close.date === date);
    return stored && withoutPadding(stored.price);
  };
  const [first] = entered;
  if (first && entered.length === 1) {
    effect.about(`${first.security.code}/${first.date}`);
    effect.change(terms.closingPrice, storedPrice(first), withoutPadding(first.price));
    return;
  }
  if (!effect.isWatched) return;
  const rows = entered.map((close) => ({ ...close, security: close.security.code, was: storedPrice(close) }));
  effect.table({
    title: t("被更正的收盘价", "Closes that are replaced"),
    columns: [
      { name: "date", label: terms.date, type: "date" },
      { name: "security", label: terms.security, type: "code" },
      { name: "was", label: t("原值", "Old"), type: "decimal" },
      { name: "price", label: t("新值", "New"), type: "decimal" },
    ],
    rows: rows.filter(({ was }) => was !== undefined),
  });
}

function receivedReply(rows: PriceRow[]): Reply {
  const [first] = rows;
  if (!first || rows.length > 1)
    return { message: t(`已接收 ${rows.length} 个收盘价。`, `Received ${counted(rows.length, "closing price")}.`) };
  const { security, date, closingPrice } = first;
  return {
    message: t(
      `已接收 ${security} 在 ${date} 的收盘价 ${closingPrice}。`,
      `Received the close of ${security} on ${date}: ${closingPrice}.`,
    ),
  };
}

async function receiveCloses(ctx: DepositoryContext, rows: PriceRow[]): Promise<Reply> {
  const { tx, today, calendar, effect } = ctx;
  const findSecurity = await loadSecurityFinder(tx);
  const firstDate = rows.reduce((first, { date }) => earlierOf(first, date), today);
  const known = await loadReferencePrices(ctx, distinct(rows.map(({ security }) => security)), firstDate);
  const seen = new Set<string>();
  const entered: EnteredClose[] = [];
  try {
    checkRows(rows, ({ date, market, security: code, closingPrice }, row) => {
      if (date > today)
        throw new Refusal("DATE_IN_FUTURE", t("日期不能晚于今日。", "The date cannot be after today."), {
          field: "date",
        });
      calendar.requireTradingDay(date, "date");
      const security = findSecurity(code, market, "security");
      if (seen.has(date + security.id))
        throw new Refusal("DUPLICATE", t(`${code} 当日的收盘价重复。`, `${code} has two prices for that day.`), {
          field: "security",
        });
      seen.add(date + security.id);
      entered.push({ security, date, price: closingPrice, row });
    });
  } finally {
    // Doubts compare rows with each other, so they wait until all are read. They are raised even if some rows are
    // refused, so that one preview lists both.
    for (const { doubt, row } of doubtsOfCloses(known, entered)) effect.doubt(doubt, row);
  }
  showCorrections(ctx, known, entered);
  for (const chunk of chunksOf(entered, ROWS_PER_INSERT)) {
    await tx
      .insert(closingPrices)
      .values(chunk.map(({ security, date, price }) => ({ securityId: security.id, date, price })))
      .onConflictDoUpdate({
        target: [closingPrices.securityId, closingPrices.date],
        set: { price: sql`${alias(closingPrices, "excluded").price}` },
      });
  }
  return receivedReply(rows);
}

function storedCloses({ tx }: DayContext, rows: PriceRow[]): Promise<unknown> {
  return tx
    .select()
    .from(closingPrices)
    .where(anyOf(closingPrices.date, distinct(rows.map(({ date }) => date))))
    .orderBy(closingPrices.date, closingPrices.securityId);
}

/**
 * Behind `closingPrices.enter`, `closingPrices.submit` and `closingPrices.upload`.
 * A close for a day that has one already replaces it.
 */
export const closingPriceIntake: OperatorIntake<typeof priceRow> = {
  key: "closing-prices",
  title: t("收盘价", "Closing prices"),
  row: priceRow,
  repeats: { readState: storedCloses },
  apply: receiveCloses,
};

/** A subquery for the price, or the date, of a security's last close. */
export function latestClose(securityId: SQLWrapper, column: "price" | "date" = "price"): SQL {
  const latest = alias(closingPrices, "latest");
  return sql`(select ${latest[column]} from ${aliased(latest)}
    where ${latest.securityId} = ${securityId} order by ${latest.date} desc limit 1)`;
}

/** Each security's last close on or before a day. */
export async function loadCloses(tx: Tx, securityIds: number[], date: IsoDate): Promise<Map<number, Close>> {
  const rows = await tx
    .selectDistinctOn([closingPrices.securityId])
    .from(closingPrices)
    .where(and(anyOf(closingPrices.securityId, securityIds), lte(closingPrices.date, date)))
    .orderBy(closingPrices.securityId, desc(closingPrices.date));
  return indexBy(rows, ({ securityId }) => securityId);
}

export const closingPriceList = defineList({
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
});
