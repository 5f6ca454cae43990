import { and, eq, type SQL } from "drizzle-orm";
import { copyRows, reserveIds } from "@/db/bulk";
import { lofCashItems, lofOrders, lofParticipants } from "@/db/schema/lof";
import type { CashMode } from "@/lib/lof-choices";
import { present } from "@/lib/refusal";
import type { DayContext } from "@/server/context/context";
import { payCash } from "@/server/engine/instruction";
import { fromUnits, toUnits, type Units } from "@/server/engine/money";
import { idOf } from "@/server/settlement/instructions";
import { type Scheduled, schedule } from "@/server/settlement/queue";
import { type Fund, termsOn } from "./funds";
import type { Figures, Order } from "./orders";
import { cashCycle, cashDate } from "./rules";

export type CashItem = typeof lofCashItems.$inferSelect;

export const cashBatch = (mode: CashMode): string => `lof.${mode}`;

/** Purchases run first, so that what a fund receives counts toward what it pays. */
export function scheduledCash(
  item: Omit<CashItem, "instructionId">,
  fund: Pick<Fund, "code" | "cashAccountId">,
): Scheduled {
  const [from, to] =
    item.type === "purchase" ? [item.cashAccountId, fund.cashAccountId] : [fund.cashAccountId, item.cashAccountId];
  return {
    instruction: {
      kind: `lof.${item.type}`,
      reference: `${fund.code}/${item.applicationDate}`,
      legs: payCash({ from, to, amount: toUnits(item.amount) }),
    },
    batch: cashBatch(item.cashMode),
    settleOn: item.settlementDate,
    sequence: `${item.type === "purchase" ? 0 : 1} ${item.applicationDate}`,
  };
}

type Running = { id: number; first: Order; orders: number; amount: Units };

const typeOf = ({ kind }: Pick<Order, "kind">): CashItem["type"] => (kind === "purchase" ? "purchase" : "redemption");

/** Sums one fund's registrations into one payment for each participant, day and direction. Both venues are merged (§6.2.1). */
export class CashClearing {
  private readonly items = new Map<string, Running>();

  private constructor(
    private readonly ctx: DayContext,
    private readonly fund: Fund,
    private readonly nextId: () => number,
  ) {}

  static async open(ctx: DayContext, fund: Fund, orders: SQL | undefined): Promise<CashClearing> {
    const { applicationDate, cashAccountId, kind } = lofOrders;
    const groups = await ctx.tx
      .selectDistinct({ applicationDate, cashAccountId, kind })
      .from(lofOrders)
      .where(and(eq(lofOrders.fundId, fund.id), orders));
    return new CashClearing(ctx, fund, await reserveIds(ctx.tx, lofCashItems, groups.length));
  }

  /** Returns the id of the item that will pay it. */
  add(order: Order, { cashAmount }: Figures): number {
    const key = `${order.applicationDate}:${order.cashAccountId}:${typeOf(order)}`;
    const item = this.items.get(key) ?? { id: this.nextId(), first: order, orders: 0, amount: 0n };
    item.orders += 1;
    item.amount += toUnits(present(cashAmount, "a registered order's cash"));
    this.items.set(key, item);
    return item.id;
  }

  async close(): Promise<void> {
    const { ctx, fund } = this;
    const modes = new Map(
      (await ctx.tx.select().from(lofParticipants)).map(({ orgId, cashMode }) => [orgId, cashMode]),
    );
    const cleared = [...this.items.values()].map(({ id, first, orders, amount }) => {
      const { applicationDate, participantOrgId, cashAccountId } = first;
      const dates = {
        applicationDate,
        registeredOn: ctx.today,
        cycle: cashCycle(first.kind, termsOn(fund, applicationDate)),
      };
      const item: Omit<CashItem, "instructionId"> = {
        id,
        fundId: fund.id,
        managerOrgId: fund.managerOrgId,
        participantOrgId,
        cashAccountId,
        type: typeOf(first),
        cashMode: present(modes.get(participantOrgId), "a participant's way of settling"),
        ...dates,
        settlementDate: cashDate(ctx.calendar, dates),
        orders,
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
