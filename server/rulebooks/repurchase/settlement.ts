import { anyOf, updateRows } from "@/db/bulk";
import { repurchaseContracts, repurchaseTrades } from "@/db/schema/repurchase";
import { groupBy, indexBy } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { present } from "@/lib/refusal";
import type { ContractStatus, RepurchaseFailure, RepurchaseTradeType } from "@/lib/rulebooks/repurchase/choices";
import { t } from "@/lib/text";
import { CASH, type Shortfall } from "@/server/engine/instruction";
import { notify } from "@/server/platform/access/inbox";
import type { DepositoryContext } from "@/server/platform/context/context";
import { SETTLEMENT_TIME, type Step } from "@/server/platform/timetable/timetable";
import { releaseCommitments } from "@/server/settlement/commitments/record";
import { type GrossResult, settleGross } from "@/server/settlement/queue";
import { loadTrades, REPURCHASE_BATCH, type Traded } from "./clearing";
import { claimOf } from "./contracts";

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

async function recordResults(ctx: DepositoryContext, results: GrossResult[]): Promise<void> {
  const { tx, now } = ctx;
  const instructionIds = results.map(({ instruction }) => instruction.id);
  const trades = await loadTrades(tx, anyOf(repurchaseTrades.instructionId, instructionIds));
  const byInstruction = indexBy(trades, ({ trade }) => trade.instructionId);
  const ended = results.map(({ instruction, outcome }): Ended => {
    const traded = present(byInstruction.get(instruction.id), "an instruction's trade");
    if (outcome.settled) return { ...traded, status: "settled", causes: [] };
    return { ...traded, status: "failed", causes: outcome.shortfalls.map((shortfall) => causeOf(traded, shortfall)) };
  });
  await releaseCommitments(
    tx,
    ended.map(({ contract }) => claimOf(contract)),
  );
  await updateRows(
    tx,
    repurchaseTrades,
    ["id"],
    ended.map(({ trade, status, causes }) => ({ id: trade.id, status, causes, settledAt: now })),
  );
  await updateRows(
    tx,
    repurchaseContracts,
    ["id"],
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

/** Chapter 3(2): each trade settles in full or fails. */
export const settlementStep: Step = {
  key: "repurchase.settle",
  label: t("约定购回逐笔全额交收", "Settle agreed repurchases, one by one"),
  at: SETTLEMENT_TIME,
  phase: "gross_settlement",
  roles: ["broker"],
  run: (ctx) => settleGross(ctx, { batch: REPURCHASE_BATCH, record: (results) => recordResults(ctx, results) }),
};
