import { defineLifecycle } from "@/db/lifecycle";
import { lofCashItems } from "@/db/schema/lof";

/**
 * A gross item that fails is tried again each day, and stays overdue until it is paid. Only a subscription's cash is
 * ever cancelled, when its orders fail at the offering's registration.
 */
export const cashItemLifecycle = defineLifecycle(lofCashItems, {
  cleared: ["notified", "settled", "overdue", "cancelled"],
  notified: ["settled", "overdue", "cancelled"],
  overdue: ["overdue", "settled", "cancelled"],
  settled: [],
  cancelled: [],
});
