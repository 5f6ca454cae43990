import { and, eq, ne, or } from "drizzle-orm";
import type { z } from "zod";
import { anyOf, copyRows } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { agencyItems, etfs } from "@/db/schema/etf";
import { etfGuide } from "@/lib/articles";
import { distinct } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { Refusal } from "@/lib/refusal";
import { type AgencyDirection, type AgencyKind, agencyDirections, agencyKinds } from "@/lib/rulebooks/etf/choices";
import { terms } from "@/lib/terms";
import { counted, type Reply, t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import { notify } from "@/server/platform/access/inbox";
import { type Firm, loadDirectory } from "@/server/platform/access/organisations";
import type { ActorContext, DayContext } from "@/server/platform/context/context";
import { momentOf } from "@/server/platform/timetable/timetable";
import type { Intake } from "@/server/platform/uploads/intake";
import { checkRows } from "@/server/platform/validation/batch";
import { investorAccount, organisationCode, securityCode, serialNumber } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { loadSettlementAccounts } from "@/server/register/accounts/settlement-accounts";
import { type Etf, loadEtfFinder, requireRunning } from "@/server/rulebooks/etf/funds/funds";
import { AGENCY_TIME } from "@/server/rulebooks/etf/hours";
import { type EtfOrder, managersOrders } from "@/server/rulebooks/etf/orders/orders";
import { loadAgencyDoubter, type NewAgencyItem } from "./doubts";
import { fundsOf, showTotals } from "./shown";

export type AgencyItem = typeof agencyItems.$inferSelect;
export const agencyArticle = etfGuide("4.4.8");

/** §4.4.8.2: collections first, then payments, each kind in this order. */
export const AGENCY_ORDER: Record<AgencyDirection, AgencyKind[]> = {
  collect: ["SGXZ", "EFXC", "EFTB"],
  pay: ["EFSY", "SHXZ", "EFXC", "EFTB"],
};

const agencyRow = form({
  fund: securityCode({ pick: "ownEtf", aliases: ["QSZQDM"] }),
  participant: organisationCode({ pick: "participant", aliases: ["QSJSZH"] }),
  kind: valid.choice(agencyKinds, { aliases: ["QSYWLB"] }),
  direction: valid.choice(agencyDirections, { aliases: ["QSSFBZ"] }),
  amount: valid.money({ aliases: ["QSSFJE"] }),
  orderNo: serialNumber({ aliases: ["QSDDBH"] }).optional(),
  account: investorAccount({ aliases: ["QSZQZH"] }).optional(),
  reference: serialNumber({ aliases: ["QSSQBH"] }).optional(),
});
export type AgencyRow = z.output<typeof agencyRow>;

function requireDirection({ kind, direction }: AgencyRow): void {
  if (AGENCY_ORDER[direction].includes(kind)) return;
  throw new Refusal(
    "CONTRADICTORY",
    t(
      `${agencyKinds[kind].zh}不能${agencyDirections[direction].zh}。`,
      `"${agencyKinds[kind].en}" is not something to ${direction}.`,
    ),
    { field: "direction", article: agencyArticle },
  );
}

function requireBeforeCutoff(ctx: DayContext): void {
  ctx.calendar.requireTradingDay(ctx.today);
  const deadline = momentOf(ctx, AGENCY_TIME, ctx.today);
  if (ctx.now < deadline) return;
  throw new Refusal(
    "TOO_LATE",
    t(
      `今日的代收代付数据已于 ${deadline} 截止，请于下一交易日发送。`,
      `Today's agency file was due before ${deadline}. Send it on the next trading day.`,
    ),
    { article: agencyArticle },
  );
}

type Identified = { kind: AgencyKind; reference?: string | null; orderNo?: string | null };

/**
 * What no two items may share: a reference, and an order together with a kind. Refunds and top-ups (EFTB) are exempt
 * from the second, because an order has several when its securities are bought over several days.
 */
function uniqueKeysOf({ kind, reference, orderNo }: Identified): string[] {
  const keys: string[] = [];
  if (reference) keys.push(reference);
  if (orderNo && kind !== "EFTB") keys.push(`${orderNo} ${kind}`);
  return keys;
}

/** The keys of earlier items that these rows could repeat. An item that failed may be sent again, so it takes none. */
async function loadTakenKeys({ tx, actor }: ActorContext, rows: AgencyRow[]): Promise<Set<string>> {
  const orderNos = rows.flatMap(({ orderNo }) => orderNo ?? []);
  const references = rows.flatMap(({ reference }) => reference ?? []);
  const standing = await tx
    .select()
    .from(agencyItems)
    .where(
      and(
        eq(agencyItems.managerOrgId, actor.orgId),
        ne(agencyItems.status, "failed"),
        or(anyOf(agencyItems.orderNo, orderNos), anyOf(agencyItems.reference, references)),
      ),
    );
  return new Set(standing.flatMap(uniqueKeysOf));
}

function takeKeys(taken: Set<string>, row: AgencyRow): void {
  const keys = uniqueKeysOf(row);
  const repeated = keys.find((key) => taken.has(key));
  if (repeated)
    throw new Refusal(
      "DUPLICATE",
      t(`${repeated} 已发送过，且未失败。`, `${repeated} has been sent already, and has not failed.`),
      { field: repeated === row.reference ? "reference" : "orderNo" },
    );
  for (const key of keys) taken.add(key);
}

function liveOrder(orders: Map<string, EtfOrder>, orderNo: string, etf: Etf, participant: Firm): EtfOrder {
  const order = orders.get(orderNo);
  if (order?.etfId === etf.id && order.participantOrgId === participant.id && order.status !== "failed") return order;
  throw new Refusal(
    "NOT_FOUND",
    t(
      `${orderNo} 不是该参与人在该基金的有效申请。`,
      `${orderNo} is not a live order of this participant in this fund.`,
    ),
    { field: "orderNo" },
  );
}

async function checkItems(ctx: ActorContext, rows: AgencyRow[], settlementDate: IsoDate): Promise<NewAgencyItem[]> {
  const { tx, actor, today, now } = ctx;
  const findEtf = await loadEtfFinder(tx, eq(etfs.managerOrgId, actor.orgId));
  const directory = await loadDirectory(tx);
  const orderNos = rows.flatMap(({ orderNo }) => orderNo ?? []);
  const orders = await managersOrders(ctx, orderNos);
  const taken = await loadTakenKeys(ctx, rows);
  const doubtItem = await loadAgencyDoubter(ctx, [...orders.values()]);
  // The reserves are the participants', which the manager cannot read.
  const findSettlementAccount = await unsafeAsDepository(ctx, (depository) => loadSettlementAccounts(depository.tx));

  return checkRows(rows, (row, rowNumber) => {
    const { kind, direction, amount, orderNo, account, reference } = row;
    const etf = findEtf(row.fund);
    const participant = directory.require(row.participant, "participant", ["broker", "custodian"]);
    // What is owed for earlier orders is still paid after a fund has left the register.
    requireRunning({ ...etf, exitedOn: null });
    requireDirection(row);
    const order = orderNo ? liveOrder(orders, orderNo, etf, participant) : undefined;
    takeKeys(taken, row);
    const reserve = findSettlementAccount(participant, "sz_reserve", {
      field: "participant",
      article: etfGuide("4.1.3"),
    });
    const item: NewAgencyItem = {
      managerOrgId: actor.orgId,
      participantOrgId: participant.id,
      etfId: etf.id,
      kind,
      direction,
      amount,
      orderNo,
      account: account ?? order?.account,
      reference,
      cashAccountId: reserve.id,
      sentAt: now,
      clearingDate: today,
      settlementDate,
      status: "cleared",
    };
    doubtItem(item, order, rowNumber);
    return item;
  });
}

export async function receiveItems(ctx: ActorContext, rows: AgencyRow[]): Promise<Reply> {
  requireBeforeCutoff(ctx);
  const settlementDate = ctx.calendar.next(ctx.today);
  const items = await checkItems(ctx, rows, settlementDate);
  // A manager may read its items, but not write them.
  await unsafeAsDepository(ctx, (depository) => copyRows(depository.tx, agencyItems, items));

  const message = t(
    `有 ETF 代收代付款项将于 ${settlementDate} 交收。`,
    `ETF agency payments settle on ${settlementDate}.`,
  );
  const page = linkTo("etf-agency", { filters: { status: "cleared" } });
  const participantIds = distinct(items.map(({ participantOrgId }) => participantOrgId));
  await notify(
    ctx,
    participantIds.map((orgId) => ({ orgId, message, page })),
  );
  showTotals(ctx, rows);
  ctx.effect.aside(terms.settlementDate, settlementDate);
  const funds = fundsOf(rows);
  return {
    message: t(
      `${funds}：${rows.length} 条均检查通过（0000），将于 ${settlementDate} 交收。反馈见 GLRFK。`,
      `${funds}: all ${counted(rows.length, "row")} pass (0000), and settle on ${settlementDate}. GLRFK has the feedback.`,
    ),
  };
}

/** Behind `etfAgency.enter`, `etfAgency.submit` and `etfAgency.upload`. */
export const agencyIntake: Intake<typeof agencyRow> = {
  key: "etf-agency",
  title: t("代收代付数据（GLRQS）", "Agency file (GLRQS)"),
  row: agencyRow,
  apply: receiveItems,
};
