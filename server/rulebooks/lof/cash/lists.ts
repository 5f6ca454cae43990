import { eq, not, type SQL, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { funds, lofCashItems } from "@/db/schema/lof";
import { lofGuide2024 } from "@/lib/articles";
import { cashItemStatuses, type Role } from "@/lib/choices";
import { cashItemTypes, cashModes } from "@/lib/rulebooks/lof/choices";
import { t } from "@/lib/text";
import type { Actor } from "@/server/platform/context/context";
import { col, defineList, firmName } from "@/server/platform/lists/definition";
import { fundColumns } from "@/server/rulebooks/lof/funds/lists";
import { PAID_TO_THE_FUND } from "./clearing";

function itemsVisibleTo(actor: Actor, role: Role): SQL | undefined {
  if (role === "operator") return undefined;
  if (role === "manager") return eq(lofCashItems.managerOrgId, actor.orgId);
  return eq(lofCashItems.participantOrgId, actor.orgId);
}

/** Negative where the reader pays. A manager reads it from the fund's side, and anyone else from the participant's. */
function signedAmount(role: Role): SQL {
  const isPaidToTheFund = anyOf(lofCashItems.type, PAID_TO_THE_FUND);
  const readerPays = role === "manager" ? not(isPaidToTheFund) : isPaidToTheFund;
  return sql`case
    when ${eq(lofCashItems.status, "cancelled")} then 0
    when ${readerPays} then -${lofCashItems.amount}
    else ${lofCashItems.amount}
  end`;
}

export const cashItemList = defineList({
  title: t("基金资金交收通知", "Fund cash notices"),
  printed: [
    t(
      "金额单位：人民币元。净额结算按同一交收日的合计交收，全额结算逐条交收。",
      "Amounts are in yuan. Net items of one day settle as their total; gross ones settle one by one.",
    ),
    lofGuide2024("6.2.6"),
  ],
  source: ({ actor }, role) => ({
    from: sql`${lofCashItems} join ${funds} on ${funds.id} = ${lofCashItems.fundId}`,
    where: itemsVisibleTo(actor, role),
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
      netAmount: col.money(signedAmount(role), { total: true }),
      status: col.choice(lofCashItems.status, cashItemStatuses, { filter: true }),
    },
  }),
});
