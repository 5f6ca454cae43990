import { and, eq, gt, isNotNull, isNull, type SQL, sql, sum } from "drizzle-orm";
import type { z } from "zod";
import { anyOf } from "@/db/bulk";
import { type Tx, unsafeAsDepository } from "@/db/client";
import { literal } from "@/db/expressions";
import { corporateActions } from "@/db/schema/corporate-actions";
import { etfDividends, etfs } from "@/db/schema/etf";
import { balances } from "@/db/schema/ledger";
import { etfGuide } from "@/lib/articles";
import type { Role } from "@/lib/choices";
import { linkTo } from "@/lib/links";
import { Refusal } from "@/lib/refusal";
import { etfDividendStages } from "@/lib/rulebooks/etf/choices";
import { terms } from "@/lib/terms";
import { joinTexts, type Reply, type Text, t, verbatim } from "@/lib/text";
import { dateOf, type IsoDate, laterOf, type Moment } from "@/server/engine/dates";
import { CASH } from "@/server/engine/instruction";
import { Dec, fromUnits, roundHalfUp, toDec, toUnits, type Units, yuanText } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import { applicationForm } from "@/server/platform/applications/form";
import type { ActorContext, DayContext, DepositoryContext } from "@/server/platform/context/context";
import { col, defineList } from "@/server/platform/lists/definition";
import type { Task } from "@/server/platform/timetable/task";
import { DAY_END, momentOf } from "@/server/platform/timetable/timetable";
import { requireSame } from "@/server/platform/validation/repeated-value";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { findAction, storeAction } from "@/server/register/entitlements/announcements";
import { escrowAction } from "@/server/register/entitlements/payment";
import { fundLabel } from "@/server/register/shown/fund-label";
import { DIVIDEND_CASH_TIME, dayOfNextCutoff } from "@/server/rulebooks/etf/hours";
import { doubtDividend } from "./dividend-doubts";
import { type Etf, etfField, etfsOf, managedEtf, requireRunning } from "./funds";

const article = etfGuide("3.3.1");
const FEE_RATE = "0.001";
const feeOn = (total: Units): Units => roundHalfUp(toDec(total).times(FEE_RATE));

/** `feeOn` in SQL, for a row of `corporateActions`. */
export const dividendFee = sql`round(${corporateActions.total} * ${FEE_RATE}::numeric, 2)`;

/** Predicate: the dividend's cash and its fee have come in. */
export const isDividendFunded = anyOf(corporateActions.status, ["funded", "done"]);
// In trading days from the record date, R.
const FILING_DAY = -3;
const APPROVAL_DAY = -1;
const CASH_DAY = 2;
const PAYMENT_DAY = 3;

const cashDueAt = (ctx: DayContext, recordDate: IsoDate): Moment =>
  momentOf(ctx, DIVIDEND_CASH_TIME, ctx.calendar.addTradingDays(recordDate, CASH_DAY));

/**
 * Shown as an aside, which an approval is not bound to, since shares are created and redeemed until the record date.
 */
async function showLikelyTotal({ tx, effect }: DepositoryContext, etf: Etf, perShare: string): Promise<void> {
  const [issued] = await tx
    .select({ shares: sum(balances.balance) })
    .from(balances)
    .where(and(eq(balances.assetId, etf.id), gt(balances.balance, "0")));
  const total = roundHalfUp(new Dec(issued?.shares ?? 0).times(perShare));
  effect.aside(t("按当前份额计的红利总额（元）", "Yuan in all, on the shares now in issue"), yuanText(total));
}

/** The guide names this form as Appendix 15, but its published text lacks it, so the fields follow §3.3. */
export const etfDividendForm = applicationForm({
  key: "etf.dividend",
  title: t("ETF 现金红利分派申请", "Pay an ETF's cash dividend"),
  roles: ["manager"],
  article,
  fields: form({
    fund: etfField(),
    recordDate: valid.date({ hint: t("即 R 日，须在 R−3 日前提交", "This is R. File by R−3") }),
    perTenShares: valid.decimal({ decimals: 6, max: "9999" }),
    announcement: valid.file(),
  }),
  dueBy: async (ctx, { recordDate }) => momentOf(ctx, DAY_END, ctx.calendar.addTradingDays(recordDate, APPROVAL_DAY)),
  async takeEffect(ctx, { applicant, data: { fund, recordDate, perTenShares }, submittedAt }) {
    const etf = await managedEtf(ctx.tx, applicant.id, fund);
    requireRunning(etf);
    if (etf.type === "money")
      throw new Refusal(
        "WRONG_PRODUCT",
        t("货币 ETF 的收益通过代收代付支付。", "A money ETF pays its income by agency."),
        { field: "fund", article: etfGuide("3.3.2") },
      );
    const latest = ctx.calendar.addTradingDays(recordDate, FILING_DAY);
    const paymentDate = ctx.calendar.addTradingDays(recordDate, PAYMENT_DAY);
    if (dateOf(submittedAt) > latest)
      throw new Refusal(
        "TOO_LATE",
        t(`该登记日的申请须在 ${latest} 前提交。`, `For that record date it had to be filed by ${latest}.`),
        { field: "recordDate", article },
      );
    await doubtDividend(ctx, etf, perTenShares);
    const perShare = new Dec(perTenShares).dividedBy(10).toFixed();
    const { id } = await storeAction(ctx, {
      securityId: etf.id,
      kind: "cash_dividend",
      recordDate,
      perShare,
      assetId: CASH,
      paymentDate,
    });
    await ctx.tx.insert(etfDividends).values({ actionId: id, etfId: etf.id });
    const due = cashDueAt(ctx, recordDate).slice(0, 16);
    ctx.effect.fact(t("每份红利（元）", "Yuan for each share"), perShare);
    ctx.effect.fact(terms.paymentDate, paymentDate);
    if (ctx.effect.isWatched) await showLikelyTotal(ctx, etf, perShare);
    return t(
      `${recordDate} 日终登记，红利款及手续费须在 ${due} 前到账，${paymentDate} 发放。`,
      `Holders are recorded at the end of ${recordDate}. The cash and its fee are due by ${due}, to be paid on ${paymentDate}.`,
    );
  },
});

type Awaiting = { id: number; etf: Etf; recordDate: IsoDate; total: string | null; noticeConfirmedAt: Moment | null };

const awaitingCash = (tx: Tx, which: SQL | undefined): Promise<Awaiting[]> =>
  tx
    .select({
      id: corporateActions.id,
      etf: etfs,
      recordDate: corporateActions.recordDate,
      total: corporateActions.total,
      noticeConfirmedAt: etfDividends.noticeConfirmedAt,
    })
    .from(etfDividends)
    .innerJoin(corporateActions, eq(corporateActions.id, etfDividends.actionId))
    .innerJoin(etfs, eq(etfs.id, etfDividends.etfId))
    .where(and(eq(corporateActions.status, "recorded"), which))
    .orderBy(corporateActions.id);

async function findAwaiting(tx: Tx, id: number, scope?: SQL): Promise<Awaiting> {
  const [found] = await awaitingCash(tx, and(eq(corporateActions.id, id), scope));
  if (found) return found;
  const [other] = await tx
    .select({ status: corporateActions.status, recordDate: corporateActions.recordDate })
    .from(etfDividends)
    .innerJoin(corporateActions, eq(corporateActions.id, etfDividends.actionId))
    .innerJoin(etfs, eq(etfs.id, etfDividends.etfId))
    .where(and(eq(corporateActions.id, id), scope));
  let cause = t("找不到该项分红。", "That dividend was not found.");
  if (other?.status === "announced") {
    cause = t(
      `该分红将于 ${other.recordDate} 日终登记，请在登记后办理。`,
      `This dividend's holders are recorded at the end of ${other.recordDate}. Try again after that.`,
    );
  } else if (other) {
    cause = t("该分红的款项已经到账。", "This dividend's cash has come in already.");
  }
  throw new Refusal("NOT_FOUND", cause, { article });
}

const payable = ({ total }: Awaiting): Units => toUnits(total ?? "0") + feeOn(toUnits(total ?? "0"));

function showDividend({ effect }: DayContext, dividend: Awaiting): void {
  const total = toUnits(dividend.total ?? "0");
  effect.about(joinTexts([fundLabel(dividend.etf), verbatim(dividend.recordDate)], " · "));
  effect.fact(terms.recordDate, dividend.recordDate);
  effect.cash(t("红利总额", "Dividend"), total);
  effect.cash(terms.dividendFee, feeOn(total));
  effect.cash(t("应付合计", "To pay"), payable(dividend));
}

/** A manager may read its dividends, but not write them. A second confirmation keeps the time of the first. */
async function markNoticeConfirmed({ tx, now }: DepositoryContext, actionId: number): Promise<void> {
  await tx
    .update(etfDividends)
    .set({ noticeConfirmedAt: now })
    .where(and(eq(etfDividends.actionId, actionId), isNull(etfDividends.noticeConfirmedAt)));
}

export async function confirmPaymentNotice(ctx: ActorContext, { id }: { id: number }): Promise<void> {
  const dividend = await findAwaiting(ctx.tx, id, eq(etfs.managerOrgId, ctx.actor.orgId));
  showDividend(ctx, dividend);
  await unsafeAsDepository(ctx, (depository) => markNoticeConfirmed(depository, id));
}

export const dividendCashFields = form({
  id: valid.id(),
  amount: valid.money({ allowZero: true, label: t("到账金额（红利与手续费）", "Received, with the fee") }),
});

/** Cash that misses 11:00 is cleared on the next day, and paid on the one after. */
export async function fundEtfDividend(
  ctx: DepositoryContext,
  { id, amount }: z.output<typeof dividendCashFields>,
): Promise<Reply> {
  const { tx, calendar, now } = ctx;
  const dividend = await findAwaiting(tx, id);
  if (!dividend.noticeConfirmedAt)
    throw new Refusal(
      "STEP_MISSING",
      t("管理人尚未确认付款通知。", "The manager has yet to confirm the payment notice."),
      { article },
    );
  requireSame(amount, fromUnits(payable(dividend)), "amount");
  showDividend(ctx, dividend);
  const action = await findAction(ctx, id);
  const clearing = dayOfNextCutoff(ctx, DIVIDEND_CASH_TIME);
  const paymentDate = calendar.next(laterOf(clearing, dateOf(cashDueAt(ctx, dividend.recordDate))));
  ctx.effect.aside(terms.paymentDate, paymentDate);
  await escrowAction(ctx, { ...action, paymentDate }, feeOn(toUnits(dividend.total ?? "0")));
  await tx.update(etfDividends).set({ fundedAt: now }).where(eq(etfDividends.actionId, id));
  const message = t(
    `${dividend.etf.code} 的红利款已到账，将于 ${paymentDate} 发放。`,
    `The dividend of ${dividend.etf.code} is funded, and is paid on ${paymentDate}.`,
  );
  await notify(ctx, [{ orgId: dividend.etf.managerOrgId, message, page: linkTo("etfs", { tab: "dividends" }) }]);
  return { message };
}

function dividendTaskMessage(dividend: Awaiting, role: "manager" | "operator"): Text {
  const { code } = dividend.etf;
  const amount = yuanText(payable(dividend));
  if (!dividend.noticeConfirmedAt)
    return t(
      `确认 ${code} 分红的付款通知（${amount} 元）。`,
      `Confirm the payment notice of ${amount} for the dividend of ${code}.`,
    );
  if (role === "manager")
    return t(`汇入 ${code} 的红利款及手续费 ${amount} 元。`, `Send ${amount} for the dividend of ${code} and its fee.`);
  return t(
    `确认 ${code} 的红利款及手续费 ${amount} 元到账。`,
    `Confirm that ${amount} has arrived for the dividend of ${code}.`,
  );
}

export async function etfDividendTasks(ctx: ActorContext, role: Role): Promise<Task[]> {
  if (role !== "manager" && role !== "operator") return [];
  const which = role === "manager" ? etfsOf(ctx.actor, role) : isNotNull(etfDividends.noticeConfirmedAt);
  const waiting = await awaitingCash(ctx.tx, which);
  return waiting.map((dividend) => ({
    message: dividendTaskMessage(dividend, role),
    page: linkTo("etfs", { tab: "dividends", filters: { fund: dividend.etf.code } }),
    deadline: cashDueAt(ctx, dividend.recordDate),
  }));
}

const dividendStage = sql<keyof typeof etfDividendStages>`case
  when ${eq(corporateActions.status, "announced")} then ${literal(etfDividendStages, "scheduled")}
  when ${eq(corporateActions.status, "funded")} then ${literal(etfDividendStages, "cleared")}
  when ${eq(corporateActions.status, "done")} then ${literal(etfDividendStages, "paid")}
  when ${isNull(etfDividends.noticeConfirmedAt)} then ${literal(etfDividendStages, "notified")}
  else ${literal(etfDividendStages, "recorded")} end`;

export const etfDividendList = defineList({
  title: t("ETF 分红付款通知", "ETF dividend payment notices"),
  printed: [
    t(
      "金额单位：人民币元。红利款及 1‰ 手续费须在 R+2 日 11:00 前足额到账。",
      "Amounts are in yuan. The cash and its 1‰ fee are due in full by 11:00 on R+2.",
    ),
    article,
  ],
  source: ({ actor }, role) => {
    return {
      from: sql`${etfDividends}
        join ${corporateActions} on ${corporateActions.id} = ${etfDividends.actionId}
        join ${etfs} on ${etfs.id} = ${etfDividends.etfId}`,
      where: etfsOf(actor, role),
      identity: [corporateActions.id],
      order: [sql`${corporateActions.recordDate} desc`, corporateActions.id],
      dateColumn: "recordDate",
      columns: {
        id: col.id(corporateActions.id),
        fund: col.code(etfs.code),
        fundName: col.text(etfs.shortName),
        recordDate: col.date(corporateActions.recordDate),
        perTenShares: col.decimal(sql`trim_scale(${corporateActions.perShare} * 10)`),
        cashAmount: col.money(corporateActions.total, { label: t("红利总额", "Dividend") }),
        dividendFee: col.money(dividendFee),
        amount: col.money(sql`${corporateActions.total} + ${dividendFee}`, {
          label: t("应付合计", "To pay"),
          total: true,
        }),
        paymentDate: col.date(corporateActions.paymentDate),
        status: col.choice(dividendStage, etfDividendStages, { filter: true, pinned: true }),
      },
    };
  },
});
