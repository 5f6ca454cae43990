import { linkTo } from "@/lib/links";
import type { EntryKind } from "@/lib/rulebooks";
import { t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import type { Instruction } from "@/server/engine/instruction";
import { yuanText } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import type { DepositoryContext } from "@/server/platform/context/context";
import { openExceptionKeys, raiseException, resolveExceptions } from "@/server/platform/timetable/exceptions";
import type { StepCounts } from "@/server/platform/timetable/timetable";
import { loadAccountsById } from "@/server/register/accounts/accounts";
import { type Batch, queueBatch } from "@/server/settlement/batch";
import { schedule, settleNet } from "@/server/settlement/queue";

/** Settles a net batch, and reports each default to the operator and to the firm. */
export async function settleNetCash(
  ctx: DepositoryContext,
  batch: Batch<EntryKind>,
  record: (instructionIds: number[]) => Promise<unknown>,
): Promise<StepCounts> {
  const { instructionIds, overdrafts } = await settleNet(ctx, batch);
  if (instructionIds.length === 0) return { processed: 0, failed: 0 };
  await record(instructionIds);
  const accountOf = await loadAccountsById(
    ctx.tx,
    overdrafts.map(({ accountId }) => accountId),
  );
  for (const { accountId, overdraft } of overdrafts) {
    const { number, name, orgId } = accountOf(accountId);
    const shown = yuanText(overdraft);
    const message = t(
      `${name}（${number}）${ctx.today} 净额交收资金不足，透支 ${shown} 元，构成交收违约。`,
      `${name} (${number}) was short in net settlement on ${ctx.today}. It is overdrawn by ${shown}, and in default.`,
    );
    await raiseException(ctx, { key: `default:${number}:${ctx.today}`, code: "CASH_DEFAULT", message });
    await notify(ctx, [{ orgId, message, page: linkTo("cash", { tab: "defaults" }) }]);
  }
  return { processed: instructionIds.length, failed: overdrafts.length };
}

/** The batch of the exchanges' net cash. A rulebook may add its own cash to it, to be netted with each reserve's trades. */
export const EXCHANGE_NET = queueBatch("exchange.net");

export const scheduleNetCash = (
  { tx }: DepositoryContext,
  settleOn: IsoDate,
  instructions: Instruction[],
): Promise<void> =>
  schedule(
    tx,
    instructions
      .filter(({ legs }) => legs.length > 0)
      .map((instruction) => ({ instruction, batch: EXCHANGE_NET, settleOn, sequence: "" })),
  );

export async function closeDefaultExceptions(ctx: DepositoryContext, accountId: number): Promise<void> {
  const { number } = (await loadAccountsById(ctx.tx, [accountId]))(accountId);
  await resolveExceptions(ctx, await openExceptionKeys(ctx, `default:${number}:`), t("已补足", "Made good"));
}
