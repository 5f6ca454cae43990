import { defineLifecycle } from "@/db/lifecycle";
import { lofTransfers } from "@/db/schema/lof-events";

/** Most kinds end on the evening of their order. One that takes two days is `in_transit` overnight. */
export const transferLifecycle = defineLifecycle(lofTransfers, {
  accepted: ["cancelled", "in_transit", "done", "failed"],
  in_transit: ["done", "failed"],
  cancelled: [],
  done: [],
  failed: [],
});
