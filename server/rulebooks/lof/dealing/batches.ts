import { and, eq, type SQL, sql } from "drizzle-orm";
import { anyOf, selectRows } from "@/db/bulk";
import type { DepositoryTx } from "@/db/client";
import { funds, lofOrders } from "@/db/schema/lof";
import { chunksOf } from "@/lib/collections";
import type { DepositoryContext } from "@/server/platform/context/context";
import { isolated } from "@/server/platform/timetable/exceptions";
import type { StepCounts } from "@/server/platform/timetable/timetable";
import { fundLabel } from "@/server/register/shown/fund-label";
import { type Fund, loadFunds } from "@/server/rulebooks/lof/funds/funds";
import { type Order, processingOrder } from "./orders";

const ACCOUNTS_PER_CHUNK = 250;

/** A fund's orders in chunks of bounded size. An account's orders stay together, in their processing order. */
export async function* orderChunks<Key extends keyof Order = keyof Order>(
  tx: DepositoryTx,
  fund: Fund,
  which: SQL | undefined,
  only?: readonly Key[],
): AsyncGenerator<Pick<Order, Key>[]> {
  const where = and(eq(lofOrders.fundId, fund.id), which);
  const holders = await tx
    .selectDistinct({ id: lofOrders.accountId })
    .from(lofOrders)
    .where(where)
    .orderBy(lofOrders.accountId);
  for (const chunk of chunksOf(holders, ACCOUNTS_PER_CHUNK)) {
    const wanted = and(
      where,
      anyOf(
        lofOrders.accountId,
        chunk.map(({ id }) => id),
      ),
    );
    yield selectRows(tx, lofOrders, sql`where ${wanted} order by ${sql.join(processingOrder, sql`, `)}`, only);
  }
}

/** Runs `work` for each fund that has an order matching `which`. If it fails for one fund, the others still run. */
export async function forEachFund(
  ctx: DepositoryContext,
  stepKey: string,
  which: SQL | undefined,
  work: (fund: Fund) => Promise<StepCounts>,
): Promise<StepCounts> {
  const wanted = await ctx.tx.selectDistinct({ id: lofOrders.fundId }).from(lofOrders).where(which);
  const total = { processed: 0, failed: 0 };
  const due = await loadFunds(
    ctx.tx,
    anyOf(
      funds.id,
      wanted.map(({ id }) => id),
    ),
  );
  for (const [index, fund] of due.entries()) {
    await ctx.onStepProgress?.(index / due.length);
    const counts = await isolated(ctx, { key: `${stepKey}:${fund.code}:${ctx.today}`, subject: fundLabel(fund) }, () =>
      work(fund),
    );
    total.processed += counts?.processed ?? 0;
    total.failed += counts?.failed ?? 1;
  }
  return total;
}
