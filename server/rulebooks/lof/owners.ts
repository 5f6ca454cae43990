import { and, eq, isNotNull, isNull, lte, not, type SQL, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { fundStatusChanges, funds, lofCashItems, lofOrders } from "@/db/schema/lof";
import { lofTransfers } from "@/db/schema/lof-events";
import { accounts } from "@/db/schema/register";
import { lofGuide2024 } from "@/lib/articles";
import { t } from "@/lib/text";
import type { Owner } from "@/server/platform/context/hooks";
import { cashIn, openRows } from "@/server/settlement/commitments/pending";
import { CASH_ITEM_PREFIX } from "./cash/frozen";
import { conversionOwner } from "./conversion/owner";
import { hasStatus, isOpenOrder, isUnpaid } from "./dealing/orders";
import { dividendOwner, reinvestmentOwner } from "./dividends/owner";

const ordersWhere = (where: SQL | undefined): SQL =>
  openRows({
    from: lofOrders,
    where,
    reference: lofOrders.orderNo,
    places: [{ accountId: lofOrders.accountId, assetId: lofOrders.fundId }, cashIn(lofOrders.cashAccountId)],
  });

/** What a huge redemption left over, while it waits for a day on which the fund redeems. */
export const isDeferredRedemption = sql`(${hasStatus("accepted")} and ${isNotNull(lofOrders.deferredFrom)})`;

export const orderOwner: Owner = {
  label: t("基金申请", "fund orders"),
  reserves: true,
  open: () => ordersWhere(and(isOpenOrder, not(isDeferredRedemption))),
};

export const deferredRedemptionOwner: Owner = {
  label: t("顺延的赎回", "deferred redemptions"),
  reserves: true,
  open: () => ordersWhere(isDeferredRedemption),
};

const transferOwner: Owner = {
  label: t("转托管", "transfers"),
  reserves: true,
  needsLink: true,
  open: () =>
    openRows({
      from: lofTransfers,
      where: anyOf(lofTransfers.status, ["accepted", "in_transit"]),
      reference: lofTransfers.orderNo,
      places: [
        { accountId: lofTransfers.accountId, assetId: lofTransfers.fundId },
        { accountId: lofTransfers.targetAccountId, assetId: lofTransfers.fundId },
      ],
    }),
};

export const cashItemOwner: Owner = {
  label: t("基金资金交收", "fund cash to settle"),
  article: lofGuide2024("4.2.2"),
  reserves: true,
  open: () =>
    openRows({
      from: lofCashItems,
      where: isUnpaid,
      reference: sql`${CASH_ITEM_PREFIX}::text || ${lofCashItems.id}`,
      places: [cashIn(lofCashItems.cashAccountId), { assetId: lofCashItems.fundId }],
    }),
};

/** §4.3.2: the reserve that takes a Shenzhen offering's on-exchange cash, and gives back what is later cut. */
const custodianReserve = sql`select max(${accounts.id}) from ${accounts}
  where ${and(eq(accounts.orgId, funds.custodianOrgId), eq(accounts.kind, "sz_reserve"), isNull(accounts.fundId))}`;

const offeringOwner: Owner = {
  label: t("募集", "its offering"),
  open: () =>
    openRows({
      from: funds,
      where: and(isNotNull(funds.offering), isNull(funds.offeringClosedAt)),
      reference: funds.code,
      places: [{ assetId: funds.id }, cashIn(custodianReserve)],
    }),
};

/** A fund needs its cash account until it is terminated. */
const runningFundOwner: Owner = {
  label: t("存续的基金", "a running fund"),
  open(today) {
    const isItsTermination = and(
      eq(fundStatusChanges.fundId, funds.id),
      eq(fundStatusChanges.status, "terminated"),
      lte(fundStatusChanges.effectiveFrom, today),
    );
    return openRows({
      from: funds,
      where: sql`not exists (select from ${fundStatusChanges} where ${isItsTermination})`,
      reference: funds.code,
      places: [cashIn(funds.cashAccountId)],
    });
  },
};

export const lofOwners: Owner[] = [
  offeringOwner,
  orderOwner,
  deferredRedemptionOwner,
  transferOwner,
  cashItemOwner,
  dividendOwner,
  reinvestmentOwner,
  conversionOwner,
  runningFundOwner,
];
