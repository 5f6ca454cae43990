import { chunksOf } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { present } from "@/lib/refusal";
import { t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import type { Instruction } from "@/server/engine/instruction";
import { sharesText } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import type { DepositoryContext } from "@/server/platform/context/context";
import { raiseExceptions, resolveExceptions } from "@/server/platform/timetable/exceptions";
import type { StepCounts } from "@/server/platform/timetable/timetable";
import { loadAccountsById } from "@/server/register/accounts/accounts";
import { queueBatch } from "@/server/settlement/batch";
import { type Commitment, releaseCommitments, storeCommitments } from "@/server/settlement/commitments/record";
import { CHUNK_SIZE } from "@/server/settlement/ledger";
import { type GrossResult, schedule, settleGross } from "@/server/settlement/queue";
import { recordLateDeliveries, recordUndelivered, type TradedShares } from "./undelivered";

export const DELIVERY_BATCH = queueBatch("exchange.deliveries");

const debitOf = ({ legs }: Instruction): Instruction["legs"][number] => present(legs[0], "a delivery's debit");

export const OWED_SALE_PREFIX = "exchange.owed";

const owedKey = (instruction: Instruction): string =>
  `${OWED_SALE_PREFIX}:${instruction.reference}:${debitOf(instruction).accountId}:${debitOf(instruction).assetId}`;

function soldSharesOf(instruction: Instruction): TradedShares {
  const { accountId, assetId, amount } = debitOf(instruction);
  return { tradeDate: instruction.reference, accountId, assetId, side: "seller", quantity: -amount };
}

/** The same delivery, for a later day. One that names its lots' order may by then take lots that have arrived since. */
function retryOn(day: IsoDate, { kind, reference, legs }: Instruction): Instruction {
  return { kind, reference, legs: legs.map((leg) => ({ ...leg, take: leg.take && { ...leg.take, usableOn: day } })) };
}

/**
 * Buyers got their shares from the clearing account at the netting. A seller that could not deliver, because its shares
 * were frozen or taken since it sold, owes them to that account: its delivery is queued again for the next day.
 * `results` are the deliveries that failed today, and those carried over from earlier days.
 */
async function carryOver(ctx: DepositoryContext, results: GrossResult[]): Promise<void> {
  const earlier = results.filter(({ instruction }) => instruction.reference < ctx.today);
  await releaseCommitments(
    ctx.tx,
    earlier.map(({ instruction }) => owedKey(instruction)),
  );
  const deliveredLate = earlier.filter(({ outcome }) => outcome.settled).map(({ instruction }) => instruction);
  await resolveExceptions(ctx, deliveredLate.map(owedKey), t("已补交付", "Delivered on a later day"));
  await recordLateDeliveries(ctx, deliveredLate.map(soldSharesOf));

  const nextDay = ctx.calendar.next(ctx.today);
  const owed = results
    .filter(({ outcome }) => !outcome.settled)
    .map(({ instruction }) => retryOn(nextDay, instruction));
  await recordUndelivered(ctx, owed.filter(({ reference }) => reference === ctx.today).map(soldSharesOf));
  const accountOf = await loadAccountsById(
    ctx.tx,
    owed.map((instruction) => debitOf(instruction).accountId),
  );
  await schedule(
    ctx.tx,
    owed.map((instruction) => ({
      instruction,
      batch: DELIVERY_BATCH,
      settleOn: nextDay,
      sequence: "",
    })),
  );
  const defaults = owed.map((instruction) => {
    const { accountId, assetId, amount } = debitOf(instruction);
    const { number, orgId } = accountOf(accountId);
    const shares = sharesText(-amount);
    const message = t(
      `账户 ${number} 未能交付 ${instruction.reference} 净卖出的 ${shares} 份，构成证券交收违约，每日日终重试。`,
      `${number} could not deliver the ${shares} that it sold on ${instruction.reference}. It is in default, and is tried again at each day's end.`,
    );
    const commitment: Commitment = { accountId, assetId, quantity: -amount, use: "sell" };
    return { key: owedKey(instruction), code: "SECURITIES_DEFAULT" as const, message, orgId, commitment };
  });
  await storeCommitments(
    ctx.tx,
    defaults.map(({ key, commitment }) => ({ reference: key, commitments: [commitment] })),
  );
  const newlyRaised = await raiseExceptions(ctx, defaults);
  await notify(
    ctx,
    newlyRaised.map(({ orgId, message }) => ({ orgId, message, page: linkTo("holdings") })),
  );
}

export async function deliverWaitingSales(ctx: DepositoryContext): Promise<StepCounts> {
  const troubled: GrossResult[] = [];
  const isTroubled = ({ instruction, outcome }: GrossResult): boolean =>
    !outcome.settled || instruction.reference < ctx.today;
  const counts = await settleGross(ctx, {
    batch: DELIVERY_BATCH,
    async recordChunk(results) {
      troubled.push(...results.filter(isTroubled));
    },
  });
  for (const chunk of chunksOf(troubled, CHUNK_SIZE)) await carryOver(ctx, chunk);
  return counts;
}
