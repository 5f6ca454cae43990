import { sql } from "drizzle-orm";
import { anyOf, selectValues } from "@/db/bulk";
import { type DepositoryTx, isReadOnly, unsafeAsDepository } from "@/db/client";
import { balances } from "@/db/schema/ledger";
import { accounts } from "@/db/schema/register";
import { lofGuide2024 } from "@/lib/articles";
import { distinct } from "@/lib/collections";
import type { LotOrigin, Use } from "@/lib/lots";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { type Position, type PositionId, positionId, spendableCash } from "@/server/engine/book";
import type { IsoDate } from "@/server/engine/dates";
import { headroomByHallsCondition, shortfallByHallsCondition } from "@/server/engine/halls-condition";
import { CASH, type PositionKey, type Shortfall } from "@/server/engine/instruction";
import { heldQuantity, type Lot, type LotRule, type LotSlice, pickLots, usableQuantity } from "@/server/engine/lots";
import {
  addToTotal,
  atLeastZero,
  maxUnits,
  minUnits,
  sharesText,
  sumUnits,
  toUnits,
  type Units,
} from "@/server/engine/money";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import { attachFrozenCash, loadBalances, loadPositions } from "@/server/settlement/positions";
import { type Commitment, openCommitments } from "./record";

// The first question that is asked of the commitments: what is available?

/** What an account can spend: its balance, less what is frozen in it. It is negative in an overdraft. */
export async function availableCash(tx: DepositoryTx, accountId: number): Promise<Units> {
  const loaded = await loadBalances(tx, [{ accountId, assetId: CASH }]);
  const positions = [...loaded.values()];
  await attachFrozenCash(tx, positions);
  return sumUnits(positions.map(spendableCash));
}

type OpenCommitment = [
  accountId: number,
  assetId: number,
  quantity: string,
  use: Use,
  origin: LotOrigin | null,
  lotDate: IsoDate | null,
];

/**
 * Two firms can order against one account: its keeper, and a manager that deals directly. Each holds only its own firm's
 * lock, so a write also locks the accounts, in one order, until it commits. Nothing else writes beside a step.
 */
async function lockedAccountIds({ tx, isAlone }: DepositoryContext, numbers: string[]): Promise<number[]> {
  const query = tx
    .select({ id: accounts.id })
    .from(accounts)
    .where(anyOf(accounts.number, distinct(numbers)))
    .orderBy(accounts.id);
  const found = await (isAlone || isReadOnly(tx) ? query : query.for("no key update"));
  return found.map(({ id }) => id);
}

async function loadCommittedHoldings(
  ctx: DepositoryContext,
  numbers: string[],
  except: string[],
): Promise<{ positions: Position[]; open: OpenCommitment[] }> {
  const { tx } = ctx;
  const accountIds = await lockedAccountIds(ctx, numbers);
  // Commitments first: an order that settles between the two reads is then counted twice, and never missed.
  const open = await selectValues<OpenCommitment>(
    tx,
    sql`select account_id, asset_id, sum(quantity), use, origin, lot_date from ${openCommitments(ctx)} as commitment
      where ${anyOf(sql`account_id`, accountIds)} and asset_id <> ${CASH} and not ${anyOf(sql`reference`, except)}
      group by 1, 2, 4, 5, 6`,
  );
  const keys = await tx
    .select({ accountId: balances.accountId, assetId: balances.assetId })
    .from(balances)
    .where(anyOf(balances.accountId, accountIds));
  const positions = await loadPositions(tx, keys);
  return { positions: [...positions.values()], open };
}

type Projected = PositionKey & {
  /** The stored lots, and those that today's orders will add. */
  lots: Lot[];
  committed: Map<Use, Units>;
  /** The part of `committed` that asked for the lots of one date. */
  committedByDate: Map<IsoDate, Units>;
};

const unheldOf = (lots: Lot[], date: IsoDate): Units =>
  sumUnits(lots.filter(({ registeredOn }) => registeredOn === date).map((lot) => lot.quantity - heldQuantity(lot)));

/**
 * Holdings as today's accepted orders will leave them. The ledger moves only at the day's end, so each new order is
 * checked against this.
 */
export class Commitments {
  private readonly holdings = new Map<PositionId, Projected>();

  private constructor(private readonly today: IsoDate) {}

  /**
   * Of every holding under these account numbers, wherever it is kept. A tenant may read neither the stored commitments nor
   * another keeper's part of an account, so the caller must show a firm the figures of its own accounts only.
   * `except` names owners whose commitments are left out.
   */
  static async load(ctx: DayContext, numbers: string[], except: string[] = []): Promise<Commitments> {
    const loaded = new Commitments(ctx.today);
    if (numbers.length === 0) return loaded;
    const { positions, open } = await unsafeAsDepository(ctx, (depository) =>
      loadCommittedHoldings(depository, numbers, except),
    );
    for (const position of positions) loaded.holdingOf(position).lots.push(...position.lots);
    for (const [accountId, assetId, quantity, use, origin, lotDate] of open) {
      const commitment = { accountId, assetId, quantity: toUnits(quantity) };
      loaded.add(origin ? { ...commitment, origin } : { ...commitment, use, lotDate });
    }
    return loaded;
  }

  /** How many more shares can be ordered for this use, from the whole holding or from the lots of one date. */
  available(key: PositionKey, use: Use, lotDate?: IsoDate | null): Units {
    const { lots, committed, committedByDate } = this.holdingOf(key);
    const overall = headroomByHallsCondition(lots, committed, this.today, use);
    if (!lotDate) return overall;
    const ofDate = lots.filter((lot) => lot.registeredOn === lotDate);
    return minUnits(
      overall,
      headroomByHallsCondition(ofDate, new Map([[use, committedByDate.get(lotDate) ?? 0n]]), this.today, use),
    );
  }

  /** Adds all of one order's commitments. If any of them is not available, it refuses and adds none. */
  accept(order: Commitment[], field: string): void {
    for (const commitment of order) {
      const available =
        "use" in commitment ? this.available(commitment, commitment.use, commitment.lotDate) : commitment.quantity;
      if (commitment.quantity <= available) continue;
      const shown = sharesText(available);
      throw new Refusal(
        "INSUFFICIENT_SHARES",
        t(
          `可用份额只有 ${shown} 份（已扣除锁定、冻结、今日已申报和尚不可用的份额）。`,
          `Only ${shown} shares are available, after those that are held, already applied for, or not yet usable for this.`,
        ),
        { field, article: lofGuide2024("5.2") },
      );
    }
    for (const commitment of order) this.add(commitment);
  }

  /** Each holding that cannot meet all that is committed from it, and how many shares it lacks. */
  shortfalls(): Shortfall[] {
    const shortfalls: Shortfall[] = [];
    for (const { accountId, assetId, lots, committed, committedByDate } of this.holdings.values()) {
      const overall = shortfallByHallsCondition(lots, committed, this.today);
      const ofDates = sumUnits([...committedByDate].map(([date, asked]) => atLeastZero(asked - unheldOf(lots, date))));
      const shortBy = maxUnits(overall, ofDates);
      if (shortBy > 0n) shortfalls.push({ accountId, assetId, shortBy });
    }
    return shortfalls;
  }

  /** The registered shares that a holding must keep to meet its commitments. */
  needed(key: PositionKey): Units {
    const { lots } = this.holdingOf(key);
    const registered = sumUnits(
      lots.filter(({ id }) => id !== undefined).map((lot) => usableQuantity(lot, this.today)),
    );
    return atLeastZero(registered - this.available(key, "settle"));
  }

  /** The lots that a further commitment would draw on, after the earlier ones. */
  nextLots(key: PositionKey, shares: Units, rule: LotRule): LotSlice[] {
    const { lots, committed, committedByDate } = this.holdingOf(key);
    const committedEarlier = rule.registeredOn
      ? (committedByDate.get(rule.registeredOn) ?? 0n)
      : sumUnits(committed.values());
    const { slices } = pickLots(lots, committedEarlier + shares, rule);
    const next: LotSlice[] = [];
    let leftToSkip = committedEarlier;
    for (const { lot, quantity } of slices) {
      const skipped = minUnits(leftToSkip, quantity);
      leftToSkip -= skipped;
      if (skipped < quantity) next.push({ lot, quantity: quantity - skipped });
    }
    return next;
  }

  private holdingOf(key: PositionKey): Projected {
    const holding = this.holdings.get(positionId(key)) ?? {
      accountId: key.accountId,
      assetId: key.assetId,
      lots: [],
      committed: new Map(),
      committedByDate: new Map(),
    };
    this.holdings.set(positionId(key), holding);
    return holding;
  }

  private add(commitment: Commitment): void {
    const { lots, committed, committedByDate } = this.holdingOf(commitment);
    const { quantity } = commitment;
    if ("origin" in commitment) {
      // Today's arrivals of one origin serve the same uses, so they share one lot. Fewer lots keep each check quick.
      const twin = lots.find((lot) => lot.id === undefined && lot.origin === commitment.origin);
      if (twin) twin.quantity += quantity;
      else
        lots.push({ registeredOn: this.today, arrivedOn: this.today, origin: commitment.origin, quantity, holds: [] });
      return;
    }
    addToTotal(committed, commitment.use, quantity);
    if (commitment.lotDate) addToTotal(committedByDate, commitment.lotDate, quantity);
  }
}
