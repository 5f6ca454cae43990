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
import { loadDirectory } from "@/server/platform/access/organisations";
import type { ActorContext, DayContext } from "@/server/platform/context/context";
import { DAY_END, momentOf, SETTLEMENT_TIME } from "@/server/platform/timetable/timetable";
import { type Close, loadCloses } from "@/server/register/reference/closing-prices";
import { type Contract, contractsVisibleTo, findContract, type RepurchaseTrade } from "./contracts";
import { bookStatus, cover } from "./lists";
import { freezingDay } from "./releases";

export type ContractDetail = Pick<
  Contract,
  "number" | "quantity" | "initialDate" | "initialAmount" | "dueDate" | "repurchaseAmount"
> & {
  status: BookStatus;
  broker: string;
  client: string;
  security: string;
  parValue: string;
  close: Close | undefined;
  cover: string | null;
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
  { type, tradeDate, status, settlementDate, settledAt, causes }: RepurchaseTrade,
): TimelineEvent[] {
  const name = repurchaseTradeTypes[type];
  const why = joinTexts((causes ?? []).map((cause) => repurchaseFailures[cause]));
  return [
    {
      at: momentOf(ctx, DAY_END, tradeDate),
      label: t(`${name.zh}清算`, `${name.en} cleared`),
      state: status === "received" ? "ahead" : undefined,
    },
    status === "failed"
      ? {
          at: present(settledAt, "its time"),
          label: t(`${name.zh}交收失败：${why.zh}`, `${name.en} failed: ${why.en}`),
          state: "failed",
        }
      : {
          at: settledAt ?? momentOf(ctx, SETTLEMENT_TIME, settlementDate ?? ctx.calendar.next(tradeDate)),
          label: t(`${name.zh}交收`, `${name.en} settled`),
          state: settledAt ? undefined : "ahead",
        },
  ];
}

function terminationEvents(
  ctx: DayContext,
  { terminationNoticeAt: noticeAt, terminatedAt }: Contract,
  wasBlocked: boolean,
): TimelineEvent[] {
  if (!noticeAt) return [];
  const at = terminatedAt ?? momentOf(ctx, DAY_END, ctx.calendar.next(dateOf(noticeAt)));
  return [
    { at: noticeAt, label: t("收到终止购回通知", "Notice of termination received") },
    wasBlocked
      ? { at, label: t("因司法冻结或扣划，证券留存", "A court's order kept the securities back"), state: "failed" }
      : {
          at,
          label: t("证券划入自营账户", "Securities moved to the proprietary account"),
          state: terminatedAt ? undefined : "ahead",
        },
  ];
}

function releaseEvents(
  ctx: DayContext,
  { receivedAt, status, finishedAt, reason }: typeof repurchaseReleases.$inferSelect,
): TimelineEvent[] {
  const at = finishedAt ?? momentOf(ctx, DAY_END, ctx.calendar.next(freezingDay(ctx, receivedAt)));
  return [
    { at: receivedAt, label: t("收到留存资产划转通知", "Notice of release received") },
    status === "failed"
      ? { at, label: t(`未予划转：${reason?.zh}`, `Not moved: ${reason?.en}`), state: "failed" }
      : { at, label: t("留存资产划转", "Retained assets moved"), state: finishedAt ? undefined : "ahead" },
  ];
}

export async function contractDetail(ctx: ActorContext, contractNo: string): Promise<ContractDetail> {
  const { tx, actor, today } = ctx;
  const contract = await findContract(tx, contractNo, contractsVisibleTo(actor));
  const { id, number, quantity, initialDate, initialAmount, dueDate, repurchaseAmount, securityId, terminatedAt } =
    contract;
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
  const earned = await tx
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
  const moves = await tx.$count(
    entries,
    and(
      eq(entries.accountId, contract.dedicatedAccountId),
      eq(entries.kind, "repurchase.termination"),
      eq(entries.reference, number),
    ),
  );
  const timeline = [
    ...trades.flatMap((trade) => tradeEvents(ctx, trade)),
    ...earned.map(({ kind, recordDate }) => ({
      at: momentOf(ctx, DAY_END, recordDate),
      label: corporateActionKinds[kind],
    })),
    ...terminationEvents(ctx, contract, terminatedAt !== null && moves === 0),
    ...releases.flatMap((release) => releaseEvents(ctx, release)),
  ];
  return {
    number,
    quantity,
    initialDate,
    initialAmount,
    dueDate,
    repurchaseAmount,
    ...figures,
    broker: (await loadDirectory(tx)).byId(contract.orgId).name,
    client: `${client.number} ${client.name}`,
    security: `${security.code} ${security.name}`,
    parValue: security.parValue,
    close: (await loadCloses(tx, [securityId], today)).get(securityId),
    mayRelease:
      (contract.status === "blocked" || earned.some(({ route }) => route === "retained")) &&
      releases.every(({ finishedAt }) => finishedAt),
    trades: trades.map(({ tradeNo, type, rates, sides }) => ({ tradeNo, type, rates, sides })),
    entitlements: earned,
    timeline: timeline.sort((first, second) => first.at.localeCompare(second.at)),
  };
}
