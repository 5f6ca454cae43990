import { and, eq, isNull, lt, ne, sql } from "drizzle-orm";
import { etfOrders, etfs, netDeliveries } from "@/db/schema/etf";
import { agencyItems } from "@/db/schema/etf-agency";
import { etfDefaults, withholdings } from "@/db/schema/etf-defaults";
import { t } from "@/lib/text";
import type { Owner } from "@/server/platform/context/hooks";
import { cashIn, openRows } from "@/server/settlement/commitments/pending";
import { OWED_SHARES_PREFIX } from "./defaults/securities";
import { DELIVERY_LOCK_PREFIX } from "./settlement/net-dues";

const orderOwner: Owner = {
  label: t("ETF 申赎", "ETF orders"),
  reserves: true,
  open: () =>
    openRows({
      from: etfOrders,
      where: isNull(etfOrders.finishedAt),
      reference: etfOrders.orderNo,
      places: [
        { accountId: etfOrders.accountId, assetId: etfOrders.etfId },
        { accountId: etfOrders.shanghaiAccountId },
        cashIn(etfOrders.cashAccountId),
        cashIn(etfOrders.shanghaiCashAccountId),
      ],
    }),
};

/** All of one day's deliveries share the reference of `deliveryLock`. */
const netDeliveryOwner: Owner = {
  label: t("ETF 净额交收", "ETF shares to deliver"),
  reserves: true,
  open: () =>
    openRows({
      from: netDeliveries,
      where: isNull(netDeliveries.settledAt),
      reference: sql`${DELIVERY_LOCK_PREFIX}::text || ${netDeliveries.tradeDate}`,
      places: [
        { accountId: netDeliveries.accountId, assetId: netDeliveries.assetId },
        cashIn(netDeliveries.cashAccountId),
      ],
    }),
};

const agencyOwner: Owner = {
  label: t("ETF 代收代付", "ETF agency payments"),
  open: () =>
    openRows({
      from: sql`${agencyItems} join ${etfs} on ${etfs.id} = ${agencyItems.etfId}`,
      where: eq(agencyItems.status, "cleared"),
      reference: agencyItems.id,
      places: [cashIn(agencyItems.cashAccountId), cashIn(etfs.cashAccountId)],
    }),
};

/** A securities default commits the shares that its seller still owes. */
const defaultOwner: Owner = {
  label: t("交收违约", "a default"),
  reserves: true,
  open: () =>
    openRows({
      from: etfDefaults,
      where: ne(etfDefaults.status, "resolved"),
      reference: sql`${OWED_SHARES_PREFIX}::text || ${etfDefaults.id}`,
      places: [cashIn(etfDefaults.cashAccountId)],
    }),
};

const withholdingOwner: Owner = {
  label: t("待处分证券", "shares withheld"),
  open: () =>
    openRows({
      from: withholdings,
      where: and(isNull(withholdings.returnedAt), lt(withholdings.sold, withholdings.quantity)),
      reference: withholdings.id,
      places: [{ accountId: withholdings.accountId, assetId: withholdings.assetId }],
    }),
};

/** A fund needs its accounts until it exits. */
const runningFundOwner: Owner = {
  label: t("存续的 ETF", "a running ETF"),
  open: () =>
    openRows({
      from: etfs,
      where: isNull(etfs.exitedOn),
      reference: etfs.code,
      places: [
        cashIn(etfs.cashAccountId),
        { accountId: etfs.shenzhenAccountId },
        { accountId: etfs.shanghaiAccountId },
      ],
    }),
};

export const etfOwners: Owner[] = [
  orderOwner,
  netDeliveryOwner,
  agencyOwner,
  defaultOwner,
  withholdingOwner,
  runningFundOwner,
];
