import { defineLifecycle } from "@/db/lifecycle";
import { etfOrders } from "@/db/schema/etf";

/**
 * An order's way through these depends on the route of its shares:
 * - net: accepted, cleared, settled;
 * - gross, or gold in kind: accepted, settled;
 * - RTGS: accepted, queued if it is ticked, settled;
 * - cross-market in kind: accepted, locked, confirmed or refused (the manager may change its answer), settled or uneven.
 *
 * A cleared order cannot fail, because the depository guarantees it from then on.
 */
export const etfOrderLifecycle = defineLifecycle(etfOrders, {
  accepted: ["queued", "cleared", "locked", "settled", "failed"],
  queued: ["settled", "failed"],
  cleared: ["settled"],
  locked: ["confirmed", "refused", "failed"],
  confirmed: ["confirmed", "refused", "settled", "uneven", "failed"],
  refused: ["confirmed", "refused", "failed"],
  settled: [],
  failed: [],
  uneven: [],
});
