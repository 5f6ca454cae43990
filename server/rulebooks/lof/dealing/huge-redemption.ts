import { and, eq } from "drizzle-orm";
import type { z } from "zod";
import { anyOf, copyRows, reserveIds } from "@/db/bulk";
import { type Tx, unsafeAsDepository } from "@/db/client";
import { lofOrders } from "@/db/schema/lof";
import { lofGuide2024 } from "@/lib/articles";
import { indexBy } from "@/lib/collections";
import { present, Refusal } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { headed, type Reply, t } from "@/lib/text";
import { orderNumber } from "@/server/clearing/intake/order-numbers";
import type { IsoDate } from "@/server/engine/dates";
import { Dec, fromUnits, sharesText, sumUnits, toDec, toUnits, type Units } from "@/server/engine/money";
import type { ActorContext, DepositoryContext } from "@/server/platform/context/context";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { type Fund, fundAnd, managedFund, sharesInIssue } from "@/server/rulebooks/lof/funds/funds";
import { storeCommitments } from "@/server/settlement/commitments/record";
import { confirmRestFields } from "./confirmations";
import { type OrderMove, orderLifecycle } from "./order-lifecycle";
import { deferredPart, hasStatus, holdingOf, type Order } from "./orders";
import { confirmedPart } from "./pricing";
import { editionOf } from "./rules";
import { type Answer, showCutRedemptions } from "./shown-orders";

export const hugeRedemptionFields = form({
  ...confirmRestFields.shape,
  shares: valid.shares({
    label: t("当日接受赎回的份额", "Shares to accept"),
    hint: t("不低于基金总份额的 10%", "At least 10% of the fund's shares"),
  }),
});

/** A day whose redemptions are not priced yet, or are registered already, would otherwise look like a day with none. */
async function refuseIfOutsideConfirmation(tx: Tx, fund: Fund, applicationDate: IsoDate): Promise<void> {
  const redemptions = and(
    eq(lofOrders.fundId, fund.id),
    eq(lofOrders.applicationDate, applicationDate),
    eq(lofOrders.kind, "redemption"),
  );
  if ((await tx.$count(lofOrders, and(redemptions, hasStatus("accepted", "awaiting_nav")))) > 0) {
    throw new Refusal(
      "TOO_EARLY",
      t(
        `${fund.code} ${applicationDate} 的赎回尚未计价，须经日终处理并发送当日净值后办理。`,
        `The redemptions of ${fund.code} on ${applicationDate} are not priced yet. Limit them after the day's end, once that day's NAV is in.`,
      ),
      { field: "applicationDate" },
    );
  }
  if ((await tx.$count(lofOrders, and(redemptions, hasStatus("registered")))) > 0) {
    throw new Refusal(
      "TOO_LATE",
      t(
        `${fund.code} ${applicationDate} 的赎回已经登记，不能再作部分确认。`,
        `The redemptions of ${fund.code} on ${applicationDate} are registered already, and can no longer be limited.`,
      ),
      { field: "applicationDate" },
    );
  }
}

type Limit = {
  /** The fund's shares in issue. */
  total: Units;
  /** The shares that the day's redemptions apply for. */
  applied: Units;
  /** Those, less the shares that the day's purchases buy. */
  net: Units;
  /** The shares that the manager agrees to redeem. */
  accepted: Units;
};

/** Net redemptions above this part of a fund's shares are huge, and the manager must accept at least this part. */
const HUGE_PERCENT = 10n;
const RATIO_DECIMALS = 10;

function requireLimitable({ total, applied, net, accepted }: Limit): void {
  if (net * 100n <= total * HUGE_PERCENT) {
    throw new Refusal(
      "NOT_A_HUGE_REDEMPTION",
      t(
        `净赎回 ${sharesText(net)} 份，未超过总份额 ${sharesText(total)} 份的 10%。`,
        `Net redemptions of ${sharesText(net)} do not exceed 10% of the ${sharesText(total)} shares.`,
      ),
      { field: "applicationDate" },
    );
  }
  if (accepted * 100n < total * HUGE_PERCENT || accepted >= applied) {
    throw new Refusal(
      "OUT_OF_RANGE",
      t(
        `须不低于总份额 ${sharesText(total)} 份的 10%，且少于申请的 ${sharesText(applied)} 份。`,
        `It must be at least 10% of the ${sharesText(total)} shares, and less than the ${sharesText(applied)} applied for.`,
      ),
      {
        field: "shares",
        article: lofGuide2024("6.1.1"),
      },
    );
  }
}

/**
 * When a day's net redemptions exceed 10% of the shares, the manager may accept a part, pro rata. The rest of an
 * off-exchange order goes to the next open day if its investor asked for that. On-exchange it never does (§6.1.1).
 */
export async function limitRedemptions(
  ctx: ActorContext,
  { fund: code, applicationDate, shares }: z.output<typeof hugeRedemptionFields>,
): Promise<Reply> {
  const { tx, now, effect } = ctx;
  const fund = await managedFund(tx, ctx.actor.orgId, code);
  const day = await tx
    .select()
    .from(lofOrders)
    .where(
      and(
        eq(lofOrders.fundId, fund.id),
        eq(lofOrders.applicationDate, applicationDate),
        hasStatus("priced", "confirmed"),
      ),
    )
    .orderBy(lofOrders.id);
  if (day.length === 0) await refuseIfOutsideConfirmation(tx, fund, applicationDate);
  // An order that the manager has failed does not count.
  const live = day.filter(({ confirmed, deferring }) => deferring || confirmed === null || toUnits(confirmed) > 0n);
  const redemptions = live.filter(({ kind }) => kind === "redemption");
  const applied = sumUnits(redemptions.map((order) => toUnits(order.applied)));
  const purchases = live.filter(({ kind }) => kind === "purchase");
  const net = applied - sumUnits(purchases.map((order) => toUnits(order.shares ?? "0")));
  // The issue account is the depository's own, so a manager cannot read its balance.
  const total = await unsafeAsDepository(ctx, (depository) => sharesInIssue(depository.tx, fund));
  const accepted = toUnits(shares);
  requireLimitable({ total, applied, net, accepted });
  const ratio = toDec(accepted).dividedBy(toDec(applied)).toDecimalPlaces(RATIO_DECIMALS, Dec.ROUND_UP).toFixed();
  const answers = redemptions.map((order): Answer => {
    const { venue } = order;
    const asked = toUnits(order.applied);
    const edition = editionOf(fund.market, venue, applicationDate);
    const confirmed = confirmedPart({ applied: asked, inShares: true, venue, edition }, { ratio });
    return { fund, order, confirmed, before: toUnits(order.confirmed ?? order.applied) };
  });

  const subject = fundAnd(fund, applicationDate);
  effect.about(subject);
  showCutRedemptions(effect, answers);
  effect.fact(terms.ratio, ratio);
  effect.aside(t("基金总份额", "The fund's shares"), sharesText(total));

  const changes = answers.map(
    ({ order, confirmed }): OrderMove => ({
      id: order.id,
      status: "confirmed",
      confirmed: fromUnits(confirmed),
      confirmedAt: now,
      deferring: order.deferIfCut,
      reason: t("巨额赎回，按比例确认", "Cut pro rata in a huge redemption"),
    }),
  );
  await orderLifecycle.move(tx, changes);
  const message = t(
    `${changes.length} 笔赎回已按 ${ratio} 的比例确认。`,
    `Redemptions confirmed at a ratio of ${ratio}: ${changes.length}.`,
  );
  return { message: headed(subject, message) };
}

/** The unfilled part of each order becomes a new order of today. It has no priority, and gets the NAV of its new day. */
export async function deferRemainders({ tx, today, now }: DepositoryContext, ids: number[]): Promise<void> {
  if (ids.length === 0) return;
  const rows = await tx.select().from(lofOrders).where(anyOf(lofOrders.id, ids));
  const orders = indexBy(rows, ({ id }) => id);
  const cut = ids
    .map((id) => present(orders.get(id), "an order that was cut"))
    .filter((order) => deferredPart(order) > 0n);
  const nextId = await reserveIds(tx, lofOrders, cut.length);
  const deferred = cut.map((order): Order => {
    const id = nextId();
    return {
      ...order,
      id,
      orderNo: orderNumber(today, id),
      reference: null,
      deferredFrom: order.deferredFrom ?? order.orderNo,
      deferring: false,
      applicationDate: today,
      placedAt: now,
      applied: fromUnits(deferredPart(order)),
      status: "accepted",
      reason: t("巨额赎回顺延", "Deferred in a huge redemption"),
      closedAt: null,
      nav: null,
      confirmed: null,
      confirmedAt: null,
      shares: null,
      fee: null,
      cashAmount: null,
      working: null,
    };
  });
  await copyRows(tx, lofOrders, deferred);
  await storeCommitments(
    tx,
    deferred.map((order) => ({
      reference: order.orderNo,
      commitments: [{ ...holdingOf(order), quantity: toUnits(order.applied), use: "redeem", lotDate: order.lotDate }],
    })),
  );
}
