import { sql } from "drizzle-orm";
import { boolean, index, integer, jsonb, numeric, pgTable, primaryKey, text, unique } from "drizzle-orm/pg-core";
import type { Fee, feeBases, feePayers, Side } from "@/lib/choices";
import { type DeclarationKind, declarationStatuses, type FailureCause } from "@/lib/rulebooks/block-trade/choices";
import type { Text } from "@/lib/text";
import { orgId } from "./access";
import { amount, bigId, bigKey, day, moment, oneOf } from "./columns";

/** A qualified investor's named agent. Without a row it settles in its own name. */
export const settlementAgents = pgTable("settlement_agents", {
  investorOrgId: orgId().primaryKey(),
  agentOrgId: orgId().notNull(),
});

/** The exchange's record, with both sides' accounts and settlement paths: the depository's alone. */
export const blockTrades = pgTable(
  "block_trades",
  {
    id: bigKey(),
    tradeDate: day().notNull(),
    tradeNo: text().notNull(),
    securityId: integer().notNull(),
    quantity: amount().notNull(),
    price: numeric().notNull(),
    commission: amount().notNull(),
    initiator: text().$type<Side>().notNull(),
    cycle: integer().notNull(),
    sellerAccountId: integer().notNull(),
    sellerCashAccountId: integer().notNull(),
    buyerAccountId: integer().notNull(),
    buyerCashAccountId: integer().notNull(),
  },
  (table) => [unique("block_trades_number").on(table.tradeDate, table.tradeNo)],
);

/** The rates with which a day's trades in a product were cleared. */
export const blockTariffs = pgTable("block_tariffs", {
  id: integer().primaryKey().generatedAlwaysAsIdentity(),
  schedule: jsonb()
    .$type<
      Record<Fee, { rate: string; payer: keyof typeof feePayers; basis: keyof typeof feeBases; cap: string | null }>
    >()
    .notNull(),
});

/** One side's settlement notice. It says nothing of the other side. */
export const blockNotices = pgTable(
  "block_notices",
  {
    tradeId: bigId().notNull(),
    side: text().$type<Side>().notNull(),
    instructionId: bigId().notNull(),
    tradeDate: day().notNull(),
    tradeNo: text().notNull(),
    cycle: integer().notNull(),
    settlementDate: day().notNull(),
    securityId: integer().notNull(),
    quantity: amount().notNull(),
    price: numeric().notNull(),
    account: text().notNull(),
    holderName: text().notNull(),
    cashAccountId: integer().notNull(),
    settlerOrgId: integer().notNull(),
    custodianOrgId: integer().notNull(),
    investorOrgId: integer(),
    tariffId: integer().notNull(),
    /** Signed: positive is received, negative is paid. Fees are positive and deducted. */
    clearingAmount: amount().notNull(),
    stampDuty: amount().notNull(),
    transferFee: amount().notNull(),
    riskFund: amount().notNull(),
    handlingFee: amount().notNull(),
    regulatoryFee: amount().notNull(),
    commission: amount().notNull(),
    netAmount: amount().notNull(),
    /** Set where the trade arrived after its day's end. Its notice is then in the file that covers this moment. */
    clearedLateAt: moment(),
    /** Set where a change of calendar has moved the settlement date: the date that the notice's file gave. */
    notifiedSettlementDate: day(),
  },
  (table) => {
    const inOrder = () => [table.settlementDate.desc().nullsFirst(), table.tradeId] as const;
    return [
      primaryKey({ columns: [table.tradeId, table.side] }),
      index().on(table.instructionId),
      index().on(...inOrder()),
      // A covering index: the Today page adds up a firm's cash from it, without reading the table.
      index("block_notices_of_settler").on(
        table.settlerOrgId,
        ...inOrder(),
        table.side,
        table.tradeDate,
        table.cashAccountId,
        table.netAmount,
      ),
      index("block_notices_of_custodian")
        .on(table.custodianOrgId, ...inOrder(), table.tradeDate)
        .where(sql`${table.custodianOrgId} <> ${table.settlerOrgId}`),
      index("block_notices_of_investor")
        .on(table.investorOrgId, ...inOrder())
        .where(sql`${table.investorOrgId} is not null`),
      index("block_notices_cleared_late").on(table.clearedLateAt).where(sql`${table.clearedLateAt} is not null`),
    ];
  },
);

export const blockResults = pgTable("block_results", {
  tradeId: bigId().primaryKey(),
  settled: boolean().notNull(),
  causes: text().array().$type<FailureCause[]>().notNull(),
  at: moment().notNull(),
});

/** The size of a shortfall reveals a balance, so only the party responsible sees it. */
export const blockFailures = pgTable(
  "block_failures",
  {
    tradeId: bigId().notNull(),
    cause: text().$type<FailureCause>().notNull(),
    responsibleOrgId: orgId().notNull(),
    shortBy: amount(),
    followUp: text(),
  },
  (table) => [primaryKey({ columns: [table.tradeId, table.cause] })],
);

export const blockDeclarations = pgTable(
  "block_declarations",
  {
    id: bigKey(),
    orgId: orgId().notNull(),
    kind: text().$type<DeclarationKind>().notNull(),
    tradeNo: text().notNull(),
    account: text().notNull(),
    security: text().notNull(),
    quantity: amount().notNull(),
    status: text().$type<keyof typeof declarationStatuses>().notNull(),
    voidReason: jsonb().$type<Text>(),
    tradeId: bigId(),
    side: text().$type<Side>(),
    declaredAt: moment().notNull(),
    withdrawnAt: moment(),
  },
  (table) => [
    index().on(table.orgId, table.id),
    index().on(table.tradeId),
    oneOf("block_declarations_status", table.status, declarationStatuses),
  ],
);
