import { and, eq, ne } from "drizzle-orm";
import type { z } from "zod";
import { anyOf, copyRows, reserveIds } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { etfs } from "@/db/schema/etf";
import { agencyItems } from "@/db/schema/etf-agency";
import { etfGuide } from "@/lib/articles";
import { distinct } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { Refusal } from "@/lib/refusal";
import { type AgencyKind, agencyDirections, agencyKinds } from "@/lib/rulebooks/etf/choices";
import { terms } from "@/lib/terms";
import { counted, type Reply, t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import { notify } from "@/server/platform/access/inbox";
import { type Firm, loadDirectory } from "@/server/platform/access/organisations";
import type { ActorContext, DayContext } from "@/server/platform/context/context";
import { momentOf } from "@/server/platform/timetable/timetable";
import type { Intake } from "@/server/platform/uploads/intake";
import { GIVE_NEW_REFERENCES } from "@/server/platform/uploads/repeats";
import type { SentFile } from "@/server/platform/uploads/sent-files";
import { checkRows } from "@/server/platform/validation/batch";
import { investorAccount, organisationCode, securityCode, serialNumber } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { loadSettlementAccounts } from "@/server/register/accounts/settlement-accounts";
import { type Etf, loadEtfFinder, requireRunning } from "@/server/rulebooks/etf/funds/funds";
import { AGENCY_TIME } from "@/server/rulebooks/etf/hours";
import { type EtfOrder, managersOrders } from "@/server/rulebooks/etf/orders/orders";
import { loadAgencyDoubter } from "./doubts";
import { loadDues, signedForFund } from "./dues";
import { agencyArticle, requireDirection, requireKindOfFund, requireKindOfOrder } from "./kinds";
import type { NewAgencyItem } from "./lifecycle";
import { isWithin, loadKeyCheck, loadResendCheck } from "./repeats";
import { fundsOf, showTotals } from "./shown";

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

function orderOf(orders: Map<string, EtfOrder>, orderNo: string, etf: Etf, participant: Firm): EtfOrder {
  const order = orders.get(orderNo);
  if (order?.etfId === etf.id && order.participantOrgId === participant.id) return order;
  throw new Refusal(
    "NOT_FOUND",
    t(`${orderNo} 不是该参与人在该基金的申请。`, `${orderNo} is not an order of this participant in this fund.`),
    { field: "orderNo" },
  );
}

const orderFailed = ({ orderNo }: EtfOrder): Refusal =>
  new Refusal(
    "NOT_FOUND",
    t(
      `${orderNo} 已失败，只能退回已为其交收的款项。`,
      `${orderNo} has failed. All that can be sent for it is the return of what has settled.`,
    ),
    { field: "orderNo" },
  );

/** §4.4.8.2(1). A late one is only doubted, because it is owed all the same. */
function requireClearingDay(ctx: DayContext, etf: Etf, { orderNo, tradeDate }: EtfOrder, kind: AgencyKind): void {
  if (etf.type !== "cross_stock" || kind !== "EFXC" || tradeDate < ctx.today) return;
  const day = ctx.calendar.next(tradeDate);
  throw new Refusal(
    "TOO_EARLY",
    t(`${orderNo} 的现金差额应于 ${day} 发送。`, `The cash difference of ${orderNo} is to be sent on ${day}.`),
    { field: "orderNo", article: etfGuide("4.4.8.2") },
  );
}

/** The draft is worked out from what has settled, so it repeats nothing, and its amounts need no doubting. */
type Origin = { isDraft?: boolean };

async function checkItems(
  ctx: ActorContext,
  rows: AgencyRow[],
  settlementDate: IsoDate,
  { isDraft }: Origin,
): Promise<NewAgencyItem[]> {
  const { tx, actor, today, now } = ctx;
  const findEtf = await loadEtfFinder(tx, eq(etfs.managerOrgId, actor.orgId));
  const directory = await loadDirectory(tx);
  const orderNos = rows.flatMap(({ orderNo }) => orderNo ?? []);
  const orders = await managersOrders(ctx, orderNos);
  const findDue = await loadDues(ctx, orderNos);
  const takeKeys = await loadKeyCheck(ctx, rows);
  const doubtItem = isDraft ? undefined : await loadAgencyDoubter(ctx, [...orders.values()]);
  // The reserves are the participants', which the manager cannot read.
  const findSettlementAccount = await unsafeAsDepository(ctx, (depository) => loadSettlementAccounts(depository.tx));

  const items = checkRows(rows, (row, rowNumber) => {
    const { kind, direction, amount, orderNo, account, reference } = row;
    const etf = findEtf(row.fund);
    const participant = directory.require(row.participant, "participant", ["broker", "custodian"]);
    // What is owed for earlier orders is still paid after a fund has left the register.
    requireRunning({ ...etf, exitedOn: null });
    requireDirection(kind, direction);
    requireKindOfFund(kind, etf);
    const order = orderNo ? orderOf(orders, orderNo, etf, participant) : undefined;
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
    const due = order && findDue(order.orderNo, kind);
    if (order?.status === "failed") {
      if (!isWithin(item, due?.amount)) throw orderFailed(order);
    } else if (order) {
      requireKindOfOrder(kind, etf, order);
      requireClearingDay(ctx, etf, order, kind);
    }
    takeKeys(item, due?.amount);
    doubtItem?.({ item, order, due }, rowNumber);
    if (due?.amount !== undefined) due.amount -= signedForFund(item);
    return item;
  });
  if (!isDraft) checkRows(items, await loadResendCheck(ctx, items));
  return items;
}

/** `itemIds` are in the order of the rows, and are their serial numbers in GLRFK. */
export type AgencyReply = Reply & { itemIds: string[] };

export async function receiveItems(ctx: ActorContext, rows: AgencyRow[], origin: Origin = {}): Promise<AgencyReply> {
  requireBeforeCutoff(ctx);
  const settlementDate = ctx.calendar.next(ctx.today);
  const items = await checkItems(ctx, rows, settlementDate, origin);
  // A manager may read its items, but not write them.
  await unsafeAsDepository(ctx, async (depository) => {
    const nextId = await reserveIds(depository.tx, agencyItems, items.length);
    for (const item of items) item.id = nextId();
    await copyRows(depository.tx, agencyItems, items);
  });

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
    itemIds: items.map(({ id }) => String(id)),
    message: t(
      `${funds}：${rows.length} 条均检查通过（0000），将于 ${settlementDate} 交收。反馈见 GLRFK。`,
      `${funds}: all ${counted(rows.length, "row")} pass (0000), and settle on ${settlementDate}. GLRFK has the feedback.`,
    ),
  };
}

/** A file from before uploads recorded what they booked is known by the moment at which its items were sent. */
function countStanding({ tx, actor }: ActorContext, { booked, at }: SentFile): Promise<number> {
  const isOfFile = booked.length > 0 ? anyOf(agencyItems.id, booked.map(Number)) : eq(agencyItems.sentAt, at);
  return tx.$count(
    agencyItems,
    and(eq(agencyItems.managerOrgId, actor.orgId), isOfFile, ne(agencyItems.status, "failed")),
  );
}

/** Behind `etfAgency.enter`, `etfAgency.submit` and `etfAgency.upload`. */
export const agencyIntake: Intake<typeof agencyRow, AgencyReply> = {
  key: "etf-agency",
  title: t("代收代付数据（GLRQS）", "Agency file (GLRQS)"),
  row: agencyRow,
  repeats: { bookedBy: ({ itemIds }) => itemIds, countStanding, advice: GIVE_NEW_REFERENCES },
  apply: (ctx, rows) => receiveItems(ctx, rows),
};
