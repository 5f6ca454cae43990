import { and, eq } from "drizzle-orm";
import type { PgColumn, PgTable } from "drizzle-orm/pg-core";
import { anyOf } from "@/db/bulk";
import { Refusal } from "@/lib/refusal";
import { counted, type Reply, t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import type { ActorContext } from "@/server/platform/context/context";

/** LOF orders, LOF transfers, ETF orders and ETF subscriptions. */
export type OrderSeries = "L" | "T" | "E" | "S";

/** It starts with a letter, so that no spreadsheet takes it for a number. */
export const orderNumber = (date: IsoDate, id: number, series: OrderSeries = "L"): string =>
  `${series}${date.replaceAll("-", "")}${String(id).padStart(8, "0")}`;

/** Returns a function that accepts each of a firm's own references once. */
export async function loadReferences(
  { tx, actor }: ActorContext,
  table: PgTable & Record<"orgId" | "reference", PgColumn>,
  rows: { reference?: string }[],
): Promise<(reference?: string) => void> {
  const given = rows.flatMap((row) => row.reference ?? []);
  const earlier = await tx
    .select({ reference: table.reference })
    .from(table)
    .where(and(eq(table.orgId, actor.orgId), anyOf(table.reference, given)));
  const used = new Set(earlier.map(({ reference }) => reference));
  return (reference) => {
    if (reference === undefined) return;
    if (used.has(reference))
      throw new Refusal(
        "DUPLICATE",
        t(`申请单号 ${reference} 已使用过。`, `The reference ${reference} has been used already.`),
        { field: "reference" },
      );
    used.add(reference);
  };
}

export type OrdersReply = Reply & { orderNos: string[] };

export const acceptedReply = (orderNos: string[]): OrdersReply => ({
  orderNos,
  message:
    orderNos.length === 1
      ? t(`申请已受理，编号 ${orderNos[0]}。`, `The order is accepted as ${orderNos[0]}.`)
      : t(`已受理 ${orderNos.length} 笔申请。`, `Accepted ${counted(orderNos.length, "order")}.`),
});

export const orderNotFound = (orderNo: string): Refusal =>
  new Refusal("NOT_FOUND", t(`找不到申请 ${orderNo}。`, `The order ${orderNo} was not found.`), { field: "orderNo" });
