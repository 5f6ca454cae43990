import { and, eq, ne, or, sql } from "drizzle-orm";
import { alias } from "drizzle-orm/pg-core";
import { anyOf } from "@/db/bulk";
import { aliased } from "@/db/expressions";
import { agencyItems } from "@/db/schema/etf-agency";
import { distinct, groupBy } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import { agencyKinds } from "@/lib/rulebooks/etf/choices";
import { t } from "@/lib/text";
import { absUnits, toUnits, type Units, yuanText } from "@/server/engine/money";
import type { ActorContext } from "@/server/platform/context/context";
import { signedForFund } from "./dues";
import { agencyArticle } from "./kinds";
import type { AgencyItem, NewAgencyItem } from "./lifecycle";

// What keeps one payment from being collected or paid twice. An item that failed may always be sent again.

/** All that makes two items the same payment, but for the amount. */
const purposeOf = ({ etfId, participantOrgId, kind, direction, orderNo }: NewAgencyItem): string =>
  [etfId, participantOrgId, kind, direction, orderNo].join();

export const contentOf = (item: NewAgencyItem): string => [purposeOf(item), toUnits(item.amount), item.account].join();

/** Whether an item pays no more than is left, and in its direction. */
export function isWithin(item: NewAgencyItem, left: Units | undefined): boolean {
  if (left === undefined) return false;
  const amount = signedForFund(item);
  return amount * left > 0n && absUnits(amount) <= absUnits(left);
}

function sentAlready({ orderNo, kind }: NewAgencyItem, left: Units | undefined): Refusal {
  const name = agencyKinds[kind];
  let rest = t("", "");
  if (left === 0n) rest = t("已没有余额。", " Nothing is left of it.");
  else if (left !== undefined) {
    const shown = yuanText(absUnits(left));
    const way = left > 0n ? t("收取", "collect") : t("支付", "pay");
    rest = t(`只余 ${shown} 元待${way.zh}。`, ` Only ${shown} is left to ${way.en}.`);
  }
  return new Refusal(
    "DUPLICATE",
    t(
      `${orderNo} 的${name.zh}已发送过，且未失败。${rest.zh}`,
      `"${name.en}" has been sent already for ${orderNo}, and has not failed.${rest.en}`,
    ),
    { field: "orderNo", article: agencyArticle },
  );
}

/** Refuses an item that repeats a key, and otherwise takes its keys. `left` is what its order still calls for. */
export type KeyCheck = (item: NewAgencyItem, left: Units | undefined) => void;

/**
 * No two items share a reference. A further item of one order and kind must be within what is left of it. Refunds and
 * top-ups (EFTB) have no such bound, because an order has several when its securities are bought over several days.
 */
export async function loadKeyCheck(
  { tx, actor }: ActorContext,
  rows: Pick<NewAgencyItem, "orderNo" | "reference">[],
): Promise<KeyCheck> {
  const orderNos = rows.flatMap(({ orderNo }) => orderNo ?? []);
  const references = rows.flatMap(({ reference }) => reference ?? []);
  const standing = await tx
    .select()
    .from(agencyItems)
    .where(
      and(
        eq(agencyItems.managerOrgId, actor.orgId),
        ne(agencyItems.status, "failed"),
        or(anyOf(agencyItems.orderNo, orderNos), anyOf(agencyItems.reference, references)),
      ),
    );
  const takenReferences = new Set(standing.map(({ reference }) => reference));
  const takenKinds = new Set(standing.map(({ orderNo, kind }) => `${orderNo} ${kind}`));
  return (item, left) => {
    const { reference, orderNo, kind } = item;
    if (reference && takenReferences.has(reference)) {
      throw new Refusal(
        "DUPLICATE",
        t(`${reference} 已发送过，且未失败。`, `${reference} has been sent already, and has not failed.`),
        { field: "reference" },
      );
    }
    const isFurther = orderNo && kind !== "EFTB" && takenKinds.has(`${orderNo} ${kind}`);
    if (isFurther && !isWithin(item, left)) throw sentAlready(item, left);
    if (reference) takenReferences.add(reference);
    takenKinds.add(`${orderNo} ${kind}`);
  };
}

const retry = alias(agencyItems, "retry");

/** The failed items for whose purpose nothing later stands. */
function loadUnretried({ tx, actor }: ActorContext): Promise<AgencyItem[]> {
  const isRetried = sql`exists (
    select from ${aliased(retry)}
    where ${and(eq(retry.managerOrgId, actor.orgId), ne(retry.status, "failed"))}
      and ${retry.id} > ${agencyItems.id} and ${retry.sentAt} >= ${agencyItems.settledAt}
      and (${retry.etfId}, ${retry.participantOrgId}, ${retry.kind}, ${retry.direction})
        = (${agencyItems.etfId}, ${agencyItems.participantOrgId}, ${agencyItems.kind}, ${agencyItems.direction})
      and ${retry.orderNo} is not distinct from ${agencyItems.orderNo})`;
  return tx
    .select()
    .from(agencyItems)
    .where(and(eq(agencyItems.managerOrgId, actor.orgId), eq(agencyItems.status, "failed"), sql`not ${isRetried}`));
}

/**
 * A batch that tries a failed item again may be the whole earlier batch, sent once more by a program or with that one row
 * edited. So it may not also repeat an item that was sent with the failed one and settled. A new reference tells a row
 * apart. Without a failure, an equal payment on a later day is just another payment.
 */
export async function loadResendCheck(
  ctx: ActorContext,
  batch: NewAgencyItem[],
): Promise<(item: NewAgencyItem) => void> {
  const purposes = new Set(batch.map(purposeOf));
  const unretried = await loadUnretried(ctx);
  const moments = unretried.filter((failed) => purposes.has(purposeOf(failed))).map(({ sentAt }) => sentAt);
  const settled = await ctx.tx
    .select()
    .from(agencyItems)
    .where(
      and(
        eq(agencyItems.managerOrgId, ctx.actor.orgId),
        eq(agencyItems.status, "settled"),
        anyOf(agencyItems.sentAt, distinct(moments)),
      ),
    );
  const byContent = groupBy(settled, contentOf);
  return (item) => {
    const twin = byContent.get(contentOf(item))?.[0];
    if (!twin || item.reference) return;
    throw new Refusal(
      "DUPLICATE",
      t(
        `相同的一行已于 ${twin.settlementDate} 交收成功，请只重发失败的行。若确是另一笔款项，请为它填写新的编号。`,
        `This same row settled on ${twin.settlementDate}. Send again only the rows that failed. If it really is another payment, give it a new reference.`,
      ),
      { field: "amount", article: agencyArticle },
    );
  };
}
