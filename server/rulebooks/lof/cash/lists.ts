import { eq, not, sql } from "drizzle-orm";
import { funds, lofCashItems } from "@/db/schema/lof";
import { lofGuide2024 } from "@/lib/articles";
import { cashItemStatuses } from "@/lib/choices";
import { cashItemTypes, cashModes } from "@/lib/rulebooks/lof/choices";
import { t } from "@/lib/text";
import { col, defineList, firmName } from "@/server/platform/lists/definition";
import { fundColumns } from "@/server/rulebooks/lof/funds/lists";

export const cashItemList = defineList({
  title: t("基金资金交收通知", "Fund cash notices"),
  printed: [
    t(
      "金额单位：人民币元。净额结算按同一交收日的合计交收，全额结算逐条交收。",
      "Amounts are in yuan. Net items of one day settle as their total; gross ones settle one by one.",
    ),
    lofGuide2024("6.2.6"),
  ],
  source: ({ actor }, role) => {
    // The operator reads it from the participant's side.
    const toFund = sql`${lofCashItems.type} in ('purchase', 'subscription')`;
    const paying = role === "manager" ? not(toFund) : toFund;
    return {
      from: sql`${lofCashItems} join ${funds} on ${funds.id} = ${lofCashItems.fundId}`,
      where:
        role === "operator"
          ? undefined
          : eq(role === "manager" ? lofCashItems.managerOrgId : lofCashItems.participantOrgId, actor.orgId),
      identity: [lofCashItems.id],
      order: [sql`${lofCashItems.settlementDate} desc`, lofCashItems.id],
      dateColumn: "settlementDate",
      columns: {
        settlementDate: col.date(lofCashItems.settlementDate),
        ...fundColumns,
        participant: col.text(firmName(lofCashItems.participantOrgId)),
        type: col.choice(lofCashItems.type, cashItemTypes, { filter: true }),
        applicationDate: col.date(lofCashItems.applicationDate),
        orderCount: col.integer(lofCashItems.orders),
        cashMode: col.choice(lofCashItems.cashMode, cashModes, { filter: true }),
        netAmount: col.money(
          sql`case when ${lofCashItems.status} = 'cancelled' then 0 when ${paying} then -${lofCashItems.amount} else ${lofCashItems.amount} end`,
          {
            total: true,
          },
        ),
        status: col.choice(lofCashItems.status, cashItemStatuses, { filter: true }),
      },
    };
  },
});
