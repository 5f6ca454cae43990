import { and, eq, lte, type SQL } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import type { Move } from "@/db/lifecycle";
import { funds } from "@/db/schema/lof";
import { lofTransfers } from "@/db/schema/lof-events";
import { distinct, indexBy } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { present } from "@/lib/refusal";
import { type TransferFailure, transferFailures } from "@/lib/rulebooks/lof/choices";
import { t } from "@/lib/text";
import type { DatedShares, Instruction } from "@/server/engine/instruction";
import { formatShares } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import type { StepCounts } from "@/server/platform/timetable/timetable";
import { type Fund, loadFunds } from "@/server/rulebooks/lof/funds/funds";
import { releaseCommitments } from "@/server/settlement/commitments/record";
import { idOf } from "@/server/settlement/instructions";
import { transferLifecycle } from "./lifecycle";
import type { Transfer } from "./transfer";

// What the transfers' steps share: reading those that are due, and storing what became of them.

export type Outcome = Pick<Transfer, "status" | "failure"> & { lots?: DatedShares[]; secondHalf?: Instruction };

export type Batch = { transfers: Transfer[]; fundOf: (transfer: Transfer) => Fund };

export async function loadBatch({ tx }: DepositoryContext, where: SQL | undefined): Promise<Batch> {
  const transfers = await tx.select().from(lofTransfers).where(where).orderBy(lofTransfers.id);
  const known =
    transfers.length === 0 ? [] : await loadFunds(tx, anyOf(funds.id, distinct(transfers.map(({ fundId }) => fundId))));
  const byId = indexBy(known, (fund) => fund.id);
  return { transfers, fundOf: ({ fundId }) => present(byId.get(fundId), "a transfer's fund") };
}

/** Stores the outcomes, releases the transfers' commitments, and tells the firms concerned. */
export async function recordOutcomes(ctx: DepositoryContext, outcomes: Map<Transfer, Outcome>): Promise<StepCounts> {
  const { tx, now } = ctx;
  const changes = [...outcomes].map(
    ([transfer, { status, failure, lots, secondHalf }]): Move<typeof lofTransfers> => ({
      id: transfer.id,
      status,
      failure,
      reason: failure && transferFailures[failure],
      inTransitFrom: secondHalf ? now : transfer.inTransitFrom,
      finishedAt: status === "in_transit" ? null : now,
      lots:
        lots?.map(({ registeredOn, quantity }) => ({ registeredOn, shares: formatShares(quantity) })) ?? transfer.lots,
      instructionId: secondHalf ? idOf(secondHalf) : transfer.instructionId,
    }),
  );
  await transferLifecycle.move(tx, changes);
  await releaseCommitments(
    tx,
    [...outcomes.keys()].map(({ orderNo }) => orderNo),
  );
  const having = (wanted: Transfer["status"]): Transfer[] =>
    [...outcomes].filter(([, { status }]) => status === wanted).map(([transfer]) => transfer);
  const arrivals = distinct(
    having("done")
      .filter(({ orgId, targetOrgId }) => orgId !== targetOrgId)
      .map(({ targetOrgId }) => targetOrgId),
  );
  await notify(ctx, [
    ...arrivals.map((orgId) => ({
      orgId,
      message: t("有基金份额转托管转入。", "Fund shares have been transferred in."),
      page: linkTo("transfers"),
    })),
    ...distinct(having("failed").map(({ orgId }) => orgId)).map((orgId) => ({
      orgId,
      message: t("有转托管或分拆合并申请失败。", "A transfer, split or merge has failed."),
      page: linkTo("transfers", { filters: { status: "failed" } }),
    })),
  ]);
  return { processed: outcomes.size, failed: having("failed").length };
}

export function doneExcept(
  transfers: Transfer[],
  failures: Transfer[],
  failure: TransferFailure,
): Map<Transfer, Outcome> {
  const outcomes = new Map<Transfer, Outcome>();
  for (const transfer of transfers) outcomes.set(transfer, { status: "done", failure: null });
  for (const transfer of failures) outcomes.set(transfer, { status: "failed", failure });
  return outcomes;
}

export const restructurings = anyOf(lofTransfers.kind, ["split", "merge"]);

export const acceptedBy = ({ today }: DayContext): SQL | undefined =>
  and(eq(lofTransfers.status, "accepted"), lte(lofTransfers.applicationDate, today));
