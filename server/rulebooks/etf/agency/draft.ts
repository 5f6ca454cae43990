import { type SQL, sql } from "drizzle-orm";
import type { z } from "zod";
import { unsafeAsDepository } from "@/db/client";
import { literal } from "@/db/expressions";
import { etfs } from "@/db/schema/etf";
import { agencyWaivers } from "@/db/schema/etf-agency";
import { withSeparators } from "@/lib/figures";
import { present, Refusal } from "@/lib/refusal";
import { type AgencyDirection, type AgencyKind, agencyDirections, agencyKinds } from "@/lib/rulebooks/etf/choices";
import { terms } from "@/lib/terms";
import { type Reply, t } from "@/lib/text";
import { fromUnits } from "@/server/engine/money";
import { dbfLayout } from "@/server/files/dbf/layout";
import type { ActorContext } from "@/server/platform/context/context";
import { col, defineList, firmCode } from "@/server/platform/lists/definition";
import { serialNumber } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { loadDues, unsentDues } from "./dues";
import { type AgencyRow, receiveItems } from "./intake";
import { showDraft } from "./shown";

// The draft is the agency file that a manager's orders call for, less what it has sent already.

const draftWithFunds = (ctx: ActorContext): SQL => sql`${unsentDues(ctx)} join ${etfs} on ${etfs.id} = draft.etf_id`;

const participant = firmCode(sql`draft.participant_org_id`);

const direction = sql<AgencyDirection>`case when draft.collects
  then ${literal(agencyDirections, "collect")} else ${literal(agencyDirections, "pay")} end`;

export const agencyDraftList = defineList({
  title: t("代收代付草稿", "Agency draft"),
  dbf: {
    fileName: () => "GLRQS.DBF",
    fields: dbfLayout("QSZQDM:C8 QSJSZH:C9 QSYWLB:C4 QSSFBZ:C7 QSSFJE:N18.2 QSDDBH:C24 QSZQZH:C20"),
  },
  source: (ctx) => ({
    from: draftWithFunds(ctx),
    where: undefined,
    identity: [sql`draft.order_no`, sql`draft.kind`],
    order: [sql`draft.id`, sql`draft.kind`],
    columns: {
      fund: col.code(etfs.code),
      participant: col.code(participant),
      kind: col.choice(sql<AgencyKind>`draft.kind`, agencyKinds, { filter: true }),
      direction: col.choice(direction, agencyDirections, { filter: true }),
      amount: col.money(sql`draft.amount`),
      orderNo: col.code(sql<string>`draft.order_no`),
      account: col.code(sql`draft.account`),
    },
  }),
});

async function draftRows(ctx: ActorContext, which: SQL = sql`true`): Promise<AgencyRow[]> {
  const rows = await ctx.tx.execute<AgencyRow>(sql`
    select ${etfs.code} as fund, ${participant} as participant, draft.kind, ${direction} as direction,
      round(draft.amount, 2)::text as amount, draft.order_no as "orderNo", draft.account
    from ${draftWithFunds(ctx)}
    where ${which}
    order by draft.id, draft.kind`);
  return [...rows];
}

export async function sendDraft(ctx: ActorContext): Promise<Reply> {
  const rows = await draftRows(ctx);
  if (rows.length === 0) throw new Refusal("NO_ROWS", t("草稿是空的。", "The draft is empty."));
  const reply = await receiveItems(ctx, rows, { isDraft: true });
  await showDraft(ctx, rows);
  return reply;
}

export const waiverFields = form({
  orderNo: serialNumber(),
  kind: valid.choice(agencyKinds),
  comment: valid.longText({ label: t("理由", "Reason") }),
});

/** For a remainder that is not owed after all, as when a redemption's securities fetched less than the PCF's figure. */
export async function waiveDue(ctx: ActorContext, { orderNo, kind }: z.output<typeof waiverFields>): Promise<Reply> {
  const [row] = await draftRows(ctx, sql`draft.order_no = ${orderNo} and draft.kind = ${kind}`);
  if (!row) throw new Refusal("NOT_FOUND", t("草稿中没有这一行。", "The draft has no such row."), { field: "orderNo" });
  const findDue = await loadDues(ctx, [orderNo]);
  const amount = fromUnits(present(findDue(orderNo, kind)?.amount, "a drafted row's amount"));
  // A manager may read its waivers, but not write them.
  await unsafeAsDepository(ctx, (depository) =>
    depository.tx.insert(agencyWaivers).values({ managerOrgId: ctx.actor.orgId, orderNo, kind, amount, at: ctx.now }),
  );
  ctx.effect.about(`${row.fund} · ${orderNo}`);
  ctx.effect.fact(terms.participant, row.participant);
  const forgone = row.direction === "pay" ? t("不再支付", "Will not be paid") : t("不再收取", "Will not be collected");
  ctx.effect.cash(forgone, row.amount);
  const shown = withSeparators(row.amount);
  return {
    message: t(`${orderNo} 余下的 ${shown} 元已移出草稿。`, `The remaining ${shown} of ${orderNo} has left the draft.`),
  };
}
