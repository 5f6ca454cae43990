import { and, eq, type SQL } from "drizzle-orm";
import { copyRows, reserveIds } from "@/db/bulk";
import { lofCashItems, lofOrders, lofParticipants } from "@/db/schema/lof";
import { present } from "@/lib/refusal";
import type { CashItemType } from "@/lib/rulebooks/lof/choices";
import { type Leg, payCash } from "@/server/engine/instruction";
import { fromUnits, toUnits, type Units } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import type { Order } from "@/server/rulebooks/lof/dealing/orders";
import { cashCycle, cashDate } from "@/server/rulebooks/lof/dealing/rules";
import { type Fund, termsOn } from "@/server/rulebooks/lof/funds/funds";
import { queueBatch } from "@/server/settlement/batch";
import { idOf } from "@/server/settlement/instructions";
import { type Scheduled, schedule } from "@/server/settlement/queue";

export type CashItem = typeof lofCashItems.$inferSelect;

export const cashBatches = {
  net: queueBatch("lof.net"),
  gross: queueBatch("lof.gross"),
  payouts: queueBatch("lof.payouts"),
};
export type CashBatch = (typeof cashBatches)[keyof typeof cashBatches];

/** Gross items settle one by one. What a fund receives goes first, so that the cash is there for what it pays out. */
const SETTLEMENT_ORDER: CashItemType[] = ["subscription", "purchase", "redemption", "refund", "subscription_fee"];

/** The participant pays these to the fund, and the fund pays every other type to the participant. */
export const PAID_TO_THE_FUND: CashItemType[] = ["purchase", "subscription"];

export const paysTheFund = (type: CashItemType): boolean => PAID_TO_THE_FUND.includes(type);

export const overdueKey = ({ id }: Pick<CashItem, "id">): string => `lof.overdue:${id}`;

function batchOf({ type, cashMode }: Pick<CashItem, "type" | "cashMode">): CashBatch {
  if (type === "refund" || type === "subscription_fee") return cashBatches.payouts;
  return cashBatches[cashMode];
}

function legsOfItem(item: Omit<CashItem, "instructionId">, fund: Pick<Fund, "cashAccountId">): Leg[] {
  const amount = toUnits(item.amount);
  if (paysTheFund(item.type)) return payCash({ from: item.cashAccountId, to: fund.cashAccountId, amount });
  return payCash({ from: fund.cashAccountId, to: item.cashAccountId, amount });
}

export function scheduledCash(
  item: Omit<CashItem, "instructionId">,
  fund: Pick<Fund, "code" | "cashAccountId">,
): Scheduled {
  return {
    instruction: {
      kind: `lof.${item.type}`,
      reference: `${fund.code}/${item.applicationDate}`,
      legs: legsOfItem(item, fund),
    },
    batch: batchOf(item),
    settleOn: item.settlementDate,
    sequence: `${SETTLEMENT_ORDER.indexOf(item.type)} ${item.applicationDate}`,
  };
}

type Path = Pick<Order, "applicationDate" | "participantOrgId" | "cashAccountId">;

type RunningTotal = { id: number; path: Path; type: CashItemType; orders: number; amount: Units };

/**
 * Sums one fund's orders into one cash item for each participant's account, application day and type. On- and
 * off-exchange orders share an item (§6.2.1). Call `open`, then `add` for each order, then `close` to store the items.
 */
export class CashClearing {
  private readonly items = new Map<string, RunningTotal>();

  private constructor(
    private readonly ctx: DepositoryContext,
    private readonly fund: Fund,
    private readonly nextId: () => number,
  ) {}

  /** `orders` selects the orders that may be added, so that enough ids are reserved for their items. */
  static async open(ctx: DepositoryContext, fund: Fund, orders: SQL | undefined): Promise<CashClearing> {
    const { applicationDate, cashAccountId, kind } = lofOrders;
    const groups = await ctx.tx
      .selectDistinct({ applicationDate, cashAccountId, kind })
      .from(lofOrders)
      .where(and(eq(lofOrders.fundId, fund.id), orders));
    // One more id than there are groups, for the item that pays an offering's fees.
    const nextId = await reserveIds(ctx.tx, lofCashItems, groups.length + 1);
    return new CashClearing(ctx, fund, nextId);
  }

  /** Returns the id of the item that will pay it. */
  add({ applicationDate, participantOrgId, cashAccountId }: Path, type: CashItemType, amount: Units): number {
    const key = `${applicationDate}:${cashAccountId}:${type}`;
    const item = this.items.get(key) ?? {
      id: this.nextId(),
      path: { applicationDate, participantOrgId, cashAccountId },
      type,
      orders: 0,
      amount: 0n,
    };
    item.orders += 1;
    item.amount += amount;
    this.items.set(key, item);
    return item.id;
  }

  async close(): Promise<void> {
    const { ctx, fund } = this;
    const participants = await ctx.tx.select().from(lofParticipants);
    const modes = new Map(participants.map(({ orgId, cashMode }) => [orgId, cashMode]));
    const cleared = [...this.items.values()].map(({ id, path, type, orders, amount }) => {
      const dates = {
        applicationDate: path.applicationDate,
        registeredOn: ctx.today,
        cycle: cashCycle(type, termsOn(fund, path.applicationDate)),
      };
      // §4.2.1: an offering's cash is always gross.
      const isDealing = type === "purchase" || type === "redemption";
      const item: Omit<CashItem, "instructionId"> = {
        id,
        fundId: fund.id,
        managerOrgId: fund.managerOrgId,
        ...path,
        type,
        orders,
        ...dates,
        cashMode: isDealing ? present(modes.get(path.participantOrgId), "a participant's way of settling") : "gross",
        settlementDate: cashDate(ctx.calendar, dates),
        amount: fromUnits(amount),
        status: "cleared",
        settledAt: null,
      };
      return { item, scheduled: scheduledCash(item, fund) };
    });
    await schedule(
      ctx.tx,
      cleared.map(({ scheduled }) => scheduled),
    );
    await copyRows(
      ctx.tx,
      lofCashItems,
      cleared.map(({ item, scheduled }) => ({ ...item, instructionId: idOf(scheduled.instruction) })),
    );
  }
}
