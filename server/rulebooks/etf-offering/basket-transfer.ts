import { and, eq, gt, sql } from "drizzle-orm";
import { updateRows } from "@/db/bulk";
import { subscribedParcels } from "@/db/schema/etf-offering";
import { balances } from "@/db/schema/ledger";
import { securities } from "@/db/schema/register";
import { etfGuide } from "@/lib/articles";
import { indexBy } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { CASH, deliver, type Instruction } from "@/server/engine/instruction";
import { formatShares, fromUnits, toUnits, type Units } from "@/server/engine/money";
import type { Filing } from "@/server/platform/applications/form";
import type { DepositoryContext } from "@/server/platform/context/context";
import { dataFile, readAttached } from "@/server/platform/uploads/attached";
import { requireSame } from "@/server/platform/validation/repeated-value";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { type Account, loadAccountsById } from "@/server/register/accounts/accounts";
import { basketAccountOf } from "@/server/rulebooks/etf/funds/funds";
import { BASKET_TIME } from "@/server/rulebooks/etf/hours";
import { sendTaxNotices } from "@/server/rulebooks/etf/orders/tax-notices";
import { settleNow } from "@/server/settlement/queue";
import { depositConfirmation } from "./basket-deposit";
import { shanghaiTransferFile, shenzhenTransferFile } from "./data-files";
import { doubtEstablishment, doubtOfNoTransfer, doubtOfPart } from "./in-kind-doubts";
import { giveToFund, retainedIncome } from "./income";
import { type Confirmation, fromDay, offeringForm, onDay } from "./milestone";
import { type EtfOffering, marketsOf } from "./offering";
import {
  certifyHoldings,
  heldParcels,
  liftFreezes,
  requireBasketHours,
  subscriptionAccountOf,
  type TakenParcel,
} from "./parcels";
import { accountFilingForm } from "./preparation";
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
