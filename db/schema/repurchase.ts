import { index, integer, jsonb, pgTable, text, unique } from "drizzle-orm/pg-core";
import type { Fee } from "@/lib/choices";
import {
  type ContractStatus,
  contractStatuses,
  type ReleaseStatus,
  type RepurchaseFailure,
  type RepurchaseSide,
  type RepurchaseTradeType,
  releaseStatuses,
  repurchaseTradeStatuses,
} from "@/lib/rulebooks/repurchase/choices";
import type { Text } from "@/lib/text";
import { orgId } from "./access";
import { amount, bigId, bigKey, day, moment, oneOf } from "./columns";

export const repurchaseContracts = pgTable(
  "repurchase_contracts",
  {
    id: bigKey(),
    number: text().notNull().unique(),
    orgId: orgId().notNull(),
    dedicatedAccountId: integer().notNull(),
    accountId: integer().notNull(),
    securityId: integer().notNull(),
    quantity: amount().notNull(),
    /** The part of the quantity that a court has taken out of the dedicated account. */
    seizedQuantity: amount().notNull().default("0"),
    initialDate: day().notNull(),
    initialAmount: amount().notNull(),
    dueDate: day().notNull(),
    /** As agreed, until the repurchase is traded. */
    repurchaseAmount: amount(),
    status: text().$type<ContractStatus>().notNull(),
    proprietaryAccountId: integer(),
    terminationNoticeAt: moment(),
    terminatedAt: moment(),
  },
  (table) => [
    index().on(table.orgId, table.id),
    index().on(table.dedicatedAccountId, table.securityId),
    oneOf("repurchase_contracts_status", table.status, contractStatuses),
  ],
);

const contractId = () =>
  bigId()
    .notNull()
    .references(() => repurchaseContracts.id);

export const repurchaseTrades = pgTable(
  "repurchase_trades",
  {
    id: bigKey(),
    contractId: contractId(),
    orgId: orgId().notNull(),
    tradeDate: day().notNull(),
    tradeNo: text().notNull(),
    type: text().$type<RepurchaseTradeType>().notNull(),
    amount: amount().notNull(),
    ownCashAccountId: integer().notNull(),
    clientCashAccountId: integer().notNull(),
    status: text().$type<keyof typeof repurchaseTradeStatuses>().notNull(),
    // Set by clearing.
    rates:
      jsonb().$type<
        Record<Fee, { rate: string; payer: "both" | "seller"; basis: "turnover" | "par"; cap: string | null }>
      >(),
    sides: jsonb().$type<Record<RepurchaseSide, Record<Fee | "clearingAmount" | "netAmount", string>>>(),
    settlementDate: day(),
    /** Set where the trade arrived after its day's end. Its notice is then in the file that covers this moment. */
    clearedLateAt: moment(),
    instructionId: bigId(),
    causes: text().array().$type<RepurchaseFailure[]>(),
    settledAt: moment(),
  },
  (table) => [
    unique("repurchase_trades_number").on(table.tradeDate, table.tradeNo),
    index().on(table.orgId, table.id),
    index().on(table.contractId),
    index().on(table.instructionId),
    oneOf("repurchase_trades_status", table.status, repurchaseTradeStatuses),
  ],
);

/** The exchange's notice to move what a contract has had retained. */
export const repurchaseReleases = pgTable(
  "repurchase_releases",
  {
    id: bigKey(),
    number: text().notNull().unique(),
    contractId: contractId(),
    orgId: orgId().notNull(),
    receivedAt: moment().notNull(),
    status: text().$type<ReleaseStatus>().notNull(),
    frozenAt: moment(),
    /** What the freeze covered. Whatever is retained later needs another application. */
    entitlementIds: jsonb().$type<number[]>(),
    reason: jsonb().$type<Text>(),
    finishedAt: moment(),
  },
  (table) => [index().on(table.contractId), oneOf("repurchase_releases_status", table.status, releaseStatuses)],
);
