import { and, eq, ne } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { accounts } from "@/db/schema/custody";
import { balances } from "@/db/schema/ledger";
import { funds, lofOrders } from "@/db/schema/lof";
import { lofGuide2024 } from "@/lib/articles";
import { distinct } from "@/lib/collections";
import { withSeparators } from "@/lib/figures";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import type { ActorContext } from "@/server/context/context";
import { type Position, positionId } from "@/server/engine/book";
import type { IsoDate } from "@/server/engine/dates";
import type { PositionKey } from "@/server/engine/instruction";
import { type LotRule, type LotSlice, pickLots, usableQuantity } from "@/server/engine/lots";
import { formatShares, minUnits, sumUnits, toUnits, type Units } from "@/server/engine/money";
import { loadPositions } from "@/server/settlement/positions";
import { hasStatus, holdingOf } from "./orders";

const claimKey = (key: PositionKey, lotDate?: IsoDate | null): string => `${positionId(key)}:${lotDate ?? ""}`;

/**
 * Shares are locked only at the day's end, so until then accepted redemptions are counted against the holding.
 * A firm's writes run one at a time, and only its keeper can redeem from an account, so no two can claim the same share.
 */
export class Claims {
  private readonly claimed = new Map<string, Units>();

  private constructor(private readonly positions: Map<string, Position>) {}

  static async load({ tx, actor }: ActorContext, rows: { account: string; fund: string }[]): Promise<Claims> {
    const keys = await tx
      .select({ accountId: balances.accountId, assetId: balances.assetId })
      .from(balances)
      .innerJoin(accounts, eq(accounts.id, balances.accountId))
      .innerJoin(funds, eq(funds.id, balances.assetId))
      .where(
        and(
          eq(accounts.orgId, actor.orgId),
          anyOf(accounts.number, distinct(rows.map((row) => row.account))),
          anyOf(funds.code, distinct(rows.map((row) => row.fund))),
        ),
      );
    const claims = new Claims(await loadPositions(tx, keys));
    const { accountId, fundId, applied, lotDate } = lofOrders;
    const accepted = await tx
      .select({ accountId, fundId, applied, lotDate })
      .from(lofOrders)
      .where(
        and(
          hasStatus("accepted"),
          ne(lofOrders.kind, "purchase"),
          anyOf(
            accountId,
            keys.map((key) => key.accountId),
          ),
        ),
      );
    for (const order of accepted) claims.add(holdingOf(order), toUnits(order.applied), order.lotDate);
    return claims;
  }

  /** The lots that it would draw on after the earlier claims, or a refusal. */
  claim(key: PositionKey, shares: Units, rule: LotRule): LotSlice[] {
    const lots = this.positions.get(positionId(key))?.lots ?? [];
    const left = (lotDate?: IsoDate): Units =>
      sumUnits(
        lots
          .filter((lot) => (lotDate ?? lot.registeredOn) === lot.registeredOn)
          .map((lot) => usableQuantity(lot, rule.usableOn)),
      ) - this.of(key, lotDate);
    const available = minUnits(left(), left(rule.registeredOn));
    if (shares > available) {
      const shown = withSeparators(formatShares(available > 0n ? available : 0n));
      throw new Refusal(
        "INSUFFICIENT_SHARES",
        t(
          `可赎回份额只有 ${shown} 份（已扣除锁定、今日已申报和尚不可用的份额）。`,
          `Only ${shown} shares can be redeemed, after those that are locked, already applied for, or not yet usable.`,
        ),
        { field: "shares", article: lofGuide2024("6.1.3") },
      );
    }
    let skip = this.of(key, rule.registeredOn);
    const { slices } = pickLots(lots, skip + shares, rule);
    this.add(key, shares, rule.registeredOn);
    return slices.flatMap(({ lot, quantity }) => {
      const skipped = minUnits(skip, quantity);
      skip -= skipped;
      return skipped < quantity ? { lot, quantity: quantity - skipped } : [];
    });
  }

  private of(key: PositionKey, lotDate?: IsoDate | null): Units {
    return this.claimed.get(claimKey(key, lotDate)) ?? 0n;
  }

  private add(key: PositionKey, shares: Units, lotDate: IsoDate | null | undefined): void {
    this.claimed.set(claimKey(key), this.of(key) + shares);
    if (lotDate) this.claimed.set(claimKey(key, lotDate), this.of(key, lotDate) + shares);
  }
}
