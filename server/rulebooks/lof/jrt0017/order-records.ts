import { anyOf } from "@/db/bulk";
import { funds } from "@/db/schema/lof";
import { distinct, keysOf } from "@/lib/collections";
import type { OrderType } from "@/lib/rulebooks/lof/choices";
import { t } from "@/lib/text";
import type { OrdersReply } from "@/server/clearing/intake/order-numbers";
import type { ActorContext } from "@/server/platform/context/context";
import { orderRow } from "@/server/rulebooks/lof/dealing/order-checks";
import { acceptOrders } from "@/server/rulebooks/lof/dealing/order-entry";
import { dividendChoiceIntake } from "@/server/rulebooks/lof/dividends/choices";
import { loadFundFinder } from "@/server/rulebooks/lof/funds/funds";
import { acceptTransfers } from "@/server/rulebooks/lof/transfers/entry";
import { rowsByRole } from "@/server/rulebooks/lof/transfers/transfer";
import { cancelEach } from "./cancellations";
import {
  APPLICATION_CODES,
  DEFER_UNFILLED,
  DIVIDEND_METHOD_CODES,
  EXCHANGE_CODE,
  FILE_TYPES,
  fromFileDate,
  REGISTRAR_OF,
  SHARE_CLASSES,
} from "./codes";
import { applyWhatPasses, type Entry, parsed, pending, rejection } from "./entry";
import { loadOwnAccounts } from "./own-accounts";
import { RETURN_CODES } from "./return-codes";

const ORDER_TYPES: Record<string, OrderType> = {
  [APPLICATION_CODES.subscription]: "subscription",
  [APPLICATION_CODES.purchase]: "purchase",
  [APPLICATION_CODES.regularPurchase]: "purchase",
  [APPLICATION_CODES.redemption]: "redemption",
};

const TRANSFER_CODES = [APPLICATION_CODES.transfer, APPLICATION_CODES.transferOut];

const SHARE_TAKING_CODES: string[] = [APPLICATION_CODES.redemption, ...TRANSFER_CODES];

/** Those that name a fund and an account. A cancellation names only the application that it cancels. */
const DEALING_CODES = [...Object.keys(ORDER_TYPES), ...TRANSFER_CODES, APPLICATION_CODES.setDividendMethod];

export const ORDER_CODES = [...DEALING_CODES, APPLICATION_CODES.cancellation];

/** A number that a file leaves unused is all zeros. */
const used = (figure: string | undefined): string | undefined => (figure && /[1-9]/.test(figure) ? figure : undefined);

type Common = { fund: string; account: string; subAccount: string | undefined };

function orderOf({ record, businessCode }: Entry, common: Common): Record<string, unknown> {
  const isRedemption = businessCode === APPLICATION_CODES.redemption;
  if (record.ShareClass === SHARE_CLASSES.backEndFee || used(record.SpecifyRateFee) || used(record.SpecifyFee)) {
    throw rejection(
      RETURN_CODES.otherFailure,
      t(
        "不支持后端收费、指定费率或指定费用。",
        "Back-end fees, and a rate or fee named by the distributor, are not supported.",
      ),
    );
  }
  return {
    ...common,
    type: ORDER_TYPES[businessCode],
    reference: record.AppSheetSerialNo,
    amount: isRedemption ? undefined : (record.ApplicationAmount ?? "0"),
    shares: isRedemption ? (record.ApplicationVol ?? "0") : undefined,
    discount: used(record.DiscountRateOfCommission),
    lotDate: isRedemption && used(record.OriginalCfmDate) ? fromFileDate(record.OriginalCfmDate ?? "") : undefined,
    unfilled: isRedemption && record.LargeRedemptionFlag === DEFER_UNFILLED ? "defer" : undefined,
  };
}

function transferOf({ record }: Entry, common: Common): Record<string, unknown> {
  const target =
    record.TargetDistributorCode === EXCHANGE_CODE
      ? { kind: "to_on_exchange", targetSubAccount: record.TargetBranchCode }
      : {
          kind: "within_ta",
          targetKeeper: record.TargetDistributorCode,
          targetSubAccount: record.TargetTransactionAccountID,
        };
  return { ...common, ...target, shares: record.ApplicationVol ?? "0", reference: record.AppSheetSerialNo };
}

function choiceOf({ record }: Entry, common: Common): Record<string, unknown> {
  const method = keysOf(DIVIDEND_METHOD_CODES).find((name) => DIVIDEND_METHOD_CODES[name] === record.DefDividendMethod);
  return { ...common, method };
}

function noteOrderNumbers({ taken, result }: { taken: Entry[]; result?: OrdersReply }): void {
  for (const [index, entry] of taken.entries()) entry.orderNo = result?.orderNos[index];
}

/** Returns a function that finds the fund and the account of any of these records, or rejects it. */
async function loadCommonFinder(ctx: ActorContext, dealing: Entry[]): Promise<(entry: Entry) => Common> {
  const accountOf = await loadOwnAccounts(ctx, dealing);
  const findFund = await loadFundFinder(
    ctx.tx,
    anyOf(funds.code, distinct(dealing.flatMap(({ record }) => record.FundCode ?? []))),
  );
  return (entry) => {
    const { code, market } = findFund(entry.record.FundCode ?? "");
    if (REGISTRAR_OF[market] !== entry.registrar)
      throw rejection(
        RETURN_CODES.badFundCode,
        t(
          `基金 ${code} 属于注册登记人 ${REGISTRAR_OF[market]}。`,
          `The fund ${code} belongs to registrar ${REGISTRAR_OF[market]}.`,
        ),
      );
    const { number, subAccount } = accountOf(entry);
    return { fund: code, account: number, subAccount: subAccount || undefined };
  };
}

async function placeDealing(ctx: ActorContext, entries: Entry[], commonOf: (entry: Entry) => Common): Promise<void> {
  const withCode = (...codes: string[]): Entry[] => pending(entries, FILE_TYPES.transactionApplications, ...codes);

  const orders = await applyWhatPasses(
    ctx,
    withCode(...Object.keys(ORDER_TYPES)),
    (entry) => parsed(orderRow, orderOf(entry, commonOf(entry))),
    (run, rows) => acceptOrders(run, "off-exchange", rows),
  );
  noteOrderNumbers(orders);

  const transfers = await applyWhatPasses(
    ctx,
    withCode(...TRANSFER_CODES),
    (entry) => parsed(rowsByRole.distributor, transferOf(entry, commonOf(entry))),
    (run, rows) => acceptTransfers(run, "distributor", rows),
  );
  noteOrderNumbers(transfers);
}

export async function bookOrderRecords(ctx: ActorContext, entries: Entry[]): Promise<void> {
  const withCode = (...codes: string[]): Entry[] => pending(entries, FILE_TYPES.transactionApplications, ...codes);
  const dealing = withCode(...DEALING_CODES);
  const commonOf = await loadCommonFinder(ctx, dealing);

  await applyWhatPasses(
    ctx,
    withCode(APPLICATION_CODES.setDividendMethod),
    (entry) => parsed(dividendChoiceIntake.row, choiceOf(entry, commonOf(entry))),
    dividendChoiceIntake.apply,
  );

  // Cancellations of earlier orders go first, to free their shares.
  const cancellations = withCode(APPLICATION_CODES.cancellation);
  const inThisBatch = new Set(dealing.map(({ record }) => record.AppSheetSerialNo));
  const ofEarlierOrders = cancellations.filter(({ record }) => !inThisBatch.has(record.OriginalAppSheetNo));
  await cancelEach(ctx, ofEarlierOrders);

  // A client may redeem, cancel and redeem again in one file. So the records are placed in bulk only as far as a
  // cancellation that frees the shares of one of them. Any other cancellation of this batch's own orders goes last.
  const takingShares = new Set<string | undefined>();
  const lastCancellations: Entry[] = [];
  let unplaced: Entry[] = [];
  for (const entry of withCode(...ORDER_CODES)) {
    const { businessCode, record } = entry;
    if (businessCode !== APPLICATION_CODES.cancellation) {
      unplaced.push(entry);
      if (SHARE_TAKING_CODES.includes(businessCode)) takingShares.add(record.AppSheetSerialNo);
    } else if (takingShares.has(record.OriginalAppSheetNo)) {
      await placeDealing(ctx, unplaced, commonOf);
      unplaced = [];
      await cancelEach(ctx, [entry]);
    } else if (inThisBatch.has(record.OriginalAppSheetNo)) {
      lastCancellations.push(entry);
    }
  }
  await placeDealing(ctx, unplaced, commonOf);
  await cancelEach(ctx, lastCancellations);
}
