import { and } from "drizzle-orm";
import type { Book } from "@/server/engine/book";
import type { IsoDate } from "@/server/engine/dates";
import { deliver, type Instruction, ISSUE_ACCOUNT } from "@/server/engine/instruction";
import { toUnits } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import type { StepCounts } from "@/server/platform/timetable/timetable";
import type { Fund } from "@/server/rulebooks/lof/funds/funds";
import { withBook } from "@/server/settlement/ledger";
import { acceptedBy, doneExcept, loadBatch, recordOutcomes, restructurings } from "./batches";
import { restructuringCommitments } from "./rules";
import type { Transfer } from "./transfer";

// A structured fund's splits and merges, as the day's end books them.

/** 2019 guide, chapter 6: the shares that a split or a merge gives are dated the day of processing. */
function restructuringOf(fund: Fund, transfer: Transfer, today: IsoDate): Instruction {
  const kind = transfer.kind === "split" ? "split" : "merge";
  const parts = restructuringCommitments(fund, kind, transfer.accountId, toUnits(transfer.quantity));
  const legs = parts.flatMap((part) => {
    const { accountId, assetId, quantity } = part;
    if ("use" in part) return deliver({ from: accountId, to: ISSUE_ACCOUNT, assetId, quantity });
    const lot = { origin: part.origin, registeredOn: today };
    return deliver({ from: ISSUE_ACCOUNT, to: accountId, assetId, quantity, lot });
  });
  return { kind: `lof.${kind}`, reference: transfer.orderNo, legs };
}

/**
 * Books as many as it can, and returns those that stay short of shares. After netting, one may need the shares that a
 * later one gives, so those that fail are tried again for as long as a round books any.
 */
function postInRounds(
  book: Book,
  transfers: Transfer[],
  instructionOf: (transfer: Transfer) => Instruction,
): Transfer[] {
  let waiting = transfers;
  while (true) {
    const short: Transfer[] = [];
    for (const transfer of waiting) {
      const { settled } = book.post(instructionOf(transfer));
      if (!settled) short.push(transfer);
    }
    if (short.length === waiting.length) return short;
    waiting = short;
  }
}

export async function restructure(ctx: DepositoryContext): Promise<StepCounts> {
  const { transfers, fundOf } = await loadBatch(ctx, and(acceptedBy(ctx), restructurings));
  const instructionOf = (transfer: Transfer): Instruction => restructuringOf(fundOf(transfer), transfer, ctx.today);
  const positions = transfers.flatMap((transfer) => instructionOf(transfer).legs);
  const short = await withBook(ctx, positions, (book) => postInRounds(book, transfers, instructionOf));
  return recordOutcomes(ctx, doneExcept(transfers, short, "short"));
}
