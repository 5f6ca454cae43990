import { eq } from "drizzle-orm";
import type { z } from "zod";
import { unsafeAsDepository } from "@/db/client";
import { dividendEntitlements, dividends } from "@/db/schema/lof-events";
import { lofGuide2024 } from "@/lib/articles";
import { linkTo } from "@/lib/links";
import { Refusal } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { headed, type Reply, t } from "@/lib/text";
import { notify } from "@/server/platform/access/inbox";
import type { ActorContext, DepositoryContext } from "@/server/platform/context/context";
import { resolveExceptions } from "@/server/platform/timetable/exceptions";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { fundLabel } from "@/server/register/shown/fund-label";
import { fundAnd, isSelling, managedFund } from "@/server/rulebooks/lof/funds/funds";
import { announcePassThrough, cancelPassThrough } from "./dedicated";
import {
  dividendArticle as article,
  type Dividend,
  dividendKeyFields,
  fundingLead,
  ownDividend,
  unfundedKey,
} from "./dividend";
import { doubtDividend } from "./doubts";
import { showDividendTotal } from "./shown";

export const dividendFields = form({
  ...dividendKeyFields.shape,
  perShare: valid.decimal({ decimals: 6, max: "999" }),
  paymentDate: valid.date(),
});

/** Returns nothing if the fund already has a dividend with that record date. */
async function storeDividend(
  ctx: DepositoryContext,
  plan: typeof dividends.$inferInsert,
): Promise<Dividend | undefined> {
  const [created] = await ctx.tx.insert(dividends).values(plan).onConflictDoNothing().returning();
  if (created) await announcePassThrough(ctx, created);
  return created;
}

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
  // Only the depository writes dividends and corporate actions.
  const created = await unsafeAsDepository(ctx, (depository) =>
    storeDividend(depository, { ...plan, fundId: fund.id, status: "announced" }),
  );
  if (!created)
    throw new Refusal("DUPLICATE", t("该权益登记日已有分红方案。", "That record date already has a dividend."), {
      field: "recordDate",
    });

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
    [...fund.distributors.keys()]
      .filter((orgId) => isSelling(fund, orgId, today))
      .map((orgId) => ({ orgId, message, page: linkTo("dividends") })),
  );
  const announced = t(
    `已公告分红方案：每份 ${perShare} 元，权益登记日 ${recordDate}，发放日 ${paymentDate}。`,
    `Announced a dividend of ${perShare} yuan a share to the holders of ${recordDate}, to be paid on ${paymentDate}.`,
  );
  return { message: headed(name, announced) };
}

async function deleteDividend(ctx: DepositoryContext, dividend: Dividend): Promise<void> {
  await cancelPassThrough(ctx, dividend);
  await ctx.tx.delete(dividendEntitlements).where(eq(dividendEntitlements.dividendId, dividend.id));
  await ctx.tx.delete(dividends).where(eq(dividends.id, dividend.id));
}

export async function cancelDividend(ctx: ActorContext, key: z.output<typeof dividendKeyFields>): Promise<void> {
  const { fund, dividend } = await ownDividend(ctx, key, "announced", "recorded");
  ctx.effect.about(fundAnd(fund, dividend.recordDate));
  ctx.effect.fact(terms.perShare, dividend.perShare);
  ctx.effect.fact(terms.paymentDate, dividend.paymentDate);
  await showDividendTotal(ctx, fund, dividend);
  // Only the depository writes dividends and corporate actions.
  await unsafeAsDepository(ctx, (depository) => deleteDividend(depository, dividend));
  await resolveExceptions(ctx, [unfundedKey(dividend)], t("分红已取消", "The dividend was cancelled"));
}
