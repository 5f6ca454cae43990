import { and, eq, notInArray, or, type SQL, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { jsonText } from "@/db/expressions";
import { funds } from "@/db/schema/lof";
import { lofTransfers } from "@/db/schema/lof-events";
import { lofGuide2024 } from "@/lib/articles";
import { transferKinds, transferStatuses } from "@/lib/rulebooks/lof/choices";
import { t } from "@/lib/text";
import { type Actor, isOperator } from "@/server/platform/context/context";
import { col, defineList, firmCode, firmName } from "@/server/platform/lists/definition";

/** The receiving firm sees a transfer only once shares are on their way to it. */
const transfersVisibleTo = (actor: Actor): SQL | undefined =>
  isOperator(actor)
    ? undefined
    : or(
        eq(lofTransfers.orgId, actor.orgId),
        and(eq(lofTransfers.targetOrgId, actor.orgId), anyOf(lofTransfers.status, ["in_transit", "done"])),
      );

const lot = sql<NonNullable<typeof lofTransfers.$inferSelect.lots>[number]>`lot`;

/** Each lot's date and shares, as in "2026-03-02 400; 2026-06-01 100". */
const lotsInWords = sql`(
  select string_agg(${jsonText(lot, "registeredOn")} || ' ' || ${jsonText(lot, "shares")}, '; ')
  from jsonb_array_elements(${lofTransfers.lots}) as lot
)`;

export const transferList = defineList({
  title: t("转托管与分拆合并", "Transfers, splits and merges"),
  printed: [
    t("转托管按先进先出，份额登记日期不变。", "A transfer takes the oldest lots first, and they keep their dates."),
    lofGuide2024("9.4"),
  ],
  source: ({ actor, today }) => {
    const sentByMe = isOperator(actor) ? sql`true` : eq(lofTransfers.orgId, actor.orgId);
    const mayWithdraw = and(
      eq(lofTransfers.status, "accepted"),
      eq(lofTransfers.applicationDate, today),
      notInArray(lofTransfers.kind, ["split", "merge"]),
    );
    return {
      from: sql`${lofTransfers} join ${funds} on ${funds.id} = ${lofTransfers.fundId}`,
      where: transfersVisibleTo(actor),
      identity: [lofTransfers.id],
      order: [sql`${lofTransfers.id} desc`],
      dateColumn: "applicationDate",
      columns: {
        orderNo: col.code(lofTransfers.orderNo),
        reference: col.code(sql`case when ${sentByMe} then ${lofTransfers.reference} end`, { exportOnly: true }),
        applicationDate: col.date(lofTransfers.applicationDate),
        type: col.choice(lofTransfers.kind, transferKinds, { filter: true }),
        fund: col.code(funds.code),
        account: col.code(lofTransfers.account, { label: t("转出账号", "From account") }),
        keeper: col.text(firmName(lofTransfers.orgId), { exportOnly: true }),
        targetAccount: col.code(lofTransfers.targetAccount),
        targetKeeper: col.code(firmCode(lofTransfers.targetOrgId)),
        organisationName: col.text(firmName(lofTransfers.targetOrgId), {
          label: t("转入机构名称", "Receiving firm's name"),
        }),
        targetSubAccount: col.code(lofTransfers.targetSubAccount, { exportOnly: true }),
        shares: col.shares(lofTransfers.quantity),
        lots: col.text(lotsInWords),
        reason: col.words(lofTransfers.reason),
        status: col.choice(lofTransfers.status, transferStatuses, { filter: true, pinned: true }),
        mayWithdraw: col.flag(sql`${mayWithdraw}`, { hidden: true }),
      },
    };
  },
});
