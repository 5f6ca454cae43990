import { eq, ne, type SQL, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { literal } from "@/db/expressions";
import { agencyItems, etfOrders, etfs, pcfs } from "@/db/schema/etf";
import { Refusal } from "@/lib/refusal";
import { type AgencyDirection, type AgencyKind, agencyDirections, agencyKinds } from "@/lib/rulebooks/etf/choices";
import { type Reply, t } from "@/lib/text";
import { dbfLayout } from "@/server/files/dbf/layout";
import type { ActorContext } from "@/server/platform/context/context";
import { col, defineList, firmCode } from "@/server/platform/lists/definition";
import { paysCash } from "@/server/rulebooks/etf/orders/orders";
import { pcfFigure, pcfValue } from "@/server/rulebooks/etf/pcf/history";
import { type AgencyRow, receiveItems } from "./intake";
import { showDraft } from "./shown";

// The draft is the agency file that a manager's orders call for, less what it has sent already.

const isCreation = eq(etfOrders.type, "creation");

const substitutionKind = sql<AgencyKind>`case when ${isCreation}
  then ${literal(agencyKinds, "SGXZ")} else ${literal(agencyKinds, "SHXZ")} end`;

/** Null unless the order's substitution settles by agency. */
const substitution = sql`case when ${paysCash("agency")} then ${etfOrders.cash} end`;

/** A day's cash difference is published in a later PCF: the one whose valuation day is the order's trade date. */
const differencePerUnit = sql`(
  select ${pcfFigure("cashDifference")} from ${pcfs}
  where ${pcfs.etfId} = ${etfOrders.etfId} and ${pcfValue("previousDay")} = ${etfOrders.tradeDate}::text
  order by ${pcfs.tradingDay} desc limit 1)`;

/** Null for gold in kind and for a money ETF, which have none, and until that PCF has come. */
const cashDifference = sql`case when ${paysCash("with_shares", "agency")} and ${ne(etfs.type, "money")}
  then ${etfOrders.units} * ${differencePerUnit} end`;

/** A positive amount is collected on a creation and paid on a redemption. A negative one goes the other way. */
const direction = sql<AgencyDirection>`case when (due.amount > 0) = (${isCreation})
  then ${literal(agencyDirections, "collect")} else ${literal(agencyDirections, "pay")} end`;

const isSent = sql`exists (
  select from ${agencyItems}
  where ${agencyItems.orderNo} = ${etfOrders.orderNo}
    and ${agencyItems.kind} = due.kind
    and ${ne(agencyItems.status, "failed")})`;

const draftOf = (managerOrgId: number): SQL => sql`(
  select ${etfOrders.id} as id, ${etfs.code} as fund, ${firmCode(etfOrders.participantOrgId)} as participant,
    due.kind, abs(due.amount) as amount, ${etfOrders.orderNo} as order_no, ${etfOrders.account} as account,
    ${direction} as direction
  from ${etfOrders}
  join ${etfs} on ${etfs.id} = ${etfOrders.etfId}
  cross join lateral (
    values (${substitutionKind}, ${substitution}), (${literal(agencyKinds, "EFXC")}, ${cashDifference})
  ) as due (kind, amount)
  where ${eq(etfOrders.managerOrgId, managerOrgId)}
    and ${anyOf(etfOrders.status, ["cleared", "confirmed", "settled"])}
    and due.amount <> 0
    and not ${isSent}
) as draft`;

export const agencyDraftList = defineList({
  title: t("代收代付草稿", "Agency draft"),
  dbf: {
    fileName: () => "GLRQS.DBF",
    fields: dbfLayout("QSZQDM:C8 QSJSZH:C9 QSYWLB:C4 QSSFBZ:C7 QSSFJE:N18.2 QSDDBH:C24 QSZQZH:C20"),
  },
  source: ({ actor }) => ({
    from: draftOf(actor.orgId),
    where: undefined,
    identity: [sql`draft.order_no`, sql`draft.kind`],
    order: [sql`draft.id`, sql`draft.kind`],
    columns: {
      fund: col.code(sql`draft.fund`),
      participant: col.code(sql`draft.participant`),
      kind: col.choice(sql`draft.kind`, agencyKinds, { filter: true }),
      direction: col.choice(sql`draft.direction`, agencyDirections, { filter: true }),
      amount: col.money(sql`draft.amount`),
      orderNo: col.code(sql`draft.order_no`),
      account: col.code(sql`draft.account`),
    },
  }),
});

export async function draftRows({ tx, actor }: ActorContext): Promise<AgencyRow[]> {
  const rows = await tx.execute<AgencyRow>(sql`
    select fund, participant, kind, direction, round(amount, 2)::text as amount, order_no as "orderNo", account
    from ${draftOf(actor.orgId)}
    order by id, kind`);
  return [...rows];
}

export async function sendDraft(ctx: ActorContext): Promise<Reply> {
  const rows = await draftRows(ctx);
  if (rows.length === 0) throw new Refusal("NO_ROWS", t("草稿是空的。", "The draft is empty."));
  const reply = await receiveItems(ctx, rows);
  await showDraft(ctx, rows);
  return reply;
}
