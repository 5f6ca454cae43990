import { and, eq, lte, sql } from "drizzle-orm";
import { accounts } from "@/db/schema/register";
import { repurchaseContracts, repurchaseTrades } from "@/db/schema/repurchase";
import { groupBy, indexBy } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { present } from "@/lib/refusal";
import type { ContractStatus, RepurchaseFailure, RepurchaseTradeType } from "@/lib/rulebooks/repurchase/choices";
import { t } from "@/lib/text";
import { type Book, type Outcome, type PositionId, positionId } from "@/server/engine/book";
import { CASH, type Shortfall } from "@/server/engine/instruction";
import { notify } from "@/server/platform/access/inbox";
import type { DepositoryContext } from "@/server/platform/context/context";
import { SETTLEMENT_TIME, type Step, type StepCounts } from "@/server/platform/timetable/timetable";
import { loadKeptShares, postKeeping } from "@/server/register/holdings/committed-shares";
import { releaseCommitments } from "@/server/settlement/commitments/record";
import type { StoredInstruction } from "@/server/settlement/instructions";
import { type GrossResult, settleGross } from "@/server/settlement/queue";
import { loadTrades, REPURCHASE_BATCH, type Traded } from "./clearing";
import { claimOf, dedicatedHolding } from "./contracts";
import { contractLifecycle, tradeLifecycle } from "./lifecycles";
import { loadPool } from "./pool";
import { canDeliver, type Pool, withoutContract } from "./pool-shares";

function causeOf({ trade, contract }: Traded, { accountId, assetId }: Shortfall): RepurchaseFailure {
  if (assetId === CASH) return accountId === trade.ownCashAccountId ? "own_cash_short" : "client_cash_short";
  return accountId === contract.dedicatedAccountId ? "own_securities_short" : "client_securities_short";
}

/** A failed initial trade voids its contract. After a failed repurchase the contract is open again. */
const NEXT_STATUS = {
  initial: { settled: "open", failed: "void" },
  repurchase: { settled: "repurchased", failed: "open" },
} satisfies Record<RepurchaseTradeType, Record<Ended["status"], ContractStatus>>;

type Ended = Traded & { status: "settled" | "failed"; causes: RepurchaseFailure[] };

type DueTrades = Map<number | null, Traded>;

async function recordResults(ctx: DepositoryContext, byInstruction: DueTrades, results: GrossResult[]): Promise<void> {
  const { tx, now } = ctx;
  const ended = results.map(({ instruction, outcome }): Ended => {
    const traded = present(byInstruction.get(instruction.id), "an instruction's trade");
    if (outcome.settled) return { ...traded, status: "settled", causes: [] };
    return { ...traded, status: "failed", causes: outcome.shortfalls.map((shortfall) => causeOf(traded, shortfall)) };
  });
  await releaseCommitments(
    tx,
    ended.map(({ contract }) => claimOf(contract)),
  );
  await tradeLifecycle.move(
    tx,
    ended.map(({ trade, status, causes }) => ({ id: trade.id, status, causes, settledAt: now })),
  );
  await contractLifecycle.move(
    tx,
    ended.map(({ trade, contract, status }) => ({
      id: contract.id,
      status: NEXT_STATUS[trade.type][status],
      repurchaseAmount: trade.type === "repurchase" && status === "settled" ? trade.amount : contract.repurchaseAmount,
    })),
  );
  await notify(
    ctx,
    [...groupBy(ended, ({ trade }) => trade.orgId)].map(([orgId, own]) => {
      const bad = own.filter(({ status }) => status === "failed").length;
      return {
        orgId,
        page: linkTo("repurchase", { tab: "notices" }),
        message: t(
          `约定购回交收结果：成功 ${own.length - bad} 笔，失败 ${bad} 笔。`,
          `Agreed repurchases: ${own.length - bad} settled, ${bad} failed.`,
        ),
      };
    }),
  );
}

/** A query for `(account number, security)`: the clients' holdings that initial trades deliver from. */
const clientsSales = sql`select ${accounts.number}, ${repurchaseContracts.securityId}
  from ${repurchaseContracts} join ${accounts} on ${accounts.id} = ${repurchaseContracts.accountId}
  where ${eq(repurchaseContracts.status, "pending")}`;

/** The pools that these trades' repurchases deliver from. */
async function loadPools({ tx }: DepositoryContext, due: Traded[]): Promise<Map<PositionId, Pool>> {
  const holdings = due
    .filter(({ trade }) => trade.type === "repurchase")
    .map(({ contract }) => dedicatedHolding(contract));
  const pools = new Map<PositionId, Pool>();
  for (const [id, holding] of indexBy(holdings, positionId)) pools.set(id, await loadPool(tx, holding));
  return pools;
}

/** A repurchase delivers its contract's own securities, or none: whatever else is in the account has another owner. */
function postRepurchase(
  book: Book,
  instruction: StoredInstruction,
  { contract }: Traded,
  pools: Map<PositionId, Pool>,
): Outcome {
  const holding = dedicatedHolding(contract);
  const id = positionId(holding);
  const pool = present(pools.get(id), "a repurchase's pool");
  if (!canDeliver(pool, contract)) {
    // It is still tried, with nothing to deliver, so that a want of cash is reported too.
    const everything = book.position(holding).balance;
    return postKeeping(book, instruction, new Map([[id, everything]]));
  }
  const outcome = book.post(instruction);
  if (outcome.settled) pools.set(id, withoutContract(pool, contract));
  return outcome;
}

async function settleTrades(ctx: DepositoryContext): Promise<StepCounts> {
  const due = await loadTrades(
    ctx.tx,
    and(eq(repurchaseTrades.status, "cleared"), lte(repurchaseTrades.settlementDate, ctx.today)),
  );
  if (due.length === 0) return { processed: 0, failed: 0 };
  const byInstruction = indexBy(due, ({ trade }) => trade.instructionId);
  const keptByClients = await loadKeptShares(ctx, clientsSales);
  const pools = await loadPools(ctx, due);
  return settleGross(ctx, {
    batch: REPURCHASE_BATCH,
    post(book, instruction) {
      const traded = present(byInstruction.get(instruction.id), "an instruction's trade");
      if (traded.trade.type === "initial") return postKeeping(book, instruction, keptByClients);
      return postRepurchase(book, instruction, traded, pools);
    },
    record: (results) => recordResults(ctx, byInstruction, results),
  });
}

/** Chapter 3(2): each trade settles in full or fails. */
export const settlementStep: Step = {
  key: "repurchase.settle",
  label: t("约定购回逐笔全额交收", "Settle agreed repurchases, one by one"),
  at: SETTLEMENT_TIME,
  phase: "gross_settlement",
  roles: ["broker"],
  run: settleTrades,
};
