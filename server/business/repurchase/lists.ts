import { type SQL, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { accounts, securities } from "@/db/schema/custody";
import { repurchaseContracts, repurchaseTrades } from "@/db/schema/repurchase";
import { repurchaseGuide } from "@/lib/articles";
import { tradeStatuses } from "@/lib/block-trade-choices";
import { fees } from "@/lib/choices";
import { keysOf } from "@/lib/collections";
import { bookStatuses, repurchaseFailures, repurchaseSides, repurchaseTradeTypes } from "@/lib/repurchase-choices";
import { t } from "@/lib/text";
import { latestClose } from "@/server/business/custody/closing-prices";
import { isOperator } from "@/server/context/context";
import { addCalendarDays, type IsoDate } from "@/server/engine/dates";
import { CASH } from "@/server/engine/instruction";
import { col, firmName, type List } from "@/server/lists/definition";
import { contractsVisibleTo } from "./contracts";

const c = repurchaseContracts;
const x = repurchaseTrades;

export const DUE_SOON_DAYS = 7;

export const contractSource = sql`${c} join ${securities} on ${securities.id} = ${c.securityId} join ${accounts} on ${accounts.id} = ${c.accountId}`;

export const bookStatus = (today: IsoDate): SQL<keyof typeof bookStatuses> =>
  sql`case when ${c.status} <> 'open' then ${c.status} when ${c.dueDate} < ${today} then 'overdue'
    when ${c.dueDate} <= ${addCalendarDays(today, DUE_SOON_DAYS)} then 'due_soon' else 'open' end`;

const retained = (
  which: SQL,
): SQL => sql`(select coalesce(sum(e.amount), 0) from entitlements e join corporate_actions a on a.id = e.action_id
  where e.reference = ${c.number} and e.route = 'retained' and ${which})`;

/** Market value at the latest close, retained shares included, over the initial amount. */
export const cover = sql<string | null>`case when ${anyOf(c.status, ["pending", "open", "repurchasing"])}
  then round((${c.quantity} + ${retained(sql`a.asset_id = ${c.securityId}`)}) * ${latestClose(c.securityId)} / ${c.initialAmount}, 4) end`;

export const contractList: List = {
  title: t("约定购回合约", "Repurchase contracts"),
  source: ({ actor, today }) => ({
    from: contractSource,
    where: contractsVisibleTo(actor),
    identity: [c.id],
    order: [sql`${c.id} desc`],
    dateColumn: "dueDate",
    columns: {
      contractNo: col.code(c.number),
      organisation: isOperator(actor) ? col.text(firmName(c.orgId)) : undefined,
      account: col.code(accounts.number),
      holderName: col.text(accounts.name, { exportOnly: true }),
      security: col.code(securities.code),
      quantity: col.shares(c.quantity),
      tradeDate: col.date(c.initialDate),
      initialAmount: col.money(c.initialAmount, { total: true }),
      dueDate: col.date(c.dueDate),
      repurchaseAmount: col.money(c.repurchaseAmount),
      closingPrice: col.decimal(latestClose(c.securityId), { exportOnly: true }),
      cover: col.decimal(cover),
      retainedCash: col.money(retained(sql`a.asset_id = ${CASH}`), { total: true }),
      retainedShares: col.shares(retained(sql`a.asset_id <> ${CASH}`)),
      status: col.choice(bookStatus(today), bookStatuses, { filter: true, pinned: true }),
    },
  }),
};

/** Two rows for each trade, as `s.key` and `s.value`. A trade that is not yet cleared has one, with neither. */
export const tradeSides = sql`${contractSource} join ${x} on ${x.contractId} = ${c.id} left join jsonb_each(${x.sides}) as s on true`;
export const sideFigure = (name: string): SQL => sql`(s.value ->> ${name})::numeric`;

const { declared: _declared, ...noticeStatuses } = tradeStatuses;

export const repurchaseNoticeList: List = {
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
    identity: [x.id, sql`s.key`],
    order: [sql`${x.id} desc`, sql`s.key desc`],
    dateColumn: "tradeDate",
    columns: {
      contractNo: col.code(c.number),
      tradeNo: col.code(x.tradeNo),
      tradeDate: col.date(x.tradeDate),
      settlementDate: col.date(x.settlementDate),
      type: col.choice(x.type, repurchaseTradeTypes, { filter: true }),
      side: col.choice(sql`s.key`, repurchaseSides, { filter: true, label: t("资金账户", "Cash account") }),
      account: col.code(accounts.number, { exportOnly: true }),
      security: col.code(securities.code),
      quantity: col.shares(c.quantity),
      clearingAmount: col.money(sideFigure("clearingAmount"), { total: true }),
      ...Object.fromEntries(keysOf(fees).map((fee) => [fee, col.money(sideFigure(fee), { total: true })])),
      causes: col.choices(x.causes, repurchaseFailures),
      netAmount: col.money(sideFigure("netAmount"), { total: true, pinned: true }),
      status: col.choice(x.status, noticeStatuses, { filter: true, pinned: true }),
    },
  }),
};
