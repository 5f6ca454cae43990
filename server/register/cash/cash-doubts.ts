import { and, count, desc, eq, gte, isNull, ne, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import type { DepositoryTx } from "@/db/client";
import { accounts, cashMovements } from "@/db/schema/register";
import { indexBy } from "@/lib/collections";
import type { Doubt } from "@/lib/effect";
import { t } from "@/lib/text";
import { momentAt } from "@/server/engine/dates";
import { fromUnits, toUnits, type Units } from "@/server/engine/money";
import type { ActorContext } from "@/server/platform/context/context";
import type { Named } from "@/server/platform/validation/doubts/doubt";
import { above, usualMost } from "@/server/platform/validation/doubts/figures";
import { sameFigureAs } from "@/server/platform/validation/doubts/repeats";
import { type Account, accountsVisibleTo } from "@/server/register/accounts/accounts";

/** Ten billion yuan. A figure above it is more often a bank reference in the wrong box than a payment. */
const USUAL_CEILING = "10000000000.00";

/** Payments vary widely, so an account is compared with its own largest only once it has had this many. */
const MOVEMENTS_FOR_A_HISTORY = 5;

/** A payment above this many times the largest is doubted. That catches an extra zero on any over half the largest. */
const TIMES_THE_LARGEST = 5n;

const field = "amount";

const named = (amount: string): Named => ({ name: t("金额", "The amount"), value: amount });

const aboveCeiling = (amount: string): Doubt | undefined =>
  above({ field, figure: named(amount), comparedWith: usualMost(USUAL_CEILING) });

/** `amount` is as it was typed, and `change` is negative for a withdrawal. */
type Movement = { account: Account; amount: string; change: Units; bankReference?: string };

/** Doubts the same amount twice in a day, unless both payments have bank references, which then tell them apart. */
async function repeatedToday({ tx, today }: ActorContext, movement: Movement): Promise<Doubt | undefined> {
  const [earlier] = await tx
    .select({ at: cashMovements.at })
    .from(cashMovements)
    .where(
      and(
        eq(cashMovements.accountId, movement.account.id),
        eq(cashMovements.amount, fromUnits(movement.change)),
        gte(cashMovements.at, momentAt(today, "00:00")),
        movement.bankReference ? isNull(cashMovements.bankReference) : undefined,
      ),
    )
    .orderBy(desc(cashMovements.id))
    .limit(1);
  if (!earlier) return undefined;
  const name = t(`${earlier.at} 记入该账户的一笔`, `the one booked to this account at ${earlier.at}`);
  return sameFigureAs(name, field, named(movement.amount));
}

async function bookedElsewhere({ tx, actor }: ActorContext, movement: Movement): Promise<Doubt | undefined> {
  const { account, amount, change, bankReference } = movement;
  if (!bankReference) return undefined;
  const [other] = await tx
    .select({ number: accounts.number })
    .from(cashMovements)
    .innerJoin(accounts, eq(accounts.id, cashMovements.accountId))
    .where(
      and(
        eq(cashMovements.bankReference, bankReference),
        eq(cashMovements.amount, fromUnits(change)),
        ne(accounts.id, account.id),
        accountsVisibleTo(actor),
      ),
    )
    .orderBy(cashMovements.id)
    .limit(1);
  if (!other) return undefined;
  const name = t(
    `以同一银行流水号记入 ${other.number} 的一笔`,
    `the one booked to ${other.number} under the same bank reference`,
  );
  return sameFigureAs(name, field, named(amount));
}

async function unusuallyLarge({ tx }: ActorContext, { account, amount }: Movement): Promise<Doubt | undefined> {
  const [history] = await tx
    .select({ movements: count(), largest: sql<string>`max(abs(${cashMovements.amount}))` })
    .from(cashMovements)
    .where(eq(cashMovements.accountId, account.id));
  if (!history || history.movements < MOVEMENTS_FOR_A_HISTORY) return aboveCeiling(amount);
  if (toUnits(amount) <= toUnits(history.largest) * TIMES_THE_LARGEST) return undefined;
  const name = t("该账户此前最大的一笔出入金", "the largest payment into or out of this account so far");
  return above({ field, figure: named(amount), comparedWith: { name, value: history.largest } });
}

/** Call it before the movement is stored, or it would be found to repeat itself. */
export async function doubtCashMovement(ctx: ActorContext, movement: Movement): Promise<void> {
  ctx.effect.doubt((await repeatedToday(ctx, movement)) ?? (await bookedElsewhere(ctx, movement)));
  ctx.effect.doubt(await unusuallyLarge(ctx, movement));
}

/** Doubts an opening balance that equals a payment into the account, since it may be the same cash counted twice. */
export async function loadOpeningCashDoubter(
  tx: DepositoryTx,
  numbers: string[],
): Promise<(account: Account, amount: string) => Doubt | undefined> {
  const payments = await tx
    .select({ accountId: cashMovements.accountId, amount: cashMovements.amount, at: cashMovements.at })
    .from(cashMovements)
    .innerJoin(accounts, eq(accounts.id, cashMovements.accountId))
    .where(anyOf(accounts.number, numbers))
    .orderBy(cashMovements.id);
  const byAmount = indexBy(payments, ({ accountId, amount }) => `${accountId}:${toUnits(amount)}`);
  return (account, amount) => {
    const paid = byAmount.get(`${account.id}:${toUnits(amount)}`);
    if (!paid) return aboveCeiling(amount);
    const name = t(`${paid.at} 该账户的入金`, `what was paid into this account at ${paid.at}`);
    return sameFigureAs(name, field, named(amount));
  };
}
