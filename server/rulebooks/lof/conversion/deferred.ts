import { and, eq } from "drizzle-orm";
import { updateRows } from "@/db/bulk";
import { lofOrders } from "@/db/schema/lof";
import { distinct } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { t } from "@/lib/text";
import { Dec, fromUnits, sharesText, toUnits, truncate, type Units } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import type { DepositoryContext } from "@/server/platform/context/context";
import { fundLabel } from "@/server/register/shown/fund-label";
import { holdingOf, type Order } from "@/server/rulebooks/lof/dealing/orders";
import type { Fund } from "@/server/rulebooks/lof/funds/funds";
import { isDeferredRedemption } from "@/server/rulebooks/lof/owners";
import { releaseCommitments, storeCommitments } from "@/server/settlement/commitments/record";

/** A hundredth of a share. */
const SMALLEST_ORDER: Units = 1n;

/** Truncated, so that a redemption of a whole holding still fits it, however the manager rounds the holding. */
function converted({ applied }: Order, ratio: string): Units {
  const shares = truncate(new Dec(applied).times(ratio));
  return shares > SMALLEST_ORDER ? shares : SMALLEST_ORDER;
}

/**
 * What was deferred in a huge redemption is a number of old shares, and will be priced at the NAV of a new one. At a ratio
 * of 0.5, an order for 4,000 becomes one for 2,000. It no longer names a lot, since a conversion does not scale each lot.
 */
export async function convertDeferredRedemptions(ctx: DepositoryContext, fund: Fund, ratio: string): Promise<void> {
  const { tx } = ctx;
  if (new Dec(ratio).equals(1)) return;
  const orders = await tx
    .select()
    .from(lofOrders)
    .where(and(eq(lofOrders.fundId, fund.id), isDeferredRedemption));
  const changes = orders.map((order): Partial<Order> => {
    const before = sharesText(toUnits(order.applied));
    const reason = t(
      `巨额赎回顺延；原 ${before} 份已按 ${ratio} 折算`,
      `Deferred in a huge redemption, and converted from ${before} shares at ${ratio}`,
    );
    return { id: order.id, applied: fromUnits(converted(order, ratio)), lotDate: null, reason };
  });
  await updateRows(tx, lofOrders, ["id"], changes);
  await releaseCommitments(
    tx,
    orders.map(({ orderNo }) => orderNo),
  );
  await storeCommitments(
    tx,
    orders.map((order) => ({
      reference: order.orderNo,
      commitments: [{ ...holdingOf(order), quantity: converted(order, ratio), use: "redeem" }],
    })),
  );
  const name = fundLabel(fund);
  const message = t(
    `${name.zh}顺延的赎回申请已按 ${ratio} 折算份额。`,
    `The deferred redemptions of ${name.en} are converted at ${ratio}.`,
  );
  const page = linkTo("orders", { filters: { fund: fund.code, status: "accepted" } });
  await notify(
    ctx,
    distinct(orders.map(({ orgId }) => orgId)).map((orgId) => ({ orgId, message, page })),
  );
}
