import { and, desc, eq } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { blockDeclarations, blockFailures, blockNotices, blockResults, blockTariffs } from "@/db/schema/block-trade";
import { securities } from "@/db/schema/register";
import { Refusal } from "@/lib/refusal";
import { declarationKinds, type FailureCause, failureCauses } from "@/lib/rulebooks/block-trade/choices";
import { joinTexts, t } from "@/lib/text";
import type { TimelineEvent } from "@/lib/timeline";
import type { FeeSchedule } from "@/server/engine/fees";
import { type Directory, loadDirectory } from "@/server/platform/access/organisations";
import { type ActorContext, type DayContext, isOperator } from "@/server/platform/context/context";
import { DAY_END, momentOf, SETTLEMENT_TIME } from "@/server/platform/timetable/timetable";
import type { Security } from "@/server/register/reference/securities";
import { type Notice, noticesVisibleTo, type Parties } from "./parties";

type InternalIds = keyof Parties | "instructionId" | "cashAccountId" | "tariffId" | "securityId";

export type TradeSideDetail = Omit<Notice, InternalIds> & {
  security: string;
  securityName: string;
  parValue: string;
  settler: string;
  custodian: string;
  rates: FeeSchedule;
};

export type TradeDetail = {
  status: "cleared" | "declared" | "settled" | "failed";
  /** Only the sides to which the reader is a party. The operator sees both. */
  sides: TradeSideDetail[];
  causes: FailureCause[];
  shortfalls: { cause: FailureCause; shortBy: string }[];
  timeline: TimelineEvent[];
};

type Result = typeof blockResults.$inferSelect;

function statusOf(result: Result | undefined, isStopped: boolean): TradeDetail["status"] {
  if (!result) return isStopped ? "declared" : "cleared";
  return result.settled ? "settled" : "failed";
}

function settlementEvent(
  ctx: DayContext,
  { settlementDate }: Notice,
  result: Result | undefined,
  isStopped: boolean,
): TimelineEvent {
  if (!result) {
    const label = isStopped ? t("将按申报不予交收", "It will fail, as declared") : t("交收", "Settlement");
    return { at: momentOf(ctx, SETTLEMENT_TIME, settlementDate), label, state: "ahead" };
  }
  if (result.settled) return { at: result.at, label: t("交收成功", "Settled") };
  const causes = joinTexts(result.causes.map((cause) => failureCauses[cause]));
  return { at: result.at, label: t(`交收失败：${causes.zh}`, `Failed: ${causes.en}`), state: "failed" };
}

function declarationEvents(
  directory: Directory,
  { kind, orgId, declaredAt, withdrawnAt }: typeof blockDeclarations.$inferSelect,
): TimelineEvent[] {
  const name = declarationKinds[kind];
  const firm = directory.byId(orgId).name;
  const made = { at: declaredAt, label: t(`${firm} 申报${name.zh}`, `${firm} declared: ${name.en}`) };
  if (!withdrawnAt) return [made];
  return [made, { at: withdrawnAt, label: t(`${firm} 撤销申报`, `${firm} withdrew it`) }];
}

function sideDetail(
  directory: Directory,
  { notice, security, rates }: { notice: Notice; security: Security; rates: FeeSchedule },
): TradeSideDetail {
  const {
    settlerOrgId,
    custodianOrgId,
    investorOrgId: _investorOrgId,
    instructionId: _instructionId,
    cashAccountId: _cashAccountId,
    tariffId: _tariffId,
    securityId: _securityId,
    ...shown
  } = notice;
  return {
    ...shown,
    security: security.code,
    securityName: security.name,
    parValue: security.parValue,
    settler: directory.byId(settlerOrgId).name,
    custodian: directory.byId(custodianOrgId).name,
    rates,
  };
}

export async function tradeDetail(ctx: ActorContext, id: number): Promise<TradeDetail> {
  const { tx, actor } = ctx;
  const rows = await tx
    .select({ notice: blockNotices, security: securities, rates: blockTariffs.schedule })
    .from(blockNotices)
    .innerJoin(securities, eq(securities.id, blockNotices.securityId))
    .innerJoin(blockTariffs, eq(blockTariffs.id, blockNotices.tariffId))
    .where(and(eq(blockNotices.tradeId, id), noticesVisibleTo(actor)))
    .orderBy(desc(blockNotices.side));
  const trade = rows[0]?.notice;
  if (!trade)
    throw new Refusal(
      "NOT_FOUND",
      t("找不到该笔成交，或它尚未清算。", "That trade was not found, or has not been cleared."),
    );

  const everyFirm = isOperator(actor);
  const [result] = await tx.select().from(blockResults).where(eq(blockResults.tradeId, id));
  const failures = await tx
    .select()
    .from(blockFailures)
    .where(and(eq(blockFailures.tradeId, id), everyFirm ? undefined : eq(blockFailures.responsibleOrgId, actor.orgId)));
  const ownSides = rows.map(({ notice }) => notice.side);
  const declarations = await tx
    .select()
    .from(blockDeclarations)
    .where(and(eq(blockDeclarations.tradeId, id), anyOf(blockDeclarations.side, ownSides)));
  const isStopped = declarations.some(({ status }) => status === "valid");
  const directory = await loadDirectory(tx);

  const declared = declarations.flatMap((declaration) => declarationEvents(directory, declaration));
  return {
    status: statusOf(result, isStopped),
    sides: rows.map((row) => sideDetail(directory, row)),
    causes: result?.causes ?? [],
    shortfalls: failures.flatMap(({ cause, shortBy }) => (shortBy === null ? [] : { cause, shortBy })),
    timeline: [
      {
        at: trade.clearedLateAt ?? momentOf(ctx, DAY_END, trade.tradeDate),
        label: t("清算，发出交收通知", "Cleared, and notices sent"),
      },
      ...declared.sort((left, right) => left.at.localeCompare(right.at)),
      settlementEvent(ctx, trade, result, isStopped),
    ],
  };
}
