import { ANY_VALUE, type PageSpecs } from "./page-links";

// The pages that belong to no rulebook.

export const registerPages = {
  /** Today. */
  "": {},
  accounts: {
    tabs: {
      accounts: { list: "accounts.list", filters: { account: ANY_VALUE } },
      links: { list: "accounts.links", filters: { securitiesAccount: ANY_VALUE } },
    },
  },
  applications: { hasRecords: true },
  approvals: { parameters: ["id"] },
  audit: {},
  cash: {
    tabs: {
      accounts: { list: "cash.accounts", filters: { account: ANY_VALUE } },
      statement: { list: "cash.statement", filters: { account: ANY_VALUE } },
      "as-of": {},
      defaults: {},
    },
  },
  certificates: { list: "certificates.list", filters: { fund: ANY_VALUE, certificateNo: ANY_VALUE } },
  "corporate-actions": {
    tabs: {
      actions: { list: "corporateActions.list", filters: { security: ANY_VALUE } },
      entitlements: { list: "corporateActions.entitlements", filters: { security: ANY_VALUE } },
    },
  },
  "day-files": {},
  exceptions: {
    tabs: {
      exceptions: {},
      steps: {},
    },
  },
  find: { parameters: ["q"] },
  forecast: {},
  holdings: {
    list: "holdings.list",
    filters: { account: ANY_VALUE, security: ANY_VALUE },
    tabs: {
      holdings: {},
      lots: { list: "holdings.lots", filters: { account: ANY_VALUE, security: ANY_VALUE } },
      movements: {
        list: "holdings.movements",
        filters: { account: ANY_VALUE, security: ANY_VALUE, entryReference: ANY_VALUE },
      },
      "as-of": {},
      holds: { list: "holdings.holds", filters: { holdNo: ANY_VALUE } },
    },
  },
  inbox: {},
  organisations: {
    tabs: {
      organisations: { list: "organisations.list", filters: { code: ANY_VALUE } },
      units: { list: "common.reference.tradingUnits", filters: { unit: ANY_VALUE } },
      participants: { list: "fundParticipants.list", filters: { organisation: ANY_VALUE } },
    },
  },
  reconcile: {},
  reference: {
    tabs: {
      securities: { list: "common.reference.securities", filters: { code: ANY_VALUE } },
      prices: { list: "common.reference.closingPrices", filters: { security: ANY_VALUE } },
      rates: { list: "common.reference.feeRates", filters: { fee: ANY_VALUE, market: ANY_VALUE, product: ANY_VALUE } },
      interest: {},
      closures: {},
      cutoffs: {},
    },
  },
  "register-import": {},
  rehearsal: {},
  reports: {},
  users: {
    list: "common.users.list",
    filters: { login: ANY_VALUE },
    tabs: {
      users: {},
      tokens: {},
    },
  },
} as const satisfies PageSpecs;

export const exchangePages = {
  trading: {
    list: "trading.list",
    filters: { tradeNo: ANY_VALUE, account: ANY_VALUE, security: ANY_VALUE },
    tabs: {
      trades: { list: "trading.list", filters: { tradeDate: ANY_VALUE, tradeNo: ANY_VALUE } },
      nets: { list: "trading.nets", filters: { settlementDate: ANY_VALUE } },
      turnover: {},
    },
  },
} as const satisfies PageSpecs;
