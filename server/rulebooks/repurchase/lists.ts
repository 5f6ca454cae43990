import { eq, ne, type SQL, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { literal } from "@/db/expressions";
import { corporateActions, entitlements } from "@/db/schema/corporate-actions";
import { accounts, securities } from "@/db/schema/register";
import { repurchaseContracts, repurchaseTrades } from "@/db/schema/repurchase";
import { type Fee, fees } from "@/lib/choices";
import { keysOf } from "@/lib/collections";
import { repurchaseGuide } from "@/lib/rulebooks/repurchase/articles";
import {
  type BookStatus,
  bookStatuses,
  contractStatuses,
  type RepurchaseSide,
  repurchaseFailures,
  repurchaseSides,
  repurchaseTradeStatuses,
  repurchaseTradeTypes,
} from "@/lib/rulebooks/repurchase/choices";
import { t } from "@/lib/text";
import { addCalendarDays, type IsoDate } from "@/server/engine/dates";
import { CASH } from "@/server/engine/instruction";
import { isOperator } from "@/server/platform/context/context";
import { col, defineList, firmName } from "@/server/platform/lists/definition";
import { latestClose } from "@/server/register/reference/closing-prices";
import { contractsVisibleTo } from "./contracts";

export const DUE_SOON_DAYS = 7;

const contractSource = sql`${repurchaseContracts}
  join ${securities} on ${securities.id} = ${repurchaseContracts.securityId}
  join ${accounts} on ${accounts.id} = ${repurchaseContracts.accountId}`;

/** A contract's status as people see it: an open one is shown as overdue or due soon where it is. */
export function bookStatus(today: IsoDate): SQL<BookStatus> {
  const soon = addCalendarDays(today, DUE_SOON_DAYS);
  return sql`case
    when ${repurchaseContracts.status} <> ${literal(contractStatuses, "open")} then ${repurchaseContracts.status}
    when ${repurchaseContracts.dueDate} < ${today} then ${literal(bookStatuses, "overdue")}
    when ${repurchaseContracts.dueDate} <= ${soon} then ${literal(bookStatuses, "due_soon")}
    else ${literal(bookStatuses, "open")}
  end`;
}

/** The sum of a contract's retained entitlements, in the assets that a predicate on `corporateActions` selects. */
const retained = (inAssets: SQL): SQL =>
  sql`(select coalesce(sum(${entitlements.amount}), 0)
    from ${entitlements}
    join ${corporateActions} on ${corporateActions.id} = ${entitlements.actionId}
    where ${entitlements.reference} = ${repurchaseContracts.number}
      and ${eq(entitlements.route, "retained")}
      and ${inAssets})`;

const retainedBonusShares = retained(eq(corporateActions.assetId, repurchaseContracts.securityId));
const marketValue = sql`(${repurchaseContracts.quantity} - ${repurchaseContracts.seizedQuantity} + ${retainedBonusShares})
  * ${latestClose(repurchaseContracts.securityId)}`;

/** Market value at the latest close, with retained shares and without seized ones, divided by the initial amount. */
export const cover = sql<string | null>`case
  when ${anyOf(repurchaseContracts.status, ["pending", "open", "repurchasing"])}
    then round(${marketValue} / ${repurchaseContracts.initialAmount}, 4)
end`;

/** A predicate: whether anything of a contract's waits in the dedicated account, or in escrow, for a release. */
export const awaitsRelease = sql`(${eq(repurchaseContracts.status, "blocked")} or exists (
  select from ${entitlements}
  where ${entitlements.reference} = ${repurchaseContracts.number} and ${eq(entitlements.route, "retained")}))`;

export const contractList = defineList({
  title: t("约定购回合约", "Repurchase contracts"),
  source: ({ actor, today }) => ({
    from: contractSource,
    where: contractsVisibleTo(actor),
    identity: [repurchaseContracts.id],
    order: [sql`${repurchaseContracts.id} desc`],
    dateColumn: "dueDate",
    columns: {
      contractNo: col.code(repurchaseContracts.number),
      organisation: isOperator(actor) ? col.text(firmName(repurchaseContracts.orgId)) : undefined,
      account: col.code(accounts.number),
      holderName: col.text(accounts.name, { exportOnly: true }),
      security: col.code(securities.code),
      quantity: col.shares(repurchaseContracts.quantity),
      tradeDate: col.date(repurchaseContracts.initialDate),
      initialAmount: col.money(repurchaseContracts.initialAmount, { total: true }),
      dueDate: col.date(repurchaseContracts.dueDate),
      repurchaseAmount: col.money(repurchaseContracts.repurchaseAmount),
      closingPrice: col.decimal(latestClose(repurchaseContracts.securityId), { exportOnly: true }),
      cover: col.decimal(cover),
      retainedCash: col.money(retained(eq(corporateActions.assetId, CASH)), { total: true }),
      retainedShares: col.shares(retained(ne(corporateActions.assetId, CASH))),
      status: col.choice(bookStatus(today), bookStatuses, { filter: true, pinned: true }),
      seizedShares: col.shares(repurchaseContracts.seizedQuantity),
    },
  }),
});

/**
 * Two rows for each cleared trade, one for the broker's side and one for the client's. Read them with `sideKey` and
 * `sideFigure`. A trade that is not yet cleared has one row, in which both are null.
 */
export const tradeSides = sql`${contractSource}
  join ${repurchaseTrades} on ${repurchaseTrades.contractId} = ${repurchaseContracts.id}
  left join jsonb_each(${repurchaseTrades.sides}) as side on true`;
export const sideKey = sql<RepurchaseSide | null>`side.key`;
export const sideFigure = (name: Fee | "clearingAmount" | "netAmount"): SQL => sql`(side.value ->> ${name})::numeric`;

export const repurchaseNoticeList = defineList({
  title: t("约定购回交收通知与结果", "Repurchase notices and results"),
  printed: [
    t(
      "金额单位：人民币元；正数为应收，负数为应付。交收失败的成交不收取任何费用。",
      "Amounts are in yuan: positive is received, negative is paid. A failed trade pays no fee.",
    ),
    repurchaseGuide(3),
  ],
  source: ({ actor }) => ({
    from: tradeSides,
    where: contractsVisibleTo(actor),
    identity: [repurchaseTrades.id, sideKey],
    order: [sql`${repurchaseTrades.id} desc`, sql`${sideKey} desc`],
    dateColumn: "tradeDate",
    columns: {
      contractNo: col.code(repurchaseContracts.number),
      tradeNo: col.code(repurchaseTrades.tradeNo),
      tradeDate: col.date(repurchaseTrades.tradeDate),
      settlementDate: col.date(repurchaseTrades.settlementDate),
      type: col.choice(repurchaseTrades.type, repurchaseTradeTypes, { filter: true }),
      side: col.choice(sideKey, repurchaseSides, { filter: true, label: t("资金账户", "Cash account") }),
      account: col.code(accounts.number, { exportOnly: true }),
      security: col.code(securities.code),
      quantity: col.shares(repurchaseContracts.quantity),
      clearingAmount: col.money(sideFigure("clearingAmount"), { total: true }),
      ...Object.fromEntries(keysOf(fees).map((fee) => [fee, col.money(sideFigure(fee), { total: true })])),
      causes: col.choices(repurchaseTrades.causes, repurchaseFailures),
      netAmount: col.money(sideFigure("netAmount"), { total: true, pinned: true }),
      status: col.choice(repurchaseTrades.status, repurchaseTradeStatuses, { filter: true, pinned: true }),
    },
  }),
});
