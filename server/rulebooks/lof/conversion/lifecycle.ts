import { defineLifecycle } from "@/db/lifecycle";
import { conversions } from "@/db/schema/lof-events";

/** It is `ready` while it has ratios, which can be filed again or withdrawn. Without them on its day, it lapses. */
export const conversionLifecycle = defineLifecycle(conversions, {
  scheduled: ["ready", "lapsed"],
  ready: ["ready", "scheduled", "processed"],
  processed: ["confirmed"],
  confirmed: [],
  lapsed: [],
});
