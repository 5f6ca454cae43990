import { defineLifecycle, type Move } from "@/db/lifecycle";
import { lofOrders } from "@/db/schema/lof";

export type OrderMove = Move<typeof lofOrders>;

/**
 * A purchase or a redemption goes from `accepted` through `awaiting_nav`, `priced` and `confirmed` to `registered`.
 * A subscription needs no NAV, and stays `subscribed` from its first confirmation until its offering closes.
 * A corrected NAV sends an order back to `awaiting_nav`, and an offering that fails ends its orders wherever they are.
 */
export const orderLifecycle = defineLifecycle(lofOrders, {
  accepted: ["cancelled", "invalid", "awaiting_nav", "priced", "failed"],
  awaiting_nav: ["priced"],
  priced: ["confirmed", "awaiting_nav", "failed"],
  confirmed: ["confirmed", "awaiting_nav", "subscribed", "registered", "failed"],
  subscribed: ["registered", "failed"],
  cancelled: [],
  invalid: [],
  registered: [],
  failed: [],
});
