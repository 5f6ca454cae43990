import { defineLifecycle } from "@/db/lifecycle";
import { etfSubscriptions, subscribedParcels } from "@/db/schema/etf-offering";

/** §2.2.2: cash is frozen on N and collected on N+1. An offering that fails returns whatever is not already void. */
export const subscriptionLifecycle = defineLifecycle(etfSubscriptions, {
  accepted: ["locked", "refunded"],
  locked: ["paid", "void", "refunded"],
  paid: ["registered", "refunded"],
  void: [],
  refunded: [],
  registered: [],
});

/** §3.1.2 and §3.1.5. A parcel starts as `locked`, or as `failed` if its row is flawed. A failure takes it back from the fund. */
export const parcelLifecycle = defineLifecycle(subscribedParcels, {
  locked: ["done", "released"],
  done: ["released"],
  failed: [],
  released: [],
});
