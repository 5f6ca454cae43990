import { eq } from "drizzle-orm";
import { funds } from "@/db/schema/lof";
import type { Role } from "@/lib/choices";
import { present } from "@/lib/refusal";
import type { Text } from "@/lib/text";
import type { TimelineEvent } from "@/lib/timeline";
import { formatShares } from "@/server/engine/money";
import { loadDirectory } from "@/server/platform/access/organisations";
import type { ActorContext } from "@/server/platform/context/context";
import { isOpenNow } from "@/server/platform/timetable/timetable";
import { loadFunds } from "@/server/rulebooks/lof/funds/funds";
import { orderWindows } from "@/server/rulebooks/lof/hours";
import { isAllotting } from "@/server/rulebooks/lof/offering/period";
import { deferredPart, type Order, visibleOrder } from "./orders";
import { editionOf, pricingArticle } from "./rules";
import { timelineOf } from "./timeline";

type Shown =
  | "orderNo"
  | "reference"
  | "kind"
  | "venue"
  | "account"
  | "subAccount"
  | "holderName"
  | "applicationDate"
  | "applied"
  | "confirmed"
  | "status"
  | "reason"
  | "working"
  | "lotDate"
  | "boughtToday"
  | "byShares"
  | "allotted"
  | "deferredFrom";

export type OrderDetail = Pick<Order, Shown> & {
  fund: string;
  fundName: string;
  distributor: string;
  article: Text;
  /** Whether a cancellation would be taken now. */
  cancellable: boolean;
  /** Whether a second confirmation would be taken now. */
  allottable: boolean;
  /** The shares that a huge redemption leaves to a later order. */
  deferredShares: string | null;
  timeline: TimelineEvent[];
};

export async function orderDetail(ctx: ActorContext, role: Role, wanted: string): Promise<OrderDetail> {
  const order = await visibleOrder(ctx, role, wanted);
  const [found] = await loadFunds(ctx.tx, eq(funds.id, order.fundId));
  const fund = present(found, "an order's fund");
  const directory = await loadDirectory(ctx.tx);
  const edition = editionOf(fund.market, order.venue, order.applicationDate);
  const deferred = deferredPart(order);
  return {
    orderNo: order.orderNo,
    reference: order.reference,
    kind: order.kind,
    venue: order.venue,
    account: order.account,
    subAccount: order.subAccount,
    holderName: order.holderName,
    applicationDate: order.applicationDate,
    applied: order.applied,
    confirmed: order.confirmed,
    status: order.status,
    reason: order.reason,
    working: order.working,
    lotDate: order.lotDate,
    boughtToday: order.boughtToday,
    cancellable:
      order.status === "accepted" && order.applicationDate === ctx.today && isOpenNow(ctx, orderWindows[order.venue]),
    allottable: order.status === "subscribed" && isAllotting(ctx, fund),
    deferredShares: deferred > 0n ? formatShares(deferred) : null,
    byShares: order.byShares,
    allotted: order.allotted,
    deferredFrom: order.deferredFrom,
    fund: fund.code,
    fundName: fund.name,
    distributor: directory.byId(order.orgId).name,
    article: pricingArticle(fund.market, edition, order.kind),
    timeline: await timelineOf(ctx, fund, order),
  };
}
