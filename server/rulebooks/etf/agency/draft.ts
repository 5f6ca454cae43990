import { type SQL, sql } from "drizzle-orm";
import { Refusal } from "@/lib/refusal";
import { agencyDirections, agencyKinds } from "@/lib/rulebooks/etf/choices";
import { type Reply, t } from "@/lib/text";
import { dbfLayout } from "@/server/files/dbf/layout";
import type { ActorContext } from "@/server/platform/context/context";
import { col, defineList, firmCode } from "@/server/platform/lists/definition";
import { type AgencyRow, receiveItems } from "./intake";
import { showDraft } from "./shown";

/** What the manager's settled orders still call for. A day's cash difference comes in the PCF that is valued on that day. */
const draft = (managerOrgId: number): SQL => sql`(
  select o.id, e.code as fund, ${firmCode(sql`o.participant_org_id`)} as participant, due.kind, abs(due.amount) as amount, o.order_no, o.account,
    case when (due.amount > 0) = (o.type = 'creation') then 'collect' else 'pay' end as direction
  from etf_orders o join etfs e on e.id = o.etf_id cross join lateral (values
    (case o.type when 'creation' then 'SGXZ' else 'SHXZ' end, case when o.mode ->> 'cash' = 'agency' then o.cash end),
    ('EFXC', case when o.mode ->> 'cash' <> 'none' and e.type <> 'money' then o.units * (select (p.list ->> 'cashDifference')::numeric from pcfs p
      where p.etf_id = o.etf_id and p.list ->> 'previousDay' = o.trade_date::text order by p.trading_day desc limit 1) end)
  ) as due (kind, amount)
  where o.manager_org_id = ${managerOrgId} and o.status in ('cleared', 'confirmed', 'settled') and due.amount <> 0
    and not exists (select from agency_items i where i.order_no = o.order_no and i.kind = due.kind and i.status <> 'failed')
) as d`;

export const agencyDraftList = defineList({
  title: t("代收代付草稿", "Agency draft"),
  dbf: {
    fileName: () => "GLRQS.DBF",
    fields: dbfLayout("QSZQDM:C8 QSJSZH:C9 QSYWLB:C4 QSSFBZ:C7 QSSFJE:N18.2 QSDDBH:C24 QSZQZH:C20"),
  },
  source: ({ actor }) => ({
    from: draft(actor.orgId),
    where: undefined,
    identity: [sql`d.order_no`, sql`d.kind`],
    order: [sql`d.id`, sql`d.kind`],
    columns: {
      fund: col.code(sql`d.fund`),
      participant: col.code(sql`d.participant`),
      kind: col.choice(sql`d.kind`, agencyKinds, { filter: true }),
      direction: col.choice(sql`d.direction`, agencyDirections, { filter: true }),
      amount: col.money(sql`d.amount`),
      orderNo: col.code(sql`d.order_no`),
      account: col.code(sql`d.account`),
    },
  }),
});

export const draftRows = async ({ tx, actor }: ActorContext): Promise<AgencyRow[]> => [
  ...(await tx.execute<AgencyRow>(
    sql`select fund, participant, kind, direction, round(amount, 2)::text as amount, order_no as "orderNo", account from ${draft(actor.orgId)} order by id, kind`,
  )),
];

export async function sendDraft(ctx: ActorContext): Promise<Reply> {
  const rows = await draftRows(ctx);
  if (rows.length === 0) throw new Refusal("NO_ROWS", t("草稿是空的。", "The draft is empty."));
  const reply = await receiveItems(ctx, rows);
  await showDraft(ctx, rows);
  return reply;
}
