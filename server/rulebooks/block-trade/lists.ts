import { and, eq, isNotNull, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { literal } from "@/db/expressions";
import { blockDeclarations, blockFailures, blockNotices, blockResults, blockTrades } from "@/db/schema/block-trade";
import { accounts, securities } from "@/db/schema/register";
import { blockTradeGuide } from "@/lib/articles";
import { sides, tradeStatuses } from "@/lib/choices";
import {
  type DeclarationKind,
  declarationKinds,
  declarationStatuses,
  failureCauses,
} from "@/lib/rulebooks/block-trade/choices";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { type Actor, type ActorContext, confinedTo, isOperator } from "@/server/platform/context/context";
import { type ColumnSpecs, col, defineList, firmName } from "@/server/platform/lists/definition";
import { takesDeclarations } from "./hours";
import { noticesInOrder } from "./parties";
import { isKnownToBeStopped } from "./standing-declarations";

const noticeSource = sql`${blockNotices}
  left join ${securities} on ${securities.id} = ${blockNotices.securityId}
  left join ${blockResults} on ${blockResults.tradeId} = ${blockNotices.tradeId}`;

type TradeStatus = keyof typeof tradeStatuses;

/** A trade's result, or `pending` while it has none. */
const statusOr = <Pending extends TradeStatus | null>(pending: SQL<Pending>): SQL<TradeStatus | Pending> =>
  sql`case ${blockResults.settled}
    when true then ${literal(tradeStatuses, "settled")}
    when false then ${literal(tradeStatuses, "failed")}
    else ${pending}
  end`;

const isSellerSide = eq(blockNotices.side, literal(sides, "seller"));

const { received: _received, ...noticeStatuses } = tradeStatuses;

const sideColumns = {
  id: col.id(blockNotices.tradeId),
  tradeNo: col.code(blockNotices.tradeNo),
  tradeDate: col.date(blockNotices.tradeDate),
  settlementDate: col.date(blockNotices.settlementDate),
  side: col.choice(blockNotices.side, sides, { filter: true }),
  account: col.code(blockNotices.account, { label: terms.securitiesAccount }),
  holderName: col.text(blockNotices.holderName, { exportOnly: true }),
  security: col.code(securities.code),
  securityName: col.text(securities.name, { exportOnly: true }),
  quantity: col.shares(blockNotices.quantity),
} satisfies ColumnSpecs;

/**
 * Whether the actor's firm has a valid declaration of this kind against a notice. The subquery is not
 * correlated, so PostgreSQL reads the firm's few declarations once, however many notices there are.
 */
function declared(actor: Actor, kind: DeclarationKind): SQL {
  const standing = and(
    eq(blockDeclarations.orgId, actor.orgId),
    eq(blockDeclarations.kind, kind),
    eq(blockDeclarations.status, "valid"),
    // Callers negate this predicate, and a null in the subquery would make `not in` unknown rather than true.
    sql`(${blockDeclarations.tradeId}, ${blockDeclarations.side}) is not null`,
  );
  return sql`(${blockNotices.tradeId}, ${blockNotices.side}) in (
    select ${blockDeclarations.tradeId}, ${blockDeclarations.side} from ${blockDeclarations} where ${standing}
  )`;
}

const statusBeforeSettlement = (ctx: ActorContext, tradeId: SQLWrapper): SQL<TradeStatus> =>
  sql`case
    when ${isKnownToBeStopped(ctx, tradeId)} then ${literal(tradeStatuses, "declared")}
    else ${literal(tradeStatuses, "cleared")}
  end`;

export const noticeList = defineList({
  title: t("大宗专场交收通知", "Block-trade settlement notices"),
  printed: [
    t(
      "金额单位：人民币元；正数为应收，负数为应付。应收付资金 = 清算金额 − 各项税费 ± 佣金。",
      "Amounts are in yuan: positive is received, negative is paid. Net amount = clearing amount − taxes and fees ± commission.",
    ),
    blockTradeGuide("3"),
  ],
  source: (ctx) => {
    const { actor, today } = ctx;
    const isSettler = eq(blockNotices.settlerOrgId, actor.orgId);
    const isSellersCustodian = sql`${blockNotices.custodianOrgId} = ${actor.orgId} and ${isSellerSide}`;
    const mayStillDeclare = (kind: DeclarationKind, isEntitled: SQL): SQL =>
      sql`(${takesDeclarations(ctx)}
        and ${blockNotices.settlementDate} = ${today}
        and ${blockResults.tradeId} is null
        and ${isEntitled}
        and not ${declared(actor, kind)})`;
    return {
      from: noticeSource,
      ...noticesInOrder(confinedTo(actor)),
      dateColumn: "settlementDate",
      columns: {
        ...sideColumns,
        price: col.decimal(blockNotices.price),
        clearingAmount: col.money(blockNotices.clearingAmount, { total: true }),
        stampDuty: col.money(blockNotices.stampDuty, { total: true }),
        transferFee: col.money(blockNotices.transferFee, { total: true }),
        riskFund: col.money(blockNotices.riskFund, { total: true }),
        handlingFee: col.money(blockNotices.handlingFee, { total: true }),
        regulatoryFee: col.money(blockNotices.regulatoryFee, { total: true }),
        commission: col.money(blockNotices.commission, { total: true }),
        netAmount: col.money(blockNotices.netAmount, { total: true, pinned: true }),
        settler: col.text(firmName(blockNotices.settlerOrgId), { exportOnly: true }),
        status: col.choice(statusOr(statusBeforeSettlement(ctx, blockNotices.tradeId)), noticeStatuses, {
          filter: true,
          pinned: true,
        }),
        mayDeclare: col.flag(mayStillDeclare("non_settlement", isSettler), { hidden: true }),
        mayRefuse: col.flag(mayStillDeclare("delivery_refusal", isSellersCustodian), { hidden: true }),
      },
    };
  },
});

export const resultList = defineList({
  title: t("大宗专场交收结果", "Block-trade results"),
  printed: [
    t("金额单位：人民币元。交收失败的成交不收取任何费用。", "Amounts are in yuan. A failed trade pays no fee."),
    blockTradeGuide("4"),
  ],
  source: ({ actor }) => ({
    from: noticeSource,
    ...noticesInOrder(confinedTo(actor), isNotNull(blockResults.tradeId)),
    dateColumn: "settlementDate",
    columns: {
      ...sideColumns,
      netAmount: col.money(blockNotices.netAmount),
      settledAmount: col.money(sql`case when ${blockResults.settled} then ${blockNotices.netAmount} else 0 end`, {
        total: true,
      }),
      status: col.choice(
        statusOr(sql<null>`null`),
        { settled: tradeStatuses.settled, failed: tradeStatuses.failed },
        { filter: true },
      ),
      causes: col.choices(blockResults.causes, failureCauses),
    },
  }),
});

export const declarationList = defineList({
  title: t("不交收与不同意交付申报", "Declarations"),
  source: (ctx) => {
    const { actor, today } = ctx;
    return {
      from: sql`${blockDeclarations}`,
      where: isOperator(actor) ? undefined : eq(blockDeclarations.orgId, actor.orgId),
      identity: [blockDeclarations.id],
      order: [sql`${blockDeclarations.id} desc`],
      dateColumn: "time",
      columns: {
        id: col.id(blockDeclarations.id),
        time: col.moment(blockDeclarations.declaredAt),
        organisation: isOperator(actor) ? col.text(firmName(blockDeclarations.orgId)) : undefined,
        kind: col.choice(blockDeclarations.kind, declarationKinds, { filter: true }),
        tradeNo: col.code(blockDeclarations.tradeNo),
        account: col.code(blockDeclarations.account, { label: terms.securitiesAccount }),
        security: col.code(blockDeclarations.security),
        quantity: col.shares(blockDeclarations.quantity),
        status: col.choice(blockDeclarations.status, declarationStatuses, { filter: true }),
        reason: col.words(blockDeclarations.voidReason),
        mayWithdraw: col.flag(
          sql`(${takesDeclarations(ctx)} and ${eq(blockDeclarations.status, "valid")} and ${blockDeclarations.declaredAt} >= ${today})`,
          { hidden: true },
        ),
      },
    };
  },
});

const accountNumber = (id: SQLWrapper): SQL =>
  sql`(select ${accounts.number} from ${accounts} where ${accounts.id} = ${id})`;

const clearingStatus = (ctx: ActorContext): SQL<TradeStatus> => sql`case
  when exists (select from ${blockNotices} where ${blockNotices.tradeId} = ${blockTrades.id})
    then ${statusBeforeSettlement(ctx, blockTrades.id)}
  else ${literal(tradeStatuses, "received")}
end`;

export const tradeList = defineList({
  title: t("大宗专场成交", "Block trades"),
  source: (ctx) => ({
    from: sql`${blockTrades} join ${securities} on ${securities.id} = ${blockTrades.securityId}
      left join ${blockResults} on ${blockResults.tradeId} = ${blockTrades.id}`,
    where: undefined,
    identity: [blockTrades.id],
    order: [sql`${blockTrades.id} desc`],
    key: [blockTrades.id],
    dateColumn: "tradeDate",
    columns: {
      id: col.id(blockTrades.id),
      tradeNo: col.code(blockTrades.tradeNo),
      tradeDate: col.date(blockTrades.tradeDate),
      security: col.code(securities.code),
      sellerAccount: col.code(accountNumber(blockTrades.sellerAccountId)),
      buyerAccount: col.code(accountNumber(blockTrades.buyerAccountId)),
      quantity: col.shares(blockTrades.quantity),
      price: col.decimal(blockTrades.price),
      commission: col.money(blockTrades.commission),
      initiator: col.choice(blockTrades.initiator, sides),
      cycle: col.integer(blockTrades.cycle),
      status: col.choice(statusOr(clearingStatus(ctx)), tradeStatuses, { filter: true, pinned: true }),
    },
  }),
});

export const failureList = defineList({
  title: t("大宗专场交收失败记录", "Block-trade failures"),
  source: () => ({
    from: sql`${blockFailures}
      join ${blockNotices} on ${blockNotices.tradeId} = ${blockFailures.tradeId} and ${isSellerSide}`,
    where: undefined,
    identity: [blockFailures.tradeId, blockFailures.cause],
    order: [sql`${blockFailures.tradeId} desc`, blockFailures.cause],
    key: [blockFailures.tradeId, blockFailures.cause],
    dateColumn: "settlementDate",
    columns: {
      id: col.id(blockNotices.tradeId),
      tradeNo: col.code(blockNotices.tradeNo),
      tradeDate: col.date(blockNotices.tradeDate),
      settlementDate: col.date(blockNotices.settlementDate),
      cause: col.choice(blockFailures.cause, failureCauses, { filter: true }),
      responsible: col.text(firmName(blockFailures.responsibleOrgId)),
      shortBy: col.shares(blockFailures.shortBy),
      followUp: col.text(blockFailures.followUp),
    },
  }),
});
