import { and, eq, or, type SQL, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { funds } from "@/db/schema/lof";
import { lofTransfers } from "@/db/schema/lof-events";
import { lofGuide2024 } from "@/lib/articles";
import { transferKinds, transferStatuses } from "@/lib/lof-choices";
import { t } from "@/lib/text";
import { type Actor, isOperator } from "@/server/context/context";
import { col, firmCode, firmName, type List } from "@/server/lists/definition";

const x = lofTransfers;

/** The receiver sees one only once shares are on their way to it. */
export const transfersVisibleTo = (actor: Actor): SQL | undefined =>
  isOperator(actor)
    ? undefined
    : or(eq(x.orgId, actor.orgId), and(eq(x.targetOrgId, actor.orgId), anyOf(x.status, ["in_transit", "done"])));

export const transferList: List = {
  title: t("转托管与分拆合并", "Transfers, splits and merges"),
  printed: [
    t("转托管按先进先出，份额登记日期不变。", "A transfer takes the oldest lots first, and they keep their dates."),
    lofGuide2024("9.4"),
  ],
  source: ({ actor, today }) => {
    const sentByMe = isOperator(actor) ? sql`true` : eq(x.orgId, actor.orgId);
    return {
      from: sql`${x} join ${funds} on ${funds.id} = ${x.fundId}`,
      where: transfersVisibleTo(actor),
      identity: [x.id],
      order: [sql`${x.id} desc`],
      dateColumn: "applicationDate",
      columns: {
        orderNo: col.code(x.orderNo),
        reference: col.code(sql`case when ${sentByMe} then ${x.reference} end`, { exportOnly: true }),
        applicationDate: col.date(x.applicationDate),
        type: col.choice(x.kind, transferKinds, { filter: true }),
        fund: col.code(funds.code),
        account: col.code(x.account, { label: t("转出账号", "From account") }),
        keeper: col.text(firmName(x.orgId), { exportOnly: true }),
        targetAccount: col.code(x.targetAccount),
        targetKeeper: col.code(firmCode(x.targetOrgId)),
        organisationName: col.text(firmName(x.targetOrgId), { label: t("转入机构名称", "Receiving firm's name") }),
        targetSubAccount: col.code(x.targetSubAccount, { exportOnly: true }),
        shares: col.shares(x.quantity),
        lots: col.text(
          sql`(select string_agg((lot->>'registeredOn') || ' ' || (lot->>'shares'), '; ') from jsonb_array_elements(${x.lots}) as lot)`,
        ),
        reason: col.words(x.reason),
        status: col.choice(x.status, transferStatuses, { filter: true, pinned: true }),
        mayWithdraw: col.flag(
          sql`(${x.status} = 'accepted' and ${x.applicationDate} = ${today} and ${x.kind} not in ('split', 'merge'))`,
          { hidden: true },
        ),
      },
    };
  },
};
