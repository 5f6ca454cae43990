import { type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { anyOf, copyRows, selectValues } from "@/db/bulk";
import { type Tx, unsafeAsDepository } from "@/db/client";
import { balances, claims } from "@/db/schema/ledger";
import { accounts } from "@/db/schema/register";
import { lofGuide2024 } from "@/lib/articles";
import { distinct } from "@/lib/collections";
import type { LotOrigin, Use } from "@/lib/lots";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { type Position, type PositionId, positionId } from "@/server/engine/book";
import type { IsoDate } from "@/server/engine/dates";
import { headroomByHallsCondition } from "@/server/engine/halls-condition";
import type { PositionKey } from "@/server/engine/instruction";
import { type Lot, type LotRule, type LotSlice, pickLots } from "@/server/engine/lots";
import { addToTotal, fromUnits, minUnits, sharesText, sumUnits, toUnits, type Units } from "@/server/engine/money";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import { loadPositions } from "./positions";

/**
 * Shares that an accepted order will move at the day's end. One with a `use` takes them from the holding, from the lots of
 * `lotDate` if it names one. One with an `origin` adds them.
 */
export type Claim = PositionKey & { quantity: Units } & (
    | { use: Use; lotDate?: IsoDate | null }
    | { origin: LotOrigin }
  );

/**
 * A subquery for every open claim: the stored ones, and those that rulebooks keep implicit.
 * Its columns are `reference, account_id, asset_id, quantity, use, origin, lot_date`.
 */
export function openClaims({ rulebooks }: DayContext): SQL {
  const stored = sql`select reference, account_id, asset_id, quantity, use, origin, lot_date from claims`;
  const implicit = rulebooks.flatMap(({ implicitClaims }) => implicitClaims ?? []);
  return sql`(${sql.join([stored, ...implicit], sql` union all `)})`;
}

type OpenClaim = [
  accountId: number,
  assetId: number,
  quantity: string,
  use: Use,
  origin: LotOrigin | null,
  lotDate: IsoDate | null,
];

async function loadClaimedHoldings(
  ctx: DepositoryContext,
  numbers: string[],
): Promise<{ positions: Position[]; open: OpenClaim[] }> {
  const { tx } = ctx;
  const found = await tx
    .select({ id: accounts.id })
    .from(accounts)
    .where(anyOf(accounts.number, distinct(numbers)));
  const accountIds = found.map(({ id }) => id);
  const keys = await tx
    .select({ accountId: balances.accountId, assetId: balances.assetId })
    .from(balances)
    .where(anyOf(balances.accountId, accountIds));
  const positions = await loadPositions(tx, keys);
  const open = await selectValues<OpenClaim>(
    tx,
    sql`select account_id, asset_id, sum(quantity), use, origin, lot_date from ${openClaims(ctx)} as claim
      where ${anyOf(sql`account_id`, accountIds)} group by 1, 2, 4, 5, 6`,
  );
  return { positions: [...positions.values()], open };
}

type Projected = {
  /** The stored lots, and those that today's orders will add. */
  lots: Lot[];
  claimed: Map<Use, Units>;
  /** The part of `claimed` that asked for the lots of one date. */
  claimedByDate: Map<IsoDate, Units>;
};

/**
 * Holdings as today's accepted orders will leave them. The ledger moves only at the day's end, so each new order is
 * checked against this. It takes no lock of its own: it relies on an account's orders coming from the firm that keeps
 * the account, and on that firm's writes running one at a time.
 */
export class Claims {
  private readonly holdings = new Map<PositionId, Projected>();

  private constructor(private readonly today: IsoDate) {}

  /**
   * Of every holding under these account numbers, wherever it is kept. A tenant may read neither the stored claims nor
   * another keeper's part of an account, so the caller must show a firm the figures of its own accounts only.
   */
  static async load(ctx: DayContext, numbers: string[]): Promise<Claims> {
    const loaded = new Claims(ctx.today);
    if (numbers.length === 0) return loaded;
    const { positions, open } = await unsafeAsDepository(ctx, (depository) => loadClaimedHoldings(depository, numbers));
    for (const position of positions) loaded.holdingOf(position).lots.push(...position.lots);
    for (const [accountId, assetId, quantity, use, origin, lotDate] of open) {
      const claim = { accountId, assetId, quantity: toUnits(quantity) };
      loaded.add(origin ? { ...claim, origin } : { ...claim, use, lotDate });
    }
    return loaded;
  }

  /** How many more shares can be ordered for this use, from the whole holding or from the lots of one date. */
  available(key: PositionKey, use: Use, lotDate?: IsoDate | null): Units {
    const { lots, claimed, claimedByDate } = this.holdingOf(key);
    const overall = headroomByHallsCondition(lots, claimed, this.today, use);
    if (!lotDate) return overall;
    const ofDate = lots.filter((lot) => lot.registeredOn === lotDate);
    return minUnits(
      overall,
      headroomByHallsCondition(ofDate, new Map([[use, claimedByDate.get(lotDate) ?? 0n]]), this.today, use),
    );
  }

  /** Adds all of one order's claims. If any of them is not available, it refuses and adds none. */
  accept(order: Claim[], field: string): void {
    for (const claim of order) {
      const available = "use" in claim ? this.available(claim, claim.use, claim.lotDate) : claim.quantity;
      if (claim.quantity <= available) continue;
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
    for (const claim of order) this.add(claim);
  }

  /** The lots that a further claim would draw on, after the earlier ones. */
  nextLots(key: PositionKey, shares: Units, rule: LotRule): LotSlice[] {
    const { lots, claimed, claimedByDate } = this.holdingOf(key);
    const claimedEarlier = rule.registeredOn
      ? (claimedByDate.get(rule.registeredOn) ?? 0n)
      : sumUnits(claimed.values());
    const { slices } = pickLots(lots, claimedEarlier + shares, rule);
    const next: LotSlice[] = [];
    let leftToSkip = claimedEarlier;
    for (const { lot, quantity } of slices) {
      const skipped = minUnits(leftToSkip, quantity);
      leftToSkip -= skipped;
      if (skipped < quantity) next.push({ lot, quantity: quantity - skipped });
    }
    return next;
  }

  private holdingOf(key: PositionKey): Projected {
    const holding = this.holdings.get(positionId(key)) ?? { lots: [], claimed: new Map(), claimedByDate: new Map() };
    this.holdings.set(positionId(key), holding);
    return holding;
  }

  private add(claim: Claim): void {
    const { lots, claimed, claimedByDate } = this.holdingOf(claim);
    const { quantity } = claim;
    if ("origin" in claim) {
      // Today's arrivals of one origin serve the same uses, so they share one lot. Fewer lots keep each check quick.
      const twin = lots.find((lot) => lot.id === undefined && lot.origin === claim.origin);
      if (twin) twin.quantity += quantity;
      else lots.push({ registeredOn: this.today, arrivedOn: this.today, origin: claim.origin, quantity, holds: [] });
      return;
    }
    addToTotal(claimed, claim.use, quantity);
    if (claim.lotDate) addToTotal(claimedByDate, claim.lotDate, quantity);
  }
}

export async function storeClaims(tx: Tx, orders: { reference: string; claims: Claim[] }[]): Promise<void> {
  const rows = orders.flatMap(({ reference, claims: own }) =>
    own.map((claim) => ({
      use: null,
      origin: null,
      lotDate: null,
      ...claim,
      reference,
      quantity: fromUnits(claim.quantity),
    })),
  );
  // A tenant may not write the ledger's tables.
  if (rows.length > 0) await unsafeAsDepository({ tx }, (depository) => copyRows(depository.tx, claims, rows));
}

/** For orders that have reached the ledger, or never will. */
export async function dropClaims(tx: Tx, references: string[]): Promise<void> {
  if (references.length === 0) return;
  await unsafeAsDepository({ tx }, async (depository) => {
    await depository.tx.delete(claims).where(anyOf(claims.reference, references));
  });
}

/** A subquery for the shares that a holding has sold and not yet delivered. After the day's end, only a default leaves any. */
export const undelivered = (ctx: DayContext, { accountId, assetId }: Record<keyof PositionKey, SQLWrapper>): SQL =>
  sql`(select coalesce(sum(claim.quantity), 0) from ${openClaims(ctx)} as claim
    where claim.account_id = ${accountId} and claim.asset_id = ${assetId} and claim.use = 'sell')`;

/** Whether an accepted order or trade has yet to move shares of this account, or of these securities. */
export async function hasClaims(
  ctx: DepositoryContext,
  on: { accountId: number } | { assetIds: number[] },
): Promise<boolean> {
  const predicate = "accountId" in on ? sql`account_id = ${on.accountId}` : anyOf(sql`asset_id`, on.assetIds);
  return (await ctx.tx.execute(sql`select from ${openClaims(ctx)} as claim where ${predicate} limit 1`)).length > 0;
}

/** A query for `(account, asset, arriving)`: each holding with a stored claim, and what its claims of this origin will add. */
export const claimedHoldings = (origin: LotOrigin): SQL =>
  sql`select account_id, asset_id, sum(quantity) filter (where origin = ${origin}) from claims group by 1, 2`;
