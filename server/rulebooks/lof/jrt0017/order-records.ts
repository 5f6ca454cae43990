import { and, eq } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { funds, lofOrders } from "@/db/schema/lof";
import { lofTransfers } from "@/db/schema/lof-events";
import { distinct } from "@/lib/collections";
import type { OrderType } from "@/lib/rulebooks/lof/choices";
import { t } from "@/lib/text";
import type { OrdersReply } from "@/server/clearing/intake/order-numbers";
import type { ActorContext } from "@/server/platform/context/context";
import { orderRow } from "@/server/rulebooks/lof/dealing/order-checks";
import { acceptOrders, withdrawOrder } from "@/server/rulebooks/lof/dealing/order-entry";
import { hasStatus } from "@/server/rulebooks/lof/dealing/orders";
import { dividendChoiceIntake } from "@/server/rulebooks/lof/dividends/choices";
import { loadFundFinder } from "@/server/rulebooks/lof/funds/funds";
import { acceptTransfers, transferIntake, withdrawTransfer } from "@/server/rulebooks/lof/transfers/entry";
import { loadOwnAccounts } from "./account-records";
import { EXCHANGE_CODE, fromFileDate, REGISTRAR_OF } from "./codes";
import { applyWhatPasses, attemptWriting, type Entry, parsed, pending, rejection } from "./entry";

const ORDER_TYPES: Record<string, OrderType> = {
  "020": "subscription",
  "022": "purchase",
  "039": "purchase",
  "024": "redemption",
};

export const ORDER_CODES = [...Object.keys(ORDER_TYPES), "026", "028", "029", "052"];

/** A number that a file leaves unused is all zeros. */
const used = (figure: string | undefined): string | undefined => (figure && /[1-9]/.test(figure) ? figure : undefined);

type Common = { fund: string; account: string; subAccount: string | undefined };

function orderOf({ record, businessCode }: Entry, common: Common): Record<string, unknown> {
  const isRedemption = businessCode === "024";
  if (record.ShareClass === "1" || used(record.SpecifyRateFee) || used(record.SpecifyFee)) {
    throw rejection(
      "0010",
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
    unfilled: isRedemption && record.LargeRedemptionFlag === "1" ? "defer" : undefined,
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

async function cancel(ctx: ActorContext, { record }: Entry): Promise<void> {
  const { tx, actor } = ctx;
  const reference = record.OriginalAppSheetNo ?? "";
  const [order] = await tx
    .select()
    .from(lofOrders)
    .where(
      and(eq(lofOrders.orgId, actor.orgId), eq(lofOrders.reference, reference), eq(lofOrders.venue, "off-exchange")),
    );
  if (order) {
    const [remainder] = await tx
      .select()
      .from(lofOrders)
      .where(and(eq(lofOrders.deferredFrom, order.orderNo), hasStatus("accepted")));
    return withdrawOrder(ctx, remainder ?? order);
  }
  const offExchange = anyOf(lofTransfers.kind, ["to_on_exchange", "within_ta"]);
  const [transfer] = await tx
    .select()
    .from(lofTransfers)
    .where(and(eq(lofTransfers.orgId, actor.orgId), eq(lofTransfers.reference, reference), offExchange));
  if (!transfer)
    throw rejection("0345", t(`找不到原申请 ${reference}。`, `The application ${reference} was not found.`));
  await withdrawTransfer(ctx, transfer.orderNo);
}

function noteOrderNumbers({ taken, result }: { taken: Entry[]; result?: OrdersReply }): void {
  for (const [index, entry] of taken.entries()) entry.orderNo = result?.orderNos[index];
}

export async function bookOrderRecords(ctx: ActorContext, entries: Entry[]): Promise<void> {
  const dealing = pending(entries, "03", ...ORDER_CODES.filter((code) => code !== "052"));
  const accountOf = await loadOwnAccounts(ctx, dealing);
  const findFund = await loadFundFinder(
    ctx.tx,
    anyOf(funds.code, distinct(dealing.flatMap(({ record }) => record.FundCode ?? []))),
  );
  const commonOf = (entry: Entry): Common => {
    const { code, market } = findFund(entry.record.FundCode ?? "");
    if (REGISTRAR_OF[market] !== entry.registrar)
      throw rejection(
        "0200",
        t(
          `基金 ${code} 属于注册登记人 ${REGISTRAR_OF[market]}。`,
          `The fund ${code} belongs to registrar ${REGISTRAR_OF[market]}.`,
        ),
      );
    const { number, subAccount } = accountOf(entry);
    return { fund: code, account: number, subAccount: subAccount || undefined };
  };

  const methods: Record<string, string> = { "0": "reinvest", "1": "cash" };
  const choiceOf = (entry: Entry): Record<string, unknown> => ({
    ...commonOf(entry),
    method: methods[entry.record.DefDividendMethod ?? ""],
  });
  await applyWhatPasses(
    ctx,
    pending(entries, "03", "029"),
    (entry) => parsed(dividendChoiceIntake.row, choiceOf(entry)),
    dividendChoiceIntake.apply,
  );

  // Cancellations of earlier orders go first, to free their shares. Those of this batch's own orders go last.
  const cancellations = pending(entries, "03", "052");
  const inThisBatch = new Set(dealing.map(({ record }) => record.AppSheetSerialNo));
  const cancelAll = async (ofThisBatch: boolean): Promise<void> => {
    for (const entry of cancellations)
      if (inThisBatch.has(entry.record.OriginalAppSheetNo) === ofThisBatch)
        await attemptWriting(ctx, entry, () => cancel(ctx, entry));
  };
  await cancelAll(false);
  const orders = pending(entries, "03", ...Object.keys(ORDER_TYPES));
  noteOrderNumbers(
    await applyWhatPasses(
      ctx,
      orders,
      (entry) => parsed(orderRow, orderOf(entry, commonOf(entry))),
      (run, rows) => acceptOrders(run, "off-exchange", rows),
    ),
  );
  const { row } = transferIntake("distributor");
  noteOrderNumbers(
    await applyWhatPasses(
      ctx,
      pending(entries, "03", "026", "028"),
      (entry) => parsed(row, transferOf(entry, commonOf(entry))),
      (run, rows) => acceptTransfers(run, "distributor", rows),
    ),
  );
  await cancelAll(true);
}
