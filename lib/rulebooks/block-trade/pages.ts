import { ANY_VALUE, type PageSpecs } from "@/lib/page-links";

export const blockTradePages = {
  "block-trades": {
    tabs: {
      trades: { list: "blockTrades.list", filters: { tradeDate: ANY_VALUE, tradeNo: ANY_VALUE } },
      notices: { list: "blockTrades.notices", filters: { tradeDate: ANY_VALUE } },
      results: {},
      declarations: {},
      failures: {},
    },
    hasRecords: true,
  },
} as const satisfies PageSpecs;
