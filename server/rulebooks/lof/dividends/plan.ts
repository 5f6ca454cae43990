import { eq } from "drizzle-orm";
import type { z } from "zod";
import { unsafeAsDepository } from "@/db/client";
import { dividends } from "@/db/schema/lof-events";
import { lofGuide2024 } from "@/lib/articles";
import { distinct } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { present, Refusal } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { headed, type Reply, t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import { CASH } from "@/server/engine/instruction";
import { notify } from "@/server/platform/access/inbox";
import type { ActorContext, DepositoryContext } from "@/server/platform/context/context";
import { resolveExceptions } from "@/server/platform/timetable/exceptions";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { storeAction } from "@/server/register/entitlements/announcements";
import { firmsEntitled } from "@/server/register/entitlements/notices";
import { deleteAction } from "@/server/register/entitlements/writes";
import { fundLabel } from "@/server/register/shown/fund-label";
import { type Fund, fundAnd, isSelling, managedFund } from "@/server/rulebooks/lof/funds/funds";
import {
  dividendArticle as article,
  dividendKeyFields,
  dividendsPage,
  fundingLead,
  ownDividend,
  unfundedKey,
} from "./dividend";
import { doubtDividend } from "./doubts";
import { type Dividend, selectDividends } from "./records";
import { showDividendTotal } from "./shown";

export const dividendFields = form({
  ...dividendKeyFields.shape,
  perShare: valid.decimal({ decimals: 6, max: "999" }),
  paymentDate: valid.date(),
});

type Plan = Pick<Dividend, "recordDate" | "paymentDate" | "perShare">;

async function storeDividend(ctx: DepositoryContext, fund: Fund, plan: Plan): Promise<Dividend> {
  const { id: actionId } = await storeAction(ctx, {
    ...plan,
    securityId: fund.id,
    kind: "cash_dividend",
    assetId: CASH,
    runByRulebook: true,
  });
  await ctx.tx.insert(dividends).values({ fundId: fund.id, actionId });
  const [stored] = await selectDividends(ctx.tx, eq(dividends.actionId, actionId));
  return present(stored, "the new dividend");
}

const sellersOf = (fund: Fund, today: IsoDate): number[] =>
  [...fund.distributors.keys()].filter((orgId) => isSelling(fund, orgId, today));

export async function announceDividend(
  ctx: ActorContext,
  { fund: code, ...plan }: z.output<typeof dividendFields>,
): Promise<Reply> {
  const { tx, calendar, today } = ctx;
  const fund = await managedFund(tx, ctx.actor.orgId, code);
  const { recordDate, paymentDate, perShare } = plan;
  calendar.requireTradingDay(recordDate, "recordDate");
  calendar.requireTradingDay(paymentDate, "paymentDate");
  if (calendar.addTradingDays(recordDate, -2) <= today) {
    const earliest = calendar.addTradingDays(today, 3);
    throw new Refusal(
      "TOO_LATE",
      t(
        `权益登记日最早为 ${earliest}：其前两个交易日起须停办跨系统转托管。`,
        `The record date is ${earliest} at the earliest, as transfers must stop two trading days before it.`,
      ),
      {
        field: "recordDate",
        article: lofGuide2024("7.1.4"),
      },
    );
  }
  const earliestPayment = calendar.addTradingDays(recordDate, 1 + fundingLead(fund));
  if (paymentDate < earliestPayment)
    throw new Refusal(
      "TOO_EARLY",
      t(`发放日最早为 ${earliestPayment}。`, `The payment date is ${earliestPayment} at the earliest.`),
      { field: "paymentDate", article },
    );
  if (fund.recordDates.includes(recordDate))
    throw new Refusal("DUPLICATE", t("该权益登记日已有分红方案。", "That record date already has a dividend."), {
      field: "recordDate",
    });
  // Only the depository writes dividends and corporate actions.
  const created = await unsafeAsDepository(ctx, (depository) => storeDividend(depository, fund, plan));

  ctx.effect.about(fundAnd(fund, recordDate));
  await showDividendTotal(ctx, fund, created);
  await doubtDividend(ctx, fund, created);
  const name = fundLabel(fund);
  const message = t(
    `${name.zh}每份分红 ${perShare} 元，权益登记日 ${recordDate}。`,
    `${name.en} will pay ${perShare} a share to its holders of ${recordDate}.`,
  );
  await notify(
    ctx,
    sellersOf(fund, today).map((orgId) => ({ orgId, message, page: linkTo("dividends") })),
  );
  const announced = t(
    `已公告分红方案：每份 ${perShare} 元，权益登记日 ${recordDate}，发放日 ${paymentDate}。`,
    `Announced a dividend of ${perShare} yuan a share to the holders of ${recordDate}, to be paid on ${paymentDate}.`,
  );
  return { message: headed(name, announced) };
}

/** Tells the fund's sellers, who heard of the dividend, and every firm that can see an entitlement to it. */
async function withdraw(ctx: DepositoryContext, fund: Fund, { actionId, recordDate }: Dividend): Promise<void> {
  const { keepers, investors } = await firmsEntitled(ctx, actionId, undefined);
  const name = fundLabel(fund);
  const message = t(
    `${name.zh}权益登记日为 ${recordDate} 的分红已取消，不再发放。`,
    `The dividend of ${name.en} for ${recordDate} is cancelled, and will not be paid.`,
  );
  const firms = distinct([...sellersOf(fund, ctx.today), ...keepers, ...investors]);
  await notify(
    ctx,
    firms.map((orgId) => ({ orgId, message, page: dividendsPage(fund) })),
  );
  await deleteAction(ctx.tx, actionId);
}

export async function cancelDividend(ctx: ActorContext, key: z.output<typeof dividendKeyFields>): Promise<void> {
  const { fund, dividend } = await ownDividend(ctx, key, "announced", "recorded");
  ctx.effect.about(fundAnd(fund, dividend.recordDate));
  ctx.effect.fact(terms.perShare, dividend.perShare);
  ctx.effect.fact(terms.paymentDate, dividend.paymentDate);
  await showDividendTotal(ctx, fund, dividend);
  // Only the depository writes dividends and corporate actions.
  await unsafeAsDepository(ctx, (depository) => withdraw(depository, fund, dividend));
  await resolveExceptions(ctx, [unfundedKey(dividend)], t("分红已取消", "The dividend was cancelled"));
}
