import { and, eq } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { entries } from "@/db/schema/ledger";
import { funds } from "@/db/schema/lof";
import { accounts, encumbranceChanges, encumbrances } from "@/db/schema/register";
import { keysOf } from "@/lib/collections";
import type { EntryKind } from "@/lib/rulebooks";
import { within } from "@/server/clearing/day-files/day-file";
import { type Answer, commonFields, type FileDay, outcome, ownFundAccounts, placeOf, taSerial } from "./answers";
import { SUCCESS, toFileDate } from "./codes";

/** For a movement in, and for one out. */
const MOVEMENT_CODES: Partial<Record<EntryKind, [up: string, down: string]>> = {
  "custody.non_trade": ["134", "135"],
  "custody.seizure": ["134", "135"],
  "lof.adjustment": ["144", "145"],
  "lof.deregistration": ["151", "151"],
};

/** What the registrar did of its own accord, or on another's word. */
export async function registrarAnswers(day: FileDay): Promise<Answer[]> {
  const { tx } = day.ctx;
  const place = { account: accounts.number, subAccount: accounts.subAccount, FundCode: funds.code };
  const mine = and(ownFundAccounts(day), eq(funds.market, day.market));
  const moves = await tx
    .select({ ...place, id: entries.id, kind: entries.kind, quantity: entries.amount, at: entries.at })
    .from(entries)
    .innerJoin(accounts, eq(accounts.id, entries.accountId))
    .innerJoin(funds, eq(funds.id, entries.assetId))
    .where(and(mine, anyOf(entries.kind, keysOf(MOVEMENT_CODES)), within(day, entries.at)))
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
    [up, down]: [string, string],
  ): Answer => ({
    ...commonFields(day),
    ...placeOf(account, subAccount),
    FundCode,
    TransactionDate: toFileDate(at),
    FromTAFlag: "1",
    BusinessFinishFlag: "1",
    ...outcome(SUCCESS),
    BusinessCode: quantity.startsWith("-") ? down : up,
    ConfirmedVol: quantity.replace("-", ""),
  });
  return [
    ...moves.map((move) => ({
      ...answer(move, MOVEMENT_CODES[move.kind] ?? ["144", "145"]),
      TASerialNO: taSerial(day, 5, move.id),
    })),
    ...holds.map((hold) => ({
      ...answer(hold, ["131", "132"]),
      FrozenCause: hold.kind === "pledge" ? "2" : "0",
      TASerialNO: taSerial(day, 6, hold.id),
    })),
  ];
}
