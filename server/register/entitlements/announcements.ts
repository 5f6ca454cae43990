import { eq, getTableColumns, type SQL } from "drizzle-orm";
import type { Tx } from "@/db/client";
import { corporateActions } from "@/db/schema/corporate-actions";
import { securities } from "@/db/schema/register";
import type { Market } from "@/lib/choices";
import { type CorporateActionStatus, corporateActionStatuses } from "@/lib/corporate-action-choices";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import { DAY_END, momentOf } from "@/server/platform/timetable/timetable";

export type CorporateAction = typeof corporateActions.$inferSelect;

export function requireRecordable(ctx: DayContext, recordDate: IsoDate): void {
  ctx.calendar.requireTradingDay(recordDate, "recordDate");
  if (momentOf(ctx, DAY_END, recordDate) > ctx.now) return;
  throw new Refusal("TOO_LATE", t("该权益登记日的日终已过。", "That record date's day has already ended."), {
    field: "recordDate",
  });
}

export const sameActionExists = (): Refusal =>
  new Refusal(
    "DUPLICATE",
    t("该证券在该登记日已有此类权益。", "This security already has such an action on that date."),
    {
      field: "recordDate",
    },
  );

export async function storeAction(
  ctx: DepositoryContext,
  action: Omit<typeof corporateActions.$inferInsert, "status">,
): Promise<CorporateAction> {
  requireRecordable(ctx, action.recordDate);
  const [created] = await ctx.tx
    .insert(corporateActions)
    .values({ ...action, status: "announced" })
    .onConflictDoNothing()
    .returning();
  if (!created) throw sameActionExists();
  return created;
}

export type NamedAction = CorporateAction & { code: string; market: Market };

export const selectActions = (tx: Tx, where: SQL | undefined): Promise<NamedAction[]> =>
  tx
    .select({ ...getTableColumns(corporateActions), code: securities.code, market: securities.market })
    .from(corporateActions)
    .innerJoin(securities, eq(securities.id, corporateActions.securityId))
    .where(where)
    .orderBy(corporateActions.id);

export const referenceOf = ({ code, recordDate }: Pick<NamedAction, "code" | "recordDate">): string =>
  `${code}/${recordDate}`;

/** With any statuses given, it refuses an action that has none of them. */
export async function findAction(
  { tx }: DayContext,
  id: number,
  ...wanted: CorporateActionStatus[]
): Promise<NamedAction> {
  const [action] = await selectActions(tx, eq(corporateActions.id, id));
  if (!action) throw new Refusal("NOT_FOUND", t("找不到该权益。", "That corporate action was not found."));
  if (action.runByRulebook) {
    throw new Refusal(
      "NOT_FOUND",
      t(
        `这是基金 ${action.code} 的分红，由其管理人在“分红”页办理。`,
        `That is a dividend of the fund ${action.code}. Only its manager can act on it, under Dividends.`,
      ),
    );
  }
  if (wanted.length === 0 || wanted.includes(action.status)) return action;
  const status = corporateActionStatuses[action.status];
  throw new Refusal(
    "WRONG_STATUS",
    t(`该权益为“${status.zh}”，不能执行此操作。`, `This cannot be done to an action that is "${status.en}".`),
  );
}
