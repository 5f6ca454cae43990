import { and, eq, gte, type SQL, sql } from "drizzle-orm";
import { anyOf, copyRows, selectRows } from "@/db/bulk";
import { literal } from "@/db/expressions";
import { blockDeclarations, blockFailures, blockNotices, blockResults } from "@/db/schema/block-trade";
import { type Side, sides } from "@/lib/choices";
import { groupBy } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { present } from "@/lib/refusal";
import type { FailureCause } from "@/lib/rulebooks/block-trade/choices";
import { counted, t } from "@/lib/text";
import { type Moment, momentAt } from "@/server/engine/dates";
import type { Shortfall } from "@/server/engine/instruction";
import { fromUnits, toUnits } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import type { DepositoryContext } from "@/server/platform/context/context";
import { raiseException } from "@/server/platform/timetable/exceptions";
import { SETTLEMENT_TIME, type Step } from "@/server/platform/timetable/timetable";
import { loadKeptShares, postKeeping } from "@/server/register/holdings/committed-shares";
import { type GrossResult, settleGross } from "@/server/settlement/queue";
import { BLOCK_BATCH, partyRoles } from "./hours";
import { type Notice, type Parties, tally } from "./parties";
import { causeOf } from "./rules";

type Failure = Omit<typeof blockFailures.$inferSelect, "followUp">;
type TradeSide = Parties & Pick<Notice, "tradeId" | "side" | "instructionId" | "cashAccountId" | "netAmount">;

/** Today's valid declarations, by the instruction that each one stops. */
async function declaredFailures({ tx, today }: DepositoryContext): Promise<Map<number, Failure[]>> {
  const rows = await tx
    .select({ declaration: blockDeclarations, notice: blockNotices })
    .from(blockDeclarations)
    .innerJoin(
      blockNotices,
      and(eq(blockNotices.tradeId, blockDeclarations.tradeId), eq(blockNotices.side, blockDeclarations.side)),
    )
    .where(and(eq(blockDeclarations.status, "valid"), gte(blockDeclarations.declaredAt, momentAt(today, "00:00"))))
    .orderBy(blockDeclarations.id);
  const failures = new Map<number, Failure[]>();
  for (const { declaration, notice } of rows) {
    const cause: FailureCause =
      declaration.kind === "delivery_refusal" ? "delivery_refused" : `${notice.side}_declared`;
    const failure = { tradeId: notice.tradeId, cause, responsibleOrgId: declaration.orgId, shortBy: null };
    failures.set(notice.instructionId, [...(failures.get(notice.instructionId) ?? []), failure]);
  }
  return failures;
}

function shortfallFailures(shortfalls: Shortfall[], notices: TradeSide[]): Failure[] {
  const noticeOf = (wanted: Side): TradeSide =>
    present(
      notices.find(({ side }) => side === wanted),
      `the ${wanted}'s notice`,
    );
  const seller = noticeOf("seller");
  const buyer = noticeOf("buyer");
  const buyerPays = toUnits(buyer.netAmount) < 0n;
  return shortfalls.map((shortfall) => {
    const cause = causeOf(shortfall, { cashAccountId: buyer.cashAccountId, pays: buyerPays });
    const responsible = cause === "buyer_cash_short" ? buyer : seller;
    return {
      tradeId: buyer.tradeId,
      cause,
      responsibleOrgId: responsible.settlerOrgId,
      shortBy: fromUnits(shortfall.shortBy),
    };
  });
}

/** For each result, how many notices each firm has with it, by the firm's id. */
type Tallies = Record<"settled" | "failed", Map<number, number>>;

/**
 * Stores the results of the trades that settled, and counts their notices for each combination of parties.
 * It is one statement, so that the notices, of which a day can have millions, never leave the database.
 */
function recordSettled({ tx, now }: DepositoryContext, ofSettledTrades: SQL): Promise<(Parties & { sides: number })[]> {
  const settled = tx.$with("settled").as(
    tx
      .select({
        tradeId: blockNotices.tradeId,
        side: blockNotices.side,
        settlerOrgId: blockNotices.settlerOrgId,
        custodianOrgId: blockNotices.custodianOrgId,
        investorOrgId: blockNotices.investorOrgId,
      })
      .from(blockNotices)
      .where(ofSettledTrades),
  );
  // A trade has two notices and one result, so only the seller's notice makes a row.
  const resultRows = tx
    .select({
      tradeId: settled.tradeId,
      settled: sql<boolean>`true`.as("settled"),
      causes: sql<FailureCause[]>`'{}'`.as("causes"),
      at: sql<Moment>`${now}`.as("at"),
    })
    .from(settled)
    .where(eq(settled.side, literal(sides, "seller")));
  const recorded = tx.$with("recorded").as(tx.insert(blockResults).select(resultRows));
  return tx
    .with(settled, recorded)
    .select({
      settlerOrgId: settled.settlerOrgId,
      custodianOrgId: settled.custodianOrgId,
      investorOrgId: settled.investorOrgId,
      sides: sql<number>`count(*)::integer`,
    })
    .from(settled)
    .groupBy(settled.settlerOrgId, settled.custodianOrgId, settled.investorOrgId);
}

async function recordResults(
  ctx: DepositoryContext,
  results: GrossResult[],
  declared: Map<number, Failure[]>,
  tallies: Tallies,
): Promise<void> {
  const { tx, now } = ctx;
  const ofResults = (settled: boolean): SQL =>
    anyOf(
      blockNotices.instructionId,
      results.filter(({ outcome }) => outcome.settled === settled).map(({ instruction }) => instruction.id),
    );
  const groups = await recordSettled(ctx, ofResults(true));
  for (const group of groups) tally(tallies.settled, group, group.sides);

  const failedNotices = await selectRows(tx, blockNotices, sql`where ${ofResults(false)}`);
  const noticesByInstruction = groupBy(failedNotices, (notice) => notice.instructionId);
  const failedResults: (typeof blockResults.$inferInsert)[] = [];
  const failures: Failure[] = [];
  for (const { instruction, outcome } of results) {
    if (outcome.settled) continue;
    const notices = present(noticesByInstruction.get(instruction.id), "a trade's notices");
    const ofTrade = declared.get(instruction.id) ?? shortfallFailures(outcome.shortfalls, notices);
    const causes = ofTrade.map(({ cause }) => cause);
    failedResults.push({ tradeId: notices[0].tradeId, settled: false, causes, at: now });
    failures.push(...ofTrade);
    for (const notice of notices) tally(tallies.failed, notice);
  }
  await copyRows(tx, blockResults, failedResults);
  await copyRows(tx, blockFailures, failures);
}

async function announce(ctx: DepositoryContext, { settled, failed }: Tallies): Promise<void> {
  const { today } = ctx;
  const notices = [...new Set([...settled.keys(), ...failed.keys()])].map((orgId) => {
    const good = settled.get(orgId) ?? 0;
    const bad = failed.get(orgId) ?? 0;
    const message = t(
      `${today} 大宗专场交收结果：成功 ${good} 条，失败 ${bad} 条。`,
      `Block-trade results of ${today}: ${good} settled, ${bad} failed.`,
    );
    return { orgId, message, page: linkTo("block-trades", { tab: "results", from: today, to: today }) };
  });
  await notify(ctx, notices);
}

const salesDue = ({ today }: DepositoryContext): SQL =>
  sql`select ${blockNotices.account}, ${blockNotices.securityId} from ${blockNotices}
    where ${and(eq(blockNotices.settlementDate, today), eq(blockNotices.side, "seller"))}`;

/**
 * §4: each trade settles in full or fails. One with a valid declaration against it fails untried. A trade reserves
 * nothing, so its seller delivers only from the shares that no accepted order has committed.
 */
export const settlementStep: Step = {
  key: "block.settle",
  label: t("大宗专场逐笔全额交收", "Settle block trades, one by one"),
  at: SETTLEMENT_TIME,
  phase: "gross_settlement",
  roles: partyRoles,
  async run(ctx) {
    const declared = await declaredFailures(ctx);
    const kept = await loadKeptShares(ctx, salesDue(ctx));
    const tallies: Tallies = { settled: new Map(), failed: new Map() };
    const counts = await settleGross(ctx, {
      batch: BLOCK_BATCH,
      withheld: new Set(declared.keys()),
      post: (book, instruction) => postKeeping(book, instruction, kept),
      recordChunk: (results) => recordResults(ctx, results, declared, tallies),
    });
    await announce(ctx, tallies);
    if (counts.failed > 0) {
      const message = t(
        `${ctx.today} 有 ${counts.failed} 笔大宗专场交收失败，请跟进责任方。`,
        `${counted(counts.failed, "block trade")} failed on ${ctx.today}. Follow up with the parties responsible.`,
      );
      await raiseException(ctx, { key: `block.failures:${ctx.today}`, code: "BLOCK_TRADES_FAILED", message });
    }
    return counts;
  },
};
