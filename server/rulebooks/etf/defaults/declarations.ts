import { and, desc, eq, gt, gte, isNull, type SQL } from "drizzle-orm";
import type { z } from "zod";
import { anyOf } from "@/db/bulk";
import { applications } from "@/db/schema/applications";
import { etfs, netDeliveries } from "@/db/schema/etf";
import { accounts } from "@/db/schema/register";
import { etfGuide } from "@/lib/articles";
import { Refusal } from "@/lib/refusal";
import { type Text, t } from "@/lib/text";
import { dateOf, type IsoDate, type Moment } from "@/server/engine/dates";
import { sharesText, toUnits } from "@/server/engine/money";
import { applicationForm } from "@/server/platform/applications/form";
import { closeAsSpent } from "@/server/platform/applications/spent";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import { DAY_END, momentOf, SETTLEMENT_TIME } from "@/server/platform/timetable/timetable";
import { checkRows } from "@/server/platform/validation/batch";
import { investorAccount, subAccount } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import { parseStored } from "@/server/platform/validation/stored";
import * as valid from "@/server/platform/validation/values";
import { etfField } from "@/server/rulebooks/etf/funds/funds";
import { dayOfNextCutoff } from "@/server/rulebooks/etf/hours";
import { doubtDeclaration } from "./doubts";
import { type Declared, showDeclaration } from "./shown";

// §5.3(1): a participant may say which of its clients' purchases to withhold first. What counts is that it submitted this
// before final settlement, so the application itself is the record, whether or not the operator has approved it by then.

const KEY = "etf.disposal_declaration";
const article = etfGuide("5.3");

const declaredRow = form({
  account: investorAccount({ pick: "securitiesAccount" }),
  subAccount: subAccount().optional(),
  security: etfField("etf"),
  quantity: valid.shares({ decimals: 0 }),
});
type DeclaredRow = z.output<typeof declaredRow>;

const fields = form({
  rows: valid.rows(declaredRow, {
    max: 500,
    hint: t(
      "前一交易日净买入的 ETF，按扣划顺序。在最终交收时点前提交即生效。",
      "The last trading day's net purchases, in the order to take them. It counts once it is submitted, before final settlement.",
    ),
  }),
});

function declarationHours(ctx: DayContext): Text {
  const opens = ctx.timeOf(DAY_END, ctx.today);
  const closes = ctx.timeOf(SETTLEMENT_TIME, ctx.today);
  return t(
    `申报自买入当日日终清算（${opens}）后受理，至下一交易日最终交收时点（${closes}）截止。`,
    `The window opens after day-end clearing (${opens}) on the day of the purchase, and closes at final settlement (${closes}) on the next trading day.`,
  );
}

/** A net purchase that is cleared and awaits settlement. */
type Purchase = Declared & { tradeDate: IsoDate; subAccount: string };

async function unsettledPurchases(ctx: DepositoryContext, participantOrgId: number): Promise<Purchase[]> {
  const purchases = await ctx.tx
    .select({
      accountId: netDeliveries.accountId,
      assetId: netDeliveries.assetId,
      quantity: netDeliveries.quantity,
      tradeDate: netDeliveries.tradeDate,
      account: accounts.number,
      subAccount: accounts.subAccount,
      security: etfs.code,
      fundName: etfs.shortName,
    })
    .from(netDeliveries)
    .innerJoin(accounts, eq(accounts.id, netDeliveries.accountId))
    .innerJoin(etfs, eq(etfs.id, netDeliveries.assetId))
    .where(isAwaitedBy(participantOrgId))
    .orderBy(netDeliveries.id);
  return purchases.map((purchase) => ({ ...purchase, date: ctx.calendar.next(purchase.tradeDate) }));
}

const isAwaitedBy = (participantOrgId: number): SQL | undefined =>
  and(
    isNull(netDeliveries.settledAt),
    eq(netDeliveries.participantOrgId, participantOrgId),
    gt(netDeliveries.quantity, "0"),
  );

const purchaseFor = (row: DeclaredRow, purchases: Purchase[]): Purchase | undefined =>
  purchases.find(
    ({ account, security, subAccount: unit }) =>
      account === row.account && security === row.security && (row.subAccount ?? unit) === unit,
  );

type Filed = { number: string; data: unknown };

/** The declarations for one day's purchases, latest first. One that was withdrawn, returned or rejected is none. */
function standingFilings(ctx: DayContext, participantOrgId: number, tradeDate: IsoDate): Promise<Filed[]> {
  return ctx.tx
    .select({ number: applications.number, data: applications.data })
    .from(applications)
    .where(
      and(
        eq(applications.orgId, participantOrgId),
        eq(applications.form, KEY),
        anyOf(applications.status, ["submitted", "approved"]),
        gte(applications.submittedAt, momentOf(ctx, DAY_END, tradeDate)),
      ),
    )
    .orderBy(desc(applications.submittedAt), desc(applications.id));
}

function declaredIn(filed: Filed | undefined, purchases: Purchase[]): Declared[] {
  if (!filed) return [];
  return parseStored(fields, filed.data).rows.flatMap((row) => {
    const purchase = purchaseFor(row, purchases);
    return purchase ? { ...purchase, quantity: row.quantity } : [];
  });
}

/** What a participant's latest declaration names of the purchases that are settling, in its order. */
export async function loadDeclared(
  ctx: DepositoryContext,
  participantOrgId: number,
  tradeDate: IsoDate,
): Promise<Declared[]> {
  const [latest] = await standingFilings(ctx, participantOrgId, tradeDate);
  return latest ? declaredIn(latest, await unsettledPurchases(ctx, participantOrgId)) : [];
}

/** Call it once final settlement has withheld what it will. */
export const closeDeclarations = (ctx: DepositoryContext): Promise<void> =>
  closeAsSpent(
    ctx,
    KEY,
    t(
      "所针对的交收已过，无需再审核。如有证券被扣划，见“待处分证券”。",
      "Its settlement has passed, so it needs no review. Anything that was withheld is under Withheld securities.",
    ),
  );

/** The settlement for which a participant could declare now and has not, if there is one. */
export async function undeclaredSettlement(
  ctx: DepositoryContext,
  participantOrgId: number,
): Promise<Moment | undefined> {
  const [purchase] = await ctx.tx.select().from(netDeliveries).where(isAwaitedBy(participantOrgId)).limit(1);
  if (!purchase) return undefined;
  const settlesAt = momentOf(ctx, SETTLEMENT_TIME, ctx.calendar.next(purchase.tradeDate));
  const filings = await standingFilings(ctx, participantOrgId, purchase.tradeDate);
  return ctx.now < settlesAt && filings.length === 0 ? settlesAt : undefined;
}

function lastSettlement(ctx: DayContext): Moment {
  const next = dayOfNextCutoff(ctx, SETTLEMENT_TIME);
  return momentOf(ctx, SETTLEMENT_TIME, ctx.calendar.addTradingDays(next, -1));
}

/** It refuses outside the window, before any row is blamed for its quantity. */
async function declarablePurchases(
  ctx: DepositoryContext,
  participantOrgId: number,
  submittedAt: Moment,
): Promise<[Purchase, ...Purchase[]]> {
  // A declaration is for one settlement, and must not pass to the next day's purchases.
  if (submittedAt < lastSettlement(ctx)) {
    const day = dateOf(submittedAt);
    throw new Refusal(
      "WINDOW_CLOSED",
      t(
        `这份申报于 ${day} 提交，所针对的交收已过。申报自提交起即已生效，无需再批准。`,
        `This was submitted on ${day}, and its settlement has passed. It counted from its submission, so it needs no approval now.`,
      ),
      { article },
    );
  }
  const unsettled = await unsettledPurchases(ctx, participantOrgId);
  const [first, ...others] = unsettled.filter(({ date }) => ctx.now < momentOf(ctx, SETTLEMENT_TIME, date));
  if (first) return [first, ...others];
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

function checkDeclaredRow(ctx: DayContext, row: DeclaredRow, purchases: Purchase[]): Declared {
  const purchase = purchaseFor(row, purchases);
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
  if (toUnits(row.quantity) > toUnits(purchase.quantity)) {
    const bought = sharesText(toUnits(purchase.quantity));
    throw new Refusal(
      "OUT_OF_RANGE",
      t(
        `超过了该账户尚待交收的净买入数量 ${bought}。`,
        `That is more than this account has bought, net, and is still to receive: ${bought}.`,
      ),
      { field: "quantity", article },
    );
  }
  return { ...purchase, quantity: row.quantity };
}

/** Appendix 16 */
export const disposalDeclarationForm = applicationForm({
  key: KEY,
  title: t("待处分证券申报", "Declare what to withhold"),
  roles: ["broker", "custodian"],
  article,
  fields,
  async takeEffect(ctx, { number, applicant, data: { rows }, submittedAt }) {
    const purchases = await declarablePurchases(ctx, applicant.id, submittedAt);
    const declared = checkRows(rows, (row) => checkDeclaredRow(ctx, row, purchases));
    const filings = await standingFilings(ctx, applicant.id, purchases[0].tradeDate);
    // While it is being submitted it is not yet among them, and then the one before it is the first.
    const place = filings.findIndex((filed) => filed.number === number);
    showDeclaration(ctx, declared, declaredIn(filings[place + 1], purchases));
    doubtDeclaration(ctx, declared);
    if (place > 0) {
      const later = filings[0]?.number;
      return t(`它已被后提交的 ${later} 取代。`, `The later declaration ${later} has replaced it.`);
    }
    return t("如发生透支，先扣划所申报的证券。", "If the reserve is overdrawn, these are withheld first.");
  },
});
