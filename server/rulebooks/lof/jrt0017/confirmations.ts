import { and, eq, or } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { entries } from "@/db/schema/ledger";
import { funds } from "@/db/schema/lof";
import { lofTransfers } from "@/db/schema/lof-events";
import { accounts, encumbranceChanges, encumbrances } from "@/db/schema/register";
import { keysOf } from "@/lib/collections";
import type { EntryKind } from "@/lib/rulebooks";
import { within } from "@/server/clearing/day-files/day-file";
import { firmCode } from "@/server/platform/lists/definition";
import { SHORT } from "@/server/rulebooks/lof/transfers/processing";
import {
  type Answer,
  commonFields,
  directAnswers,
  type FileDay,
  loadApplications,
  outcome,
  ownFundAccounts,
  placeOf,
  taSerial,
} from "./answers";
import { EXCHANGE_CODE, SUCCESS, toFileDate } from "./codes";
import { orderAnswers } from "./order-answers";

async function transferAnswers(day: FileDay): Promise<Answer[]> {
  const { tx, actor } = day.ctx;
  const finished = or(
    and(eq(lofTransfers.status, "cancelled"), eq(lofTransfers.applicationDate, day.previous)),
    and(anyOf(lofTransfers.status, ["done", "failed"]), within(day, lofTransfers.finishedAt)),
  );
  const rows = await tx
    .select({
      transfer: lofTransfers,
      FundCode: funds.code,
      from: firmCode(lofTransfers.orgId).mapWith(String),
      to: firmCode(lofTransfers.targetOrgId).mapWith(String),
    })
    .from(lofTransfers)
    .innerJoin(funds, eq(funds.id, lofTransfers.fundId))
    .where(
      and(
        or(eq(lofTransfers.orgId, actor.orgId), eq(lofTransfers.targetOrgId, actor.orgId)),
        anyOf(lofTransfers.kind, ["to_off_exchange", "to_on_exchange", "within_ta"]),
        eq(funds.market, day.market),
        finished,
      ),
    )
    .orderBy(lofTransfers.id);
  const applicationOf = await loadApplications(
    day,
    rows.map(({ transfer }) => transfer.orderNo),
  );

  return rows.flatMap(({ transfer, FundCode, from, to }) => {
    const { id, kind, status, quantity, account, subAccount, targetAccount, targetSubAccount } = transfer;
    const base = {
      ...commonFields(day),
      FundCode,
      ApplicationVol: quantity,
      ConfirmedVol: status === "done" ? quantity : undefined,
      BusinessFinishFlag: "1",
    };
    const otherSide = (code: string, place: string, onExchange: boolean): Answer =>
      onExchange
        ? { TargetDistributorCode: EXCHANGE_CODE, TargetBranchCode: place }
        : { TargetDistributorCode: code, TargetTransactionAccountID: place };
    const { fields, code = "128" } = applicationOf(transfer);
    const returnCode =
      status === "done"
        ? SUCCESS
        : status === "cancelled"
          ? "0409"
          : transfer.reason?.en === SHORT.en
            ? "0001"
            : "0306";
    const out = {
      ...base,
      ...placeOf(account, subAccount),
      ...otherSide(to, targetSubAccount, kind === "to_on_exchange"),
      ...fields,
      TAAccountID: account,
      BusinessCode: code,
      TransferDirection: "0",
      FromTAFlag: "0",
      TASerialNO: taSerial(day, 3, id),
      ...outcome(returnCode),
    };
    const into = {
      ...base,
      ...placeOf(targetAccount, targetSubAccount),
      ...otherSide(from, subAccount, kind === "to_off_exchange"),
      TransactionDate: toFileDate(transfer.applicationDate),
      BusinessCode: "127",
      TransferDirection: "1",
      FromTAFlag: "1",
      TASerialNO: taSerial(day, 4, id),
      ...outcome(SUCCESS),
    };
    return [
      ...(transfer.orgId === actor.orgId && kind !== "to_off_exchange" ? [out] : []),
      ...(transfer.targetOrgId === actor.orgId && kind !== "to_on_exchange" && status === "done" ? [into] : []),
    ];
  });
}

/** For a movement in, and for one out. */
const MOVEMENT_CODES: Partial<Record<EntryKind, [up: string, down: string]>> = {
  "custody.non_trade": ["134", "135"],
  "custody.seizure": ["134", "135"],
  "lof.adjustment": ["144", "145"],
  "lof.deregistration": ["151", "151"],
};

/** What the registrar did of its own accord, or on another's word. */
async function registrarAnswers(day: FileDay): Promise<Answer[]> {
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

export const transactionAnswers = async (day: FileDay): Promise<Answer[]> => [
  ...(await orderAnswers(day)),
  ...(await transferAnswers(day)),
  ...(await directAnswers(day, "03")),
  ...(await registrarAnswers(day)),
];
