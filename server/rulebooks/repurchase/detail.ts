import { and, eq, sql } from "drizzle-orm";
import { corporateActions, entitlements } from "@/db/schema/corporate-actions";
import { entries } from "@/db/schema/ledger";
import { accounts, securities } from "@/db/schema/register";
import { repurchaseContracts, repurchaseReleases, repurchaseTrades } from "@/db/schema/repurchase";
import { type CorporateActionKind, corporateActionKinds, type EntitlementRoute } from "@/lib/corporate-action-choices";
import { present } from "@/lib/refusal";
import { type BookStatus, repurchaseFailures, repurchaseTradeTypes } from "@/lib/rulebooks/repurchase/choices";
import { joinTexts, t } from "@/lib/text";
import type { TimelineEvent } from "@/lib/timeline";
import { dateOf, type IsoDate } from "@/server/engine/dates";
import { CASH } from "@/server/engine/instruction";
import { fromUnits } from "@/server/engine/money";
import { loadDirectory } from "@/server/platform/access/organisations";
import type { ActorContext, DayContext } from "@/server/platform/context/context";
import { DAY_END, momentOf, SETTLEMENT_TIME } from "@/server/platform/timetable/timetable";
import type { Close } from "@/server/register/reference/close";
import { loadCloses } from "@/server/register/reference/closing-prices";
import { type Contract, contractsVisibleTo, dedicatedHolding, findContract, type RepurchaseTrade } from "./contracts";
import { bookStatus, cover } from "./lists";
import { loadPool } from "./pool";
import { frozenOf } from "./pool-shares";
import { freezingDay, obstacleToRelease } from "./releases";
import { obstacleToTermination } from "./termination";

export type ContractDetail = Pick<
  Contract,
  "number" | "quantity" | "seizedQuantity" | "initialDate" | "initialAmount" | "dueDate" | "repurchaseAmount"
> & {
  status: BookStatus;
  broker: string;
  client: string;
  security: string;
  parValue: string;
  close: Close | undefined;
  cover: string | null;
  /** How many of its shares, retained ones included, a court's freeze falls on now. */
  frozenQuantity: string;
  mayRelease: boolean;
  trades: Pick<RepurchaseTrade, "tradeNo" | "type" | "rates" | "sides">[];
  entitlements: {
    kind: CorporateActionKind;
    recordDate: IsoDate;
    account: string;
    amount: string;
    isCash: boolean;
    route: EntitlementRoute;
  }[];
  timeline: TimelineEvent[];
};

function tradeEvents(
  ctx: DayContext,
  { type, tradeDate, status, clearedLateAt, settlementDate, settledAt, causes }: RepurchaseTrade,
): TimelineEvent[] {
  const name = repurchaseTradeTypes[type];
  const clearing: TimelineEvent = {
    at: clearedLateAt ?? momentOf(ctx, DAY_END, tradeDate),
    label: t(`${name.zh}清算`, `${name.en} cleared`),
    state: status === "received" ? "ahead" : undefined,
  };
  if (status === "failed") {
    const why = joinTexts((causes ?? []).map((cause) => repurchaseFailures[cause]));
    const label = t(`${name.zh}交收失败：${why.zh}`, `${name.en} failed: ${why.en}`);
    return [clearing, { at: present(settledAt, "its time"), label, state: "failed" }];
  }
  const settlement: TimelineEvent = {
    at: settledAt ?? momentOf(ctx, SETTLEMENT_TIME, settlementDate ?? ctx.calendar.next(tradeDate)),
    label: t(`${name.zh}交收`, `${name.en} settled`),
    state: settledAt ? undefined : "ahead",
  };
  return [clearing, settlement];
}

async function terminationEvents(ctx: DayContext, contract: Contract): Promise<TimelineEvent[]> {
  const { terminationNoticeAt: noticeAt, terminatedAt } = contract;
  if (!noticeAt) return [];
  const notice = { at: noticeAt, label: t("收到终止购回通知", "Notice of termination received") };
  const moved = t("证券划入自营账户", "Securities moved to the proprietary account");
  if (!terminatedAt) {
    const day = ctx.calendar.next(dateOf(noticeAt));
    const obstacle = await obstacleToTermination(ctx, contract, day);
    return [notice, { at: momentOf(ctx, DAY_END, day), label: obstacle ?? moved, state: "ahead" }];
  }
  if (await wasTerminationBlocked(ctx, contract)) {
    const label = t("因司法冻结或扣划，证券留存", "A court's order kept the securities back");
    return [notice, { at: terminatedAt, label, state: "failed" }];
  }
  return [notice, { at: terminatedAt, label: moved }];
}

async function releaseEvents(
  ctx: DayContext,
  release: typeof repurchaseReleases.$inferSelect,
  contract: Contract,
): Promise<TimelineEvent[]> {
  const { receivedAt, finishedAt, reason } = release;
  const notice = { at: receivedAt, label: t("收到留存资产划转通知", "Notice of release received") };
  const moved = t("留存资产划转", "Retained assets moved");
  if (!finishedAt) {
    const at = momentOf(ctx, DAY_END, ctx.calendar.next(freezingDay(ctx, receivedAt)));
    const obstacle = await obstacleToRelease(ctx, release, contract);
    const label = obstacle
      ? t(`按现状将不予划转：${obstacle.zh}`, `As things stand, nothing will move: ${obstacle.en}`)
      : moved;
    return [notice, { at, label, state: "ahead" }];
  }
  if (!reason) return [notice, { at: finishedAt, label: moved }];
  return [notice, { at: finishedAt, label: t(`未予划转：${reason.zh}`, `Not moved: ${reason.en}`), state: "failed" }];
}

const loadEntitlements = ({ tx }: DayContext, { number }: Contract): Promise<ContractDetail["entitlements"]> =>
  tx
    .select({
      kind: corporateActions.kind,
      recordDate: corporateActions.recordDate,
      account: entitlements.account,
      amount: entitlements.amount,
      isCash: sql<boolean>`${corporateActions.assetId} = ${CASH}`,
      route: entitlements.route,
    })
    .from(entitlements)
    .innerJoin(corporateActions, eq(corporateActions.id, entitlements.actionId))
    .where(eq(entitlements.reference, number))
    .orderBy(entitlements.id);

/**
 * Whether a court's order kept the securities back on the day of termination. The status cannot tell, because a later
 * release changes "blocked" to "terminated". The ledger can: a blocked termination made no entry.
 */
async function wasTerminationBlocked({ tx }: DayContext, contract: Contract): Promise<boolean> {
  const entryCount = await tx.$count(
    entries,
    and(
      eq(entries.accountId, contract.dedicatedAccountId),
      eq(entries.kind, "repurchase.termination"),
      eq(entries.reference, contract.number),
    ),
  );
  return entryCount === 0;
}

export async function contractDetail(ctx: ActorContext, contractNo: string): Promise<ContractDetail> {
  const { tx, actor, today } = ctx;
  const contract = await findContract(tx, contractNo, contractsVisibleTo(actor));
  const { id, number, quantity, initialDate, initialAmount, dueDate, repurchaseAmount, securityId } = contract;
  const [joined] = await tx
    .select({ status: bookStatus(today), cover, security: securities, client: accounts })
    .from(repurchaseContracts)
    .innerJoin(securities, eq(securities.id, repurchaseContracts.securityId))
    .innerJoin(accounts, eq(accounts.id, repurchaseContracts.accountId))
    .where(eq(repurchaseContracts.id, id));
  const { security, client, ...figures } = present(joined, "a contract's account");
  const trades = await tx
    .select()
    .from(repurchaseTrades)
    .where(eq(repurchaseTrades.contractId, id))
    .orderBy(repurchaseTrades.id);
  const releases = await tx.select().from(repurchaseReleases).where(eq(repurchaseReleases.contractId, id));
  const earned = await loadEntitlements(ctx, contract);
  const pool = await loadPool(tx, dedicatedHolding(contract));
  const ofTermination = await terminationEvents(ctx, contract);
  const ofReleases: TimelineEvent[] = [];
  for (const release of releases) ofReleases.push(...(await releaseEvents(ctx, release, contract)));
  const directory = await loadDirectory(tx);
  const closes = await loadCloses(tx, [securityId], today);
  const hasRetained = contract.status === "blocked" || earned.some(({ route }) => route === "retained");
  const isReleasing = releases.some(({ finishedAt }) => !finishedAt);
  const timeline = [
    ...trades.flatMap((trade) => tradeEvents(ctx, trade)),
    ...earned.map(({ kind, recordDate }) => ({
      at: momentOf(ctx, DAY_END, recordDate),
      label: corporateActionKinds[kind],
    })),
    ...ofTermination,
    ...ofReleases,
  ];
  return {
    number,
    quantity,
    seizedQuantity: contract.seizedQuantity,
    frozenQuantity: fromUnits(frozenOf(pool, contract)),
    initialDate,
    initialAmount,
    dueDate,
    repurchaseAmount,
    ...figures,
    broker: directory.byId(contract.orgId).name,
    client: `${client.number} ${client.name}`,
    security: `${security.code} ${security.name}`,
    parValue: security.parValue,
    close: closes.get(securityId),
    mayRelease: hasRetained && !isReleasing,
    trades: trades.map(({ tradeNo, type, rates, sides }) => ({ tradeNo, type, rates, sides })),
    entitlements: earned,
    timeline: timeline.sort((first, second) => first.at.localeCompare(second.at)),
  };
}
