import { and, isNull, ne, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { etfOfferings, etfSubscriptions, offlineShares, subscribedParcels } from "@/db/schema/etf-offering";
import { etfGuide } from "@/lib/articles";
import { t } from "@/lib/text";
import type { Owner } from "@/server/platform/context/hooks";
import { cashIn, openRows } from "@/server/settlement/commitments/pending";
import { PARCEL_REFERENCE_PREFIX } from "./offering";

// Until an offering has an outcome, it may yet owe each of its subscribers shares or a refund.

const isUnderWay = (etfId: SQLWrapper): SQL =>
  sql`${etfId} in (select ${etfOfferings.etfId} from ${etfOfferings} where ${isNull(etfOfferings.outcome)})`;

const subscriptionOwner: Owner = {
  label: t("ETF 认购", "ETF subscriptions"),
  article: etfGuide("2.2.2"),
  reserves: true,
  open: () =>
    openRows({
      from: etfSubscriptions,
      where: and(isUnderWay(etfSubscriptions.etfId), ne(etfSubscriptions.status, "void")),
      reference: etfSubscriptions.orderNo,
      places: [
        { accountId: etfSubscriptions.accountId, assetId: etfSubscriptions.etfId },
        cashIn(etfSubscriptions.cashAccountId),
      ],
    }),
};

const parcelOwner: Owner = {
  label: t("ETF 网下证券认购", "securities subscribed to an ETF"),
  reserves: true,
  open: () =>
    openRows({
      from: subscribedParcels,
      where: and(isUnderWay(subscribedParcels.etfId), ne(subscribedParcels.status, "released")),
      reference: sql`${PARCEL_REFERENCE_PREFIX}::text || ${subscribedParcels.id}`,
      places: [{ accountId: subscribedParcels.accountId, assetId: subscribedParcels.assetId }],
    }),
};

const offlineOwner: Owner = {
  label: t("ETF 网下认购份额", "ETF shares subscribed offline"),
  open: () =>
    openRows({
      from: offlineShares,
      where: isUnderWay(offlineShares.etfId),
      reference: offlineShares.id,
      places: [{ accountId: offlineShares.accountId, assetId: offlineShares.etfId }],
    }),
};

export const offeringOwners: Owner[] = [subscriptionOwner, parcelOwner, offlineOwner];
