import { and, eq, gte, type SQL, sql } from "drizzle-orm";
import { anyOf, copyRows, selectRows } from "@/db/bulk";
import { literal } from "@/db/expressions";
import { blockDeclarations, blockFailures, blockNotices, blockResults } from "@/db/schema/block-trade";
import { sides } from "@/lib/choices";
import { groupBy } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { present } from "@/lib/refusal";
import type { FailureCause } from "@/lib/rulebooks/block-trade/choices";
import { counted, t } from "@/lib/text";
import { type Moment, momentAt } from "@/server/engine/dates";
import type { Shortfall } from "@/server/engine/instruction";
import { fromUnits } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import type { DepositoryContext } from "@/server/platform/context/context";
import { raiseException } from "@/server/platform/timetable/exceptions";
import { SETTLEMENT_TIME, type Step } from "@/server/platform/timetable/timetable";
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

function shortfallFailures(shortfalls: Shortfall[], both: TradeSide[]): Failure[] {
  const [seller, buyer] = ["seller", "buyer"].map((wanted) => both.find(({ side }) => side === wanted));
  const { cashAccountId, netAmount, tradeId } = present(buyer, "the buyer's notice");
  return shortfalls.map((shortfall) => {
    const cause = causeOf(shortfall, { cashAccountId, pays: netAmount.startsWith("-") });
    const { settlerOrgId } = present(cause === "buyer_cash_short" ? buyer : seller, "the seller's notice");
    return { tradeId, cause, responsibleOrgId: settlerOrgId, shortBy: fromUnits(shortfall.shortBy) };
  });
}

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

  const byInstruction = groupBy(
    await selectRows(tx, blockNotices, sql`where ${ofResults(false)}`),
    (notice) => notice.instructionId,
  );
  const failures: Failure[] = [];
  const rows = results.flatMap(({ instruction, outcome }) => {
    if (outcome.settled) return [];
    const both = present(byInstruction.get(instruction.id), "a trade's notices");
    const own = declared.get(instruction.id) ?? shortfallFailures(outcome.shortfalls, both);
    failures.push(...own);
    for (const notice of both) tally(tallies.failed, notice);
    return { tradeId: both[0].tradeId, settled: false, causes: own.map(({ cause }) => cause), at: now };
  });
  await copyRows(tx, blockResults, rows);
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

/** §4 */
export const settlementStep: Step = {
  key: "block.settle",
  label: t("大宗专场逐笔全额交收", "Settle block trades, one by one"),
  at: SETTLEMENT_TIME,
  phase: "gross_settlement",
  roles: partyRoles,
  async run(ctx) {
    const declared = await declaredFailures(ctx);
    const tallies: Tallies = { settled: new Map(), failed: new Map() };
    const counts = await settleGross(ctx, {
      batch: BLOCK_BATCH,
      withheld: new Set(declared.keys()),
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
