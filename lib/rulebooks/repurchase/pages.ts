import type { PageSpecs } from "@/lib/page-links";
import { bookStatuses } from "./choices";

export const repurchasePages = {
  repurchase: {
    list: "repurchase.list",
    filters: { status: bookStatuses },
    tabs: {
      contracts: {},
      notices: {},
    },
    hasRecords: true,
  },
} as const satisfies PageSpecs;
