import { anyOf, copyRows, reserveIds } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { etfOrders, etfs } from "@/db/schema/etf";
import { present } from "@/lib/refusal";
import { joinTexts, t } from "@/lib/text";
import { acceptedReply, type OrdersReply, orderNumber } from "@/server/clearing/intake/order-numbers";
import type { ActorContext, DayContext, DepositoryContext } from "@/server/platform/context/context";
import type { Intake } from "@/server/platform/uploads/intake";
import { checkRows, singly } from "@/server/platform/validation/batch";
import { lockEtfs } from "@/server/rulebooks/etf/funds/funds";
import { type Commitment, storeCommitments } from "@/server/settlement/commitments/record";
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
  apply: (ctx, rows) => placeEtfOrders(ctx, role, rows),
});

async function placeEtfOrders(ctx: ActorContext, role: PlacerRole, rows: EtfOrderRow[]): Promise<EtfOrdersReply> {
  const etfIds = await etfIdsOf(ctx, rows);
  await unsafeAsDepository(ctx, (depository) => lockEtfs(depository, etfIds));

  const facts = await loadOrderFacts(ctx, role, etfIds, rows);
  const checked = checkRows(rows, (row, rowNumber) => checkOrder(ctx, facts, row, rowNumber));
  showNewOrders(ctx, checked);

  const orderNos = await unsafeAsDepository(ctx, (depository) => storeOrders(depository, checked));
  const returnCode = t(`返回代码 ${ACCEPTED_CODE}。`, ` Return code ${ACCEPTED_CODE}.`);
  const message = joinTexts([acceptedReply(orderNos).message, returnCode], "");
  return { orderNos, returnCode: ACCEPTED_CODE, message: namingSubject(ctx, message) };
}

/** An unknown code is left out here, and refused later with its row's number. */
async function etfIdsOf({ tx }: DayContext, rows: EtfOrderRow[]): Promise<number[]> {
  const codes = rows.map(({ fund }) => fund);
  const named = await tx.select({ id: etfs.id }).from(etfs).where(anyOf(etfs.code, codes));
  return named.map(({ id }) => id);
}

/** Numbers the orders and writes them with their commitments, neither of which a tenant may write. */
async function storeOrders({ tx, today }: DepositoryContext, checked: CheckedOrder[]): Promise<string[]> {
  const nextId = await reserveIds(tx, etfOrders, checked.length);
  const orders: EtfOrder[] = [];
  const commitmentsByOrder: { reference: string; commitments: Commitment[] }[] = [];
  for (const { order, commitments } of checked) {
    const id = nextId();
    const orderNo = orderNumber(today, id, "E");
    orders.push({ ...order, id, orderNo });
    commitmentsByOrder.push({ reference: orderNo, commitments });
  }
  await copyRows(tx, etfOrders, orders);
  await storeCommitments(tx, commitmentsByOrder);
  return orders.map(({ orderNo }) => orderNo);
}

export type EtfEstimate = Pick<
  EtfOrder,
  "type" | "mode" | "units" | "basket" | "cash" | "fee" | "estimatedCash" | "settlementDate"
>;

/** What the order would come to, or why it would be refused. It locks and stores nothing. */
export async function estimateEtfOrder(ctx: ActorContext, role: PlacerRole, row: EtfOrderRow): Promise<EtfEstimate> {
  const { order } = await singly(checkOnly(ctx, role, row));
  const { type, mode, units, basket, cash, fee, estimatedCash, settlementDate } = order;
  return { type, mode, units, basket, cash, fee, estimatedCash, settlementDate };
}

async function checkOnly(ctx: ActorContext, role: PlacerRole, row: EtfOrderRow): Promise<CheckedOrder> {
  const etfIds = await etfIdsOf(ctx, [row]);
  const facts = await loadOrderFacts(ctx, role, etfIds, [row]);
  const [checked] = checkRows([row], (only, rowNumber) => checkOrder(ctx, facts, only, rowNumber));
  return present(checked, "the checked order");
}
