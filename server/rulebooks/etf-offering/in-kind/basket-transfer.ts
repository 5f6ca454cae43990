import { etfGuide } from "@/lib/articles";
import { indexBy } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { toUnits } from "@/server/engine/money";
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
import { shanghaiTransferFile, shenzhenTransferFile } from "@/server/rulebooks/etf-offering/data-files";
import { type EtfOffering, marketsOf } from "@/server/rulebooks/etf-offering/offering";
import { showTransferList } from "@/server/rulebooks/etf-offering/shown-lists";
import {
  BASKET_TRANSFER_DAY,
  BASKET_TRANSFER_KEY,
  type Confirmation,
  fromDay,
  offeringForm,
  onDay,
} from "@/server/rulebooks/etf-offering/timeline/milestone";
import { accountFilingForm } from "@/server/rulebooks/etf-offering/timeline/preparation";
import { depositConfirmation } from "./basket-deposit";
import { doubtEstablishment, doubtOfNoTransfer, doubtOfPart } from "./doubts";
import { moveSecurities } from "./moves";
import {
  certifyHoldings,
  heldParcels,
  liftFreezes,
  markTransferred,
  requireBasketHours,
  subscriptionAccountOf,
  type TakenParcel,
} from "./parcels";
import { withdrawTaxOnReturned } from "./returned-tax";
import { transferShenzhen } from "./shenzhen-transfer";

const article = etfGuide("3.1.5");

/** Each row of the file names a freeze, and moves all or part of it to the fund. Whatever is not moved is unfrozen. */
async function transferShanghai(
  ctx: DepositoryContext,
  offering: EtfOffering,
  fund: Account,
  frozen: TakenParcel[],
  { data, number }: Filing<{ shanghaiFile?: string }>,
): Promise<void> {
  const unlisted = indexBy(frozen, ({ serialNo }) => serialNo);
  const file = await readAttached(ctx, shanghaiTransferFile, data.shanghaiFile);
  const confirmed = file.check((row, line) => {
    const parcel = unlisted.get(row.serialNo);
    unlisted.delete(row.serialNo);
    if (!parcel)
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
  const unconfirmed = [...unlisted.values()].map(({ id }) => ({ id, quantity: 0n }));
  await markTransferred(ctx, [...confirmed, ...unconfirmed]);
  await sendTaxNotices(
    ctx,
    confirmed.map(({ accountId, assetId, quantity }) => ({ accountId, assetId, quantity, reference: number })),
  );
}

/** Appendices 12 and 13 */
export const basketTransferForm = offeringForm({
  key: BASKET_TRANSFER_KEY,
  title: t("认购组合证券过户申请", "Transfer the subscribed securities to the fund"),
  article,
  by: "manager",
  opens: fromDay(BASKET_TRANSFER_DAY),
  due: onDay(BASKET_TRANSFER_DAY, BASKET_TIME),
  applies: ({ hasParcels }) => hasParcels,
  after: [depositConfirmation, accountFilingForm],
  fields: form({
    shenzhenFile: dataFile(shenzhenTransferFile, {
      hint: t(
        "可直接使用发售页面的草稿。未过户的部分按比例退还认购人；也可另加一行，以该认购人为调入股东",
        "The offering's page has a draft to send. What it leaves out goes back pro rata, unless a row names the subscriber as its target",
      ),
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
    const held = await heldParcels(ctx, offering);
    const frozen = held.filter(({ market }) => market === "SH");
    if (frozen.length > 0)
      await transferShanghai(ctx, offering, accountOf(basketAccountOf(offering, "SH")), frozen, filing);
    else if (filing.data.shanghaiFile)
      throw new Refusal("NOT_NEEDED", t("没有尚在冻结的沪市证券。", "No Shanghai securities are frozen."), {
        field: "shanghaiFile",
      });
    const fund = accountOf(basketAccountOf(offering, "SZ"));
    const deposit = accountOf(subscriptionAccountOf(offering));
    const deposited = held.filter(({ market }) => market === "SZ");
    await transferShenzhen(ctx, offering, { fund, deposit, parcels: deposited }, filing);
    await withdrawTaxOnReturned(ctx, offering, filing.number);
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
