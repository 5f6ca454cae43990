import { ANY_VALUE, type PageSpecs } from "@/lib/page-links";
import { agencyStatuses, etfOrderStatuses } from "./choices";

export const etfPages = {
  "etf-agency": {
    list: "etfAgency.list",
    filters: { status: agencyStatuses, reference: ANY_VALUE },
    tabs: {
      items: {},
      draft: {},
      differences: { list: "etfAgency.cashDifferences", filters: { fund: ANY_VALUE } },
    },
  },
  "etf-orders": {
    list: "etfOrders.list",
    filters: { status: etfOrderStatuses },
    tabs: {
      orders: {},
      rtgs: {},
      netted: { list: "etfOrders.netted", filters: { account: ANY_VALUE, fund: ANY_VALUE } },
      kept: { list: "etfOrders.kept", filters: { orderNo: ANY_VALUE } },
      gold: {},
      tax: {},
    },
    hasRecords: true,
  },
  etfs: {
    list: "etfs.list",
    filters: { fund: ANY_VALUE },
    tabs: {
      funds: { list: "etfs.list", filters: { fund: ANY_VALUE } },
      pcfs: { list: "etfs.pcfs", filters: { fund: ANY_VALUE } },
      quotas: { list: "etfs.quotas", filters: { fund: ANY_VALUE } },
      agents: {},
      investors: {},
      dividends: { list: "etfs.dividends", filters: { fund: ANY_VALUE } },
      holders: {},
      bills: {},
    },
    opens: ["etfs.reportCashAssets"],
  },
  risk: {
    tabs: {
      exposure: {},
      defaults: {},
      withheld: {},
      measures: {},
    },
  },
} as const satisfies PageSpecs;
