import { type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { anyOf, copyRows, selectValues } from "@/db/bulk";
import { type Tx, unsafeAsDepository } from "@/db/client";
import { balances, claims } from "@/db/schema/ledger";
import { accounts } from "@/db/schema/register";
import { lofGuide2024 } from "@/lib/articles";
import { distinct } from "@/lib/collections";
import { withSeparators } from "@/lib/figures";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { type PositionId, positionId } from "@/server/engine/book";
import type { IsoDate } from "@/server/engine/dates";
import type { PositionKey } from "@/server/engine/instruction";
import {
  headroom,
  type Lot,
  type LotOrigin,
  type LotRule,
  type LotSlice,
  pickLots,
  type Use,
} from "@/server/engine/lots";
import { formatShares, fromUnits, minUnits, sumUnits, toUnits, type Units } from "@/server/engine/money";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import { loadPositions } from "./positions";

/** Shares that an accepted order will take from a holding at the day's end, or add to it. */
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

type Projected = { lots: Lot[]; claimed: Map<Use, Units>; named: Map<IsoDate, Units> };

/**
 * Holdings as today's accepted orders will leave them. The ledger moves only at the day's end, so each new order is
 * checked against this. Only its keeper claims from an account, and a firm's writes run one at a time.
 */
export class Claims {
  private readonly holdings = new Map<PositionId, Projected>();

  private constructor(private readonly today: IsoDate) {}

  /** Of every holding under these account numbers. The caller must show a firm figures of its own accounts only. */
  static load(ctx: DayContext, numbers: string[]): Promise<Claims> {
    const { tx, today } = ctx;
    return unsafeAsDepository(ctx, async () => {
      const loaded = new Claims(today);
      if (numbers.length === 0) return loaded;
      const named = await tx
        .select({ id: accounts.id })
        .from(accounts)
        .where(anyOf(accounts.number, distinct(numbers)));
      const ids = named.map(({ id }) => id);
      const { accountId, assetId } = balances;
      const keys = await tx.select({ accountId, assetId }).from(balances).where(anyOf(accountId, ids));
      for (const position of (await loadPositions(tx, keys)).values()) loaded.of(position).lots.push(...position.lots);
      for (const [accountId, assetId, quantity, use, origin, lotDate] of await selectValues<OpenClaim>(
        tx,
        sql`select account_id, asset_id, sum(quantity), use, origin, lot_date from ${openClaims(ctx)} as c
          where ${anyOf(sql`account_id`, ids)} group by 1, 2, 4, 5, 6`,
      )) {
        const claim = { accountId, assetId, quantity: toUnits(quantity) };
        loaded.add(origin ? { ...claim, origin } : { ...claim, use, lotDate });
      }
      return loaded;
    });
  }

  available(key: PositionKey, use: Use, lotDate?: IsoDate | null): Units {
    const { lots, claimed, named } = this.of(key);
    const overall = headroom(lots, claimed, this.today, use);
    if (!lotDate) return overall;
    const ofDate = lots.filter((lot) => lot.registeredOn === lotDate);
    return minUnits(overall, headroom(ofDate, new Map([[use, named.get(lotDate) ?? 0n]]), this.today, use));
  }

  /** Counts all of one order's claims, or refuses and counts none. */
  accept(order: Claim[], field: string): void {
    for (const claim of order) {
      const available = "use" in claim ? this.available(claim, claim.use, claim.lotDate) : claim.quantity;
      if (claim.quantity <= available) continue;
      const shown = withSeparators(formatShares(available));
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
    const { lots, claimed, named } = this.of(key);
    let skip = rule.registeredOn ? (named.get(rule.registeredOn) ?? 0n) : sumUnits(claimed.values());
    return pickLots(lots, skip + shares, rule).slices.flatMap(({ lot, quantity }) => {
      const skipped = minUnits(skip, quantity);
      skip -= skipped;
      return skipped < quantity ? { lot, quantity: quantity - skipped } : [];
    });
  }

  private of(key: PositionKey): Projected {
    const holding = this.holdings.get(positionId(key)) ?? { lots: [], claimed: new Map(), named: new Map() };
    this.holdings.set(positionId(key), holding);
    return holding;
  }

  private add(claim: Claim): void {
    const { lots, claimed, named } = this.of(claim);
    const { quantity } = claim;
    if ("origin" in claim) {
      // A day's arrivals of one kind are alike, and as one lot they keep each check short.
      const twin = lots.find((lot) => lot.id === undefined && lot.origin === claim.origin);
      if (twin) twin.quantity += quantity;
      else lots.push({ registeredOn: this.today, arrivedOn: this.today, origin: claim.origin, quantity, holds: [] });
      return;
    }
    claimed.set(claim.use, (claimed.get(claim.use) ?? 0n) + quantity);
    if (claim.lotDate) named.set(claim.lotDate, (named.get(claim.lotDate) ?? 0n) + quantity);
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
  if (rows.length > 0) await unsafeAsDepository({ tx }, () => copyRows(tx, claims, rows));
}

/** For orders that have reached the ledger, or never will. */
export async function dropClaims(tx: Tx, references: string[]): Promise<void> {
  if (references.length === 0) return;
  await unsafeAsDepository({ tx }, async () => {
    await tx.delete(claims).where(anyOf(claims.reference, references));
  });
}

/** What a holding has sold and not yet delivered. After the day's deliveries, that is only what is in default. */
export const undelivered = (ctx: DayContext, { accountId, assetId }: Record<keyof PositionKey, SQLWrapper>): SQL =>
  sql`(select coalesce(sum(c.quantity), 0) from ${openClaims(ctx)} c where c.account_id = ${accountId} and c.asset_id = ${assetId} and c.use = 'sell')`;

/** Whether an accepted order or trade has yet to move shares of this account, or of these securities. */
export async function hasClaims(
  ctx: DepositoryContext,
  on: { accountId: number } | { assetIds: number[] },
): Promise<boolean> {
  const test = "accountId" in on ? sql`account_id = ${on.accountId}` : anyOf(sql`asset_id`, on.assetIds);
  return (await ctx.tx.execute(sql`select from ${openClaims(ctx)} as c where ${test} limit 1`)).length > 0;
}
