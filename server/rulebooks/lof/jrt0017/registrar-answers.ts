import { and, eq } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { entries, isOfHolding } from "@/db/schema/ledger";
import { funds } from "@/db/schema/lof";
import { accounts, encumbranceChanges, encumbrances } from "@/db/schema/register";
import { keysOf } from "@/lib/collections";
import type { EntryKind } from "@/lib/rulebooks";
import { within } from "@/server/clearing/day-files/day-file";
import { type Answer, commonFields, type FileDay, outcome, ownFundAccounts, placeOf } from "./answers";
import { ANSWER_CODES, ANSWER_STAGES, FROZEN_CAUSES, STARTED_BY, toFileDate } from "./codes";
import { SUCCESS } from "./return-codes";
import { taSerial } from "./serials";

/** The business codes for a rise in shares, or in held shares, and for a fall. */
type CodePair = { up: string; down: string };

const NON_TRADE_CODES: CodePair = { up: ANSWER_CODES.nonTradeTransferIn, down: ANSWER_CODES.nonTradeTransferOut };
const ADJUSTMENT_CODES: CodePair = { up: ANSWER_CODES.increase, down: ANSWER_CODES.decrease };
const HOLD_CODES: CodePair = { up: ANSWER_CODES.freeze, down: ANSWER_CODES.unfreeze };

const MOVEMENT_CODES: Partial<Record<EntryKind, CodePair>> = {
  "custody.non_trade": NON_TRADE_CODES,
  "custody.seizure": NON_TRADE_CODES,
  "lof.adjustment": ADJUSTMENT_CODES,
  "lof.deregistration": { up: ANSWER_CODES.termination, down: ANSWER_CODES.termination },
};

/** Tells the distributor of movements and holds in its accounts that it did not ask for, such as a court's freeze. */
export async function registrarAnswers(day: FileDay): Promise<Answer[]> {
  const { tx } = day.ctx;
  const place = { account: accounts.number, subAccount: accounts.subAccount, FundCode: funds.code };
  const mine = and(ownFundAccounts(day), eq(funds.market, day.market));
  const moves = await tx
    .select({ ...place, id: entries.id, kind: entries.kind, quantity: entries.amount, at: entries.at })
    .from(entries)
    .innerJoin(accounts, eq(accounts.id, entries.accountId))
    .innerJoin(funds, eq(funds.id, entries.assetId))
    .where(and(mine, isOfHolding(entries), anyOf(entries.kind, keysOf(MOVEMENT_CODES)), within(day, entries.at)))
    .orderBy(entries.id);
  const holds = await tx
    .select({
      ...place,
      id: encumbranceChanges.id,
      kind: encumbrances.kind,
      quantity: encumbranceChanges.quantity,
      at: encumbranceChanges.at,
    })
    .from(encumbranceChanges)
    .innerJoin(encumbrances, eq(encumbrances.id, encumbranceChanges.encumbranceId))
    .innerJoin(accounts, eq(accounts.id, encumbrances.accountId))
    .innerJoin(funds, eq(funds.id, encumbrances.assetId))
    .where(and(mine, within(day, encumbranceChanges.at)))
    .orderBy(encumbranceChanges.id);

  const answer = (
    { account, subAccount, FundCode, quantity, at }: Omit<(typeof moves)[number], "kind">,
    { up, down }: CodePair,
  ): Answer => ({
    ...commonFields(day),
    ...placeOf(account, subAccount),
    FundCode,
    TransactionDate: toFileDate(at),
    FromTAFlag: STARTED_BY.registrar,
    BusinessFinishFlag: ANSWER_STAGES.final,
    ...outcome(SUCCESS),
    BusinessCode: quantity.startsWith("-") ? down : up,
    ConfirmedVol: quantity.replace("-", ""),
  });
  return [
    ...moves.map((move) => ({
      ...answer(move, MOVEMENT_CODES[move.kind] ?? ADJUSTMENT_CODES),
      TASerialNO: taSerial(day, "movement", move.id),
    })),
    ...holds.map((hold) => ({
      ...answer(hold, HOLD_CODES),
      FrozenCause: hold.kind === "pledge" ? FROZEN_CAUSES.pledge : FROZEN_CAUSES.court,
      TASerialNO: taSerial(day, "hold", hold.id),
    })),
  ];
}
