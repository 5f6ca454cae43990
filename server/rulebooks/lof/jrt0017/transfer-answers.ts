import { and, eq, or } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { funds } from "@/db/schema/lof";
import { lofTransfers } from "@/db/schema/lof-events";
import type { TransferFailure } from "@/lib/rulebooks/lof/choices";
import { within } from "@/server/clearing/day-files/day-file";
import { firmCode } from "@/server/platform/lists/definition";
import type { Transfer } from "@/server/rulebooks/lof/transfers/transfer";
import {
  type Answer,
  type ApplicationFinder,
  commonFields,
  type FileDay,
  loadApplications,
  outcome,
  placeOf,
} from "./answers";
import { ANSWER_CODES, ANSWER_STAGES, EXCHANGE_CODE, STARTED_BY, TRANSFER_DIRECTIONS, toFileDate } from "./codes";
import { RETURN_CODES, type ReturnCode, SUCCESS } from "./return-codes";
import { taSerial } from "./serials";

type TransferRow = { transfer: Transfer; fundCode: string; senderCode: string; receiverCode: string };

const CODE_OF_FAILURE: Record<TransferFailure, ReturnCode> = {
  short: RETURN_CODES.tooFewShares,
  rejected: RETURN_CODES.noAccountAtTarget,
};

function returnCodeOfTransfer({ status, failure }: Transfer): string {
  if (status === "done") return SUCCESS;
  if (status === "cancelled") return RETURN_CODES.cancelled;
  return failure ? CODE_OF_FAILURE[failure] : RETURN_CODES.otherFailure;
}

function transferFields(day: FileDay, { transfer, fundCode }: TransferRow): Answer {
  return {
    ...commonFields(day),
    FundCode: fundCode,
    ApplicationVol: transfer.quantity,
    ConfirmedVol: transfer.status === "done" ? transfer.quantity : undefined,
    BusinessFinishFlag: ANSWER_STAGES.final,
  };
}

/** The Target fields name the other end of the transfer, even in the receiver's answer, where that is the sender. */
function otherEnd({
  firm,
  subAccount,
  isOnExchange,
}: {
  firm: string;
  subAccount: string;
  isOnExchange: boolean;
}): Answer {
  if (isOnExchange) return { TargetDistributorCode: EXCHANGE_CODE, TargetBranchCode: subAccount };
  return { TargetDistributorCode: firm, TargetTransactionAccountID: subAccount };
}

function answerToSender(day: FileDay, row: TransferRow, applicationOf: ApplicationFinder): Answer {
  const { transfer, receiverCode } = row;
  const { fields, code = ANSWER_CODES.transferOut } = applicationOf(transfer);
  const isOnExchange = transfer.kind === "to_on_exchange";
  return {
    ...transferFields(day, row),
    ...placeOf(transfer.account, transfer.subAccount),
    ...otherEnd({ firm: receiverCode, subAccount: transfer.targetSubAccount, isOnExchange }),
    ...fields,
    TAAccountID: transfer.account,
    BusinessCode: code,
    TransferDirection: TRANSFER_DIRECTIONS.out,
    FromTAFlag: STARTED_BY.distributor,
    TASerialNO: taSerial(day, "transferOut", transfer.id),
    ...outcome(returnCodeOfTransfer(transfer)),
  };
}

function answerToReceiver(day: FileDay, row: TransferRow): Answer {
  const { transfer, senderCode } = row;
  const isOnExchange = transfer.kind === "to_off_exchange";
  return {
    ...transferFields(day, row),
    ...placeOf(transfer.targetAccount, transfer.targetSubAccount),
    ...otherEnd({ firm: senderCode, subAccount: transfer.subAccount, isOnExchange }),
    TransactionDate: toFileDate(transfer.applicationDate),
    BusinessCode: ANSWER_CODES.transferIn,
    TransferDirection: TRANSFER_DIRECTIONS.in,
    FromTAFlag: STARTED_BY.registrar,
    TASerialNO: taSerial(day, "transferIn", transfer.id),
    ...outcome(SUCCESS),
  };
}

export async function transferAnswers(day: FileDay): Promise<Answer[]> {
  const { ctx, firm } = day;
  const finished = or(
    and(eq(lofTransfers.status, "cancelled"), eq(lofTransfers.applicationDate, day.previous)),
    and(anyOf(lofTransfers.status, ["done", "failed"]), within(day, lofTransfers.finishedAt)),
  );
  const rows = await ctx.tx
    .select({
      transfer: lofTransfers,
      fundCode: funds.code,
      senderCode: firmCode(lofTransfers.orgId).mapWith(String),
      receiverCode: firmCode(lofTransfers.targetOrgId).mapWith(String),
    })
    .from(lofTransfers)
    .innerJoin(funds, eq(funds.id, lofTransfers.fundId))
    .where(
      and(
        or(eq(lofTransfers.orgId, firm.id), eq(lofTransfers.targetOrgId, firm.id)),
        anyOf(lofTransfers.kind, ["to_off_exchange", "to_on_exchange", "within_ta"]),
        eq(funds.market, day.market),
        finished,
      ),
    )
    .orderBy(lofTransfers.id);
  if (rows.length === 0) return [];
  const applicationOf = await loadApplications(
    day,
    rows.map(({ transfer }) => transfer.orderNo),
  );

  const answers: Answer[] = [];
  for (const row of rows) {
    const { orgId, targetOrgId, kind, status } = row.transfer;
    // The files cover only the off-exchange register, so the on-exchange end of a transfer gets no answer.
    if (orgId === firm.id && kind !== "to_off_exchange") answers.push(answerToSender(day, row, applicationOf));
    if (targetOrgId === firm.id && kind !== "to_on_exchange" && status === "done")
      answers.push(answerToReceiver(day, row));
  }
  return answers;
}
