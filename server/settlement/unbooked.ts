import { or, type SQL, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { literal } from "@/db/expressions";
import { keysOf } from "@/lib/collections";
import { type EntryKind, entryKindSpecs } from "@/lib/rulebooks";
import { t } from "@/lib/text";
import { addCalendarDays, type IsoDate } from "@/server/engine/dates";
import type { PositionKey } from "@/server/engine/instruction";
import type { DepositoryContext } from "@/server/platform/context/context";
import { openCommitments } from "./commitments/record";

// Movements that a firm may have in its own books for a day, though the ledger's balance of that day lacks them.
// An instruction stores its legs as a JSON array, and each leg as an array that starts `[account, asset, amount]`.

/** Why a movement is not in the day's balance. */
export const unbookedStates = {
  pending: t("待交收", "pending"),
  failed: t("交收失败", "failed"),
  later: t("此后才入账", "booked later"),
};

export type UnbookedMovement = PositionKey & {
  state: keyof typeof unbookedStates;
  /** Null, like `date`, for an order that has only a commitment so far. */
  kind: EntryKind | null;
  reference: string;
  /** Negative if it leaves the position. */
  amount: string;
  date: IsoDate | null;
};

const PENDING = literal(unbookedStates, "pending");
const FAILED = literal(unbookedStates, "failed");
const LATER = literal(unbookedStates, "later");

/** Failures older than this many calendar days are left out. */
const DAYS_LOOKED_BACK = 14;

/**
 * The instructions that failed on or after a day. Every instruction below a seal's first open one had its outcome when
 * that day was sealed, so the last seal before `since` bounds the index range to be read.
 */
const failuresSince = (since: IsoDate): SQL => sql`
  select instruction_id, at, kind, reference, legs->0 as first_leg
  from outcomes
    join instructions on id = instruction_id
  where not settled
    and at >= ${since}::date
    and instruction_id >= (select coalesce(max(first_open_instruction_id), 0) from day_seals where date < ${since})`;

/**
 * The instructions that are queued, and those of `failures` that were not tried again. A retry is a new instruction
 * with the same kind, reference and first leg, so an order that failed three times counts once, by its last attempt.
 * That attempt is pending if its rulebook has the order queued for another.
 */
function unsettledInstructions({ rulebooks }: DepositoryContext): SQL {
  const retriedKinds = keysOf(entryKindSpecs).filter((kind) => entryKindSpecs[kind].isRetried);
  const failure = { kind: sql`failure.kind`, reference: sql`failure.reference` };
  const willBeRetried = or(sql`false`, ...rulebooks.map(({ isQueuedForRetry }) => isQueuedForRetry?.(failure)));
  return sql`
    select instruction_id, ${PENDING} as state, settle_on as date
    from settlement_queue
    union all
    select instruction_id, case when ${willBeRetried} then ${PENDING} else ${FAILED} end, failure.at::date
    from failures failure
    where not exists (
      select from instructions retry
      where retry.id > (select min(instruction_id) from failures where ${anyOf(sql`kind`, retriedKinds)})
        and retry.id > failure.instruction_id
        and ${anyOf(sql`retry.kind`, retriedKinds)}
        and retry.kind = failure.kind
        and retry.reference = failure.reference
        and (retry.legs->0->>0, retry.legs->0->>1, retry.legs->0->>2)
          = (failure.first_leg->>0, failure.first_leg->>1, failure.first_leg->>2))`;
}

const legsOfUnsettled = sql`
  select (leg->>0)::integer as account_id, (leg->>1)::integer as asset_id, state, kind, reference,
    (leg->>2)::numeric as amount, date
  from unsettled
    join instructions on instructions.id = instruction_id,
    json_array_elements(legs) as leg`;

/** A commitment with no origin takes shares away. One whose order has a pending instruction is counted by that instead. */
const commitmentsNotYetInstructed = (ctx: DepositoryContext): SQL => sql`
  select account_id, asset_id, ${PENDING}, null, reference,
    case when origin is null then -quantity else quantity end, null
  from ${openCommitments(ctx)} commitment
  where not exists (
    select from unsettled
      join instructions on instructions.id = instruction_id
    where state = ${PENDING} and instructions.reference = commitment.reference)`;

const entriesAfter = (date: IsoDate): SQL => sql`
  select account_id, asset_id, ${LATER}, kind, reference, amount, at::date
  from entries
    join wanted using (account_id, asset_id)
  where at >= ${date}::date + 1`;

const integerArray = (values: number[]): SQL => sql`${`{${values.join(",")}}`}::integer[]`;

/**
 * What is pending or has failed on these positions, and what was booked to them after `date`.
 * It returns their own legs alone, so a firm that is asked only about its own positions learns nothing of another's.
 */
export async function unbookedMovements(
  ctx: DepositoryContext,
  date: IsoDate,
  positions: PositionKey[],
): Promise<UnbookedMovement[]> {
  const accountIds = integerArray(positions.map(({ accountId }) => accountId));
  const assetIds = integerArray(positions.map(({ assetId }) => assetId));
  const rows = await ctx.tx.execute<UnbookedMovement>(sql`
    with wanted as (select * from unnest(${accountIds}, ${assetIds}) as given (account_id, asset_id)),
      failures as (${failuresSince(addCalendarDays(date, -DAYS_LOOKED_BACK))}),
      unsettled as (${unsettledInstructions(ctx)}),
      movements as (
        ${legsOfUnsettled}
        union all ${commitmentsNotYetInstructed(ctx)}
        union all ${entriesAfter(date)})
    select account_id as "accountId", asset_id as "assetId", state, kind, reference, amount::text, date::text
    from movements
      join wanted using (account_id, asset_id)
    order by date, reference`);
  return [...rows];
}
