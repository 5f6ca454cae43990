import { and, eq, gt, isNull } from "drizzle-orm";
import { insertRows } from "@/db/bulk";
import { disposalDeclarations, etfDefaults, etfs, netDeliveries } from "@/db/schema/etf";
import { accounts } from "@/db/schema/register";
import { etfGuide } from "@/lib/articles";
import { withSeparators } from "@/lib/figures";
import { Refusal } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { type Text, t } from "@/lib/text";
import { closeDefaultExceptions } from "@/server/clearing/net-cash";
import type { Moment } from "@/server/engine/dates";
import { FEE_ACCOUNT, payCash } from "@/server/engine/instruction";
import { sharesText, toUnits } from "@/server/engine/money";
import { applicationForm } from "@/server/platform/applications/form";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import { DAY_END, momentOf, SETTLEMENT_TIME } from "@/server/platform/timetable/timetable";
import { checkRows } from "@/server/platform/validation/batch";
import { investorAccount, subAccount } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { endMeasures } from "@/server/register/cash/risk-measures";
import { etfField } from "@/server/rulebooks/etf/funds/funds";
import { withBook } from "@/server/settlement/ledger";
import { openCashDefaults, reviewDefault } from "./cash";
import { doubtDeclaration } from "./doubts";
import { showDeclaration, storedDeclaration } from "./shown";

const article = etfGuide("5.3");

const declaredRow = form({
  account: investorAccount({ pick: "securitiesAccount" }),
  subAccount: subAccount().optional(),
  security: etfField("etf"),
  quantity: valid.shares({ decimals: 0 }),
});

function declarationHours(ctx: DayContext): Text {
  const opens = ctx.timeOf(DAY_END, ctx.today);
  const closes = ctx.timeOf(SETTLEMENT_TIME, ctx.today);
  return t(
    `申报自买入当日日终清算（${opens}）后受理，并须在下一交易日最终交收时点（${closes}）前获批。`,
    `The window opens after day-end clearing (${opens}) on the day of the purchase, and closes at final settlement (${closes}) on the next trading day.`,
  );
}

type Purchase = { delivery: typeof netDeliveries.$inferSelect; account: typeof accounts.$inferSelect; code: string };

/** The net purchases whose window is open. It refuses if there are none, before any row is blamed for its quantity. */
async function declarablePurchases(
  ctx: DepositoryContext,
  participantOrgId: number,
  submittedAt: Moment,
): Promise<Purchase[]> {
  const unsettled = await ctx.tx
    .select({ delivery: netDeliveries, account: accounts, code: etfs.code })
    .from(netDeliveries)
    .innerJoin(accounts, eq(accounts.id, netDeliveries.accountId))
    .innerJoin(etfs, eq(etfs.id, netDeliveries.assetId))
    .where(
      and(
        isNull(netDeliveries.settledAt),
        eq(netDeliveries.participantOrgId, participantOrgId),
        gt(netDeliveries.quantity, "0"),
      ),
    );
  const open = unsettled.filter(({ delivery: { tradeDate } }) => {
    // A declaration that was filed for one settlement and approved late must not pass to the next day's purchases.
    const wasClearedWhenFiled = momentOf(ctx, DAY_END, tradeDate) <= submittedAt;
    return wasClearedWhenFiled && ctx.now < momentOf(ctx, SETTLEMENT_TIME, ctx.calendar.next(tradeDate));
  });
  if (open.length > 0) return open;
  const hours = declarationHours(ctx);
  throw new Refusal(
    "WINDOW_CLOSED",
    t(
      `现在不在申报时间内：没有可申报的已清算、待交收的 ETF 净买入。${hours.zh}`,
      `This is outside the window: no ETF purchase that it could name is cleared and awaits settlement. ${hours.en}`,
    ),
    { article },
  );
}

/** Appendix 16 */
export const disposalDeclarationForm = applicationForm({
  key: "etf.disposal_declaration",
  title: t("待处分证券申报", "Declare what to withhold"),
  roles: ["broker", "custodian"],
  article,
  fields: form({
    rows: valid.rows(declaredRow, {
      max: 500,
      hint: t(
        "前一交易日净买入的 ETF，按扣划顺序。须在最终交收时点前获批。",
        "The last trading day's net purchases, in the order to take them. It must be approved before final settlement.",
      ),
    }),
  }),
  async takeEffect(ctx, { applicant, data: { rows }, submittedAt }) {
    const { tx } = ctx;
    const purchases = await declarablePurchases(ctx, applicant.id, submittedAt);
    const declared = checkRows(rows, (row) => {
      const purchase = purchases.find(
        ({ account, code }) =>
          account.number === row.account &&
          code === row.security &&
          (row.subAccount ?? account.subAccount) === account.subAccount,
      );
      if (!purchase) {
        const hours = declarationHours(ctx);
        throw new Refusal(
          "NOT_FOUND",
          t(
            `账户 ${row.account} 没有已清算、待交收的 ${row.security} 净买入。${hours.zh}`,
            `${row.account} has no net purchase of ${row.security} that is cleared and awaits settlement. ${hours.en}`,
          ),
          { field: "account", article },
        );
      }
      const { delivery } = purchase;
      if (toUnits(row.quantity) > toUnits(delivery.quantity)) {
        const bought = sharesText(toUnits(delivery.quantity));
        throw new Refusal(
          "OUT_OF_RANGE",
          t(
            `超过了该账户尚待交收的净买入数量 ${bought}。`,
            `That is more than this account has bought, net, and is still to receive: ${bought}.`,
          ),
          { field: "quantity", article },
        );
      }
      return {
        participantOrgId: applicant.id,
        date: ctx.calendar.next(delivery.tradeDate),
        accountId: delivery.accountId,
        assetId: delivery.assetId,
        quantity: row.quantity,
      };
    });
    const replaced = await storedDeclaration(ctx, declared);
    await tx.delete(disposalDeclarations).where(eq(disposalDeclarations.participantOrgId, applicant.id));
    await insertRows(tx, disposalDeclarations, declared);
    await showDeclaration(ctx, declared, replaced);
    doubtDeclaration(ctx, declared);
    return t("如发生透支，先扣划所申报的证券。", "If the reserve is overdrawn, these are withheld first.");
  },
});

export const resumptionForm = applicationForm({
  key: "etf.resumption",
  title: t("恢复 ETF 结算业务", "Resume ETF business"),
  roles: ["broker", "custodian"],
  article,
  fields: form({ reason: valid.longText({ label: t("情况说明", "What happened") }) }),
  async takeEffect(ctx, { applicant }) {
    const { tx, now } = ctx;
    const [open] = await openCashDefaults(tx, eq(etfDefaults.participantOrgId, applicant.id));
    if (!open)
      throw new Refusal("NOT_FOUND", t("贵机构没有未了结的资金交收违约。", "Your firm has no open cash default."), {
        article,
      });
    const { id, status, penalty, outstanding, cashAccountId, date } = await reviewDefault(ctx, open);
    const legs = payCash({ from: cashAccountId, to: FEE_ACCOUNT, amount: toUnits(penalty) });
    const owed = withSeparators(outstanding ?? "0");
    const fine = withSeparators(penalty);
    const unpaid = new Refusal(
      "INSUFFICIENT_CASH",
      t(
        `须先补足透支 ${owed} 元，并备足违约金 ${fine} 元。`,
        `First pay in the overdraft of ${owed}, and the penalty of ${fine}.`,
      ),
      { article },
    );
    if (status !== "cured") throw unpaid;
    const outcome = await withBook(ctx, legs, (book) => book.post({ kind: "etf.penalty", reference: date, legs }));
    if (!outcome.settled) throw unpaid;
    ctx.effect.fact(t("违约日", "Date of the default"), date);
    ctx.effect.cash(t("违约金额", "In default"), open.amount);
    ctx.effect.cash(terms.penalty, penalty);
    await tx.update(etfDefaults).set({ status: "resolved", closedAt: now }).where(eq(etfDefaults.id, id));
    await endMeasures(ctx, applicant.id, "default");
    await closeDefaultExceptions(ctx, cashAccountId);
    return t(
      `已收取违约金 ${fine} 元，待处分证券已返还，限制已解除。`,
      `The penalty of ${fine} is taken, what was withheld is returned, and the restrictions are lifted.`,
    );
  },
});
