import { type SQL, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { accounts, securities } from "@/db/schema/register";
import { repurchaseContracts, repurchaseTrades } from "@/db/schema/repurchase";
import { fees } from "@/lib/choices";
import { keysOf } from "@/lib/collections";
import { repurchaseGuide } from "@/lib/rulebooks/repurchase/articles";
import {
  bookStatuses,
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

export const contractSource = sql`${repurchaseContracts} join ${securities} on ${securities.id} = ${repurchaseContracts.securityId} join ${accounts} on ${accounts.id} = ${repurchaseContracts.accountId}`;

export const bookStatus = (today: IsoDate): SQL<keyof typeof bookStatuses> =>
  sql`case when ${repurchaseContracts.status} <> 'open' then ${repurchaseContracts.status} when ${repurchaseContracts.dueDate} < ${today} then 'overdue'
    when ${repurchaseContracts.dueDate} <= ${addCalendarDays(today, DUE_SOON_DAYS)} then 'due_soon' else 'open' end`;

const retained = (
  which: SQL,
): SQL => sql`(select coalesce(sum(e.amount), 0) from entitlements e join corporate_actions a on a.id = e.action_id
  where e.reference = ${repurchaseContracts.number} and e.route = 'retained' and ${which})`;

/** Market value at the latest close, retained shares included, over the initial amount. */
export const cover = sql<
  string | null
>`case when ${anyOf(repurchaseContracts.status, ["pending", "open", "repurchasing"])}
  then round((${repurchaseContracts.quantity} + ${retained(sql`a.asset_id = ${repurchaseContracts.securityId}`)}) * ${latestClose(repurchaseContracts.securityId)} / ${repurchaseContracts.initialAmount}, 4) end`;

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
      retainedCash: col.money(retained(sql`a.asset_id = ${CASH}`), { total: true }),
      retainedShares: col.shares(retained(sql`a.asset_id <> ${CASH}`)),
      status: col.choice(bookStatus(today), bookStatuses, { filter: true, pinned: true }),
    },
  }),
});

/** Two rows for each trade, as `s.key` and `s.value`. A trade that is not yet cleared has one, with neither. */
export const tradeSides = sql`${contractSource} join ${repurchaseTrades} on ${repurchaseTrades.contractId} = ${repurchaseContracts.id} left join jsonb_each(${repurchaseTrades.sides}) as s on true`;
export const sideFigure = (name: string): SQL => sql`(s.value ->> ${name})::numeric`;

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
    identity: [repurchaseTrades.id, sql`s.key`],
    order: [sql`${repurchaseTrades.id} desc`, sql`s.key desc`],
    dateColumn: "tradeDate",
    columns: {
      contractNo: col.code(repurchaseContracts.number),
      tradeNo: col.code(repurchaseTrades.tradeNo),
      tradeDate: col.date(repurchaseTrades.tradeDate),
      settlementDate: col.date(repurchaseTrades.settlementDate),
      type: col.choice(repurchaseTrades.type, repurchaseTradeTypes, { filter: true }),
      side: col.choice(sql`s.key`, repurchaseSides, { filter: true, label: t("资金账户", "Cash account") }),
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
