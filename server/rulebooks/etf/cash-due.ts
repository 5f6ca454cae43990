import { and, eq, or } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { agencyItems, etfOrders, etfs } from "@/db/schema/etf";
import { type CashDue, signedDue } from "@/server/clearing/cash-due";
import { fromUnits, toUnits } from "@/server/engine/money";
import type { ActorContext } from "@/server/platform/context/context";
import { agencyLegs } from "./agency/settlement";
import { loadEtfsById } from "./funds/funds";
import { openOrders, settlesBy } from "./orders/orders";
import { feeLegs, substitutionLegs } from "./settlement/legs";

export async function dealingCashDue({ tx, actor }: ActorContext): Promise<CashDue[]> {
  const ownFunds = await tx
    .select()
    .from(etfs)
    .where(or(eq(etfs.managerOrgId, actor.orgId), eq(etfs.custodianOrgId, actor.orgId)));
  const fundIds = ownFunds.map(({ id }) => id);
  const etfOf = await loadEtfsById(tx);
  // A custodian is told its funds' dues as sums, without the orders behind them.
  const [orders, items] = await unsafeAsDepository(
    { tx },
    async () =>
      [
        await openOrders(
          tx,
          or(eq(etfOrders.participantOrgId, actor.orgId), anyOf(etfOrders.etfId, fundIds)),
          settlesBy("net", "gross", "rtgs"),
        ),
        await tx
          .select()
          .from(agencyItems)
          .where(
            and(
              eq(agencyItems.status, "cleared"),
              or(eq(agencyItems.participantOrgId, actor.orgId), anyOf(agencyItems.etfId, fundIds)),
            ),
          ),
      ] as const,
  );
  return [
    ...orders.flatMap((order) =>
      [...substitutionLegs(order, etfOf(order.etfId)), ...feeLegs(order, toUnits(order.fee))].map(
        ({ accountId, amount }) =>
          signedDue(accountId, order.settlementDate, fromUnits(amount), order.mode.shares === "net"),
      ),
    ),
    ...items.flatMap((item) =>
      agencyLegs(item, etfOf(item.etfId)).map(({ accountId, amount }) =>
        signedDue(accountId, item.settlementDate, fromUnits(amount), false),
      ),
    ),
  ];
}
