import { desc, eq } from "drizzle-orm";
import { navs } from "@/db/schema/lof";
import { present } from "@/lib/refusal";
import type { OrderWorking } from "@/lib/rulebooks/lof/types";
import type { IsoDate } from "@/server/engine/dates";
import { fromUnits } from "@/server/engine/money";
import type { ActorContext } from "@/server/platform/context/context";
import { singly } from "@/server/platform/validation/batch";
import { type SellerRole, venueOf } from "@/server/rulebooks/lof/hours";
import { workSubscription } from "@/server/rulebooks/lof/offering/subscriptions";
import type { OrderRow } from "./order-checks";
import { checkFundOrders } from "./order-entry";
import { cashCycle, isByShares, workPurchase, workRedemption } from "./rules";

const NAV_AT_PAR = "1.0000";

export type OrderPreview = {
  /** The day of the NAV used. Null for a subscription, and where the fund has no NAV yet and par stands in. */
  navDate: IsoDate | null;
  confirmationDate: IsoDate;
  cashDate: IsoDate;
  working: OrderWorking;
};

/** An estimate at the latest NAV, by the code that will price the order. */
export async function previewOrder(ctx: ActorContext, role: SellerRole, row: OrderRow): Promise<OrderPreview> {
  const { tx, calendar, today } = ctx;
  const [checked] = await singly(checkFundOrders(ctx, venueOf[role], [row]));
  const { fund, dealing, applied, slices } = present(checked, "the checked order");
  const [latest] = await tx.select().from(navs).where(eq(navs.fundId, fund.id)).orderBy(desc(navs.date)).limit(1);
  const pricing = { nav: latest?.nav ?? NAV_AT_PAR, discount: row.discount ?? "1" };
  const confirmationDate = calendar.next(today);
  const dates = { confirmationDate, cashDate: calendar.addTradingDays(today, cashCycle(row.type, dealing.terms)) };
  if (row.type === "subscription") {
    const byShares = isByShares(row.type, dealing);
    const working = workSubscription(fund, {
      ...dealing,
      orgId: ctx.actor.orgId,
      byShares,
      discount: pricing.discount,
      applied: fromUnits(applied),
      confirmed: null,
    });
    return { ...dates, cashDate: byShares ? confirmationDate : dates.cashDate, navDate: null, working };
  }
  const working =
    row.type === "purchase"
      ? workPurchase(dealing, applied, pricing)
      : workRedemption(dealing, slices, pricing, confirmationDate);
  return { ...dates, navDate: latest?.date ?? null, working };
}
