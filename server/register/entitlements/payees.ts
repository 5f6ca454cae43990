import { and, eq, isNull, ne } from "drizzle-orm";
import type { PgColumn, PgTable } from "drizzle-orm/pg-core";
import type { Tx } from "@/db/client";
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

/** The reserve that takes a holder's cash, or why there is none. An undesignated Shanghai account has none, and no fault. */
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

/** A table of sums that holders are owed, each with the place at which its account was kept when it was recorded. */
type OwedTable = PgTable & Record<"account" | "accountId" | "orgId" | "subAccount" | "paidAt", PgColumn>;

/** Points what is unpaid at the place where each Shanghai account is kept now. */
export async function followDesignations(tx: Tx, owed: OwedTable): Promise<void> {
  const hasMoved = and(
    eq(accounts.number, owed.account),
    eq(accounts.market, "SH"),
    eq(accounts.kind, "securities"),
    ne(accounts.status, "closed"),
    ne(accounts.id, owed.accountId),
  );
  await tx
    .update(owed)
    .set({ accountId: accounts.id, orgId: accounts.orgId, subAccount: accounts.subAccount })
    .from(accounts)
    .where(and(isNull(owed.paidAt), hasMoved));
}

export type Payout = { accountId: number; kind: EntryKind; reference: string; amount: Units };

/** Pays from escrow, one sum for each reserve and reference. Returns what was paid; the rest stays, without interest. */
export async function payFromEscrow<T extends Payout>(ctx: DepositoryContext, payouts: T[]): Promise<T[]> {
  const accountOf = await loadAccountsById(
    ctx.tx,
    payouts.map(({ accountId }) => accountId),
  );
  const payeeOf = await loadPayees(ctx);
  const routed = payouts.map((payout) => ({
    payout,
    payee: payout.amount === 0n ? ESCROW_ACCOUNT : payeeOf(accountOf(payout.accountId)),
  }));
  const payable = routed.flatMap(({ payout, payee }) => (typeof payee === "number" ? { payout, payee } : []));
  const sums = groupBy(
    payable.filter(({ payout }) => payout.amount > 0n),
    ({ payout, payee }) => `${payout.kind}:${payout.reference}:${payee}`,
  );
  await postAll(
    ctx,
    [...sums.values()].map((items): Instruction => {
      const [
        {
          payout: { kind, reference },
          payee,
        },
      ] = items;
      return {
        kind,
        reference,
        legs: payCash({ from: ESCROW_ACCOUNT, to: payee, amount: sumUnits(items.map(({ payout }) => payout.amount)) }),
      };
    }),
  );
  const stuck = new Map(
    routed.flatMap(({ payout, payee }) =>
      payee instanceof Refusal
        ? [[`unpaid:${payout.reference}:${payee.detail.message.en}`, payee.detail] as const]
        : [],
    ),
  );
  for (const [key, { code, message }] of stuck) {
    await raiseException(ctx, {
      key,
      code,
      message: t(`红利暂由运营方保管：${message.zh}`, `A dividend is being kept for now: ${message.en}`),
    });
  }
  return payable.map(({ payout }) => payout);
}
