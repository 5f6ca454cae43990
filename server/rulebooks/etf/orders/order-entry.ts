import { and, eq } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { etfOrders, etfs } from "@/db/schema/etf";
import { present } from "@/lib/refusal";
import { joinTexts, t } from "@/lib/text";
import { checkOrders, type OrderDefinition, placeOrders } from "@/server/clearing/intake/order-intake";
import { acceptedReply, type OrdersReply } from "@/server/clearing/intake/order-numbers";
import type { ActorContext } from "@/server/platform/context/context";
import type { Intake } from "@/server/platform/uploads/intake";
import { whileOrdersStand } from "@/server/platform/uploads/repeats";
import { singly } from "@/server/platform/validation/batch";
import { lockEtfs } from "@/server/rulebooks/etf/funds/funds";
import { type CheckedOrder, checkOrder } from "./order-checks";
import { loadOrderFacts } from "./order-facts";
import { type EtfOrderRow, etfOrderRow } from "./order-row";
import type { EtfOrder } from "./orders";
import type { PlacerRole } from "./permissions";
import { namingSubject, showNewOrders } from "./shown-orders";

// Order entry runs as the firm that places the orders. It has the depository's privilege for three things only:
// to lock the funds, to load other firms' facts (in `loadOrderFacts`), and to store what was accepted.

/** The exchange's return code for an order that is accepted. */
const ACCEPTED_CODE = "0000";

export type EtfOrdersReply = OrdersReply & { returnCode: typeof ACCEPTED_CODE };

/** Behind `etfOrders.enter`, `etfOrders.submit` and `etfOrders.upload`. */
export const etfOrderIntake = (role: PlacerRole): Intake<typeof etfOrderRow, EtfOrdersReply> => ({
  key: "etf-orders",
  title: t("ETF 申赎申请", "ETF orders"),
  row: etfOrderRow,
  repeats: whileOrdersStand(etfOrders, eq(etfOrders.status, "failed")),
  apply: (ctx, rows) => placeEtfOrders(ctx, role, rows),
});

const ordersIn = (
  etfIds: number[],
  role: PlacerRole,
): OrderDefinition<typeof etfOrders, EtfOrderRow, CheckedOrder> => ({
  table: etfOrders,
  series: "E",
  async loadCheck(ctx, rows) {
    const facts = await loadOrderFacts(ctx, role, etfIds, rows);
    return (row, rowNumber) => checkOrder(ctx, facts, row, rowNumber);
  },
  show: showNewOrders,
});

async function placeEtfOrders(ctx: ActorContext, role: PlacerRole, rows: EtfOrderRow[]): Promise<EtfOrdersReply> {
  const etfIds = await etfIdsOf(ctx, role, rows);
  // The funds are locked before any account is, here and everywhere, so two orders cannot each wait for the other.
  await unsafeAsDepository(ctx, (depository) => lockEtfs(depository, etfIds));
  const orderNos = await placeOrders(ctx, ordersIn(etfIds, role), rows);
  const returnCode = t(`返回代码 ${ACCEPTED_CODE}。`, ` Return code ${ACCEPTED_CODE}.`);
  const message = joinTexts([acceptedReply(orderNos).message, returnCode], "");
  return { orderNos, returnCode: ACCEPTED_CODE, message: namingSubject(ctx, message) };
}

/** An unknown code, or another manager's fund, is left out here, and refused later with its row's number. */
async function etfIdsOf({ tx, actor }: ActorContext, role: PlacerRole, rows: EtfOrderRow[]): Promise<number[]> {
  const codes = rows.map(({ fund }) => fund);
  const isOwnFund = role === "manager" ? eq(etfs.managerOrgId, actor.orgId) : undefined;
  const named = await tx
    .select({ id: etfs.id })
    .from(etfs)
    .where(and(anyOf(etfs.code, codes), isOwnFund));
  return named.map(({ id }) => id);
}

export type EtfEstimate = Pick<
  EtfOrder,
  "type" | "mode" | "units" | "basket" | "cash" | "fee" | "shanghaiFee" | "estimatedCash" | "settlementDate"
>;

/** What the order would come to, or why it would be refused. It locks and stores nothing. */
export async function estimateEtfOrder(ctx: ActorContext, role: PlacerRole, row: EtfOrderRow): Promise<EtfEstimate> {
  const etfIds = await etfIdsOf(ctx, role, [row]);
  const [checked] = await singly(checkOrders(ctx, ordersIn(etfIds, role), [row]));
  const { order } = present(checked, "the checked order");
  const { type, mode, units, basket, cash, fee, shanghaiFee, estimatedCash, settlementDate } = order;
  return { type, mode, units, basket, cash, fee, shanghaiFee, estimatedCash, settlementDate };
}
