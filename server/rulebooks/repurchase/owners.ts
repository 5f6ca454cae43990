import { eq, isNull, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { corporateActions, entitlements } from "@/db/schema/corporate-actions";
import { repurchaseContracts, repurchaseReleases, repurchaseTrades } from "@/db/schema/repurchase";
import { t } from "@/lib/text";
import type { Owner } from "@/server/platform/context/hooks";
import { cashIn, openRows } from "@/server/settlement/commitments/pending";
import { contractReference, HOLDING_STATUSES } from "./contracts";
import { poolCommitments } from "./pool";

const contractOwner: Owner = {
  label: t("约定购回", "agreed repurchases"),
  reserves: true,
  // Chapter 3(2): the client's shares are looked for only when its initial trade's turn comes.
  yieldsToEarlierTrades: true,
  implicit: poolCommitments,
  open: () =>
    openRows({
      from: repurchaseContracts,
      where: anyOf(repurchaseContracts.status, ["pending", ...HOLDING_STATUSES]),
      reference: contractReference,
      places: [
        { accountId: repurchaseContracts.accountId, assetId: repurchaseContracts.securityId },
        { accountId: repurchaseContracts.dedicatedAccountId, assetId: repurchaseContracts.securityId },
        { accountId: repurchaseContracts.proprietaryAccountId },
      ],
    }),
};

const tradeOwner: Owner = {
  label: t("约定购回资金交收", "repurchase cash to settle"),
  open: () =>
    openRows({
      from: repurchaseTrades,
      where: isNull(repurchaseTrades.settledAt),
      reference: repurchaseTrades.id,
      places: [cashIn(repurchaseTrades.ownCashAccountId), cashIn(repurchaseTrades.clientCashAccountId)],
    }),
};

const retentionOwner: Owner = {
  label: t("留存权益", "retained entitlements"),
  open: () =>
    openRows({
      from: sql`${entitlements} join ${corporateActions} on ${corporateActions.id} = ${entitlements.actionId}`,
      where: eq(entitlements.route, "retained"),
      reference: entitlements.id,
      places: [{ accountId: entitlements.accountId, assetId: corporateActions.assetId }],
    }),
};

const releaseOwner: Owner = {
  label: t("留存权益划转", "a release of retained entitlements"),
  reserves: true,
  open: () =>
    openRows({
      from: sql`${repurchaseReleases} join ${repurchaseContracts} on ${repurchaseContracts.id} = ${repurchaseReleases.contractId}`,
      where: anyOf(repurchaseReleases.status, ["received", "frozen"]),
      reference: repurchaseReleases.number,
      places: [{ accountId: repurchaseContracts.accountId }],
    }),
};

export const repurchaseOwners: Owner[] = [contractOwner, tradeOwner, retentionOwner, releaseOwner];
