import { and, eq, lte, type SQL, sql } from "drizzle-orm";
import { literal } from "@/db/expressions";
import { etfs } from "@/db/schema/etf";
import { agencyItems } from "@/db/schema/etf-agency";
import type { Role } from "@/lib/choices";
import { distinct, groupBy, keysOf } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { agencyDirections, agencyKinds, agencyStatuses } from "@/lib/rulebooks/etf/choices";
import { t } from "@/lib/text";
import { cashLeg, type Leg } from "@/server/engine/instruction";
import { toUnits } from "@/server/engine/money";
import { netCash } from "@/server/engine/netting";
import { notify } from "@/server/platform/access/inbox";
import type { Actor, DepositoryContext } from "@/server/platform/context/context";
import { col, defineList, firmName } from "@/server/platform/lists/definition";
import { SETTLEMENT_TIME, type Step, type StepCounts } from "@/server/platform/timetable/timetable";
import { type Etf, loadEtfsById, reserveOf } from "@/server/rulebooks/etf/funds/funds";
import { settleNow } from "@/server/settlement/queue";
import { AGENCY_ORDER, agencyArticle } from "./kinds";
import { type AgencyItem, agencyLifecycle } from "./lifecycle";

/**
 * The items that move whole or not at all, in the order of settling. Within one kind, a participant's collections are
 * a group whatever their funds, and a manager's payments are a group likewise.
 */
function groupsOf(items: AgencyItem[]): AgencyItem[][] {
  const groups: AgencyItem[][] = [];
  for (const direction of keysOf(AGENCY_ORDER)) {
    for (const kind of AGENCY_ORDER[direction]) {
      const ofKind = items.filter((item) => item.direction === direction && item.kind === kind);
      const byPayer = groupBy(ofKind, (item) => (direction === "collect" ? item.cashAccountId : item.managerOrgId));
      groups.push(...byPayer.values());
    }
  }
  return groups;
}

export function agencyLegs(item: AgencyItem, etf: Etf): Leg[] {
  const amount = toUnits(item.amount);
  if (item.direction === "collect") return [cashLeg(item.cashAccountId, -amount), cashLeg(reserveOf(etf), amount)];
  return [cashLeg(item.cashAccountId, amount), cashLeg(reserveOf(etf), -amount)];
}

async function settleAgency(ctx: DepositoryContext): Promise<StepCounts> {
  const { tx, today, now } = ctx;
  const due = await tx
    .select()
    .from(agencyItems)
    .where(and(eq(agencyItems.status, "cleared"), lte(agencyItems.settlementDate, today)))
    .orderBy(agencyItems.id);
  if (due.length === 0) return { processed: 0, failed: 0 };
  const groups = groupsOf(due);
  const etfOf = await loadEtfsById(tx);
  const outcomes = await settleNow(
    ctx,
    groups.map((items) => ({
      kind: "etf.agency",
      reference: `${items[0]?.kind}/${today}`,
      legs: netCash(items.map((item) => ({ legs: agencyLegs(item, etfOf(item.etfId)) }))),
    })),
  );
  const failed = groups.filter((_, index) => !outcomes[index]?.settled).flat();
  const failedIds = new Set(failed.map(({ id }) => id));
  await agencyLifecycle.move(
    tx,
    due.map(({ id }) => ({ id, status: failedIds.has(id) ? "failed" : "settled", settledAt: now })),
  );
  const message = t(
    "有 ETF 代收代付因资金不足未能交收，管理人可以再次发送失败的款项。",
    "Some ETF agency payments failed for want of cash. The manager can send those again.",
  );
  await notify(
    ctx,
    distinct(failed.flatMap(({ managerOrgId, participantOrgId }) => [managerOrgId, participantOrgId])).map((orgId) => ({
      orgId,
      message,
      page: linkTo("etf-agency", { filters: { status: "failed" } }),
    })),
  );
  return { processed: due.length, failed: failed.length };
}

export const agencyStep: Step = {
  key: "etf.agency",
  label: t("ETF 代收代付交收", "Settle ETF agency payments"),
  at: SETTLEMENT_TIME,
  phase: "agency_payments",
  roles: ["manager", "broker"],
  run: settleAgency,
};

export function agencyItemsOf(actor: Actor, role: Role): SQL | undefined {
  if (role === "operator") return undefined;
  if (role === "manager") return eq(agencyItems.managerOrgId, actor.orgId);
  return eq(agencyItems.participantOrgId, actor.orgId);
}

/** Positive where the participant receives. */
export const signedAgencyAmount = sql`case ${agencyItems.direction}
  when ${literal(agencyDirections, "pay")} then ${agencyItems.amount}
  else -${agencyItems.amount} end`;

export const agencyList = defineList({
  title: t("ETF 代收代付", "ETF agency payments"),
  printed: [
    t(
      "金额单位：人民币元。同一类款项全额交收或全部不交收。",
      "Amounts are in yuan. Each kind moves whole or not at all.",
    ),
    agencyArticle,
  ],
  source: ({ actor }, role) => ({
    from: sql`${agencyItems} join ${etfs} on ${etfs.id} = ${agencyItems.etfId}`,
    where: agencyItemsOf(actor, role),
    identity: [agencyItems.id],
    order: [sql`${agencyItems.settlementDate} desc`, agencyItems.id],
    dateColumn: "settlementDate",
    columns: {
      settlementDate: col.date(agencyItems.settlementDate),
      fund: col.code(etfs.code),
      participant: col.text(firmName(agencyItems.participantOrgId)),
      kind: col.choice(agencyItems.kind, agencyKinds, { filter: true }),
      orderNo: col.code(agencyItems.orderNo),
      account: col.code(agencyItems.account),
      reference: col.code(agencyItems.reference, { exportOnly: true }),
      netAmount: col.money(role === "manager" ? sql`-(${signedAgencyAmount})` : signedAgencyAmount, { total: true }),
      status: col.choice(agencyItems.status, agencyStatuses, { filter: true, pinned: true }),
    },
  }),
});
