import { and, eq } from "drizzle-orm";
import { subscribedParcels } from "@/db/schema/etf-offering";
import { distinct, groupBy, indexBy } from "@/lib/collections";
import type { Doubt } from "@/lib/effect";
import type { SubscriptionMethod } from "@/lib/rulebooks/etf-offering/choices";
import { t } from "@/lib/text";
import { Dec, formatShares, toUnits } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import { above, below, farFrom, usualMost } from "@/server/platform/validation/doubts/figures";
import { sameFigureAs } from "@/server/platform/validation/doubts/repeats";
import { loadAccountsById } from "@/server/register/accounts/accounts";
import { loadCloses } from "@/server/register/reference/closing-prices";
import { validSubscriptions } from "@/server/rulebooks/etf-offering/cash/proceeds";
import { takenParcels } from "@/server/rulebooks/etf-offering/in-kind/parcels";
import type { EtfOffering } from "@/server/rulebooks/etf-offering/offering";
import { totalOf } from "@/server/rulebooks/etf-offering/totals";

// Doubts about the RG file, which gives shares for what was subscribed offline.

/**
 * The manager values securities at their average price on L, less fees, while the depository knows only the close.
 * The daily price limit keeps the two values within this fraction of each other.
 */
const VALUE_TOLERANCE = "0.25";

/** Offline cash and gold are paid outside the depository (§2.3, §2.5), so there is only a ceiling to go by. */
const LARGEST_OFFLINE_YUAN = "1000000000.00";

export type OfflineRow = {
  line: number;
  accountId: number;
  account: string;
  idNumber: string;
  method: SubscriptionMethod;
  shares: string;
};

/**
 * What each holder's securities were worth on L, by identity number. A holder with an unpriced security is left out.
 */
async function loadDeliveredValues(
  ctx: DepositoryContext,
  { id, endsOn }: EtfOffering,
): Promise<Map<string | null, Dec>> {
  const parcels = await takenParcels(ctx, and(eq(subscribedParcels.etfId, id), eq(subscribedParcels.status, "done")));
  const accountIds = parcels.map(({ accountId }) => accountId);
  const accountOf = await loadAccountsById(ctx.tx, accountIds);
  const closes = await loadCloses(ctx.tx, distinct(parcels.map(({ assetId }) => assetId)), endsOn);
  const values = new Map<string | null, Dec>();
  for (const [idNumber, own] of groupBy(parcels, ({ accountId }) => accountOf(accountId).idNumber)) {
    if (!own.every(({ assetId }) => closes.has(assetId))) continue;
    let value = new Dec(0);
    for (const { assetId, transferred } of own)
      value = value.plus(new Dec(transferred ?? 0).times(closes.get(assetId)?.price ?? 0));
    values.set(idNumber, value);
  }
  return values;
}

/** `rows` are all the rows that give one holder shares in return for securities. */
function doubtOfValue({ issuePrice, endsOn }: EtfOffering, rows: OfflineRow[], delivered: Dec): Doubt | undefined {
  const shares = Dec.sum(...rows.map((row) => row.shares));
  const accounts = rows.map(({ account }) => account).join(", ");
  return farFrom({
    field: "shares",
    figure: {
      name: t(`${accounts} 所得份额按发行价计的金额`, `The value of the shares for ${accounts} at the issue price`),
      value: shares.times(issuePrice).toFixed(2),
    },
    comparedWith: {
      name: t(`其过户证券在 ${endsOn} 的市值`, `that of the holder's securities on ${endsOn}`),
      value: delivered.toFixed(2),
    },
    tolerance: VALUE_TOLERANCE,
  });
}

const doubtOfSize = ({ issuePrice }: EtfOffering, { shares }: OfflineRow): Doubt | undefined =>
  above({
    field: "shares",
    figure: {
      name: t("份额按发行价计的金额", "The value of the shares at the issue price"),
      value: new Dec(shares).times(issuePrice).toFixed(2),
    },
    comparedWith: usualMost(LARGEST_OFFLINE_YUAN),
  });

/** Online shares are registered from the depository's own records, so one that the file repeats is issued twice. */
const repeatsOnlineOrder = ({ account, shares }: OfflineRow, orderNo: string): Doubt =>
  sameFigureAs(t(`其网上认购 ${orderNo}`, `its online order ${orderNo}`), "shares", {
    name: t(`${account} 的网下份额`, `The number of offline shares for ${account}`),
    value: shares,
  });

/** A filing without its file wipes the list that was filed before. */
export const doubtOfEmptyFiling = (replaced: { shares: string }[]): Doubt | undefined =>
  below({
    field: "sharesFile",
    figure: { name: t("本次申报的网下份额", "The number of offline shares"), value: "0" },
    comparedWith: {
      name: t("被替换的上次申报", "that of the filing which this replaces"),
      value: formatShares(totalOf(replaced, "shares")),
    },
  });

export async function doubtOfflineShares(
  ctx: DepositoryContext,
  offering: EtfOffering,
  rows: OfflineRow[],
): Promise<void> {
  if (rows.length === 0) return;
  const deliveredValues = await loadDeliveredValues(ctx, offering);
  const onlineOrders = indexBy(
    await validSubscriptions(ctx, offering),
    ({ accountId, validShares }) => `${accountId} ${toUnits(validShares ?? "0")}`,
  );
  const basketRows = groupBy(
    rows.filter(({ method }) => method === "basket"),
    ({ idNumber }) => idNumber,
  );
  for (const row of rows) {
    const delivered = row.method === "basket" ? deliveredValues.get(row.idNumber) : undefined;
    const holderRows = basketRows.get(row.idNumber);
    if (!delivered) ctx.effect.doubt(doubtOfSize(offering, row), row.line);
    else if (holderRows?.[0] === row) ctx.effect.doubt(doubtOfValue(offering, holderRows, delivered), row.line);

    const online = onlineOrders.get(`${row.accountId} ${toUnits(row.shares)}`);
    if (online && row.method === "offline_cash") ctx.effect.doubt(repeatsOnlineOrder(row, online.orderNo), row.line);
  }
}
