import { and, eq, getTableColumns, gt, ne, sql } from "drizzle-orm";
import type { z } from "zod";
import { updateRows } from "@/db/bulk";
import { corporateActions, entitlements } from "@/db/schema/corporate-actions";
import { etfs } from "@/db/schema/etf";
import { subscribedParcels } from "@/db/schema/etf-offering";
import { balances } from "@/db/schema/ledger";
import { securities } from "@/db/schema/register";
import { etfGuide } from "@/lib/articles";
import { indexBy } from "@/lib/collections";
import { withSeparators } from "@/lib/figures";
import { Refusal } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { CASH, cashLeg, deliver, ESCROW_ACCOUNT, FEE_ACCOUNT, type Instruction } from "@/server/engine/instruction";
import { Dec, formatShares, fromUnits, roundHalfUp, sumUnits, toUnits, type Units } from "@/server/engine/money";
import { applicationForm, type Filing } from "@/server/platform/applications/form";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import { dataFile, readAttached } from "@/server/platform/uploads/attached";
import { checkRows } from "@/server/platform/validation/batch";
import { investorAccount, settlementAccount } from "@/server/platform/validation/codes";
import { requireSame } from "@/server/platform/validation/repeated-value";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { type Account, loadAccountsById } from "@/server/register/accounts/accounts";
import type { CorporateAction } from "@/server/register/entitlements/announcements";
import { placeOf } from "@/server/register/entitlements/recording";
import { rerouteEntitlements } from "@/server/register/entitlements/writes";
import { basketAccountOf, etfField, etfLabel, reserveOf } from "@/server/rulebooks/etf/funds/funds";
import { BASKET_TIME } from "@/server/rulebooks/etf/hours";
import { sendTaxNotices } from "@/server/rulebooks/etf/orders/tax-notices";
import { postAll } from "@/server/settlement/ledger";
import { settleNow } from "@/server/settlement/queue";
import { depositConfirmation } from "./basket-deposit";
import { shanghaiTransferFile, shenzhenTransferFile } from "./data-files";
import { doubtEstablishment, doubtOfNoTransfer, doubtOfPart, doubtOfTaxRate } from "./in-kind-doubts";
import { type Confirmation, fromDay, isDone, type Milestone, offeringForm, onDay } from "./milestone";
import { dayOf, type EtfOffering, findOffering, incomeOf, marketsOf } from "./offering";
import {
  certifyHoldings,
  heldParcels,
  liftFreezes,
  requireBasketHours,
  subscriptionAccountOf,
  type TakenParcel,
} from "./parcels";
import { accountFilingForm } from "./preparation";
import { showIncome } from "./shown-cash";
import { showTransferList } from "./shown-lists";

const article = etfGuide("3.1.5");

export type Move = { from: number; to: number; assetId: number; quantity: Units };

/** All of them, or a refusal: a court may have frozen what was there. */
export async function moveSecurities(
  ctx: DepositoryContext,
  cause: Omit<Instruction, "legs">,
  moves: Move[],
): Promise<void> {
  const outcomes = await settleNow(
    ctx,
    moves
      .filter(({ quantity }) => quantity > 0n)
      .map((move) => ({ ...cause, legs: deliver({ ...move, lot: { origin: "allotment", registeredOn: ctx.today } }) })),
  );
  if (outcomes.every(({ settled }) => settled)) return;
  throw new Refusal(
    "INSUFFICIENT_SHARES",
    t("部分证券已被冻结或划走，未过户任何证券。", "Some of the securities are frozen or gone, so none was moved."),
    { article },
  );
}

/** Each row names a freeze, and takes all or part of it. The rest is lifted. */
async function transferShanghai(
  ctx: DepositoryContext,
  offering: EtfOffering,
  fund: Account,
  frozen: TakenParcel[],
  { data, number }: Filing<{ shanghaiFile?: string }>,
): Promise<void> {
  const open = indexBy(frozen, ({ serialNo }) => serialNo);
  const confirmed = (await readAttached(ctx, shanghaiTransferFile, data.shanghaiFile)).check((row, line) => {
    const parcel = open.get(row.serialNo);
    if (!parcel || !open.delete(row.serialNo))
      throw new Refusal(
        "NOT_FOUND",
        t(
          `没有尚在冻结的 ${row.serialNo}，或它出现了两次。`,
          `${row.serialNo} is no standing freeze, or is listed twice.`,
        ),
        { field: "serialNo" },
      );
    requireSame(row.targetAccount, fund.number, "targetAccount");
    requireSame(row.security, parcel.security, "security");
    if (toUnits(row.quantity) > toUnits(parcel.quantity))
      throw new Refusal("OUT_OF_RANGE", t("超过了冻结数量。", "That is more than is frozen."), { field: "quantity" });
    ctx.effect.doubt(doubtOfPart(row.quantity, parcel), line);
    return { ...parcel, quantity: toUnits(row.quantity) };
  });
  if (confirmed.length === 0) ctx.effect.doubt(doubtOfNoTransfer(frozen));
  await liftFreezes(ctx, frozen);
  await moveSecurities(
    ctx,
    { kind: "etf.subscription", reference: number },
    confirmed.map(({ accountId, assetId, quantity }) => ({
      from: accountId,
      to: basketAccountOf(offering, "SH"),
      assetId,
      quantity,
    })),
  );
  await updateRows(
    ctx.tx,
    subscribedParcels,
    ["id"],
    confirmed.map(({ id, quantity }) => ({ id, status: "done" as const, transferred: fromUnits(quantity) })),
  );
  await sendTaxNotices(
    ctx,
    confirmed.map(({ accountId, assetId, quantity }) => ({ accountId, assetId, quantity, reference: number })),
  );
}

/** The file names no subscriber, so it takes each security whole, with its bonus shares. */
async function transferShenzhen(
  ctx: DepositoryContext,
  offering: EtfOffering,
  fund: Account,
  deposit: Account,
  { data, number }: Filing<{ shenzhenFile?: string }>,
): Promise<void> {
  const { tx } = ctx;
  const held = indexBy(
    await tx
      .select({ code: securities.code, assetId: securities.id, balance: balances.balance })
      .from(balances)
      .innerJoin(securities, eq(securities.id, balances.assetId))
      .where(and(eq(balances.accountId, deposit.id), gt(balances.balance, "0"))),
    ({ code }) => code,
  );
  const moves = (await readAttached(ctx, shenzhenTransferFile, data.shenzhenFile)).check((row): Move => {
    const holding = held.get(row.security);
    if (!holding || !held.delete(row.security))
      throw new Refusal(
        "NOT_FOUND",
        t(
          `认购专户中没有 ${row.security}，或它出现了两次。`,
          `The subscription account holds no ${row.security}, or it is listed twice.`,
        ),
        { field: "security" },
      );
    requireSame(row.account, deposit.number, "account");
    requireSame(row.targetAccount, fund.number, "targetAccount");
    requireSame(row.targetSubAccount, fund.subAccount, "targetSubAccount");
    requireSame(row.quantity, formatShares(toUnits(holding.balance)), "quantity");
    return { from: deposit.id, to: fund.id, assetId: holding.assetId, quantity: toUnits(holding.balance) };
  });
  const left = [...held.keys()].join(", ");
  if (left)
    throw new Refusal("REQUIRED", t(`深市过户数据还须包括：${left}。`, `The Shenzhen file must also list: ${left}.`), {
      field: "shenzhenFile",
      article,
    });
  await moveSecurities(ctx, { kind: "etf.subscription", reference: number }, moves);
  await tx
    .update(subscribedParcels)
    .set({ status: "done", transferred: sql`${subscribedParcels.quantity}` })
    .where(and(eq(subscribedParcels.etfId, offering.id), eq(subscribedParcels.status, "locked")));
  await giveToFund(
    ctx,
    fund,
    (await retainedIncome(ctx, offering)).filter(({ assetId }) => assetId !== CASH),
  );
}

export type Income = typeof entitlements.$inferSelect & Pick<CorporateAction, "assetId" | "status">;

export const loadIncome = ({ tx }: DayContext, offering: EtfOffering): Promise<Income[]> =>
  tx
    .select({ ...getTableColumns(entitlements), assetId: corporateActions.assetId, status: corporateActions.status })
    .from(entitlements)
    .innerJoin(corporateActions, eq(corporateActions.id, entitlements.actionId))
    .where(and(incomeOf(offering), ne(entitlements.route, "lapsed")))
    .orderBy(entitlements.id);

const retainedIncome = async (ctx: DayContext, offering: EtfOffering): Promise<Income[]> =>
  (await loadIncome(ctx, offering)).filter(({ route }) => route === "retained");

const giveToFund = (
  { tx, now }: DepositoryContext,
  fund: Account,
  income: Pick<Income, "id" | "amount">[],
): Promise<void> =>
  rerouteEntitlements(
    tx,
    income.map(({ id, amount }) => ({ id, amount, ...placeOf(fund), route: "released" as const, paidAt: now })),
  );

/** Appendices 12 and 13 */
export const basketTransferForm = offeringForm({
  key: "etf.basket_transfer",
  title: t("认购组合证券过户申请", "Transfer the subscribed securities to the fund"),
  article,
  by: "manager",
  opens: fromDay(3),
  due: onDay(3, BASKET_TIME),
  applies: ({ hasParcels }) => hasParcels,
  after: [depositConfirmation, accountFilingForm],
  fields: form({
    shenzhenFile: dataFile(shenzhenTransferFile, {
      hint: t("可直接使用发售页面的草稿", "The offering's page has a draft to send"),
    }),
    shanghaiFile: dataFile(shanghaiTransferFile, {
      hint: t("未列入的冻结将被解除", "A freeze that it leaves out is lifted"),
    }),
    establishedOn: valid.date(),
  }),
  async effect(ctx, offering, filing) {
    requireBasketHours(ctx, article);
    const ids = marketsOf(offering).map((market) => basketAccountOf(offering, market));
    const accountOf = await loadAccountsById(ctx.tx, [...ids, subscriptionAccountOf(offering)]);
    const frozen = (await heldParcels(ctx, offering)).filter(({ market }) => market === "SH");
    if (frozen.length > 0)
      await transferShanghai(ctx, offering, accountOf(basketAccountOf(offering, "SH")), frozen, filing);
    else if (filing.data.shanghaiFile)
      throw new Refusal("NOT_NEEDED", t("没有尚在冻结的沪市证券。", "No Shanghai securities are frozen."), {
        field: "shanghaiFile",
      });
    await transferShenzhen(
      ctx,
      offering,
      accountOf(basketAccountOf(offering, "SZ")),
      accountOf(subscriptionAccountOf(offering)),
      filing,
    );
    await showTransferList(ctx, offering);
    doubtEstablishment(ctx, offering, filing.data.establishedOn);
    const number = await certifyHoldings(
      ctx,
      offering,
      t("ETF 证券账户持股证明", "Holdings of the ETF's accounts"),
      ids,
    );
    return t(
      `组合证券已过户，持股证明 ${number} 可用于验资。`,
      `The securities are the fund's. Certificate ${number} is for its capital verification.`,
    );
  },
});

export const transferConfirmation: Confirmation = {
  key: "transfer",
  title: t("确认过户结果", "Confirm the transfer"),
  article: etfGuide("3.1.6"),
  by: "manager",
  opens: fromDay(4),
  due: onDay(4),
  applies: ({ hasParcels }) => hasParcels,
  after: [basketTransferForm],
  showList: showTransferList,
};

const taxedRow = form({ account: investorAccount(), rate: valid.rate({ label: t("税率", "Tax rate") }) });

/** Each taxable subscriber's rate, by account. */
function taxRatesOf({ effect }: DayContext, income: Income[], rows: z.output<typeof taxedRow>[]): Map<string, string> {
  const rates = new Map<string, string>();
  checkRows(rows, ({ account, rate }, rowNumber) => {
    if (!income.some((row) => row.account === account))
      throw new Refusal(
        "NOT_FOUND",
        t(`${account} 认购的证券没有现金权益。`, `What ${account} subscribed has earned no cash.`),
        { field: "account" },
      );
    if (!new Dec(rate).equals(rates.get(account) ?? rate))
      throw new Refusal(
        "DUPLICATE",
        t(
          `${account} 出现了两次且税率不同，请只保留一行。`,
          `${account} is listed at two different rates. Keep one row.`,
        ),
        { field: "account" },
      );
    effect.doubt(doubtOfTaxRate(rate), rowNumber);
    rates.set(account, rate);
  });
  return rates;
}

/** Appendices 11 and 14. It may come after registration, when the issuer pays late. */
export const incomeTransferForm = applicationForm({
  key: "etf.income_transfer",
  title: t("认购专户权益转移申请", "Apply for the subscription account's income"),
  roles: ["manager"],
  article,
  fields: form({
    fund: etfField(),
    account: settlementAccount({
      pick: "cashAccount",
      label: t("调入结算备付金账户", "Reserve that receives the cash"),
    }),
    amount: valid.money({ label: t("调入金额（税后）", "Amount, after tax") }),
    rows: valid.rows(taxedRow, { max: 5_000, label: t("应纳税的认购人", "Taxable subscribers") }).optional(),
  }),
  async takeEffect(ctx, { applicant, data, number }) {
    const offering = await findOffering(ctx, data.fund, eq(etfs.managerOrgId, applicant.id));
    const blame = { field: "fund", article };
    if (
      !isDone(offering, basketTransferForm.key) ||
      offering.outcome === "failed" ||
      ctx.today < dayOf(ctx, offering, 4)
    )
      throw new Refusal(
        "TOO_EARLY",
        t("须在组合证券过户后，自 L+4 日起办理。", "This comes from L+4, once the securities are the fund's."),
        blame,
      );
    const income = (await retainedIncome(ctx, offering)).filter(
      ({ status }) => status === "funded" || status === "done",
    );
    if (income.length === 0)
      throw new Refusal(
        "NOTHING_TO_TAKE",
        t("认购专户没有已到账的现金权益。", "No cash income has come in for the subscription account."),
        blame,
      );
    const rates = taxRatesOf(ctx, income, data.rows ?? []);
    const net = income.map(({ id, account, amount }) => {
      const rate = rates.get(account) ?? "0";
      const afterTax = toUnits(amount) - roundHalfUp(new Dec(amount).times(rate));
      return { id, account, gross: amount, rate, amount: fromUnits(afterTax) };
    });
    ctx.effect.fact(terms.fund, etfLabel(offering));
    showIncome(ctx, net);
    const [gross, paid] = [income, net].map((rows) => sumUnits(rows.map(({ amount }) => toUnits(amount)))) as [
      Units,
      Units,
    ];
    const reserve = reserveOf(offering);
    const holder = basketAccountOf(offering, "SZ");
    const accountOf = await loadAccountsById(ctx.tx, [reserve, holder]);
    requireSame(data.account, accountOf(reserve).number, "account");
    requireSame(data.amount, fromUnits(paid), "amount");
    await postAll(ctx, [
      {
        kind: "custody.dividend",
        reference: number,
        legs: [cashLeg(ESCROW_ACCOUNT, -gross), cashLeg(reserve, paid), cashLeg(FEE_ACCOUNT, gross - paid)],
      },
    ]);
    await giveToFund(ctx, accountOf(holder), net);
    return t(
      `${withSeparators(data.amount)} 元已划入 ${data.account}。`,
      `${withSeparators(data.amount)} is paid into ${data.account}.`,
    );
  },
});

export const incomeMilestone: Milestone = {
  key: incomeTransferForm.key,
  title: incomeTransferForm.title,
  article,
  by: "manager",
  opens: fromDay(4),
  due: onDay(4),
  applies: (offering) => offering.hasIncome || isDone(offering, incomeTransferForm.key),
  optional: true,
  after: [basketTransferForm],
};
