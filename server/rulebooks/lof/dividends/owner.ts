import { and, gt, isNull, ne, sql } from "drizzle-orm";
import { corporateActions, entitlements } from "@/db/schema/corporate-actions";
import { dividends } from "@/db/schema/lof-events";
import { t } from "@/lib/text";
import type { Owner } from "@/server/platform/context/hooks";
import { openRows } from "@/server/settlement/commitments/pending";
import { dividendsWithActions } from "./records";

export const dividendOwner: Owner = {
  label: t("分红", "a dividend"),
  open: () =>
    openRows({
      from: dividendsWithActions,
      where: ne(corporateActions.status, "done"),
      reference: dividends.id,
      places: [{ assetId: dividends.fundId }],
    }),
};

/** Funding fixes the number of shares that each reinvestment buys, and they are booked days later. */
export const reinvestmentOwner: Owner = {
  label: t("待登记的红利再投资份额", "reinvested dividends to book"),
  open: () =>
    openRows({
      from: sql`${dividends} join ${entitlements} on ${entitlements.actionId} = ${dividends.actionId}`,
      where: and(isNull(entitlements.paidAt), gt(entitlements.reinvestedShares, "0")),
      reference: dividends.id,
      places: [{ accountId: entitlements.accountId, assetId: dividends.fundId }],
    }),
};
