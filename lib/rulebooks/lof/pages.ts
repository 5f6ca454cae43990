import { cashItemStatuses } from "@/lib/choices";
import { ANY_VALUE, type PageSpecs } from "@/lib/page-links";
import { orderKinds, orderStatuses, transferStatuses } from "./choices";

export const lofPages = {
  conversions: {
    list: "conversions.list",
    filters: { fund: ANY_VALUE },
    tabs: {
      conversions: {},
      adjustments: { list: "conversions.dueAdjustments", filters: { fund: ANY_VALUE } },
      results: { list: "conversions.results", filters: { fund: ANY_VALUE, baseDay: ANY_VALUE } },
      certificate: { list: "conversions.certificate", filters: { fund: ANY_VALUE } },
    },
  },
  dividends: {
    list: "dividends.list",
    filters: { fund: ANY_VALUE },
    tabs: {
      dividends: {},
      entitlements: { list: "dividends.entitlements", filters: { fund: ANY_VALUE } },
      methods: {},
    },
  },
  files: {},
  "fund-cash": {
    list: "fundCash",
    filters: { status: cashItemStatuses, fund: ANY_VALUE, applicationDate: ANY_VALUE, settlementDate: ANY_VALUE },
  },
  funds: {
    tabs: {
      funds: {},
      navs: { list: "funds.navs", filters: { fund: ANY_VALUE } },
      statuses: { list: "funds.statuses", filters: { fund: ANY_VALUE } },
      distributors: { list: "funds.distributors", filters: { fund: ANY_VALUE } },
      holders: {},
      accounts: {},
      transactions: { list: "funds.transactions", filters: { business: ANY_VALUE } },
      reconciliation: {},
    },
    hasRecords: true,
    opens: ["funds.sendNav"],
  },
  offerings: {
    tabs: {
      offerings: {},
      subscriptions: { list: "offerings.subscriptions", filters: { fund: ANY_VALUE, orderNo: ANY_VALUE } },
      statement: {},
      certificate: {},
    },
    hasRecords: true,
  },
  orders: {
    list: "orders.list",
    filters: { status: orderStatuses, fund: ANY_VALUE, type: orderKinds },
    tabs: {
      orders: {},
      confirmations: {},
    },
    hasRecords: true,
  },
  transfers: { list: "transfers.list", filters: { orderNo: ANY_VALUE, status: transferStatuses } },
} as const satisfies PageSpecs;
