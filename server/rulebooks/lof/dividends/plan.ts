import { and, eq, ne, sql, sum } from "drizzle-orm";
import type { z } from "zod";
import { anyOf, updateRows } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { funds } from "@/db/schema/lof";
import { dividendChoices, dividendEntitlements, dividends } from "@/db/schema/lof-events";
import { accounts } from "@/db/schema/register";
import { lofGuide2019, lofGuide2024 } from "@/lib/articles";
import { chunksOf, distinct, indexBy } from "@/lib/collections";
import { withSeparators } from "@/lib/figures";
import { linkTo } from "@/lib/links";
import { Refusal } from "@/lib/refusal";
import { dividendMethods, dividendStatuses } from "@/lib/rulebooks/lof/choices";
import { terms } from "@/lib/terms";
import { counted, headed, type Reply, t } from "@/lib/text";
import { type IsoDate, laterOf } from "@/server/engine/dates";
import { ESCROW_ACCOUNT, payCash } from "@/server/engine/instruction";
import { fromUnits, toUnits } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import type { ActorContext, DayContext } from "@/server/platform/context/context";
import { resolveExceptions } from "@/server/platform/timetable/exceptions";
import { DAY_END, momentOf, requireSettlementDone } from "@/server/platform/timetable/timetable";
import type { Intake } from "@/server/platform/uploads/intake";
import { checkRows } from "@/server/platform/validation/batch";
import { investorAccount, securityCode, subAccount } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { loadAccountFinder, loadAccountsById } from "@/server/register/accounts/accounts";
import { pricePurchase } from "@/server/rulebooks/lof/dealing/pricing";
import {
  type Fund,
  fundAnd,
  fundLabel,
  isSelling,
  loadFundFinder,
  managedFund,
  termsOn,
} from "@/server/rulebooks/lof/funds/funds";
import { doubtOfReinvestmentNav } from "@/server/rulebooks/lof/funds/nav-doubts";
import { withBook } from "@/server/settlement/ledger";
import { announcePassThrough, cancelPassThrough } from "./dedicated";
import { doubtDividend } from "./doubts";
import { showChoices, showDividendTotal, showEntitlements } from "./shown";

export type Dividend = typeof dividends.$inferSelect;

const article = lofGuide2024("8.2");

/** The cash must be in this many trading days before it is paid. */
export const fundingLead = ({ market }: Pick<Fund, "market">): number => (market === "SH" ? 2 : 1);

export const unfundedKey = ({ id }: Dividend): string => `lof.unfunded:${id}`;

export const dividendKeyFields = form({ fund: securityCode({ pick: "ownFund" }), recordDate: valid.date() });

export const dividendFields = form({
  ...dividendKeyFields.shape,
  perShare: valid.decimal({ decimals: 6, max: "999" }),
  paymentDate: valid.date(),
});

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
  const [created] = await unsafeAsDepository(ctx, () =>
    tx
      .insert(dividends)
      .values({ ...plan, fundId: fund.id, status: "announced" })
      .onConflictDoNothing()
      .returning(),
  );
  if (!created)
    throw new Refusal("DUPLICATE", t("该权益登记日已有分红方案。", "That record date already has a dividend."), {
      field: "recordDate",
    });

  ctx.effect.about(fundAnd(fund, recordDate));
  await showDividendTotal(ctx, fund, created);
  await doubtDividend(ctx, fund, created);
  await unsafeAsDepository(ctx, (depository) => announcePassThrough(depository, created));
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

async function ownDividend(
  { tx, actor }: ActorContext,
  key: z.output<typeof dividendKeyFields>,
  ...wanted: Dividend["status"][]
): Promise<[Fund, Dividend]> {
  const fund = await managedFund(tx, actor.orgId, key.fund);
  const [dividend] = await tx
    .select()
    .from(dividends)
    .where(and(eq(dividends.fundId, fund.id), eq(dividends.recordDate, key.recordDate)));
  if (!dividend)
    throw new Refusal("NOT_FOUND", t("该权益登记日没有分红方案。", "That record date has no dividend."), {
      field: "recordDate",
    });
  if (wanted.includes(dividend.status)) return [fund, dividend];
  const status = dividendStatuses[dividend.status];
  throw new Refusal(
    "WRONG_STATUS",
    t(`该分红为“${status.zh}”，不能执行此操作。`, `This cannot be done to a dividend that is "${status.en}".`),
  );
}

export async function cancelDividend(ctx: ActorContext, key: z.output<typeof dividendKeyFields>): Promise<void> {
  const [fund, dividend] = await ownDividend(ctx, key, "announced", "recorded");
  ctx.effect.about(fundAnd(fund, dividend.recordDate));
  ctx.effect.fact(terms.perShare, dividend.perShare);
  ctx.effect.fact(terms.paymentDate, dividend.paymentDate);
  await showDividendTotal(ctx, fund, dividend);
  await unsafeAsDepository(ctx, async (depository) => {
    await cancelPassThrough(depository, dividend);
    await ctx.tx.delete(dividendEntitlements).where(eq(dividendEntitlements.dividendId, dividend.id));
    await ctx.tx.delete(dividends).where(eq(dividends.id, dividend.id));
  });
  await resolveExceptions(ctx, [unfundedKey(dividend)], t("分红已取消", "The dividend was cancelled"));
}

export const fundingFields = form({
  ...dividendKeyFields.shape,
  reinvestmentNav: valid
    .decimal({ decimals: 4, max: "9999", hint: t("有持有人选择再投资时必填", "Needed if any holder reinvests") })
    .optional(),
});

/** Reinvestment is a purchase without a fee. On-exchange, what does not make a whole share is paid in cash. */
async function priceReinvestments(
  { tx }: DayContext,
  fund: Fund,
  dividend: Dividend,
  nav: string | undefined,
): Promise<void> {
  const rows = await tx
    .select()
    .from(dividendEntitlements)
    .where(and(eq(dividendEntitlements.dividendId, dividend.id), eq(dividendEntitlements.method, "reinvest")));
  if (rows.length === 0) return;
  if (!nav)
    throw new Refusal(
      "REQUIRED",
      t("有持有人选择了红利再投资，请填写再投资净值。", "Some holders reinvest, so give the NAV for that."),
      { field: "reinvestmentNav" },
    );
  const accountOf = await loadAccountsById(
    tx,
    rows.map(({ accountId }) => accountId),
  );
  const { shareRounding } = termsOn(fund, dividend.recordDate);
  const changes = rows.map(({ id, accountId, amount }) => {
    const venue = accountOf(accountId).market ? "on-exchange" : "off-exchange";
    const { shares, refund } = pricePurchase({
      amount: toUnits(amount),
      rate: "0",
      discount: "1",
      nav,
      venue,
      shareRounding,
      edition: "2024",
    });
    return { id, reinvestedShares: shares, cashAmount: toUnits(shares) > 0n ? refund : amount };
  });
  await updateRows(tx, dividendEntitlements, ["id"], changes);
}

function dayOfArrival(ctx: DayContext): IsoDate {
  const { calendar, today, now } = ctx;
  return calendar.isTradingDay(today) && now < momentOf(ctx, DAY_END, today) ? today : calendar.next(today);
}

/** §8.2: the cash arrives in full, from the fund's reserve, or not at all. Late cash moves the payment day. */
export async function fundDividend(
  ctx: ActorContext,
  { reinvestmentNav, ...key }: z.output<typeof fundingFields>,
): Promise<Reply> {
  const { tx, effect } = ctx;
  const [fund, dividend] = await ownDividend(ctx, key, "recorded");
  requireSettlementDone(ctx);
  const paymentDate = laterOf(dividend.paymentDate, ctx.calendar.addTradingDays(dayOfArrival(ctx), fundingLead(fund)));
  const subject = fundAnd(fund, dividend.recordDate);
  effect.about(subject);
  if (reinvestmentNav) {
    const date = ctx.calendar.next(dividend.recordDate);
    effect.doubt(await doubtOfReinvestmentNav(tx, fund, { date, nav: reinvestmentNav }));
  }
  return unsafeAsDepository(ctx, async (depository) => {
    await priceReinvestments(ctx, fund, dividend, reinvestmentNav);
    const [total] = await tx
      .select({ cash: sum(dividendEntitlements.cashAmount) })
      .from(dividendEntitlements)
      .where(eq(dividendEntitlements.dividendId, dividend.id));
    const amount = toUnits(total?.cash ?? "0");
    effect.cash(t("划出的现金红利", "Cash dividend to fund"), amount);
    effect.fact(terms.perShare, dividend.perShare);
    // It follows the clock, which must not void a request that waits for its checker.
    effect.aside(terms.paymentDate, paymentDate);
    await showEntitlements(ctx, dividend);
    const legs = payCash({ from: fund.cashAccountId, to: ESCROW_ACCOUNT, amount });
    const shown = withSeparators(fromUnits(amount));
    if (
      !(await withBook(
        depository,
        legs,
        (book) => book.post({ kind: "lof.dividend", reference: `${fund.code}/${dividend.recordDate}`, legs }).settled,
      ))
    ) {
      throw new Refusal(
        "INSUFFICIENT_CASH",
        t(
          `现金红利共 ${shown} 元，基金的备付金账户余额不足。`,
          `The cash dividend is ${shown}, and the fund's reserve holds less.`,
        ),
        { article },
      );
    }
    await tx
      .update(dividends)
      .set({ status: "funded", paymentDate, reinvestmentNav, cashTotal: fromUnits(amount) })
      .where(eq(dividends.id, dividend.id));
    await resolveExceptions(ctx, [unfundedKey(dividend)], t("已划款", "Funded"));
    return {
      message: headed(
        subject,
        t(`已划入 ${shown} 元，将于 ${paymentDate} 发放。`, `${shown} is in, to be paid on ${paymentDate}.`),
      ),
      warning: paymentDate !== dividend.paymentDate,
    };
  });
}

const choiceRow = form({
  fund: securityCode({ pick: "fund" }),
  account: investorAccount({ pick: "investorAccount" }),
  method: valid.choice(dividendMethods, { label: t("分红方式", "Method") }),
  subAccount: subAccount().optional(),
});

export const dividendChoiceIntake: Intake<typeof choiceRow> = {
  key: "lof-dividend-methods",
  title: t("分红方式", "Dividend methods"),
  row: choiceRow,
  async apply(ctx, rows) {
    const { tx, actor, now } = ctx;
    const findFund = await loadFundFinder(tx, anyOf(funds.code, distinct(rows.map((row) => row.fund))));
    const findAccount = await loadAccountFinder(
      tx,
      rows.map((row) => row.account),
      eq(accounts.orgId, actor.orgId),
    );
    const underWay = await tx
      .select()
      .from(dividends)
      .where(and(ne(dividends.status, "announced"), ne(dividends.status, "paid")));
    const chosen = checkRows(rows, ({ method, ...row }) => {
      const fund = findFund(row.fund);
      const account = findAccount(row.account, "account", row);
      if ((account.market ?? fund.market) !== fund.market)
        throw new Refusal("WRONG_REGISTER", t("该账户不能持有此基金。", "This account cannot hold that fund."), {
          field: "account",
        });
      if (account.market === "SH" && method === "reinvest") {
        throw new Refusal(
          "CASH_ONLY",
          t("上证 LOF 场内份额只能现金分红。", "Shanghai on-exchange shares take cash only."),
          { field: "method", article: lofGuide2024("8.1") },
        );
      }
      if (underWay.some(({ fundId }) => fundId === fund.id)) {
        throw new Refusal(
          "DIVIDEND_UNDER_WAY",
          t(
            "该基金处于权益分派期间，发放后才能更改分红方式。",
            "This fund is paying a dividend. The method can change once it is paid.",
          ),
          { field: "fund", article: lofGuide2019(9) },
        );
      }
      return { fund, account, method };
    });
    const latest = [...indexBy(chosen, ({ account, fund }) => `${account.id}:${fund.id}`).values()];
    await showChoices(ctx, latest);
    for (const chunk of chunksOf(latest, 5_000)) {
      await tx
        .insert(dividendChoices)
        .values(
          chunk.map(({ account, fund, method }) => ({ accountId: account.id, fundId: fund.id, method, chosenAt: now })),
        )
        .onConflictDoUpdate({
          target: [dividendChoices.accountId, dividendChoices.fundId],
          set: { method: sql`excluded.method`, chosenAt: now },
        });
    }
    const only = chosen.length === 1 ? chosen[0] : undefined;
    if (only) {
      const { zh, en } = dividendMethods[only.method];
      const message = t(`分红方式已设为“${zh}”。`, `The dividend method is now "${en}".`);
      return { message: headed(fundAnd(only.fund, only.account.number), message) };
    }
    return { message: t(`已设置 ${rows.length} 项分红方式。`, `Set ${counted(rows.length, "dividend method")}.`) };
  },
};
