import { eq } from "drizzle-orm";
import { etfOrders } from "@/db/schema/etf";
import { balances } from "@/db/schema/ledger";
import { accounts } from "@/db/schema/register";
import { etfGuide } from "@/lib/articles";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { addToTotal, toUnits, type Units, yuanText } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import { type EtfOrder, openOrders, settlesBy } from "./orders";

type Dealt = Pick<EtfOrder, "type" | "cash" | "estimatedCash" | "cashAccountId">;

/** A creation pays its substitution and the cash difference. A redemption pays only a negative cash difference. */
function cashNeededBy({ type, cash, estimatedCash }: Dealt): Units {
  if (type === "creation") return toUnits(cash) + toUnits(estimatedCash);
  return -toUnits(estimatedCash);
}

/**
 * §4.4.3.1.1, step 3. The manager collects a cross-market order's cash later, by agency, but the participant's reserve
 * must hold it when the order is placed. This is what each reserve holds beyond what open creations will take.
 */
export class CashCover {
  private constructor(private readonly spareByReserve: Map<number, Units>) {}

  static async load({ tx }: DepositoryContext): Promise<CashCover> {
    const reserves = await tx
      .select({ id: accounts.id, balance: balances.balance })
      .from(accounts)
      .innerJoin(balances, eq(balances.accountId, accounts.id))
      .where(eq(accounts.kind, "sz_reserve"));
    const spare = new Map(reserves.map(({ id, balance }) => [id, toUnits(balance)]));
    const creations = await openOrders(tx, settlesBy("confirmed"), eq(etfOrders.type, "creation"));
    for (const order of creations) {
      addToTotal(spare, order.cashAccountId, -cashNeededBy(order));
    }
    return new CashCover(spare);
  }

  /** Counts the order's cash against its reserve, or refuses it. */
  take(order: Dealt): void {
    const needed = cashNeededBy(order);
    if (needed <= 0n) return;
    const spare = this.spareByReserve.get(order.cashAccountId) ?? 0n;
    if (spare < needed) {
      const shown = yuanText(needed);
      throw new Refusal(
        "INSUFFICIENT_CASH",
        t(
          `现金替代与预估现金差额共 ${shown} 元，结算备付金不足。`,
          `Its substitution and estimated cash difference come to ${shown}, and the reserve holds less.`,
        ),
        { field: "shares", article: etfGuide("4.4.3.1") },
      );
    }
    this.spareByReserve.set(order.cashAccountId, spare - needed);
  }
}
