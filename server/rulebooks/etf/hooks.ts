import { and, eq, isNull, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { etfOrders, etfs, netDeliveries } from "@/db/schema/etf";
import { withholdings } from "@/db/schema/etf-defaults";
import { Refusal } from "@/lib/refusal";
import type { EntryKind } from "@/lib/rulebooks";
import { t } from "@/lib/text";
import type { DepositoryContext } from "@/server/platform/context/context";
import type { RegisterCommand, RulebookHooks, SecurityClass } from "@/server/platform/context/hooks";
import { returnIfPaid } from "./defaults/cure";
import { followActionChange } from "./funds/dividend-changes";
import { chargeNonTradeTransfer } from "./funds/non-trade-fee";

// The ETF's answers to what the register asks of every rulebook.

function takesOver(command: RegisterCommand, { isEtf }: SecurityClass): Refusal | undefined {
  if (command !== "fund_dividend" || !isEtf) return undefined;
  return new Refusal(
    "WRONG_PRODUCT",
    t(
      "ETF 的红利款连同手续费，请在 ETF 的“分红”页确认。",
      "An ETF's cash comes with its fee. Confirm it under the ETFs' Dividends.",
    ),
  );
}

/** Net purchases that are delivered on T+1, and shares that are withheld from a participant in default. */
function sharesOwed(securityId: number): SQL {
  const isUndelivered = and(eq(netDeliveries.assetId, securityId), isNull(netDeliveries.settledAt));
  const isWithheld = and(eq(withholdings.assetId, securityId), isNull(withholdings.returnedAt));
  return sql`
    select ${netDeliveries.accountId}, ${netDeliveries.quantity} from ${netDeliveries} where ${isUndelivered}
    union all
    select ${withholdings.accountId}, ${withholdings.quantity} - ${withholdings.sold} from ${withholdings} where ${isWithheld}`;
}

const CREATION: EntryKind = "etf.creation";

/** An RTGS creation that lacks the cash stays in the queue, and is tried again. */
function isQueuedForRetry({ kind, reference }: { kind: SQLWrapper; reference: SQLWrapper }): SQL {
  const isItsQueuedOrder = and(eq(etfOrders.orderNo, reference), eq(etfOrders.status, "queued"));
  return sql`(${kind} = ${CREATION} and exists (select from ${etfOrders} where ${isItsQueuedOrder}))`;
}

export const etfHooks: Omit<RulebookHooks<DepositoryContext>, "owners"> = {
  takesOver,
  followActionChange,
  sharesOwed,
  isQueuedForRetry,
  chargeNonTradeTransfer,
  afterPayIn: returnIfPaid,
  fundReserves: ({ tx }) => tx.select({ fundId: etfs.id, cashAccountId: etfs.cashAccountId }).from(etfs),
};
