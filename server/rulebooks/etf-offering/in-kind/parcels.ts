import { and, eq, gt, inArray, isNull, lte, type SQL } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { etfOfferings, subscribedParcels } from "@/db/schema/etf-offering";
import { balances } from "@/db/schema/ledger";
import { accounts, securities } from "@/db/schema/register";
import { present, Refusal } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { type Text, t } from "@/lib/text";
import type { PositionKey } from "@/server/engine/instruction";
import type { HoldKey } from "@/server/engine/lots";
import { formatShares, fromUnits, toUnits, type Units } from "@/server/engine/money";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import type { BeneficialPart, DedicatedAccount } from "@/server/platform/context/hooks";
import { DAY_END, momentOf, type Step } from "@/server/platform/timetable/timetable";
import { certify } from "@/server/rulebooks/etf/funds/register";
import { BASKET_TIME } from "@/server/rulebooks/etf/hours";
import { parcelLifecycle } from "@/server/rulebooks/etf-offering/lifecycles";
import { type EtfOffering, PARCEL_REFERENCE_PREFIX } from "@/server/rulebooks/etf-offering/offering";
import { withBook } from "@/server/settlement/ledger";

export type SubscribedParcel = typeof subscribedParcels.$inferSelect;
/** A parcel without a fault, whose account and security were therefore found in the register. */
export type TakenParcel = SubscribedParcel & PositionKey;

export const takenParcels = async ({ tx }: DepositoryContext, which: SQL | undefined): Promise<TakenParcel[]> =>
  (await tx
    .select()
    .from(subscribedParcels)
    .where(and(isNull(subscribedParcels.fault), which))
    .orderBy(subscribedParcels.id)) as TakenParcel[];

export const heldParcels = (ctx: DepositoryContext, { id }: EtfOffering): Promise<TakenParcel[]> =>
  takenParcels(ctx, and(eq(subscribedParcels.etfId, id), eq(subscribedParcels.status, "locked")));

export const freezeOf = ({ id }: Pick<SubscribedParcel, "id">): HoldKey => ({
  kind: "settlement_lock",
  reference: `${PARCEL_REFERENCE_PREFIX}${id}`,
});

export const subscriptionAccountOf = ({ subscriptionAccountId }: EtfOffering): number =>
  present(subscriptionAccountId, "a subscription account");

/** Records that these parcels are their subscribers' again. The caller lifts the freezes, or moves the securities. */
export async function markReleased({ tx }: DepositoryContext, parcels: SubscribedParcel[]): Promise<void> {
  const ids = parcels.map(({ id }) => id);
  await parcelLifecycle.moveAll(tx, anyOf(subscribedParcels.id, ids), { status: "released" });
}

/** Records how much of each parcel went to the fund. One of which nothing did is released. */
export function markTransferred(
  { tx }: DepositoryContext,
  transfers: { id: number; quantity: Units }[],
): Promise<void> {
  return parcelLifecycle.move(
    tx,
    transfers.map(({ id, quantity }) =>
      quantity > 0n
        ? { id, status: "done" as const, transferred: fromUnits(quantity) }
        : { id, status: "released" as const, transferred: null },
    ),
  );
}

export async function liftFreezes(ctx: DepositoryContext, parcels: TakenParcel[]): Promise<void> {
  await withBook(ctx, parcels, (book) => {
    for (const parcel of parcels) book.release(parcel, freezeOf(parcel));
  });
}

/** A Shanghai freeze may name a day on which it lapses by itself (自动解冻日期, in appendix 5). */
export const freezeLapseStep: Step = {
  key: "etf.freeze_lapse",
  label: t("ETF 认购冻结到期解冻", "Lift lapsed subscription freezes"),
  at: DAY_END,
  phase: "order_clearing",
  roles: [],
  async run(ctx) {
    const lapsed = await takenParcels(
      ctx,
      and(eq(subscribedParcels.status, "locked"), lte(subscribedParcels.lapsesOn, ctx.today)),
    );
    if (lapsed.length > 0) {
      await liftFreezes(ctx, lapsed);
      await markReleased(ctx, lapsed);
    }
    return { processed: lapsed.length, failed: 0 };
  },
};

/**
 * The subscribers to whom a subscription account's holding belongs. By §3.1.5 what it earns is retained, and recorded
 * against each of them, until the offering succeeds or fails.
 */
export async function subscribersOf(
  ctx: DepositoryContext,
  account: DedicatedAccount,
  assetId: number,
): Promise<BeneficialPart[]> {
  const offering = ctx.tx
    .select({ id: etfOfferings.etfId })
    .from(etfOfferings)
    .where(eq(etfOfferings.subscriptionAccountId, account.id));
  const parcels = await takenParcels(
    ctx,
    and(
      inArray(subscribedParcels.etfId, offering),
      eq(subscribedParcels.market, "SZ"),
      eq(subscribedParcels.assetId, assetId),
      eq(subscribedParcels.status, "locked"),
    ),
  );
  return parcels.map((parcel) => ({
    reference: freezeOf(parcel).reference,
    accountId: parcel.accountId,
    quantity: toUnits(parcel.quantity),
    passedAs: undefined,
  }));
}

export function requireBasketHours(ctx: DayContext, article: Text): void {
  ctx.calendar.requireTradingDay(ctx.today);
  const deadline = momentOf(ctx, BASKET_TIME, ctx.today);
  if (ctx.now < deadline) return;
  throw new Refusal(
    "TOO_LATE",
    t(
      `须在 ${deadline.slice(0, 16)} 前获批，请于下一交易日办理。`,
      `It had to be approved before ${deadline.slice(0, 16)}. Do it on the next trading day.`,
    ),
    { article },
  );
}

/** Certifies what these accounts hold now. */
export async function certifyHoldings(
  ctx: DepositoryContext,
  offering: EtfOffering,
  title: Text,
  accountIds: number[],
): Promise<string> {
  const held = await ctx.tx
    .select({ account: accounts, security: securities, balance: balances.balance })
    .from(balances)
    .innerJoin(accounts, eq(accounts.id, balances.accountId))
    .innerJoin(securities, eq(securities.id, balances.assetId))
    .where(and(anyOf(accounts.id, accountIds), gt(balances.balance, "0")))
    .orderBy(accounts.id, securities.code);
  return certify(ctx, offering, title, {
    lines: [],
    columns: [
      { label: terms.account },
      { label: terms.holderName },
      { label: terms.security },
      { label: terms.securityName },
      { label: terms.quantity, isFigure: true },
    ],
    rows: held.map(({ account, security, balance }) => [
      account.number,
      account.name,
      security.code,
      security.name,
      formatShares(toUnits(balance)),
    ]),
  });
}
