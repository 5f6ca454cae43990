import { and, desc, eq, isNull } from "drizzle-orm";
import type { z } from "zod";
import { lockDay } from "@/db/locks";
import { etfOrders } from "@/db/schema/etf";
import { etfDefaults, withholdings } from "@/db/schema/etf-defaults";
import { accounts } from "@/db/schema/register";
import { etfGuide } from "@/lib/articles";
import { withoutPadding } from "@/lib/figures";
import { linkTo } from "@/lib/links";
import { present, Refusal } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { counted, type Reply, t } from "@/lib/text";
import { type PositionId, positionId } from "@/server/engine/book";
import { deliver, LIQUIDATION_ACCOUNT, payCash } from "@/server/engine/instruction";
import { usableQuantity } from "@/server/engine/lots";
import {
  fromUnits,
  minUnits,
  roundHalfUp,
  sharesText,
  sumUnits,
  toDec,
  toUnits,
  type Units,
  yuanText,
} from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import type { DepositoryContext } from "@/server/platform/context/context";
import { requireSettlementDone } from "@/server/platform/timetable/timetable";
import { investorAccount, subAccount } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { loadAccountsById } from "@/server/register/accounts/accounts";
import { loadPayees } from "@/server/register/entitlements/payees";
import { findInvestorAccount } from "@/server/register/holdings/holding-finder";
import { loadCloses } from "@/server/register/reference/closing-prices";
import { loadEtfsById } from "@/server/rulebooks/etf/funds/funds";
import { settlesBy } from "@/server/rulebooks/etf/orders/orders";
import { parcelsOf } from "@/server/rulebooks/etf/settlement/legs";
import { recordResults } from "@/server/rulebooks/etf/settlement/other-results";
import { Commitments } from "@/server/settlement/commitments/available";
import { loadPositions } from "@/server/settlement/positions";
import { settleNow } from "@/server/settlement/queue";
import { withhold } from "./cash";
import { returnIfPaid } from "./cure";
import { type EtfDefault, loadDebts, overdraftOf, stillWithheld, withheldFor } from "./records";
import { defaulterOf, showDeal } from "./shown";
import { type Candidate, planWithholding } from "./withholding";

const article = etfGuide("5.5");

export const marketDealFields = form({
  id: valid.id(),
  account: investorAccount({ pick: "securitiesAccount", label: t("对手方证券账户", "The counterparty's account") }),
  subAccount: subAccount().optional(),
  price: valid.decimal({ decimals: 3, max: "10000" }),
});

/** The other side of a deal that the depository makes in the market. */
export async function counterpartyOf(
  ctx: DepositoryContext,
  input: z.output<typeof marketDealFields>,
): Promise<{ accountId: number; reserve: number }> {
  await lockDay(ctx.tx, "exclusive");
  requireSettlementDone(ctx);
  const account = await findInvestorAccount(ctx, input, "account", eq(accounts.market, "SZ"));
  const payeeOf = await loadPayees(ctx);
  const reserve = payeeOf(account);
  if (reserve instanceof Refusal) throw reserve;
  return { accountId: account.id, reserve: present(reserve, "a Shenzhen account's reserve") };
}

export const saleFields = form({ ...marketDealFields.shape, quantity: valid.shares({ decimals: 0 }) });

type Saleable = { row: typeof withholdings.$inferSelect; record: typeof etfDefaults.$inferSelect };

async function findSaleable({ tx }: DepositoryContext, id: number, quantity: Units): Promise<Saleable> {
  const [found] = await tx
    .select({ row: withholdings, record: etfDefaults })
    .from(withholdings)
    .innerJoin(etfDefaults, eq(etfDefaults.id, withholdings.defaultId))
    .where(and(eq(withholdings.id, id), isNull(withholdings.returnedAt)));
  if (!found || (await overdraftOf(tx, found.record.cashAccountId)) === 0n)
    throw new Refusal(
      "NOT_FOUND",
      t("该证券已返还，或透支已补足。", "These have been returned, or the overdraft is paid."),
      { article },
    );
  const { row } = found;
  if (stillWithheld(row) === 0n)
    throw new Refusal("WRONG_STATUS", t("该笔待处分证券已全部卖出。", "All of these have been sold already."), {
      article,
    });
  if (quantity > stillWithheld(row))
    throw new Refusal("OUT_OF_RANGE", t("超过了待处分的数量。", "That is more than is withheld."), {
      field: "quantity",
    });
  return found;
}

/** §5.5(1): the shares are a client's, and are sold only to cover the overdraft. The last whole share may pass it. */
function requireWithinDebt(overdraft: Units, quantity: Units, price: string): void {
  const most = toUnits(toDec(overdraft).dividedBy(price).ceil().toFixed());
  if (quantity <= most) return;
  const owed = yuanText(overdraft);
  const shares = sharesText(most);
  throw new Refusal(
    "OUT_OF_RANGE",
    t(
      `尚欠 ${owed} 元，按此价格卖出 ${shares} 份即可补足，不得多卖。`,
      `Only ${owed} is still owed. At this price ${shares} shares cover it, and no more may be sold.`,
    ),
    { field: "quantity", article },
  );
}

/** The proceeds go to the defaulter's reserve. */
export async function sellWithheld(ctx: DepositoryContext, input: z.output<typeof saleFields>): Promise<Reply> {
  const { tx, today } = ctx;
  const buyer = await counterpartyOf(ctx, input);
  const quantity = toUnits(input.quantity);
  const { row, record } = await findSaleable(ctx, input.id, quantity);
  const overdraft = await overdraftOf(tx, record.cashAccountId);
  requireWithinDebt(overdraft, quantity, input.price);
  const amount = roundHalfUp(toDec(quantity).times(input.price));
  const security = await showDeal(ctx, {
    record,
    account: row.account,
    assetId: row.assetId,
    quantity,
    price: input.price,
    lastKnownPrice: {
      name: t("扣划时的价格", "the price at which they were withheld"),
      value: withoutPadding(row.price),
    },
  });
  ctx.effect.cash(terms.proceeds, amount);
  const legs = [
    ...deliver({
      from: LIQUIDATION_ACCOUNT,
      to: buyer.accountId,
      assetId: row.assetId,
      quantity,
      lot: { origin: "trade", registeredOn: today },
    }),
    ...payCash({ from: buyer.reserve, to: record.cashAccountId, amount }),
  ];
  const [outcome] = await settleNow(ctx, [{ kind: "etf.disposal", reference: record.date, legs }]);
  if (!outcome?.settled)
    throw new Refusal(
      "INSUFFICIENT_CASH",
      t("买方结算备付金的可用余额不足。", "The buyer's reserve has too little cash available."),
      {
        field: "account",
      },
    );
  await tx
    .update(withholdings)
    .set({ sold: fromUnits(toUnits(row.sold) + quantity), proceeds: fromUnits(toUnits(row.proceeds) + amount) })
    .where(eq(withholdings.id, row.id));
  const { assetId } = row;
  await recordResults(ctx, [
    { kind: "disposal", cashAccountId: record.cashAccountId, accountId: row.accountId, assetId, cash: amount },
    { kind: "disposal", cashAccountId: buyer.reserve, accountId: buyer.accountId, assetId, quantity, cash: -amount },
  ]);
  await returnIfPaid(ctx, record.cashAccountId);
  const left = yuanText(await overdraftOf(tx, record.cashAccountId));
  ctx.effect.aside(t("处置后尚欠（元）", "Yuan still owed afterwards"), left);
  const message = t(
    `账户 ${row.account} 的待处分证券 ${security} 已处置，所得 ${yuanText(amount)} 元，尚欠 ${left} 元。`,
    `Shares of ${security} withheld from ${row.account} were sold for ${yuanText(amount)}. Still owed: ${left}.`,
  );
  await notify(ctx, [{ orgId: record.participantOrgId, message, page: linkTo("risk", { tab: "withheld" }) }]);
  return { message };
}

/** The components that a defaulter's clients received from netted redemptions on its trade date, latest first. */
async function redeemedBaskets({ tx }: DepositoryContext, record: EtfDefault): Promise<Candidate[]> {
  const redemptions = await tx
    .select()
    .from(etfOrders)
    .where(
      and(
        eq(etfOrders.cashAccountId, record.cashAccountId),
        eq(etfOrders.tradeDate, record.tradeDate),
        eq(etfOrders.type, "redemption"),
        eq(etfOrders.status, "settled"),
        settlesBy("net"),
      ),
    )
    .orderBy(desc(etfOrders.id));
  const etfOf = await loadEtfsById(tx);
  return redemptions.flatMap((order) =>
    parcelsOf(order, etfOf(order.etfId)).map(({ to, assetId, quantity }) => ({ accountId: to, assetId, quantity })),
  );
}

const totalAt = (id: PositionId, rows: Candidate[]): Units =>
  sumUnits(rows.filter((row) => positionId(row) === id).map(({ quantity }) => quantity));

/** The most that each holding can lose: what it received and has not had withheld, as far as it is still available. */
async function mostToTake(
  ctx: DepositoryContext,
  record: EtfDefault,
  received: Candidate[],
): Promise<Map<PositionId, Units>> {
  const { tx } = ctx;
  const accountIds = received.map(({ accountId }) => accountId);
  const accountOf = await loadAccountsById(tx, accountIds);
  const holdings = await Commitments.load(
    ctx,
    accountIds.map((accountId) => accountOf(accountId).number),
  );
  const positions = await loadPositions(tx, received);
  const earlier = await tx.select().from(withholdings).where(eq(withholdings.defaultId, record.id));
  const withheld = earlier.map((row) => ({ ...row, quantity: toUnits(row.quantity) }));
  const most = new Map<PositionId, Units>();
  for (const [id, position] of positions) {
    // What today's purchases will bring counts as available, but is not there to be taken.
    const registered = sumUnits(position.lots.map((lot) => usableQuantity(lot, ctx.today)));
    const free = minUnits(registered, holdings.available(position, "settle"));
    most.set(id, minUnits(free, totalAt(id, received) - totalAt(id, withheld)));
  }
  return most;
}

/**
 * §5.5(2): where the sales fall short, what the defaulter's clients redeemed on T is withheld too, as far as it is
 * still there.
 */
export async function pursueBaskets(ctx: DepositoryContext, { id }: { id: number }): Promise<Reply> {
  const { tx, today } = ctx;
  await lockDay(tx, "exclusive");
  const [record] = await loadDebts(ctx, eq(etfDefaults.id, id));
  const owed = toUnits(record?.owed ?? "0");
  if (!record || owed === 0n || (await withheldFor(tx, record.cashAccountId)).length > 0) {
    throw new Refusal(
      "WRONG_STATUS",
      t(
        "须在待处分证券处置完毕、仍有透支时办理。",
        "This comes once all that was withheld is sold, and an overdraft remains.",
      ),
      { article },
    );
  }
  const received = await redeemedBaskets(ctx, record);
  const assetIds = received.map(({ assetId }) => assetId);
  const closes = await loadCloses(tx, assetIds, today);
  const priceOf = (assetId: number): string => present(closes.get(assetId), "a close").price;
  const plan = planWithholding({
    cap: owed,
    candidates: received.filter(({ assetId }) => closes.has(assetId)),
    increases: await mostToTake(ctx, record, received),
    priceOf,
  });
  const taken = [...plan.values()];
  if (taken.length === 0)
    throw new Refusal(
      "NOTHING_TO_TAKE",
      t(
        "没有尚在账户中、且有收盘价的赎回所得证券。",
        "Nothing that was redeemed is still there and has a closing price.",
      ),
      { article },
    );
  const defaulter = await defaulterOf(ctx, record);
  const worth = sumUnits(taken.map(({ assetId, quantity }) => roundHalfUp(toDec(quantity).times(priceOf(assetId)))));
  ctx.effect.about(`${defaulter} · ${record.date}`);
  ctx.effect.cash(t("扣划证券按收盘价计的价值", "Worth of what is taken, at the close"), worth);
  ctx.effect.aside(terms.overdraft, yuanText(owed));
  await withhold(ctx, record, taken, ({ accountId }) => accountId, priceOf);
  await recordResults(
    ctx,
    taken.map(({ accountId, assetId, quantity }) => ({
      kind: "pursued",
      cashAccountId: record.cashAccountId,
      accountId,
      assetId,
      quantity: -quantity,
    })),
  );
  return {
    message: t(
      `已扣划 ${defaulter} 的客户 ${taken.length} 项赎回所得证券。`,
      `Withheld ${counted(taken.length, "holding")} that the clients of ${defaulter} had from redemptions.`,
    ),
  };
}
