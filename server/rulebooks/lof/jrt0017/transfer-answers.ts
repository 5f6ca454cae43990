import { and, eq, or } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { funds } from "@/db/schema/lof";
import { lofTransfers } from "@/db/schema/lof-events";
import { within } from "@/server/clearing/day-files/day-file";
import { firmCode } from "@/server/platform/lists/definition";
import { SHORT } from "@/server/rulebooks/lof/transfers/processing";
import { type Answer, commonFields, type FileDay, loadApplications, outcome, placeOf, taSerial } from "./answers";
import { EXCHANGE_CODE, SUCCESS, toFileDate } from "./codes";

export async function transferAnswers(day: FileDay): Promise<Answer[]> {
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
