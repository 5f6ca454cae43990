import { ANY_VALUE, type PageSpecs } from "@/lib/page-links";
import { subscriptionStatuses } from "./choices";

export const etfOfferingPages = {
  "etf-offerings": {
    tabs: {
      offerings: {},
      subscriptions: {
        list: "etfOfferings.subscriptions",
        filters: { status: subscriptionStatuses, orderNo: ANY_VALUE },
      },
      parcels: {},
      admissions: {},
    },
    hasRecords: true,
  },
} as const satisfies PageSpecs;
