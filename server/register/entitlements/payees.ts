import { and, eq, isNull, ne } from "drizzle-orm";
import type { DepositoryTx } from "@/db/client";
import { entitlements } from "@/db/schema/corporate-actions";
import { accounts } from "@/db/schema/register";
import { lofGuide2024 } from "@/lib/articles";
import { groupBy } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import type { EntryKind } from "@/lib/rulebooks";
import { t } from "@/lib/text";
import { ESCROW_ACCOUNT, type Instruction, payCash } from "@/server/engine/instruction";
import { sumUnits, type Units } from "@/server/engine/money";
import { loadDirectory } from "@/server/platform/access/organisations";
import type { DepositoryContext } from "@/server/platform/context/context";
import { raiseException } from "@/server/platform/timetable/exceptions";
import { type Account, loadAccountsById } from "@/server/register/accounts/accounts";
import { loadSettlementAccounts, RESERVE_OF } from "@/server/register/accounts/settlement-accounts";
import { loadTradingUnits } from "@/server/register/accounts/trading-units";
import { postAll } from "@/server/settlement/ledger";

/**
 * The id of the reserve that takes a holder's cash, or a refusal if its participant lacks that account. It is undefined
 * where the cash simply has to wait, as for a Shanghai account that is designated to no keeper.
 */
export type Payees = (account: Account) => number | Refusal | undefined;

async function loadFundReserves(ctx: DepositoryContext): Promise<Map<number, number | null>> {
  const reserves = new Map<number, number | null>();
  for (const { fundReserves } of ctx.rulebooks) {
    for (const { fundId, cashAccountId } of (await fundReserves?.(ctx)) ?? []) reserves.set(fundId, cashAccountId);
  }
  return reserves;
}

export async function loadPayees(ctx: DepositoryContext): Promise<Payees> {
  const { tx, today } = ctx;
  const directory = await loadDirectory(tx);
  const units = await loadTradingUnits(tx);
  const settlementAccount = await loadSettlementAccounts(tx);
  const fundReserves = await loadFundReserves(ctx);
  return (account) => {
    if (account.status === "undesignated") return undefined;
    // What a fund's own holdings earn is the fund's, not its custodian's.
    if (account.fundId) return fundReserves.get(account.fundId) ?? undefined;
    try {
      const participant = directory.byId(units.participantOf(account, today));
      return settlementAccount(participant, account.market ? RESERVE_OF[account.market] : "fund_reserve", {
        article: lofGuide2024("3.2.2"),
      }).id;
    } catch (error) {
      if (error instanceof Refusal) return error;
      throw error;
    }
  };
}

/**
 * A Shanghai account may change keeper between record date and payment. Points each unpaid entitlement at its new place.
 * A provisional one waits, since its orders name the old place.
 */
export async function followDesignations(tx: DepositoryTx): Promise<void> {
  const hasMoved = and(
    eq(accounts.number, entitlements.account),
    eq(accounts.market, "SH"),
    eq(accounts.kind, "securities"),
    ne(accounts.status, "closed"),
    ne(accounts.id, entitlements.accountId),
  );
  await tx
    .update(entitlements)
    .set({ accountId: accounts.id, orgId: accounts.orgId, subAccount: accounts.subAccount })
    .from(accounts)
    .where(and(isNull(entitlements.paidAt), isNull(entitlements.provisionalShares), hasMoved));
}

export type Payout = { accountId: number; kind: EntryKind; reference: string; amount: Units };

type Payable = { payout: Payout; reserveId: number };

/** One instruction for each kind, reference and reserve. */
function summedPayments(payable: Payable[]): Instruction[] {
  const groups = groupBy(payable, ({ payout, reserveId }) => `${payout.kind}:${payout.reference}:${reserveId}`);
  return [...groups.values()].map((group) => {
    const [{ payout, reserveId }] = group;
    const amount = sumUnits(group.map((member) => member.payout.amount));
    const legs = payCash({ from: ESCROW_ACCOUNT, to: reserveId, amount });
    return { kind: payout.kind, reference: payout.reference, legs };
  });
}

/**
 * Pays holders' cash from escrow to their reserves. Returns the payouts that are done with, which include those of
 * zero. The rest stay in escrow, without interest, and a missing reserve is raised as an exception.
 */
export async function payFromEscrow<T extends Payout>(ctx: DepositoryContext, payouts: T[]): Promise<T[]> {
  const accountOf = await loadAccountsById(
    ctx.tx,
    payouts.map(({ accountId }) => accountId),
  );
  const payeeOf = await loadPayees(ctx);
  const paid: T[] = [];
  const payable: Payable[] = [];
  const refusals = new Map<string, Refusal>();
  for (const payout of payouts) {
    if (payout.amount === 0n) {
      paid.push(payout);
      continue;
    }
    const payee = payeeOf(accountOf(payout.accountId));
    if (payee instanceof Refusal) {
      refusals.set(`unpaid:${payout.reference}:${payee.detail.message.en}`, payee);
    } else if (payee !== undefined) {
      paid.push(payout);
      if (payout.amount > 0n) payable.push({ payout, reserveId: payee });
    }
  }
  await postAll(ctx, summedPayments(payable));
  for (const [key, refusal] of refusals) {
    const { code, message } = refusal.detail;
    await raiseException(ctx, {
      key,
      code,
      message: t(`红利暂由运营方保管：${message.zh}`, `A dividend is being kept for now: ${message.en}`),
    });
  }
  return paid;
}
